import subprocess
import sys

from tests.servers import Command


def test_the_demo_fits_a_screen_and_shows_each_service():
    text = Command().text("demo")
    assert "RACKS" in text
    assert len(text.splitlines()) <= 50
    assert max(map(len, text.splitlines())) <= 100


def test_help_imports_nothing_heavy():
    code = "import sys, palletwise.cli.main; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"grpc", "numpy", "sqlalchemy", "google.protobuf"} & set(modules)
