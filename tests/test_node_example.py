"""The client in examples/node, against a real server."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.racks.site import Site
from tests.runtime.test_access import FULL, TOKENS, guarded

FOLDER = Path(__file__).parent.parent / "examples/node"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (FOLDER / "node_modules").exists(), reason="`make test-all` installs the npm packages"
    ),
]


def putaway_js(server, site, **environment):
    command = "node", "putaway.js", server.address, site
    options = {"cwd": FOLDER, "env": os.environ | environment, "timeout": 60}
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_it_stores_one_pallet_although_it_asks_three_times(own_server):
    site = Site(own_server, "main", {"LOW": 1200, "FITS": 1500, "HIGH": 2000})
    done = putaway_js(own_server, "main")
    assert done.returncode == 0, done.stderr
    assert list(site.stock().values()) == ["FITS"]
    for said in ("goes to FITS", "same reservation: true", "PALLET_EXISTS", "pallet.pallet"):
        assert said in done.stdout


def test_it_explains_a_refusal_and_fails(own_server):
    done = putaway_js(own_server, "nowhere")
    assert done.returncode == 1
    assert "there is no site 'nowhere'" in done.stderr


def test_it_sends_the_token_of_its_environment(tmp_path):
    with guarded(tmp_path, tokens=TOKENS) as server:
        assert "token" in putaway_js(server, "nowhere").stderr
        assert "there is no site" in putaway_js(server, "nowhere", PALLETWISE_TOKEN=FULL).stderr
