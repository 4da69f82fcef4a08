"""Reading what vehicles send, also when it is damaged."""

import json
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prometheus_client import CollectorRegistry

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1.resources_pb2 import Settings
from palletwise.client import Refusal
from palletwise.lanes import validation
from palletwise.vda5050.ids import Job
from palletwise.vda5050.inbox import KEPT, Inbox
from palletwise.vda5050.metrics import Metrics
from palletwise.vda5050.pilot import Pilot
from palletwise.vda5050.profiles import Fleet, Profile
from palletwise.vda5050.states import Dropped, read_state
from palletwise.vda5050.topics import Address, Topics

V1 = Address("lab", "V1")
HEADER = {
    **{"headerId": 7, "timestamp": "2030-01-01T00:00:00.12Z", "version": "2.0.0"},
    **{"manufacturer": "lab", "serialNumber": "V1"},
}
STATE = HEADER | {
    **{"orderId": "pw.10.abcdef", "orderUpdateId": 1, "lastNodeId": "b", "lastNodeSequenceId": 2},
    "nodeStates": [
        {"nodeId": "c", "sequenceId": 4, "released": True},
        {"nodeId": "d", "sequenceId": 6, "released": False},
    ],
    "edgeStates": [],
    "actionStates": [{"actionId": "t1.pick.12.abcdef", "actionStatus": "WAITING"}],
    "agvPosition": {"x": 1.5, "y": 0, "theta": 0, "mapId": "m", "positionInitialized": True},
    **{"driving": True, "operatingMode": "AUTOMATIC", "loads": []},
    "batteryState": {"batteryCharge": 80, "charging": False},
    "errors": [{"errorType": "dust", "errorLevel": "WARNING", "errorReferences": []}],
    "safetyState": {"eStop": "NONE", "fieldViolation": False},
}
TOLD = rpc.Instruction(
    vehicle={"vehicle": "V1", "manufacturer": "lab", "state": "VEHICLE_STATE_READY"},
    task={"task_id": "t1", "kind": "TASK_KIND_STORE", "state": "TASK_STATE_ASSIGNED"},
    route={
        "release": {"reached_step": 10, "released_step": 12},
        "waypoints": [{"step": 10 + i, "node": name, "x_m": i} for i, name in enumerate("abcd")],
        "stops": [{"step": 12, "action": "STOP_ACTION_PICK", "lift_height_mm": 0}],
    },
)


def read(**fields):
    return read_state(json.dumps(STATE | fields).encode(), V1)


def test_a_state_says_how_far_the_order_is_released_and_what_came_of_its_actions():
    state = read()
    assert (state.order.step_of(state.base_end.sequence), state.has_horizon) == (12, True)
    assert (state.jobs[Job("t1", "pick", 12)].status, state.idle) == ("WAITING", False)
    assert read(nodeStates=[], actionStates=[]).idle


def test_missing_loads_are_unknown_and_an_empty_list_is_no_load():
    assert [read(loads=it).loads for it in (None, [], [{}])] == [None, (), ("",)]


def test_the_slips_of_real_vehicles_are_read():
    twice = [{"actionId": "a", "actionStatus": it} for it in ("FINISHED", "WAITING")]
    state = read(errors=None, lastNodeSequenceId=2.0, actionStates=twice, timestamp="soon")
    assert (state.errors, state.last.sequence, state.actions["a"].status) == ((), 2, "FINISHED")
    assert read(actionStates=[{"actionId": "a", "actionStatus": "PAUSED"}]).actions
    assert read(agvPosition={"positionInitialized": False, "x": None}).position is None


def test_an_unknown_level_or_mode_or_stop_counts_as_trouble():
    assert read(errors=[{"errorType": "x", "errorLevel": "CRITICAL"}]).errors[0].fatal
    assert not read(operatingMode="INTERVENED").automatic
    assert read(safetyState={"eStop": ""}).emergency_stop
    noise = [{"errorType": "x", "errorLevel": "FATAL"}, *STATE["errors"] * 500]
    assert any(error.fatal for error in read(errors=noise).errors)


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ({"agvPosition": STATE["agvPosition"] | {"x": float("nan")}}, "malformed"),
        ({"agvPosition": STATE["agvPosition"] | {"x": "1.5"}}, "malformed"),
        ({"lastNodeSequenceId": True}, "malformed"),
        ({"nodeStates": {}}, "malformed"),
        ({"actionStates": [{"actionId": "a", "actionStatus": "finished"}]}, "malformed"),
        ({"serialNumber": "V2"}, "foreign"),
        ({"version": "3.0.0"}, "foreign"),
        ({"information": "x" * 2**20}, "oversized"),
    ],
)
def test_a_state_that_could_mislead_is_dropped(fields, kind):
    with pytest.raises(Dropped) as caught:
        read(**fields)
    assert caught.value.kind == kind


