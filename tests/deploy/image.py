"""`make image-test`: builds deploy/Dockerfile with buildah, and runs in_image.py in the result."""

import ast
import json
import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
OWN_BASE = ROOT / "build/image-base.tar"
# The kernel then ends whatever a command has started, and undoes its mounts, when it ends.
CONTAINED = "unshare", "--pid", "--fork", "--kill-child", "--mount-proc"
LOOPBACK_ONLY = "unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"
STEP_LIMIT_S = 1_200


def run(*words: str | Path, **options: Any) -> str:
    done = subprocess.run([*CONTAINED, *words], text=True, timeout=STEP_LIMIT_S, **options)
    if done.returncode:
        sys.exit(f"The image test failed, with status {done.returncode}.")
    return done.stdout


def ask(*words: str | Path) -> str:
    return run(*words, stdout=subprocess.PIPE).strip()


def make_base(buildah: list[str], tree: Path) -> None:
    """This machine's release of Debian, from the mirror that its apt uses."""
    release = platform.freedesktop_os_release().get("VERSION_CODENAME", "")
    wanted = "Label: Debian", f"Codename: {release}"
    mirrors = ask("apt-get", "indextargets", "--format", "$(REPO_URI)", *wanted).split()
    if not mirrors:
        sys.exit("apt knows no Debian mirror. Run `apt-get update`, or give BASE=IMAGE.")
    packages = "--include=python3-venv,python-is-python3,ca-certificates"
    run("debootstrap", "--variant=minbase", packages, release, tree, mirrors[0])
    # These name the mirror or this machine.
    traces = "etc/hostname", "etc/resolv.conf", "etc/apt/sources.list", "var/log/bootstrap.log"
    for pattern in (*traces, "var/lib/apt/lists/*_*", "var/cache/apt/**/*.*"):
        for path in list(tree.glob(pattern)):
            path.unlink()
    container = ask(*buildah, "from", "scratch")
    ask(*buildah, "add", container, tree, "/")
    ask(*buildah, "config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", container)
    archive = tree.with_suffix(".tar")
    ask(*buildah, "commit", "--quiet", "--rm", container, f"oci-archive:{archive}")
    OWN_BASE.parent.mkdir(exist_ok=True)
    shutil.move(archive, OWN_BASE)


def lend_pip_settings(folder: Path) -> dict[str, Path]:
    """Files that let the build reach this machine's index. As mounts, they enter no layer."""
    listed = ask(sys.executable, "-m", "pip", "config", "list").splitlines()
    found = dict(line.split("=", 1) for line in listed)
    settings = {
        name: ast.literal_eval(found[f"{section}.{name}"])
        for section in ("global", "install", ":env:")  # the last one wins, as in pip
        for name in ("index-url", "trusted-host", "proxy", "cert")
        if f"{section}.{name}" in found
    }
    mounts = {"/etc/pip.conf": folder / "pip.conf"}
    if "cert" in settings:
        mounts["/etc/pip.crt"] = Path(shutil.copyfile(settings["cert"], folder / "pip.crt"))
        settings["cert"] = "/etc/pip.crt"
    lines = (f"{name} = {' '.join(value.split())}\n" for name, value in settings.items())
    (folder / "pip.conf").write_text("[global]\n" + "".join(lines))
    return mounts


def build_and_try(base: str | None, folder: Path) -> None:
    # A store of its own: no other image is touched, and the containers go with the folder.
    buildah = ["buildah", "--storage-driver=vfs", f"--root={folder}/store"]
    buildah.append(f"--runroot={folder}/run")
    if not base:
        if not OWN_BASE.exists():
            make_base(buildah, folder / "base")
        base = ask(*buildah, "pull", "--quiet", f"oci-archive:{OWN_BASE}")

    mounts = lend_pip_settings(folder)
    volumes = [f"--volume={source}:{target}:ro" for target, source in mounts.items()]
    # The OCI format has no HEALTHCHECK.
    how = "--isolation=chroot", "--format=docker", f"--build-arg=BASE={base}", *volumes
    run(*buildah, "build", *how, "--file=deploy/Dockerfile", "--tag=palletwise", ".", cwd=ROOT)

    image = ask(*buildah, "inspect", "--type=image", "palletwise")
    assert str(folder) not in image, "the image's history names a folder of this machine"
    config = json.loads(image)["Docker"]["config"]
    container = ask(*buildah, "from", "--pull-never", "palletwise")
    inside = "python", "-u", "-", json.dumps(config), *mounts
    script = Path(__file__).with_name("in_image.py").read_text()
    run(*LOOPBACK_ONLY, *buildah, "run", "--isolation=chroot", container, *inside, input=script)


def main(base: str | None = None) -> None:
    needed = ["buildah", "unshare", "ip", *([] if base else ["debootstrap"])]
    if not all(map(shutil.which, needed)) or os.geteuid():
        sys.exit(f"The image test needs root, and these programs: {', '.join(needed)}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up then too
    began = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="palletwise-image-") as folder:
        os.environ["TMPDIR"] = folder  # for buildah's own leftovers
        build_and_try(base, Path(folder))
    print(f"The image test passed in {time.monotonic() - began:.0f} s.")


if __name__ == "__main__":
    main(*sys.argv[1:])
