"""The study's formulas, asked about a floor of walks.py."""

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import picking, unit_loads
from palletwise.design.areas.aisles import Aisles
from palletwise.design.areas.bays import Bays
from palletwise.design.areas.defaults import completed

VEHICLES = {vehicle.name: vehicle for vehicle in completed(pb.AreaStudy()).vehicles}


def _plan(floor):
    known = {
        "levels": floor.levels,
        "pick_levels": floor.levels,
        "level_m": floor.level,
        "mean_lift_m": (floor.levels - 1) * floor.level / 2,
        "units_deep": floor.lane_depth,
        "depth_m": floor.lane_depth * floor.lane_step,
        "rear_share": 0,
    }
    bays = Bays(*(np.array([known.get(name, np.nan)]) for name in Bays._fields))
    values = floor.along, True, floor.rows, floor.length, floor.pitch
    return bays, Aisles(*(np.array([value]) for value in values), floor.cross, 0)


def cycles_s(vehicle, floor):
    return [s[0] for s in unit_loads.cycles(vehicle, *_plan(floor), floor.lane_depth > 1)[:2]]


def tour_s(vehicle, floor, lines, routing, first_fifth_share=0.2, bands=4):
    operation = pb.AreaOperation(
        routings=["AREA_ROUTING_" + routing.upper().replace("-", "_")],
        first_fifth_share=first_fifth_share,
        bands=bands,
    )
    study = pb.AreaStudy(operation=operation)
    return picking.best_tours(study, vehicle, *_plan(floor), np.array([float(lines)])).cycle_s[0]
