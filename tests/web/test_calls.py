import base64
import json
import re
import shlex
import shutil
import struct
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.web.backend import Backend
from tests import rpcs
from tests.servers import Restartable, eventually
from tests.web.doors import LANES, RACKS, Web

CONNECT = "application/connect+json"
PALLET = {"pallet": "007", "sku": "K", "height_mm": 1100}


@pytest.fixture
def site(web, site_name):
    slots = [{"slot": "TALL", "height_mm": 2000}, {"slot": "LOW", "heightMm": 1200}]
    web.call(RACKS + "LoadSite", {"site": site_name, "slots": slots})
    return site_name


def enveloped(message):
    content = json.dumps(message).encode()
    return struct.pack(">BI", 0, len(content)) + content


def envelopes(content):
    while content:
        flags, size = struct.unpack(">BI", content[:5])
        yield flags, json.loads(content[5 : 5 + size])
        content = content[5 + size :]


def test_every_rpc_of_the_server_is_reached(web, server):
    """An empty request gets past the door, so what answers is the service."""
    for method in rpcs.methods(server):
        answer = web.send(rpcs.path(method), {})
        assert answer.status == 200 or answer.json["reason"] in ("INVALID_FIELD", "NOT_FOUND")


def test_a_request_id_is_one_and_the_same_over_http_and_grpc(web, server, site):
    request = {"site": site, "request_id": "r1", "pallet": PALLET}
    first = web.call(RACKS + "Putaway", request)
    again = server.client.racks.Putaway(rpc.PutawayRequest(**request))
    assert (first["slot"], first["reservation_id"]) == ("LOW", again.reservation_id)
    assert web.call(RACKS + "Putaway", request) == first
    other = web.send(RACKS + "Putaway", request | {"pallet": PALLET | {"pallet": "008"}})
    assert (other.status, other.json["reason"]) == (409, "REQUEST_ID_REUSED")


def test_an_answer_has_the_schemas_names_and_also_its_empty_fields(web, site):
    answer = web.call(RACKS + "PreviewPutaway", {"site": site, "pallet": {"height_mm": 2500}})
    assert answer["slot"] == ""
    assert answer["grounds"]["ruled_out"]["too_low"] == 2


def test_a_refusal_keeps_its_reason_and_its_field_also_in_connects_details(web, site):
    slots = [{"slot": "A", "height_mm": 1000}, {"slot": "B", "height_mm": -1}]
    answer = web.send(RACKS + "LoadSite", {"site": site, "slots": slots})
    told = answer.status, *map(answer.json.get, ("code", "reason", "field"))
    assert told == (400, "invalid_argument", "INVALID_FIELD", "slots[1].height_mm")
    details = {it["type"]: base64.b64decode(it["value"] + "==") for it in answer.json["details"]}
    assert ErrorInfo.FromString(details["google.rpc.ErrorInfo"]).reason == "INVALID_FIELD"
    [violation] = BadRequest.FromString(details["google.rpc.BadRequest"]).field_violations
    assert violation.field == "slots[1].height_mm"


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        ('{"slots": [{}, {"hight_mm": 1}]}', "slots[1].hight_mm", "did you mean 'height_mm'"),
        ('{"slots": [{"height_mm": "tall"}]}', "slots[0].height_mm", "whole number"),
        ('{"slots": [{"height_mm": 1.5}]}', "slots[0].height_mm", "whole number"),
        ('{"slots": [{"height_mm": 3000000000}]}', "slots[0].height_mm", "range"),
        ('{"slots": [{"max_weight_kg": true}]}', "slots[0].max_weight_kg", "a number"),
        ('{"slots": [{"max_weight_kg": 1e999}]}', "slots[0].max_weight_kg", "a number"),
        ('{"slots": [{"slot": 7}]}', "slots[0].slot", "in quotes"),
        ('{"slots": [{"slot": "\\ud800"}]}', "slots[0].slot", "text"),
        ('{"slots": [{"open_top": "X"}]}', "slots[0].open_top", "true or false"),
        ('{"slots": [{"height_mm": 1, "heightMm": 2}]}', "slots[0].height_mm", "twice"),
        ('{"slots": [null]}', "slots[0]", "an object"),
        ('{"slots": {"slot": "A"}}', "slots", "a list"),
        ('{"settings": ""}', "settings", "an object"),
        ('{"settings": {"rule": "best"}}', "settings.rule", "RULE_BEST_FIT"),
        ('{"settings": {"rule": 9}}', "settings.rule", "RULE_BEST_FIT"),
        ('{"stock": [{"receive_time": "today"}]}', "stock[0].receive_time", "a time"),
        ('{"stock": [{"receive_time": {}}]}', "stock[0].receive_time", "a time"),
        ('{"site": "a", "site": "b"}', "site", "twice"),
        ('{"\\ud800": 1}', "?", "is not a field"),
        ("[]", "", "JSON object"),
        ("{", "", "not JSON"),
        pytest.param("[" * 60_000, "", "not JSON", id="deep"),
        (b'{"site": "\xe4"}', "", "UTF-8"),
    ],
)
def test_bad_json_is_refused_by_its_field(web, body, field, words):
    answer = web.send(RACKS + "LoadSite", body)
    assert (answer.status, answer.json["field"]) == (400, field)
    assert words in answer.json["message"]


