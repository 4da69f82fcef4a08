"""The yearly cost of an area: the paper's equation 4-2, with its first product made a sum."""

from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.aisles import Aisles
from palletwise.design.areas.arrays import Array, round_up
from palletwise.design.areas.bays import Bays
from palletwise.design.areas.crowding import Traffic, with_waiting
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
    per_s = 1 / (3600 * operation.utilisation_share)
    rate, dual = per_s * goods.moves_per_hour[bays.area], operation.dual_cycle_share
    # The second stop of a dual cycle is no new visit if it lies in the same aisle.
    visits = [1 - dual / (2 * number) for number in (aisles.number, most_aisles)]
    traffic = [_traffic(rate, moves.per_move_s(dual), moves.in_aisles_s(dual), *visits)]
    if kit.picker is not None:
        lines = goods.lines_per_tour(kit)[bays.area]
        picks = best_tours(study, kit.picker, bays, aisles, lines)
        if kit.narrow:  # in wide aisles the visits do not count
            visits = [m * (1 - (1 - 1 / m) ** lines) for m in (aisles.number, most_aisles)]
        rate = per_s * goods.lines_per_hour[bays.area] / lines
        picking = _traffic(rate, picks.cycle_s, picks.in_aisles_s, *visits)
        traffic.append(
            picking.plus(traffic.pop()) if kit.picker.name == kit.mover.name else picking
        )
    needed = with_waiting(traffic, most_aisles) if kit.narrow else [it.working for it in traffic]
    fleets = [
        Fleet(vehicle, own.working, count, paid_for(count, operation))
        for vehicle, own, count in zip(kit.vehicles, traffic, needed, strict=False)
    ]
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


def paid_for(needed: Array, operation: pb.AreaOperation) -> Array:
    return np.maximum(round_up(needed), 1) if operation.whole_vehicles else needed


def _traffic(
    per_s: Array, cycle_s: Array, in_aisles_s: Array, visits: Array, most_visits: Array
) -> Traffic:
    """For a lower bound, visits are as few as with the fewest aisles and as short as with the
    most."""
    return Traffic(per_s * cycle_s, per_s * in_aisles_s, per_s * visits, in_aisles_s / most_visits)
