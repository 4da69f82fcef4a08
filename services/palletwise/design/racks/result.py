"""An answer as a message."""

from itertools import accumulate

import numpy as np

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks.banks import OPEN, Design
from palletwise.design.racks.measure import Measurement
from palletwise.design.racks.pallets import Recorded
from palletwise.design.racks.problem import Answer, Problem

MAX_BANDS = 40
_BAND_WIDTHS_MM = 10, 20, 25, 50, 100, 200, 250, 500, 1_000


def describe(study: pb.RackStudy, problem: Problem, answer: Answer) -> pb.RackStudyResult:
    design, measurement = answer.chosen
    tallies, batches = measurement.tallies, measurement.batches
    placed = np.sum([tally.placed for tally in tallies], 0)
    stock = np.mean([tally.stock for tally in tallies], 0)
    notes = _notes(problem, answer)
    result = pb.RackStudyResult(
        rack_share=batches.estimate,
        target_reached=measurement.share >= problem.target if problem.target else None,
        notes=notes,
        warnings=notes,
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
    for origin, banks in _by_origin(problem, design).items():
        for bank, count in banks.items():
            message = pb.RackBank(
                clear_heights_mm=[height for height in bank if height != OPEN],
                closed_top=bank[-1] != OPEN,
                beam_heights_mm=accumulate(height + problem.frame.beam_mm for height in bank[:-1]),
                origin=origin,
            )
            result.banks.extend([message] * count)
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


def _notes(problem: Problem, answer: Answer) -> list[str]:
    measurement, notes = answer.chosen.measurement, []
    recorded = isinstance(problem.source, Recorded)
    if measurement.share < problem.target:
        notes.append(_why_not(problem, answer))
    elif measurement.close_to(problem.target) and not recorded:
        notes.append("The target lies within the interval, so it is reached only narrowly.")
    if recorded and answer.neighbours:
        notes.append(
            "The beams were set for the same real pallets that they are judged on. "
            "Evaluate them on another period to confirm the share."
        )
    if not measurement.batches.independent:
        cause = "The share drifts over this history" if recorded else "The batches are correlated"
        notes.append(f"{cause}, so the interval may be too narrow.")
    return notes


def _why_not(problem: Problem, answer: Answer) -> str:
    design, measurement = answer.chosen
    tallest_mm = max(measurement.slots)
    too_tall = float(problem.source.share_above(tallest_mm))
    causes = [f"{max(1 - measurement.share - too_tall, 0):.2%} find no free slot that fits"]
    if too_tall:
        causes.insert(0, f"{too_tall:.2%} are too tall for every slot ({tallest_mm:,} mm at most)")
    full = problem.unchanged(design.total()).total() + design.total() == problem.most_banks
    limit = f" with the {problem.most_banks:,} banks that max_banks allows" if full else ""
    return f"The target is not reached{limit}. Of the pallets, {' and '.join(causes)}."