def test_a_byte_order_mark_a_charset_and_chunks_are_taken(web, site):
    body = iter([b"\xef\xbb\xbf", json.dumps({"site": site}).encode()])
    answer = web.call(RACKS + "GetSite", body, content_type="Application/JSON; charset=UTF-8")
    assert answer["site"]["slots"] == 2


def test_what_is_no_call_says_what_to_do(web):
    wrong = web.send(RACKS + "PutAway", {})
    assert (wrong.status, "did you mean 'Putaway'?" in wrong.json["message"]) == (404, True)
    assert web.send(RACKS + "ListSites").status == 405
    assert web.send(RACKS + "ListSites", {}, content_type=CONNECT).status == 415
    assert web.send(RACKS + "ListSites", {}, content_encoding="gzip").status == 501
    assert web.send("/palletwise.api.shuttle.v1.ShuttleService/Plan", {}).status == 501


def test_a_deadline_and_a_scratch_sites_clock_are_passed_on(web, site_name):
    site = {"site": site_name}
    assert web.send(RACKS + "ListSites", {}, connect_timeout_ms="soon").status == 400
    web.call(
        RACKS + "LoadSite", site | {"scratch": True, "slots": [{"slot": "A", "height_mm": 1200}]}
    )
    answer = web.call(
        RACKS + "Putaway", site | {"pallet": PALLET}, palletwise_clock="2001-01-01T00:00:00Z"
    )
    assert answer["expire_time"] == "2001-01-01T00:30:00Z"
    watch = web.send(RACKS + "WatchChanges", site, connect_timeout_ms="100")
    assert "deadline_exceeded" in watch.text.splitlines()[-1]


def test_a_watch_streams_a_line_for_each_change_and_frees_its_place_when_the_caller_leaves(
    web, site
):
    with closing(web.connection()) as connection:
        watch = web.open(connection, RACKS + "WatchChanges", {"site": site})
        assert watch.headers["content-type"] == "application/x-ndjson"
        assert json.loads(watch.readline())["changes"] == []
        web.call(RACKS + "Putaway", {"site": site, "pallet": PALLET})
        assert json.loads(watch.readline())["changes"][0]["kind"] == "CHANGE_KIND_RESERVED"
        assert web.door.streams.used == 1
    eventually(lambda: web.door.streams.used == 0)
    assert web.send(RACKS + "WatchChanges", {"site": "nowhere"}).status == 404


@pytest.mark.parametrize("stopped", ["server", "door"])
def test_a_watch_that_is_broken_off_ends_with_an_error_that_says_to_call_again(own_server, stopped):
    with Web(own_server.address) as web, closing(web.connection()) as connection:
        web.call(RACKS + "LoadSite", {"site": "a", "slots": [{"slot": "A", "height_mm": 900}]})
        watch = web.open(connection, RACKS + "WatchChanges", {"site": "a"})
        watch.readline()
        (own_server if stopped == "server" else web).close()
        assert json.loads(watch.read())["error"]["code"] == "unavailable"