def parts_of(value):
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from parts_of(value[key])


WORDS = st.sampled_from(
    ["FINISHED", "FAILED", "FATAL", "MANUAL", "\ud800\x00", "x" * 500, "pw.0.abcdef"]
)
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | WORDS,
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=500)
@given(st.data())
def test_a_damaged_state_is_dropped_or_leads_only_to_sound_requests(data):
    fields = deepcopy(STATE)
    for _ in range(data.draw(st.integers(1, 3))):
        holder, key = data.draw(st.sampled_from(list(parts_of(fields))))
        if data.draw(st.integers(0, 3)):
            holder[key] = data.draw(WORDS | ANY_JSON)
        else:
            del holder[key]
    try:
        state = read_state(json.dumps(fields).encode(), V1)
    except Dropped:
        return
    sent = []
    pilot = Pilot(V1, Profile(), lambda _, subject, message: sent.append(message))
    pilot.instruct(TOLD)
    pilot.hear(state, 0)
    assert pilot.reached_step() in (0, 11, 12)
    request, _ = pilot.decide(Settings(), 0)
    if isinstance(request, rpc.PickUpRequest):
        assert fields["actionStates"][0]["actionStatus"] == "FINISHED"
    elif isinstance(request, rpc.ReportVehicleRequest) and not request.HasField("position"):
        validation.report(request)
    json.dumps(sent, allow_nan=False)
    released = [node for message in sent for node in message.get("nodes", ()) if node["released"]]
    assert "d" not in [node["nodeId"] for node in released]


@settings(max_examples=300)
@given(st.data())
def test_damaged_bytes_raise_nothing_else(data):
    payload = bytearray(json.dumps(STATE).encode())
    at = data.draw(st.integers(0, len(payload)))
    noise = st.binary(max_size=4) | st.sampled_from([b"[" * 10**5, b"9" * 5_000, b"1e999"])
    payload[at : at + data.draw(st.sampled_from([0, 1, 9, 999]))] = data.draw(noise)
    box, dropped = inbox()
    box.receive("uagv/v2/lab/V1/state", bytes(payload), False)
    assert len(box.take()) + dropped() == 1


def inbox(clock=lambda: 0):
    registry = CollectorRegistry()

    def dropped():
        [family] = (it for it in registry.collect() if it.name.endswith("dropped"))
        return sum(it.value for it in family.samples if it.name.endswith("total"))

    return Inbox(Topics(), Fleet(), Metrics(registry), clock), dropped


def send(box, header_id, second, serial="V1", retained=False, subject="state", **more):
    header = {"headerId": header_id, "timestamp": f"2030-01-01T00:00:{second:02}Z"}
    message = STATE | header | {"serialNumber": serial} | more
    box.receive(f"uagv/v2/lab/{serial}/{subject}", json.dumps(message).encode(), retained)


def test_an_older_state_is_dropped_but_a_restart_is_not_taken_for_one():
    now_s = [0]
    box, dropped = inbox(lambda: now_s[0])
    send(box, 5, 10)
    send(box, 4, 9)  # late
    send(box, 9, 11, retained=True)
    send(box, 0, 20)  # it has restarted
    send(box, 1, 15)  # its clock was set back
    send(box, 0, 2, subject="connection", connectionState="ONLINE")  # both
    send(box, 0, 2)
    send(box, 8, 30)
    now_s[0] = 40
    send(box, 0, 1)  # both, without a word
    kept = [getattr(it.message, "header_id", "online") for it in box.take()[V1]]
    assert (kept, dropped()) == ([5, 0, 1, "online", 0, 8, 0], 2)


def test_a_vehicle_that_floods_the_link_crowds_out_no_other():
    box, _ = inbox()
    send(box, 1, 1, "V2")
    for number in range(500):
        send(box, number, 1)
    letters = box.take()
    assert (len(letters[V1]), len(letters[Address("lab", "V2")])) == (KEPT, 1)
    assert letters[V1][-1].message.header_id == 499


@pytest.mark.parametrize("name", ["a/b", "+", "#", "$SYS", "", "a\x00", " a", "x" * 101])
def test_a_name_never_changes_the_shape_of_a_topic(name):
    for make in (Topics, lambda it: Topics().of(Address("lab", it), "order")):
        with pytest.raises(Refusal, match="is a part of a topic"):
            make(name)
    assert Topics().split(f"uagv/v2/lab/{name}/state") is None
