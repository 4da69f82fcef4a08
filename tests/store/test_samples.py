"""Data that a released version stored must open, and give the answers that it gave then."""

import gzip
import json
from pathlib import Path

import pytest
from google.protobuf import descriptor_pool
from google.protobuf.json_format import ParseDict
from google.protobuf.message_factory import GetMessageClass

from palletwise.lanes import traffic_kernels
from palletwise.store import formats
from palletwise.store.places import FILE_NAME
from tests.lanes.site import Live
from tests.racks.site import Site
from tests.servers import Command, Restartable, store_flags
from tests.store.make_sample import FOLDER, SERVICES, answer, as_json
from tests.traffic.fleet import Fleet
from tests.traffic.floors import ring


def as_then(now, then):
    """Without the fields that were added since."""
    if isinstance(then, dict):
        return {key: as_then(now[key], then[key]) for key in then if key in now}
    if isinstance(then, list) and len(now) == len(then):
        return list(map(as_then, now, then))
    return now


def answers_as_then(server, sample):
    for call in map(json.loads, (FOLDER / f"{sample}.jsonl").read_text().splitlines()):
        kind = GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(call["type"]))
        now = as_json(answer(server, ParseDict(call["request"], kind())))
        assert as_then(now, call["answer"]) == call["answer"]


@pytest.mark.slow
@pytest.mark.parametrize("found", formats.known()[:-1])  # the first had no traffic control
def test_the_stored_routes_of_each_format_can_be_driven_to_their_end(found, tmp_path):
    sample = FOLDER / f"traffic_{found}.sqlite.gz"
    (tmp_path / FILE_NAME).write_bytes(gzip.decompress(sample.read_bytes()))
    traffic_kernels.warm_up()
    with Restartable(tmp_path, ["lanes"], metrics_port=None) as server:
        answers_as_then(server, f"traffic_{found}")
        fleet = Fleet(Live(server, "live"), ring(), 1.5)
        fleet.run()
        assert fleet.lanes["L3"] == ["P"]


@pytest.mark.parametrize("found", formats.known())
def test_the_sample_of_each_format_opens(found, store, tmp_path):
    file = tmp_path / FILE_NAME
    file.write_bytes(gzip.decompress((FOLDER / f"format_{found}.sqlite.gz").read_bytes()))
    if isinstance(store, Path):
        store = tmp_path
    else:
        Command().text("restore", file, *store_flags(store))
    with Restartable(store, SERVICES, metrics_port=None) as server:
        answers_as_then(server, f"format_{found}")
        site = Site(server, "live")
        assert site.put("new").slot == "C"
        assert [m.pallet.pallet for part in site.ExportHistory() for m in part.moves] == ["Q"]