def test_a_connect_client_gets_its_streams_in_envelopes(web, site):
    def stream(method, body):
        answer = web.send(RACKS + method, body, content_type=CONNECT)
        assert (answer.status, answer.headers["content-type"]) == (200, CONNECT)
        return list(envelopes(answer.content))

    *parts, end = stream("ExportHistory", enveloped({"site": site}))
    assert [it["slot"] for _, part in parts for it in part["slots"]] == ["TALL", "LOW"]
    assert end == (2, {})
    [(flags, end)] = stream("ExportHistory", enveloped({"site": "nowhere"}))
    assert (flags, end["error"]["code"]) == (2, "not_found")
    [(_, end)] = stream("LoadSite", enveloped({"site": site}) * 2)
    assert "one envelope" in end["error"]["message"]


@pytest.mark.slow
def test_a_large_upload_is_one_message_and_leaves_nothing_behind(web, site_name):
    slots = [{"slot": f"S{i:06}" + "x" * 20, "height_mm": 1000} for i in range(40_000)]
    site = {"site": site_name, "slots": slots}
    assert web.call(RACKS + "LoadSite", site)["site"]["slots"] == 40_000
    slots[-1] = {"slott": "S"}
    assert web.send(RACKS + "LoadSite", site).json["field"] == "slots[39999].slott"
    assert (web.door.for_uploads.room.used, list(web.door.new_file().parent.iterdir())) == (0, [])


@pytest.mark.slow
def test_a_study_is_submitted_and_its_result_comes_as_json(everything):
    rack = {"top_beam_height_mm": 3000, "pallets_per_level": 2}
    pallets = {
        "arrivals_per_hour": 1,
        "stay_hours": {"constant": 5},
        "height_mm": {"constant": 900},
    }
    study = {"racks": {"rack": rack, "pallets": pallets, "target_rack_share": 0.9}}
    job = everything.web.call(
        "/palletwise.api.design.v1.DesignService/SubmitStudy", {"study": study}
    )
    wait = "/google.longrunning.Operations/WaitOperation", {"name": job["name"], "timeout": "5s"}
    done = eventually(lambda: everything.web.call(*wait).get("response"), 300)
    assert done["@type"].endswith("StudyResult")
    assert done["racks"]["banks"]


def test_each_service_may_have_a_server_of_its_own_and_one_that_is_away_hides_no_other(tmp_path):
    with (
        Restartable(tmp_path / "racks", ["racks"]) as racks,
        Restartable(tmp_path / "lanes", ["lanes"]) as lanes,
        Web(Backend(lanes.address, apart=(("racks", racks.address),))) as web,
    ):
        web.call(RACKS + "LoadSite", {"site": "north", "slots": [{"slot": "A", "height_mm": 900}]})
        assert web.call(LANES + "ListSites", {})["sites"] == []
        lanes.close()
        assert web.send(LANES + "ListSites", {}).json["code"] == "unavailable"
        start = web.send("/").text
        assert "north" in start
        assert "This service does not answer" in start


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_manuals_curl_commands_give_the_answers_that_it_shows(everything):
    manual = (Path(__file__).parents[2] / "docs/http.md").read_text().replace("\\\n", "")
    services = dict(re.findall(r"^\$ (\w+)=http://[^/]*(.*)", manual, re.MULTILINE))
    examples = re.findall(r"^\$ (curl .*(?:\n  .*)*)\n([^$`]*)", manual, re.MULTILINE)
    assert len(examples) > 8

    def agrees(shown, real):
        """The manual leaves some fields out."""
        if isinstance(shown, dict):
            return all(agrees(value, real[key]) for key, value in shown.items())
        if isinstance(shown, list):
            return len(shown) == len(real) and all(map(agrees, shown, real))
        if re.fullmatch(r"[rt][0-9a-f]{20,}", str(shown)):  # an id, which differs in each run
            ids[shown] = real
        return ids.get(shown, shown) == real

    ids = {}
    for command, shown in examples:
        if "Watch" not in command:  # it has no end
            urls = {f"${name}": everything.web.url + path for name, path in services.items()}
            for placeholder, value in (urls | ids).items():
                command = command.replace(placeholder, value)
            done = subprocess.run(shlex.split(command), capture_output=True, check=True)
            assert agrees(json.loads(shown), json.loads(done.stdout)), done.stdout
