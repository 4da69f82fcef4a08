"""Refuses a Python or platform for which requirements.lock has no wheels.

The Makefile and the build hook run this first, so Python 3.6 must be able to run it.
"""

import os
import platform
import re
import sys
import sysconfig

ESCAPE = "PALLETWISE_ANY_PLATFORM"
OLDEST, NEWEST = (3, 11), (3, 14)
# The oldest version of each system that has all the wheels.
SYSTEMS = {
    ("Linux glibc", "x86_64"): (2, 27),
    ("Linux glibc", "aarch64"): (2, 27),
    ("macOS", "arm64"): (12,),
    ("Windows", "amd64"): (),
}
SUPPORTED = """\
Palletwise needs CPython 3.11 to 3.14, not free-threaded, on one of these:
  Linux with glibc 2.27 or later, on x86_64 or aarch64
  macOS 12 or later, on arm64 (Apple silicon)
  Windows, on amd64"""


def numbers(version: str) -> "tuple[int, ...]":
    return tuple(int(number) for number in re.findall(r"\d+", version)[:2])


def this_system() -> "tuple[str, str, str]":
    """Its name, its version, and the processor that this Python is made for."""
    if sys.platform == "win32":  # platform.machine() would see through an emulator
        return "Windows", "", sysconfig.get_platform().replace("win-", "")
    machine = platform.machine() + ("" if sys.maxsize > 2**32 else ", 32-bit")
    if sys.platform == "darwin":
        return "macOS", platform.mac_ver()[0], machine
    library, version = platform.libc_ver()
    return f"{platform.system()} {library or 'without glibc'}", version, machine


def check() -> None:
    kind, python = platform.python_implementation(), platform.python_version()
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        kind = f"free-threaded {kind}"
    system, version, machine = this_system()
    found = f"This is {kind} {python} on {system} {version}".rstrip() + f" ({machine})."
    if numbers(python) < OLDEST:  # too old for Palletwise's own code, so there is no escape
        sys.exit(f"{SUPPORTED}\n{found}\nChoose another, as in `make PYTHON=python3.11`.")
    floor = SYSTEMS.get((system, machine))
    good_system = floor is not None and numbers(version) >= floor
    good_python = kind == "CPython" and numbers(python) <= NEWEST
    if not ((good_system and good_python) or os.environ.get(ESCAPE) == "1"):
        also = " and PIP_IGNORE_REQUIRES_PYTHON=1" if numbers(python) > NEWEST else ""
        sys.exit(
            f"{SUPPORTED}\n{found} Some dependencies have no wheels for it.\n"
            f"If you build them from source yourself, set {ESCAPE}=1{also}."
        )


if __name__ == "__main__":
    check()
