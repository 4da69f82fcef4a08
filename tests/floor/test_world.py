import random

from palletwise.api.common.v1.floor_pb2 import Rules
from palletwise.floor import rules, world
from palletwise.floor.bays import Bays
from palletwise.floor.plan import Plan


def test_the_list_of_free_vehicles_follows_their_states():
    plan, chance = Plan(Bays([1, 1], 1, 1, 1, 1).floor()), random.Random(1)
    it = world.empty_world(plan, rules.completed(Rules()), 1, 1, 9)
    for _ in range(500):
        world.set_state(
            it, chance.randrange(9), chance.choice((world.FREE, world.BUSY, world.AWAY))
        )
        free = [number for number, row in enumerate(it.vehicles) if row.state == world.FREE]
        assert it.free[: world.free_count(it)].tolist() == free[::-1]
