"""The contracts in .importlinter hold for every package, and catch what they are meant to."""

import configparser
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
BREACHES = {
    "racks/service.py": "sqlalchemy",
    "tables/reader.py": "sqlalchemy",
    "cli/backup.py": "sqlite3",
    "runtime/server.py": "psycopg",
    "lanes/tasks.py": "grpc",
    "intake/floor.py": "pathlib",
    "reports/racks.py": "typer",
    "reports/lanes.py": "palletwise.intake.forms",
    "workflows/jobs.py": "palletwise.design.studies",
}


def test_every_package_has_a_layer_and_only_the_store_may_speak_sql():
    (config := configparser.ConfigParser()).read(ROOT / ".importlinter")
    found = {f"palletwise.{init.parent.name}" for init in ROOT.glob("s*/palletwise/*/__init__.py")}
    found.remove("palletwise.api")  # generated

    def listed(section, key):
        return set(config[section][key].replace("|", " ").split())

    assert listed("importlinter", "root_packages") == found
    assert listed("importlinter:contract:layers", "layers") == found
    assert listed("importlinter:contract:sql", "source_modules") == found - {"palletwise.store"}


def test_a_forbidden_import_is_caught(tmp_path):
    for root in ("services", "shared"):
        shutil.copytree(
            ROOT / root, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file, module in {**BREACHES, "cli/options.py": "palletwise.cli.serve"}.items():
        with (tmp_path / "palletwise" / file).open("a") as source:
            source.write(f"import {module}\n")
    words = Path(sys.executable).with_name("lint-imports"), "--config", ROOT / ".importlinter"
    settings = os.environ | {"PYTHONPATH": str(tmp_path), "COLUMNS": "200"}
    said = subprocess.run(words, cwd=tmp_path, env=settings, capture_output=True, text=True).stdout
    for file, module in BREACHES.items():
        assert f"palletwise.{file.removesuffix('.py').replace('/', '.')} -> {module}" in said
    assert "imports one that imports it BROKEN" in said
