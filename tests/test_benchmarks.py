"""The benchmarks run too seldom to show in time that a module has moved."""

import importlib

import pytest

from benchmarks.__main__ import NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_benchmark_finds_what_it_imports(name):
    assert callable(importlib.import_module(f"benchmarks.{name}").run)
