"""Each case is a process, as the folder is chosen once. A file in a folder's place stands for a
read-only folder, since root may write to those."""

import os
import subprocess
import sys
import tempfile

import pytest

from palletwise.runtime import kernel_cache

PROGRAM = """
from palletwise.runtime.compiled import announcing, kernel

@kernel
def double(number):
    return 2 * number

with announcing(print):
    print(double(21))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/double.py").write_text(PROGRAM)
    (tmp_path / "temporary").mkdir()
    (tmp_path / "file").touch()

    def run(cache):
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / cache), "TMPDIR": str(tmp_path / "temporary")}
        words = sys.executable, tmp_path / "code/double.py"
        said = subprocess.check_output(words, env=os.environ | settings, text=True)
        assert said.endswith("42\n")
        return said.removesuffix("42\n")

    return run


def test_without_a_cache_folder_a_private_one_is_used_and_the_cost_is_said(run):
    assert "cannot be written, so the result is kept in" in run("file")
    assert run("file") == ""


def test_a_temporary_folder_that_others_can_write_is_not_trusted(run, tmp_path):
    (trap := tmp_path / f"temporary/palletwise-cache-{os.getuid()}").mkdir()
    trap.chmod(0o777)
    assert "in each process, as the result cannot be saved" in run("file")
    assert not list(trap.iterdir())


def test_kernels_in_a_read_only_folder_are_copied_and_not_compiled_again(tmp_path, monkeypatch):
    def refuse_the_image(dir, make=tempfile.TemporaryFile):
        if "image" in dir.parts:
            raise PermissionError
        return make(dir=dir)

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "image"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse_the_image)
    (kept := tmp_path / "image/palletwise/digest/package").mkdir(parents=True)
    (kept / "double.nbi").write_text("index")
    copy = kernel_cache._writable("digest")
    assert copy.parent == tmp_path / f"palletwise-cache-{os.getuid()}"
    assert (copy / "package/double.nbi").read_text() == "index"
