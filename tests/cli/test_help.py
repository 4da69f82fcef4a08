import re

import pytest

from tests.servers import Command


def helps(*words):
    """Of each command."""
    text = Command().text(*words, "--help")
    if "\nCommands:\n" not in text:
        yield " ".join(words), text
    for name in re.findall(r"^  ([a-z-]+)  ", text.partition("\nCommands:\n")[2], re.MULTILINE):
        yield from helps(*words, name)


@pytest.fixture(scope="module")
def pages():
    return dict(helps())


def about(page, flag):
    """Its entry, on one line."""
    return " ".join(re.search(rf"^  {flag}\b.*?(?=^  --|^$|\Z)", page, re.M | re.S)[0].split())


def test_no_help_shows_a_type_or_a_range(pages):
    assert len(pages) > 60
    for name, page in pages.items():
        assert not re.search(r"[<>…]|2147483647|None|INTEGER|FLOAT", page), name


def test_a_flag_has_a_plain_placeholder_and_its_default(pages):
    putaway, replay = pages["racks putaway"], pages["design replay"]
    assert re.fullmatch(r"--sku SKU .* Required\.", about(putaway, "--sku"))
    assert about(putaway, "--height-mm").startswith("--height-mm MM ")
    assert about(replay, "--vehicles") == "--vehicles N The number of vehicles. Default: 10."
    assert about(replay, "--rules").startswith("--rules paper|nearest|tuned ")
    assert about(replay, "--separate-lots").startswith("--separate-lots, --no-separate-lots Keep")
    assert "Default: 127.0.0.1:50051. Variable: PALLETWISE_SERVER." in about(putaway, "--server")


def test_every_number_and_choice_says_its_default(pages):
    for name, page in pages.items():
        valued = r"^  (--[a-z-]+) (?:N|MM|KG|M/S|SECONDS|DAYS|PERCENT|PORT|\S+\|\S+)\s"
        for flag in re.findall(valued, page, re.MULTILINE):
            assert re.search("Default:|Required", about(page, flag)), f"{name} {flag}"


def test_no_group_of_flags_is_long(pages):
    for name, page in pages.items():
        assert max(group.count("\n  --") for group in page.split("\n\n")) <= 10, name
