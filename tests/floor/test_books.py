"""The steps that the live service and the simulator share, on one lane that is two places deep."""

import pytest

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.floor import books
from palletwise.floor.world import NEVER, NONE, Goods, Lane, expiry_number, expiry_text, goods_row


@pytest.fixture(params=["on its own", "in a table"])
def rows(request):
    """A lane under a 2.5 m ceiling; goods that stack two high there, others, and too tall ones."""
    lane = Lane()
    lane.number, lane.depth, lane.clear_mm = 7, 2, 2500
    heights = 1000, 1000, 2600
    goods = [goods_row(Sku(height_mm=mm, stack_height=3), n, n) for n, mm in enumerate(heights)]
    if request.param == "on its own":
        return lane, *goods
    return *Lane.table_of([lane]), *Goods.table_of(goods)


def test_promises_count_against_the_room_and_keep_other_goods_out(rows):
    lane, goods, others, tall = rows
    assert books.objection(lane, tall) == books.TOO_LOW
    for now_us in range(10, 14):
        assert books.objection(lane, goods) == books.NO_OBJECTION
        books.promise_room(lane, goods, now_us)
    assert books.objection(lane, goods) == books.FULL
    assert books.objection(lane, others) == books.OTHER_GOODS
    assert (lane.opened_us, goods.storing) == (10, 7)


def test_a_lane_is_free_only_when_nothing_is_in_it_or_on_its_way(rows):
    lane, goods, *_ = rows
    for _ in range(2):
        books.promise_room(lane, goods, 0)
    for expires, owner in ((20300101, goods.number), (NEVER, NONE)):
        books.set_down(lane, expires)
        books.promise_pallet(lane, goods)
        assert (lane.expires, lane.offered, goods.emptying) == (20300101, 0, 7)
        books.take(lane, goods, goods)
        assert lane.goods == owner
    assert (goods.storing, goods.emptying) == (NONE, NONE)


@pytest.mark.parametrize("day", ["", "0001-02-03", "2030-12-31", "9999-12-31"])
def test_an_expiry_comes_back_from_its_number(day):
    assert expiry_text(expiry_number(day)) == day
