"""What image.py runs inside the image. It knows Palletwise only by its command line."""

import json
import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

EXAMPLES = "racks-site", "lanes-site", "shuttle-paper", "racks-design", "areas-paper"
EXAMPLES += "block-verification", "block-search", "block-fleet", "lanes-traffic"
PLAN = "shuttle plan shuttle-paper/stock.csv shuttle-paper/demand.csv --time-limit-s 2"
WORK = [
    "racks load racks-site/slots.csv",
    "racks putaway P1 --sku 4711 --height-mm 1450",
    "lanes load lanes-site",
    "lanes register V1 V2",
    "lanes store P1 --sku SKU002 --point IN1",
    "lanes fetch --sku SKU001 --point OUT2",
    PLAN,
    f"{PLAN} --blockers leave",
    f"{PLAN} --blockers set-aside --flow lifo",
    f"{PLAN} --blockers stage --staging-places 4",
    "design racks racks-design/study.toml --report racks.html",
    "design areas areas-paper/study.toml",
    "design replay lanes-site --vehicles 6",
    "design replay lanes-traffic --vehicles 6 --separation-m 1.3",
    "lanes load lanes-traffic --site traffic --separation-m 1.3",
    "design simulate block-verification/study.toml",
    "design layout block-search/study.toml",
    "design fleet block-fleet/study.toml",
]
SHORTER = {"days = 240": "days = 40", "replications = 8": "replications = 2"}
SHORTER["# tries = 140"] = "tries = 10"


def run(*words: str, **options: Any) -> str:
    done = subprocess.run(words, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, f"{shlex.join(words)}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


def kernels() -> set[tuple[Path, int]]:
    files = Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nb[ci]")
    return {(path, path.stat().st_mtime_ns) for path in files}


def healthy(config: dict[str, Any]) -> bool:
    kind, *command = config["Healthcheck"]["Test"]
    assert kind == "CMD"
    limit_s = config["Healthcheck"]["Timeout"] / 1e9
    return subprocess.run(command, capture_output=True, timeout=limit_s).returncode == 0


def work(folder: Path) -> str:
    for name in EXAMPLES:
        run("palletwise", "example", name, name, cwd=folder)
    for study in folder.glob("block-*/study.toml"):
        text = study.read_text()
        for long, short in SHORTER.items():
            text = text.replace(long, short)
        study.write_text(text)
    said = ""
    for line in WORK:
        began = time.monotonic()
        # Without --server, a plan or a study would be made by the command itself.
        answer = run("palletwise", *line.split(), "--server", "127.0.0.1:50051", cwd=folder)
        print(f"{time.monotonic() - began:5.1f} s  {line}\n         {answer.splitlines()[0]}")
        said += answer
    return said


def running() -> list[str]:
    """This user's other processes. The test's PID namespace hides the rest of the machine."""
    found = []
    for status in Path("/proc").glob("[0-9]*/status"):
        try:
            fields = dict(line.split(":\t", 1) for line in status.read_text().splitlines())
        except OSError:  # it has just ended
            continue
        ours = int(fields["Uid"].split()[0]) == os.getuid() and fields["State"][0] != "Z"
        if ours and int(fields["Pid"]) != os.getpid():
            found.append(fields["Pid"])
    return found


def main(config: dict[str, Any], lent: list[str]) -> None:
    assert (os.getuid(), os.getgid()) == (10001, 10001)
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    assert not [path for path in map(Path, lent) if path.exists() and path.stat().st_size]
    run("python", "-c", "import distributed, paho.mqtt, psycopg")  # the extras

    folder, before, others = Path(tempfile.mkdtemp()), kernels(), set(running())
    log = folder / "server.log"
    settings = os.environ | {"PALLETWISE_HOST": "127.0.0.1", "PALLETWISE_WORKERS": "2"}
    with log.open("w") as file:
        server = subprocess.Popen(config["Entrypoint"] + config["Cmd"], env=settings, stderr=file)
    try:
        deadline = time.monotonic() + config["Healthcheck"]["StartPeriod"] / 1e9
        while not healthy(config):
            assert server.poll() is None, "the server has ended"
            assert time.monotonic() < deadline, "HEALTHCHECK did not pass in its start period"
            time.sleep(0.5)
        said = work(folder)
        assert healthy(config), "HEALTHCHECK fails after the work"
        assert set(running()) > others | {str(server.pid)}, "the server's workers are not seen"
        began = time.monotonic()
        server.terminate()
        assert server.wait(10) == 0  # Docker kills after 10 s
        print(f"{time.monotonic() - began:5.1f} s  SIGTERM")
    finally:
        server.kill()
        print(log.read_text())

    assert not healthy(config), "HEALTHCHECK passes without a server"
    assert set(running()) <= others, "the server has left processes behind"
    events = [json.loads(line) for line in log.read_text().splitlines()]
    assert events[-1]["event"] == "stopped"
    assert not [event for event in events if event["level"] == "error"]
    new = sorted(path.name for path, _ in kernels() - before)
    announced = "compiling" in said + log.read_text()
    assert (announced, new) == (False, []), f"'compiling' was said: {announced}; new files: {new}"
    assert before, "the cache is not where this test looks"
    print(f"Nothing was compiled: the cache has the same {len(before)} files.")


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), sys.argv[2:])
