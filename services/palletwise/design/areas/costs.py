"""The yearly cost of an area: the paper's equation 4-2, with its first product made a sum."""

from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.aisles import Aisles
from palletwise.design.areas.arrays import Array, round_up
from palletwise.design.areas.bays import Bays
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import Kit
from palletwise.design.areas.picking import Tours, best_tours
from palletwise.design.areas.unit_loads import Cycles, cycles


class Fleet(NamedTuple):
    vehicle: pb.AreaVehicle
    needed: Array
    paid: Array


class Costed(NamedTuple):
    """A row for each plan of an area."""

    floor_m2: Array
    capacity: Array
    moves: Cycles | None
    picks: Tours | None
    fleets: list[Fleet]
    terms: dict[str, Array]  # by the fields of AreaCosts

    @property
    def total(self) -> Array:
        return np.asarray(sum(self.terms.values()))


def yearly_share(interest: float, life_years: float, upkeep: float) -> float:
    """The share of a price that is due each year: the annuity, and upkeep."""
    if interest < 1e-9:
        return 1 / life_years + upkeep
    return float(interest / (1 - (1 + interest) ** -life_years) + upkeep)


def costed(goods: Goods, kit: Kit, bays: Bays, aisles: Aisles) -> Costed:
    """Aisles that are too few and short for the goods still pay for the bays that these need,
    which makes their cost a close lower bound for all plans with more or longer aisles."""
    study, equipment = goods.study, kit.equipment
    prices, operation, interest = study.prices, study.operation, study.prices.interest_rate
    built = np.maximum(2 * aisles.number * aisles.length_m / bays.length_m, bays.needed)
    floor_m2 = built * bays.length_m * aisles.pitch_m / 2 + aisles.cross_aisles_m2
    capacity = round_up(built * bays.units)

    moves, picks, work_s = None, None, {vehicle.name: np.zeros(1) for vehicle in kit.vehicles}
    if kit.mover is not None:
        moves = cycles(kit.mover, bays, aisles, kit.on_ground)
        per_move_s = moves.per_move_s(operation.dual_cycle_share)
        work_s[kit.mover.name] = goods.moves_per_hour[bays.area] * per_move_s
    if kit.picker is not None:
        lines = goods.lines_per_tour(kit)[bays.area]
        picks = best_tours(study, kit.picker, bays, aisles, lines)
        picking_s = goods.lines_per_hour[bays.area] / lines * picks.cycle_s
        work_s[kit.picker.name] = work_s[kit.picker.name] + picking_s
    vehicles = {vehicle.name: vehicle for vehicle in kit.vehicles}
    fleets = [_fleet(vehicles[name], seconds, operation) for name, seconds in work_s.items()]

    building = yearly_share(interest, prices.building_life_years, prices.building_upkeep_share)
    place = yearly_share(interest, equipment.life_years, equipment.upkeep_share)
    hours = operation.shifts * operation.hours_per_shift * operation.days_per_year
    terms = {
        "land": prices.land_per_m2 * interest * floor_m2,
        "floor": prices.floor_per_m2 * building * floor_m2,
        "building": prices.building_per_m3 * building * floor_m2 * bays.height_m,
        "equipment": equipment.price_per_place * place * capacity,
        "vehicles": np.asarray(sum(_vehicle_cost(f.vehicle, interest) * f.paid for f in fleets)),
        "wages": np.asarray(prices.wage_per_hour * hours * sum(fleet.paid for fleet in fleets)),
        "fixed": np.full(len(floor_m2), prices.fixed_per_area),
    }
    return Costed(floor_m2, capacity, moves, picks, fleets, terms)


def _fleet(vehicle: pb.AreaVehicle, seconds_an_hour: Array, operation: pb.AreaOperation) -> Fleet:
    needed = seconds_an_hour / (3600 * operation.utilisation_share)
    paid = np.maximum(round_up(needed), 1) if operation.whole_vehicles else needed
    return Fleet(vehicle, needed, paid)


def _vehicle_cost(vehicle: pb.AreaVehicle, interest: float) -> float:
    return vehicle.price * yearly_share(interest, vehicle.life_years, vehicle.upkeep_share)
