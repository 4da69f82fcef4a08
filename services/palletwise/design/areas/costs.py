"""The yearly cost of an area: the paper's equation 4-2, with its first product made a sum."""

from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.aisles import Aisles
from palletwise.design.areas.arrays import Array, round_up
from palletwise.design.areas.bays import Bays
from palletwise.design.areas.crowding import wait_per_visit
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import Kit
from palletwise.design.areas.picking import Tours, best_tours
from palletwise.design.areas.prices import building_share, place_price, vehicle_price, wages
from palletwise.design.areas.unit_loads import Cycles, cycles


class Fleet(NamedTuple):
    vehicle: pb.AreaVehicle
    working: Array
    needed: Array  # with those that wait for an aisle
    paid: Array


class Costed(NamedTuple):
    """A row for each plan of an area."""

    floor_m2: Array
    capacity: Array
    moves: Cycles
    picks: Tours | None
    fleets: list[Fleet]
    crowded: Array  # it has more vehicles than its aisles take
    terms: dict[str, Array]  # by the fields of AreaCosts

    @property
    def total(self) -> Array:
        return np.where(self.crowded, np.inf, sum(self.terms.values()))


class _Work(NamedTuple):
    """Seconds an hour."""

    vehicle: pb.AreaVehicle
    all_s: Array
    in_aisles_s: Array


def costed(goods: Goods, kit: Kit, bays: Bays, aisles: Aisles, most_aisles: Array) -> Costed:
    """The cost of a plan, whose `most_aisles` are its own, or else a close lower bound for all
    plans with more or longer aisles. Those that are too few and short for the goods still pay for
    the bays that these need. Only crowding falls with more aisles, so it is that of the most."""
    study = goods.study
    prices, operation, interest = study.prices, study.operation, study.prices.interest_rate
    built = np.maximum(2 * aisles.number * aisles.length_m / bays.length_m, bays.needed)
    floor_m2 = built * bays.length_m * aisles.pitch_m / 2 + aisles.cross_aisles_m2
    capacity = round_up(built * bays.units - bays.lost_units)

    moves, picks = cycles(kit.mover, bays, aisles, kit.on_ground), None
    rate, dual = goods.moves_per_hour[bays.area], operation.dual_cycle_share
    work = [_Work(kit.mover, rate * moves.per_move_s(dual), rate * moves.in_aisles_s(dual))]
    if kit.picker is not None:
        lines = goods.lines_per_tour(kit)[bays.area]
        picks = best_tours(study, kit.picker, bays, aisles, lines)
        rate = goods.lines_per_hour[bays.area] / lines
        all_s, in_aisles_s = rate * picks.cycle_s, rate * picks.in_aisles_s
        if kit.picker.name == kit.mover.name:
            moving = work.pop()
            all_s, in_aisles_s = all_s + moving.all_s, in_aisles_s + moving.in_aisles_s
        work.append(_Work(kit.picker, all_s, in_aisles_s))
    fleets = _fleets(work, kit.narrow, most_aisles, operation)
    aisles_taken = sum(f.paid / (1 if kit.narrow else f.vehicle.max_per_aisle) for f in fleets)

    building = building_share(prices)
    terms = {
        "land": prices.land_per_m2 * interest * floor_m2,
        "floor": prices.floor_per_m2 * building * floor_m2,
        "building": prices.building_per_m3 * building * floor_m2 * bays.height_m,
        "equipment": place_price(study, kit.equipment) * capacity,
        "vehicles": np.asarray(sum(vehicle_price(study, f.vehicle) * f.paid for f in fleets)),
        "wages": np.asarray(wages(study) * sum(fleet.paid for fleet in fleets)),
        "fixed": np.full(len(floor_m2), prices.fixed_per_area),
    }
    crowded = np.asarray(aisles_taken > most_aisles + 1e-9)
    return Costed(floor_m2, capacity, moves, picks, fleets, crowded, terms)


def _fleets(
    work: list[_Work], narrow: bool, aisles: Array, operation: pb.AreaOperation
) -> list[Fleet]:
    hour_s, wait, fleets = 3600 * operation.utilisation_share, np.zeros(1), []
    if narrow:
        all_s, in_aisles_s = sum(it.all_s for it in work), sum(it.in_aisles_s for it in work)
        wait = wait_per_visit(np.asarray(all_s / hour_s), np.asarray(in_aisles_s / hour_s), aisles)
    for own in work:
        needed = (own.all_s + wait * own.in_aisles_s) / hour_s
        paid = np.maximum(round_up(needed), 1) if operation.whole_vehicles else needed
        fleets.append(Fleet(own.vehicle, own.all_s / hour_s, needed, paid))
    return fleets
