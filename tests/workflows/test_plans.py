from types import SimpleNamespace

import pytest

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.client.calling import Stream
from palletwise.workflows.plans import best_plan
from tests.servers import refused


def stopped_after(*plans):
    """A cancelled stream ends without a last message."""
    stream = Stream((pb.StreamPlanResponse(plan=it) for it in plans), [])
    client = SimpleNamespace(shuttle=SimpleNamespace(StreamPlan=lambda *_, **__: stream))
    return best_plan(client, pb.Shift(), 10)


@pytest.mark.parametrize("repeats", [0, 2])
def test_a_stopped_search_gives_the_newest_moves_also_if_its_last_report_left_them_out(repeats):
    worse, better = {"moves": [{"sku": "A"}] * 2}, {"moves": [{"sku": "B"}]}
    best = stopped_after(worse, better, *[{}] * repeats)
    assert [it.sku for it in best.moves] == ["B"]
    assert ["stopped" in it for it in best.warnings] == [True]


def test_a_search_that_is_stopped_before_any_plan_says_so():
    with refused("WRONG_STATE", match="before a first plan"):
        stopped_after()
