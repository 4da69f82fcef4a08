import pytest

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.client import Refusal
from palletwise.intake.study_file import StudyFile
from palletwise.tables.reader import Reader

STUDY = """
# Höhe in mm
target_rack_share = 0.9
[rack]
top_beam_height_mm = 6000.0
spacing = "Free"
[pallets]
stay_hours = 4
height_mm = { uniform = { min = 500, max = 900 } }
table = "in/pallets.csv"
[[banks]]
clear_heights_mm = [1000, 2000]
"""


def read(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    return StudyFile(
        Reader(), tmp_path / "s.toml", pb.RackStudy, tmp_path.joinpath, ["pallets.table"]
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_study_reads_the_same_however_it_was_saved(tmp_path, encoding, end):
    file = read(tmp_path, STUDY.replace("\n", end).encode(encoding))
    assert file.study == pb.RackStudy(
        target_rack_share=0.9,
        rack={"top_beam_height_mm": 6000, "spacing": pb.RACK_SPACING_FREE},
        pallets={"stay_hours": {"constant": 4}, "height_mm": {"uniform": {"min": 500, "max": 900}}},
        banks=[{"clear_heights_mm": [1000, 2000]}],
    )
    assert file.named == {"pallets.table": tmp_path / "in/pallets.csv"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "target_rack",
            "taget_rack",
            "taget_rack_share: is not a known key; did you mean 'target_rack",
        ),
        ("height_mm = 6000.0", "height_m = 6", "give 'top_beam_height_mm', in that unit"),
        ("6000.0", '"6 m"', "rack.top_beam_height_mm: must be a number without quotes or a unit"),
        ("6000.0", "6.5", "must be a whole number"),
        ("6000.0", "1e12", "out of range"),
        ("0.9", "nan", "must be a number"),
        ("0.9", "true", "must be a number"),
        ("Free", "fre", "did you mean 'free'"),
        ("{ uniform", "{ constant = 1, uniform", "cannot be given together with 'constant'"),
        ("[[banks]]", "[banks]", "written with [[banks]]"),
        ("table =", "tabel =", "did you mean 'table'"),
        ("[rack]", "[rack", "is not TOML"),
    ],
)
def test_a_fault_is_named_with_its_file_and_key(tmp_path, old, new, message):
    with pytest.raises(Refusal) as caught:
        read(tmp_path, STUDY.replace(old, new).encode())
    assert str(caught.value).startswith(f"{tmp_path / 's.toml'}: ")
    assert message in str(caught.value)


def test_pasted_spaces_are_spaces_except_in_quotes(tmp_path):
    pasted = STUDY.replace(" ", "\xa0").replace("[rack]", "\u200b[rack] # it's\u202f6 m")
    file = read(tmp_path, pasted.replace("in/", "a\xa0#b/").encode())
    assert file.study == read(tmp_path, STUDY.encode()).study
    assert file.named == {"pallets.table": tmp_path / "a\xa0#b/pallets.csv"}
