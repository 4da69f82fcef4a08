import re
from pathlib import Path

import pytest

from palletwise.client import Refusal
from palletwise.vda5050.profiles import Profile, read_fleet
from palletwise.vda5050.topics import Address
from tests.servers import Command


def read(text):
    return read_fleet(text, "fleet.toml", Profile(load_type="INDU"))


def test_a_vehicle_takes_its_own_settings_then_its_types_then_the_files_then_the_flags():
    fleet = read("""
        map = "hall"
        version = "2.0.0"
        pick = { side = "left", depth = 1 }
        types.reach = { version = "2.1.0", pick = { depth = 2 }, horizon_nodes = 5 }
        vehicles = [
            { serial = "007", manufacturer = "acme", type = "reach", horizon_nodes = 9 },
            { serial = "V2" },
        ]
    """)
    own = fleet.profile_of(Address("acme", "007"))
    assert (own.horizon_nodes, own.version, own.map, own.load_type) == (9, "2.1.0", "hall", "INDU")
    assert own.pick == {"side": "left", "depth": 2}
    assert fleet.profile_of(Address("anyone", "V2")).version == "2.0.0"
    assert not fleet.profile_of(Address("other", "007"))
    assert not fleet.profile_of(Address("acme", "7"))


def test_a_file_without_vehicles_takes_all():
    assert read('map = "hall"').profile_of(Address("acme", "1")).map == "hall"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("map = ", "is not TOML"),
        ('mapp = "x"', "mapp: is not a setting; did you mean 'map'?"),
        ('version = "3.0.0"', "version: must be 2.0.0 or 2.1.0"),
        ("version = 2.1", "version: must be text in quotes"),
        ("charged_percent = nan", "charged_percent: must be from 1 to 100"),
        ("horizon_nodes = true", "horizon_nodes: must be a whole number"),
        ('reads_load_ids = "no"', "reads_load_ids: must be true or false"),
        ('quirks = ["instantAction"]', "did you mean 'instantActions'?"),
        ("pick = { height = 1 }", "pick.height: is set for each task"),
        ("drop = { at = 1979-05-27 }", "drop.at: must be text, a number"),
        ("[types.a]", "apply only to vehicles that name them"),
        ("vehicles = []", "vehicles: needs at least one entry"),
        ("vehicles = [{ serial = 7 }]", "vehicle 1.serial: must be text in quotes"),
        ('vehicles = [{ serial = "a/#" }]', "is a part of a topic"),
        (
            'vehicles = [{ serial = "a" }, { serial = "a" }]',
            "vehicle 2.serial: 'a' is listed twice",
        ),
        ('vehicles = [{ serial = "a", type = "b" }]', "there is no [types.b]"),
    ],
)
def test_a_fault_is_named(text, words):
    with pytest.raises(Refusal, match=f"^fleet.toml: .*{re.escape(words)}"):
        read(text)


def test_the_manuals_file_is_sound():
    page = (Path(__file__).parents[2] / "docs/vda5050.md").read_text()
    [text] = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert read(text).profile_of(Address("acme", "R1")).pick["lhd"] == "LHD1"


def test_the_command_names_a_wrong_flag(tmp_path):
    refusal = Command().refusal("vda5050", "--protocol-version", "1.1.0")
    assert "--protocol-version: must be" in refusal
    assert "--interface: 'a/b'" in Command().refusal("vda5050", "--interface", "a/b")
    assert "--fleet: cannot read" in Command().refusal("vda5050", "--fleet", tmp_path / "none")
