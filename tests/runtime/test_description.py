import tomllib
from pathlib import Path

from palletwise.api.common.v1.server_pb2 import DescribeServerRequest
from palletwise.client import connect
from palletwise.runtime.access import Access
from tests.runtime.test_access import FULL, READER, TOKENS
from tests.servers import Restartable, refused


def described(address, **options):
    with connect(address, retry=False, **options) as client:
        return client.server.DescribeServer(DescribeServerRequest())


def test_a_server_names_its_services_and_its_release(tmp_path):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    with Restartable(tmp_path, ["design", "racks"], workers=1) as server:
        answer = described(server.address)
    assert answer.services == ["racks", "design"]
    assert answer.version == project["project"]["version"]
    assert (answer.checks_tokens, answer.read_only) == (False, False)


def test_it_tells_a_caller_what_its_token_may_do(tmp_path):
    with Restartable(tmp_path, ["racks"], access=Access(tokens=TOKENS)) as server:
        for token, read_only in ((FULL, False), (READER, True)):
            answer = described(server.address, token=token)
            assert (answer.checks_tokens, answer.read_only) == (True, read_only)
        with refused("UNAUTHENTICATED"):
            described(server.address)


def test_a_standby_sends_the_caller_on_to_the_owner(tmp_path):
    with (
        Restartable(tmp_path, ["racks", "lanes"]) as owner,
        Restartable(tmp_path, ["racks"], standby=True) as standby,
    ):
        with refused("OWNED_ELSEWHERE"):
            described(standby.address)
        assert described(f"{standby.address},{owner.address}").services == ["racks", "lanes"]
