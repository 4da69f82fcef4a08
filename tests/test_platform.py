"""check_platform.py, on machines that are described to it."""

import ast
import platform
import runpy
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

import check_platform

ROOT = Path(__file__).parent.parent


@pytest.fixture
def pretend(monkeypatch):
    monkeypatch.delenv(check_platform.ESCAPE, raising=False)

    def pretend(
        python="3.11.7",
        kind="CPython",
        free_threaded=0,
        system="linux",
        machine="x86_64",
        libc=("glibc", "2.36"),
        macos="",
        bits=64,
    ):
        monkeypatch.setattr(platform, "python_version", lambda: python)
        monkeypatch.setattr(platform, "python_implementation", lambda: kind)
        monkeypatch.setattr(platform, "system", system.title)
        monkeypatch.setattr(platform, "machine", lambda: machine)
        monkeypatch.setattr(platform, "libc_ver", lambda: libc)
        monkeypatch.setattr(platform, "mac_ver", lambda: (macos, (), machine))
        monkeypatch.setattr(sysconfig, "get_config_var", {"Py_GIL_DISABLED": free_threaded}.get)
        monkeypatch.setattr(sysconfig, "get_platform", lambda: machine)
        monkeypatch.setattr(sys, "platform", system)
        monkeypatch.setattr(sys, "maxsize", 2 ** (bits - 1) - 1)

    yield pretend
    monkeypatch.undo()  # before other fixtures end


@pytest.mark.parametrize(
    "machine",
    [
        {"python": "3.14.0rc1", "libc": ("glibc", "2.27")},
        {"machine": "aarch64", "libc": ("glibc", "2.27")},
        {"system": "darwin", "machine": "arm64", "macos": "12.0"},
        {"system": "win32", "machine": "win-amd64"},
    ],
)
def test_a_platform_with_wheels_passes(pretend, machine):
    pretend(**machine)
    check_platform.check()


@pytest.mark.parametrize(
    ("machine", "named"),
    [
        ({"python": "3.15.0"}, "CPython 3.15.0"),
        ({"python": "3.14.0", "free_threaded": 1}, "free-threaded CPython"),
        ({"kind": "PyPy"}, "PyPy"),
        ({"libc": ("glibc", "2.26")}, "glibc 2.26"),
        ({"libc": ("glibc", "2.9")}, "glibc 2.9"),
        ({"libc": ("", "")}, "without glibc"),
        ({"libc": ("musl", "1.2.5")}, "musl"),
        ({"machine": "ppc64le"}, "ppc64le"),
        ({"machine": "aarch64", "bits": 32}, "32-bit"),
        ({"system": "darwin", "machine": "x86_64", "macos": "15.1"}, "macOS 15.1 .x86_64"),
        ({"system": "darwin", "machine": "arm64", "macos": "11.7"}, "macOS 11.7"),
        ({"system": "win32", "machine": "win-arm64"}, "Windows .arm64"),
    ],
)
def test_another_is_refused_by_name_unless_one_insists(pretend, monkeypatch, machine, named):
    pretend(**machine)
    with pytest.raises(SystemExit, match=f"This is .*{named}.*\n.*PALLETWISE_ANY_PLATFORM=1"):
        check_platform.check()
    monkeypatch.setenv("PALLETWISE_ANY_PLATFORM", "1")
    check_platform.check()


def test_an_old_python_is_told_so_and_has_no_escape(pretend, monkeypatch):
    ast.parse(Path(check_platform.__file__).read_text(), feature_version=(3, 6))
    pretend(python="3.9.18")
    monkeypatch.setenv("PALLETWISE_ANY_PLATFORM", "1")
    with pytest.raises(SystemExit, match=r"This is CPython 3\.9"):
        check_platform.check()


def test_the_build_hook_refuses_too(pretend):
    runpy.run_path(ROOT / "protos/generate.py")
    pretend(kind="PyPy")
    with pytest.raises(SystemExit, match="This is PyPy"):
        runpy.run_path(ROOT / "protos/generate.py")


def test_the_package_names_the_same_pythons():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    allowed = [(3, n) for n in range(30) if f"3.{n}" in SpecifierSet(project["requires-python"])]
    assert (allowed[0], allowed[-1]) == (check_platform.OLDEST, check_platform.NEWEST)
