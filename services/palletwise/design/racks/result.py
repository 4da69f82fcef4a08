"""An answer as a message."""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks.banks import OPEN, Design
from palletwise.design.racks.measure import Answer, Measurement
from palletwise.design.racks.problem import Problem

MAX_BANDS = 40
_BAND_WIDTHS_MM = 10, 20, 25, 50, 100, 200, 250, 500, 1_000


def describe(study: pb.RackStudy, problem: Problem, answer: Answer) -> pb.RackStudyResult:
    design, measurement = answer.chosen
    tallies, batches = measurement.tallies, measurement.batches
    placed = np.sum([tally.placed for tally in tallies], 0)
    stock = measurement.mean_stock
    result = pb.RackStudyResult(
        rack_share=batches.estimate,
        target_reached=measurement.share >= problem.target if problem.target else None,
        banks=banks_of(problem, design),
        heights=_bands(measurement, study.rack.clearance_mm),
        slots=sum(measurement.slots.values()),
        mean_stock_pallets=stock.sum(),
        mean_floor_pallets=stock[-1],
        run=pb.RackRun(
            pallets=measurement.pallets,
            warm_up_pallets=sum(tally.warm_up for tally in tallies),
            batches=batches.batches,
            batch_correlation=batches.correlation,
        ),
    )
    if study.rack.double_deep:
        retrieved = sum(tally.retrieved for tally in tallies)
        result.buried_share = sum(tally.buried for tally in tallies) / max(retrieved, 1)
    for level, (height, slots) in enumerate(measurement.slots.items()):
        result.levels.add(
            clear_height_mm=0 if height == OPEN else height,
            open_top=height == OPEN,
            slots=slots,
            occupancy=stock[level] / slots,
            pallet_share=placed[level] / placed.sum(),
        )
    for neighbour in answer.neighbours:
        origins = _by_origin(problem, neighbour.design)
        result.neighbours.add(
            banks=sum(banks.total() for banks in origins.values()),
            rebeamed_banks=origins[pb.RACK_BANK_ORIGIN_REBEAMED].total(),
            rack_share=neighbour.measurement.batches.estimate,
        )
    return result


def banks_of(problem: Problem, design: Design) -> Iterator[pb.RackBank]:
    for origin, banks in _by_origin(problem, design).items():
        for bank, count in banks.items():
            message = pb.RackBank(
                clear_heights_mm=[height for height in bank if height != OPEN],
                closed_top=bank[-1] != OPEN,
                beam_heights_mm=accumulate(height + problem.frame.beam_mm for height in bank[:-1]),
                origin=origin,
            )
            yield from [message] * count


def _by_origin(problem: Problem, design: Design) -> dict["pb.RackBankOrigin.ValueType", Design]:
    movable = Design(problem.movable[: design.total()])
    as_before = movable & design
    changed = [bank for bank, n in (design - as_before).most_common() for _ in range(n)]
    rebeamed = movable.total() - as_before.total()
    return {
        pb.RACK_BANK_ORIGIN_KEPT: problem.unchanged(design.total()) + as_before,
        pb.RACK_BANK_ORIGIN_REBEAMED: Design(changed[:rebeamed]),
        pb.RACK_BANK_ORIGIN_NEW: Design(changed[rebeamed:]),
    }


def _bands(measurement: Measurement, clearance_mm: int) -> list[pb.RackHeightBand]:
    counts = np.zeros((3, max(len(tally.arrived) for tally in measurement.tallies)))
    for tally in measurement.tallies:
        counts[:, : len(tally.arrived)] += tally.arrived, tally.on_floor, tally.present
    counts = counts[:, clearance_mm + 1 :]  # from a pallet of 1 mm on
    spread_mm = np.ptp(np.flatnonzero(counts.any(0)))
    width = next(width for width in _BAND_WIDTHS_MM if spread_mm < MAX_BANDS * width)
    bands = np.add.reduceat(counts, np.arange(0, counts.shape[1], width), axis=1)
    arrived, on_floor, present = bands
    return [
        pb.RackHeightBand(
            above_mm=band * width,
            up_to_mm=(band + 1) * width,
            pallet_share=arrived[band] / arrived.sum(),
            floor_share=on_floor[band] / max(arrived[band], 1),
            mean_stock_pallets=present[band] / len(measurement.tallies),
        )
        for band in np.flatnonzero(bands.any(0)).tolist()
    ]
