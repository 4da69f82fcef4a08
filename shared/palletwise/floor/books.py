"""The floor's books: whose a lane is, what stands in it, and what is promised.

The simulator takes these steps on its tables. The live service takes them on rows that it makes
from its records. Whoever keeps a `World` calls `refile` after a step that may open or free a lane.
"""

from palletwise.floor.rows import Rows
from palletwise.floor.world import NEVER, NONE, Goods, Lane
from palletwise.runtime.compiled import inlined, rule

# Why a pallet cannot go into a lane.
NO_OBJECTION, OTHER_GOODS, TOO_LOW, FULL = range(4)


@rule
def stack_of(stack_height: int, height_mm: int, clear_mm: int) -> int:
    """How many pallets can stand on one another under a clear height."""
    return min(stack_height, clear_mm // height_mm) if clear_mm and height_mm else stack_height


@rule
def stack_in(lane: Lane, goods: Goods) -> int:
    return stack_of(goods.stack_height, goods.height_mm, lane.clear_mm)


@inlined
def reaches(lift_mm: int, stack: int, goods: Goods) -> bool:
    """The level of a visit depends on those before it, so a vehicle must reach the top."""
    return bool(lift_mm == 0 or lift_mm >= (stack - 1) * max(goods.height_mm, 2))


@rule
def capacity(lane: Lane) -> int:
    """For the goods that it has."""
    return lane.depth * lane.stack


@rule
def stack_for(lane: Lane, goods: Goods) -> int:
    """A lane that has goods keeps their stacks."""
    return stack_in(lane, goods) if lane.goods == NONE else lane.stack


@rule
def capacity_for(lane: Lane, goods: Goods) -> int:
    return lane.depth * stack_for(lane, goods)


@rule
def room_in(lane: Lane) -> int:
    """A pallet that is about to leave still takes its place."""
    return 0 if lane.sealed else capacity(lane) - lane.stock - lane.incoming


@rule
def objection(lane: Lane, goods: Goods) -> int:
    """To one more pallet, besides those that are promised."""
    if lane.goods != NONE and lane.goods != goods.number:
        return OTHER_GOODS
    if capacity_for(lane, goods) == 0:
        return TOO_LOW
    return FULL if lane.stock + lane.incoming >= capacity_for(lane, goods) else NO_OBJECTION


@inlined
def claim(lane: Lane, goods: Goods, now_us: int) -> None:
    """Gives the lane to these goods, if it is empty."""
    if lane.goods == NONE:
        lane.goods, lane.stack = goods.number, stack_in(lane, goods)
        lane.opened_us, lane.expires = now_us, NEVER


@inlined
def promise_room(lane: Lane, goods: Goods, now_us: int) -> None:
    """The lane becomes the one that these goods are stored in."""
    claim(lane, goods, now_us)
    lane.incoming += 1
    goods.storing = lane.number


@inlined
def set_down(lane: Lane, expires: int) -> None:
    """A pallet for which room was promised."""
    lane.expires = min(lane.expires, expires)
    lane.incoming, lane.stock, lane.offered = lane.incoming - 1, lane.stock + 1, lane.offered + 1


@inlined
def promise_pallet(lane: Lane, goods: Goods) -> None:
    """The lane becomes the one that the SKU is fetched from, unless a lot was asked for."""
    lane.outgoing, lane.offered = lane.outgoing + 1, lane.offered - 1
    if goods.number == goods.sku:
        goods.emptying = lane.number


@rule
def withdraw_pallet(lane: Lane) -> None:
    lane.outgoing, lane.offered = lane.outgoing - 1, lane.offered + 1


@rule
def withdraw_room(lane: Lane, goods: Goods, sku: Goods) -> None:
    lane.incoming -= 1
    release(lane, goods, sku)


@inlined
def take(lane: Lane, goods: Goods, sku: Goods) -> None:
    """A pallet that was promised. `goods` are the lane's, and `sku` is their SKU as a whole."""
    lane.stock, lane.outgoing = lane.stock - 1, lane.outgoing - 1
    release(lane, goods, sku)


@inlined
def release(lane: Lane, goods: Goods, sku: Goods) -> None:
    """Frees the lane for all SKUs, if nothing is in it or on its way."""
    if lane.stock == lane.incoming == 0:
        lane.goods = NONE
        if goods.storing == lane.number:
            goods.storing = NONE
        if sku.emptying == lane.number:
            sku.emptying = NONE


@inlined
def pile(all_goods: Rows[Goods], number: int) -> None:
    """A pallet is set down at the overflow point."""
    goods = all_goods[number]
    goods.piled += 1
    if goods.sku != number:
        all_goods[goods.sku].piled += 1


@rule
def promise_piled(all_goods: Rows[Goods], number: int) -> int:
    """Returns the pallet's goods. A fetch that names no lot gets the first that is piled.

    Lots follow their SKU in the table.
    """
    sku = all_goods[number].sku
    all_goods[sku].piled -= 1
    lot = sku + 1 if number == sku else number
    while lot < len(all_goods) and all_goods[lot].sku == sku:
        if all_goods[lot].piled:
            all_goods[lot].piled -= 1
            return lot
        lot += 1
    return sku
