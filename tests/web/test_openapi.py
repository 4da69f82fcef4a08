import json
from collections import Counter

import pytest
import schemathesis
from hypothesis import given, settings
from schemathesis import GenerationMode
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from palletwise.web.openapi import description
from palletwise.workflows import example_sites
from tests import rpcs
from tests.web.doors import LANES, RACKS

PALLET = "palletwise.api.racks.v1.Pallet"
CONFORMANCE = [content_type_conformance, response_schema_conformance, status_code_conformance]
EXAMPLES = 12  # of each call, both valid and not


@pytest.fixture(scope="module")
def document():
    return json.loads(description())


def test_the_description_is_valid_openapi_and_has_each_call_of_the_server(web, server, document):
    assert web.call("/openapi.json") == document
    schemathesis.openapi.from_dict(document).validate()
    assert {rpcs.path(it) for it in rpcs.methods(server)} <= set(document["paths"])


def test_each_call_message_and_field_has_the_schemas_comment(document):
    schemas = document["components"]["schemas"]
    own = {name: it for name, it in schemas.items() if name.startswith("palletwise.")}
    parts = own | {path: it["post"] for path, it in document["paths"].items()}
    for name, schema in own.items():
        parts |= {f"{name}.{field}": it for field, it in schema.get("properties", {}).items()}
    assert [name for name, it in parts.items() if not it["description"]] == []
    assert "slot" in parts[RACKS + "Putaway"]["description"]
    assert "height" in parts[f"{PALLET}.height_mm"]["description"].lower()


@pytest.mark.slow
def test_schemathesis_finds_no_fault_and_no_answer_that_the_description_lacks(everything):
    """Most requests are aimed at a site that exists, as they would otherwise all be refused."""
    web, statuses = everything.web, Counter()
    api = schemathesis.openapi.from_url(f"{web.url}/openapi.json")

    def try_out(operation, mode):
        @settings(max_examples=EXAMPLES)
        @given(operation.as_strategy(mode))
        def send(case):
            if isinstance(case.body, dict) and "site" in fields and "Delete" not in operation.path:
                case.body["site"] = "example"
            answer = case.call(headers={"Connect-Timeout-Ms": str(timeout_ms)}, timeout=120)
            statuses[operation.path, answer.status_code] += 1
            assert answer.status_code < 500 or answer.status_code == 504, answer.text
            case.validate_response(answer, checks=CONFORMANCE)

        send()

    example_sites.load_racks(everything.client, "example")
    example_sites.load_lanes(everything.client, "example")
    for method in rpcs.methods(everything):
        fields = method.input_type.fields_by_name
        timeout_ms = 200 if method.server_streaming else 60_000  # a watch has no end
        for mode in GenerationMode:
            try_out(api[rpcs.path(method)]["POST"], mode)
    answered = {path for path, status in statuses if status == 200}
    assert len(answered) > len(rpcs.methods(everything)) / 3


@pytest.mark.slow
def test_the_answers_to_sensible_requests_are_as_described(everything, site_name):
    """Chance seldom makes these."""
    api = schemathesis.openapi.from_url(f"{everything.web.url}/openapi.json")
    example_sites.load_racks(everything.client, site_name)
    example_sites.load_lanes(everything.client, site_name)
    site, pallet = {"site": site_name}, {"pallet": "P", "sku": "K", "height_mm": 900}
    shift = {"channel_count": 2, "depth": 2, "demand": [{"sku": "K", "period": 1, "pallets": 1}]}
    shift["stock"] = [{"channel": "1", "position": 1, "sku": "K"}]
    for path, body in {
        RACKS + "Putaway": site | {"pallet": pallet},
        LANES + "AddTasks": site | {"tasks": [{"kind": "TASK_KIND_FETCH", "sku": "K"}]},
        "/palletwise.api.shuttle.v1.ShuttleService/Plan": {"shift": shift},
    }.items():
        answer = (
            api[path]["POST"].Case(body=body).call_and_validate(checks=CONFORMANCE, timeout=300)
        )
        assert answer.status_code == 200, answer.text
