"""The manual's `sh` and `python` blocks run, in order, against a real server.

A `toml` block that starts with a file's name is saved under it. An `output` block shows what the
block before it prints. It may leave lines out, and `...` stands for any text.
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
BLOCK = re.compile(
    r"^```(sh|python|output|toml(?=\n# \w+\.toml))(?: slow)?\n(.*?)^```", re.DOTALL | re.MULTILINE
)


def with_examples():
    for page in PAGES:
        if BLOCK.search(text := page.read_text()):
            yield pytest.param(
                page, id=page.name, marks=[pytest.mark.slow] * ("```sh slow" in text)
            )


def check_output(shown, printed):
    lines = (" ".join(line.split()) for line in printed.splitlines())
    for line in (" ".join(it.split()) for it in shown.splitlines() if it.strip(". ")):
        pattern = ".*".join(map(re.escape, line.split("...")))
        assert any(re.fullmatch(pattern, it) for it in lines), f"{line}\nis not in\n{printed}"


@pytest.mark.parametrize("page", [*with_examples()])
def test_the_examples_work(page, tmp_path, monkeypatch, request, capsys):
    # A newcomer takes the tutorial on the server on which they have followed the README.
    text = PAGES[0].read_text() * (page.name == "tutorial.md") + page.read_text()
    code = "".join(code for _, code in BLOCK.findall(text))
    services = [name for name in ServiceName if re.search(rf"(palletwise |client\.){name}", code)]
    own_server = Restartable(tmp_path / "data", services or ["racks"])
    request.addfinalizer(own_server.close)
    monkeypatch.chdir(tmp_path)
    connect = partial(palletwise.client.connect, own_server.address)
    monkeypatch.setattr(palletwise.client, "connect", lambda *_, **options: connect(**options))
    command, printed = Command({"PALLETWISE_SERVER": own_server.address}), ""
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(code, {})
            printed = capsys.readouterr().out
        elif language == "toml":
            Path(code.split()[1]).write_text(code)
        elif language == "output":
            check_output(code, printed)
        else:
            lines = (shlex.split(it, comments=True) for it in code.replace("\\\n", "").splitlines())
            said = [command.text(*words[1:]) for words in lines if words[0] == "palletwise"]
            assert all(said)
            printed = "".join(said)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", it.lower()).replace(" ", "-") for it in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []
