import subprocess
import sys

import pytest

from tests.servers import Command


@pytest.mark.slow
def test_the_demo_fits_a_screen_shows_each_service_and_leaves_its_reports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = Command().text("demo")
    assert all(name in text for name in ("RACKS", "LANES", "SHUTTLE", "DESIGN", "palletwise-demo"))
    assert text.rstrip().endswith(" web --demo`.")
    assert len(text.splitlines()) <= 50
    assert max(map(len, text.splitlines())) <= 100
    assert len(list(tmp_path.glob("palletwise-demo/*.html"))) == 6


def test_help_imports_nothing_heavy():
    code = "import sys, palletwise.cli.main; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"grpc", "numpy", "sqlalchemy", "google.protobuf"} & set(modules)
