"""Why a rack study's target is not reached, and where its answer is doubtful."""

from collections.abc import Iterator

import numpy as np

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks.banks import DEFAULT_PITCH_MM
from palletwise.design.racks.measure import Answer
from palletwise.design.racks.problem import Problem
from palletwise.design.racks.recorded import Recorded
from palletwise.design.racks.unseen import FEWEST_PALLETS
from palletwise.runtime.words import counted

NOTABLE_SHARE, NOTABLE_BANKS = 0.01, 1.02  # what another warm-up must change, to be worth a warning
NOTABLE_RISE = 0.03  # of the peak stock


def of(
    study: pb.RackStudy, problem: Problem, answer: Answer, result: pb.RackStudyResult
) -> Iterator[str]:
    measurement, source = answer.chosen.measurement, problem.source
    recorded = isinstance(source, Recorded)
    if measurement.share < problem.target:
        yield _why_not(problem, answer)
    elif measurement.close_to(problem.target) and not recorded:
        yield "The target lies within the interval, so it is only just reached."
    if recorded and answer.neighbours:
        yield from _other_days(problem, result)
    if isinstance(source, Recorded) and not source.opening:
        yield from _warm_up(result)
    if not measurement.batches.independent:
        cause = "The share drifts over this history" if recorded else "The batches are correlated"
        yield f"{cause}, so the interval may be too narrow."
    if not (recorded or study.pallets.HasField("same_height_share") or _come_singly(study)):
        yield (
            "The pallets of one load have independent heights here. Real loads are often alike, "
            "which needs more banks. `pallets.same_height_share = 1` simulates that."
        )
    yield from _off_pitch(study, result)
    yield from _widths(study)
    if result.buried_share:
        upper = "" if any(study.pallets.history.by_sku) else "Up to "
        yield (
            f"{upper}{result.buried_share:.0%} of the pallets leave from behind another one, which "
            "must be moved first. That work is not counted."
        )


def _why_not(problem: Problem, answer: Answer) -> str:
    design, measurement = answer.chosen
    tallest_mm = max(measurement.slots)
    too_tall = float(problem.source.share_above(tallest_mm))
    causes = [f"{max(1 - measurement.share - too_tall, 0):.2%} find no free slot that fits"]
    if too_tall:
        causes.insert(0, f"{too_tall:.2%} are too tall for every slot ({tallest_mm:,} mm at most)")
    full = problem.banks(design) == problem.most_banks
    limit = f" with the {problem.most_banks:,} banks that max_banks allows" if full else ""
    return f"The target is not reached{limit}. Of the pallets, {' and '.join(causes)}."


def _other_days(problem: Problem, result: pb.RackStudyResult) -> Iterator[str]:
    unseen = result.unseen
    if not result.HasField("unseen"):
        yield (
            "The beams were set for the same real pallets that they are judged on. Evaluate them "
            "on another period to confirm the share. A test on later days needs an `unseen_share` "
            f"that leaves {FEWEST_PALLETS} pallets and some time in each part."
        )
        return
    if unseen.rack_share.mean < problem.target <= unseen.seen_rack_share:
        yield (
            "Banks that reach the target on the first days miss it on the later ones. So do not "
            "rely on the share over the whole history, or on its interval."
        )
    shares = [it.rack_share for it in result.stretches]
    if (early := float(np.mean(shares[: len(shares) // 2]))) < problem.target - NOTABLE_SHARE:
        yield (
            f"In the first half of the history, these banks keep only {early:.1%} in the rack. The "
            "later days are easier, so the test on them is too optimistic."
        )
    peaks = [it.peak_stock_pallets for it in result.stretches]
    if (rise := max(peaks[len(peaks) // 2 :]) / max(peaks[: len(peaks) // 2]) - 1) > NOTABLE_RISE:
        yield (
            f"The peak stock is {rise:.0%} higher in the second half of the history than in the "
            "first. If it goes on rising, even a design with a margin will be too small."
        )
    yield (
        "A history shows only its own peaks and its own mix of heights. Another season can be "
        "worse than this test, also for a design with a margin."
    )


def _warm_up(result: pb.RackStudyResult) -> Iterator[str]:
    shares = [it.rack_share for it in result.warm_ups] or [0]
    banks = [it.banks for it in result.warm_ups if it.banks] or [0]
    if np.ptp(shares) > NOTABLE_SHARE or max(banks) > NOTABLE_BANKS * min(banks):
        needs = f", and the target needs {min(banks):,} to {max(banks):,} banks"
        yield (
            "The history starts with empty racks, and the choice of warm-up matters. With other "
            f"choices the share is {min(shares):.1%} to {max(shares):.1%}"
            f"{needs * bool(np.ptp(banks))}. Give the opening stock if you have it."
        )


def _come_singly(study: pb.RackStudy) -> bool:
    size = study.pallets.pallets_per_arrival
    return not size.WhichOneof("kind") or size.constant == 1


def _off_pitch(study: pb.RackStudy, result: pb.RackStudyResult) -> Iterator[str]:
    rack = study.rack
    if study.method == pb.RACK_METHOD_EVALUATE or rack.spacing > pb.RACK_SPACING_EVEN:
        return
    pitch_mm = rack.beam_pitch_mm or DEFAULT_PITCH_MM
    set_banks = (bank for bank in result.banks if bank.origin != pb.RACK_BANK_ORIGIN_KEPT)
    off = sum(any(mm % pitch_mm for mm in bank.beam_heights_mm) for bank in set_banks)
    if off or rack.HasField("beam_pitch_mm"):
        misses = f" In {counted(off, 'bank')}, they miss the holes at {pitch_mm} mm." * bool(off)
        yield (
            f"Even spacing sets beams to the millimetre, and not on the uprights' pitch.{misses} "
            'The search with `rack.spacing = "even-on-pitch"` gives banks that you can build.'
        )


def _widths(study: pb.RackStudy) -> Iterator[str]:
    history, beam_mm = study.pallets.history, study.rack.beam_width_mm
    widths_mm = np.array(history.width_mm or np.zeros(len(history.left_s)), int)
    if not beam_mm and len(np.unique(widths_mm[widths_mm > 0])) > 1:
        yield (
            "The pallets differ in width, but each takes one place here. "
            "Give `rack.beam_width_mm` to make their widths count."
        )
    if beam_mm and (unknown := np.count_nonzero(widths_mm == 0)):
        yield f"The width of {counted(int(unknown), 'pallet')} is unknown, so they fit on any beam."
    if beam_mm and (wide := np.count_nonzero(widths_mm > beam_mm)):
        yield (
            f"The beams are too short for {counted(int(wide), 'pallet')}, so those go to the floor."
        )
