"""The manual's `sh` and `python` blocks run, in order, against a real server.

A `toml` block that starts with a file's name is saved under it.
"""

import re
import shlex
from functools import partial
from pathlib import Path

import pytest

import palletwise.client
from palletwise.runtime.service_names import ServiceName
from tests.servers import Command, Restartable

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml(?=\n# \w+\.toml))\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_work(page, tmp_path, monkeypatch, request):
    # A newcomer takes the tutorial on the server on which they have followed the README.
    text = PAGES[0].read_text() * (page.name == "tutorial.md") + page.read_text()
    code = "".join(code for _, code in BLOCK.findall(text))
    services = [name for name in ServiceName if re.search(rf"(palletwise |client\.){name}", code)]
    own_server = Restartable(tmp_path / "data", services or ["racks"])
    request.addfinalizer(own_server.close)
    monkeypatch.chdir(tmp_path)
    connect = partial(palletwise.client.connect, own_server.address)
    monkeypatch.setattr(palletwise.client, "connect", lambda *_, **options: connect(**options))
    command = Command({"PALLETWISE_SERVER": own_server.address})
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(code, {})
        elif language == "toml":
            Path(code.split()[1]).write_text(code)
        else:
            for line in code.replace("\\\n", "").splitlines():
                if line.startswith("palletwise "):
                    assert command.text(*shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
