"""Where compiled kernels are kept, also on a machine whose home folder is read-only."""

import os
import shutil
import stat
import tempfile
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path

_SHARED_RULES = Path(__file__).parent.parent / "floor"
_ADVICE = "Set NUMBA_CACHE_DIR to a folder that can be written"
_chosen: list[Path | None] = []  # so far


@cache
def folder(package: Path) -> Path | None:
    """For the kernels of one package. None if there is no folder to write to."""
    _chosen.append(found := _writable(_digest(package)))
    return found


def cost() -> str:
    """What to tell someone who has to wait for the compiler."""
    if None in _chosen:
        return (
            "compiling, which can take minutes in each process, as the result cannot be saved. "
            f"{_ADVICE}"
        )
    if spare := {it.parent for it in _chosen if it} - {_usual()}:
        return (
            f"compiling, which can take minutes. {_usual()} cannot be written, so the result "
            f"is kept in {spare.pop()}, until the system clears that. {_ADVICE}"
        )
    return "compiling, which takes a while on the first run only"


def _writable(name: str) -> Path | None:
    with suppress(OSError):
        return _tried(_usual() / name)
    with suppress(OSError):
        spare = _private() / name
        with suppress(OSError):
            if not spare.exists():  # an image with a read-only file system has its kernels
                _copy(_usual() / name, spare)
        return _tried(spare)
    return None


def _tried(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


def _usual() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(os.environ.get("NUMBA_CACHE_DIR") or home, "palletwise")


def _private() -> Path:
    """In the temporary folder. Kept code is run, so nobody else may be able to write there."""
    temporary = Path(tempfile.gettempdir())
    if not hasattr(os, "getuid"):  # on Windows, each user has a temporary folder
        return temporary / "palletwise-cache"
    root = temporary / f"palletwise-cache-{os.getuid()}"
    root.mkdir(0o700, exist_ok=True)
    found = root.lstat()
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o077:
        raise PermissionError
    return root


def _copy(source: Path, target: Path) -> None:
    """Without the source's permissions. Another process sees all of it, or nothing."""
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        for file in source.rglob("*.nb[ci]"):
            copy = Path(scratch, target.name, file.relative_to(source))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
        Path(scratch, target.name).rename(target)


def _digest(package: Path) -> str:
    """Numba looks at a kernel's own file only, so this covers all that it may call."""
    digest = blake2b(digest_size=8)
    for path in (*sorted(package.glob("*.py")), *sorted(_SHARED_RULES.rglob("*.py"))):
        source = path.read_bytes()
        if any(sign in source for sign in (b"runtime.compiled import", b"NamedTuple", b"(Row)")):
            digest.update(source)
    return digest.hexdigest()
