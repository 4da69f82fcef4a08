"""Refuses a rack study that is incomplete, impossible or too large."""

import numpy as np
from google.protobuf.message import Message

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design import distributions
from palletwise.design.racks import paper
from palletwise.design.racks.banks import LOWEST_MM, TALLEST_MM
from palletwise.design.racks.problem import MAX_BANKS, Problem
from palletwise.design.racks.recorded import Recorded
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid

MAX_STOCK = 100_000
MAX_HISTORY = 1_000_000
MAX_GROUPS = 1_000
MAX_LEVELS = 100
MAX_HOURS = 1_000_000
MAX_WIDTHS, NARROWEST_MM, WIDEST_MM = 32, 100, 20_000
_RECORDED = "history", "warm_up_hours"


def checked(study: pb.RackStudy) -> Problem:
    checks.member(study.method, pb.RackMethod.DESCRIPTOR, "method")
    designing, recorded = study.method != pb.RACK_METHOD_EVALUATE, study.pallets.HasField("history")
    if designing and not study.HasField("target_rack_share"):
        way_out = ', unless method = "evaluate"' if study.banks else ", such as 0.9"
        raise invalid("target_rack_share", f"is required{way_out}")
    if study.target_rack_share == 1 and not recorded:
        raise invalid("target_rack_share", "cannot be 1, as random arrivals can fill any rack")
    _if_set(study, "", "target_rack_share", 0.01, 1 if recorded else 0.9999)
    _if_set(study, "", "max_banks", 1, MAX_BANKS)
    _if_set(study, "", "max_bank_kinds", 1, 100)
    _if_set(study, "", "simulated_pallets", 10_000, 100_000_000)
    for name, most in (("unseen_share", 0.9), ("stock_margin_share", 1)):
        _if_set(study, "", name, 0, most)
        if study.HasField(name) and not (recorded and designing):  # type: ignore[arg-type]
            raise invalid(name, "is only for a design on real pallets")
    _frame(study.rack, designing)
    (_history if recorded else _drawn)(study.pallets)
    _widths(study)
    _banks(study)

    problem = Problem.of(study)
    _stock(problem, MAX_STOCK, "")
    if designing:
        _reachable(problem)
    if study.method == pb.RACK_METHOD_PAPER:
        _for_paper(study, problem)
    return problem


def _if_set(message: Message, prefix: str, name: str, low: float, high: float) -> None:
    if message.HasField(name):
        checks.between(getattr(message, name), low, high, prefix + name)


def _frame(rack: pb.RackFrame, designing: bool) -> None:
    if designing or rack.top_beam_height_mm:
        checks.between(rack.top_beam_height_mm, 200, TALLEST_MM, "rack.top_beam_height_mm")
    checks.between(rack.beam_thickness_mm, 0, 1_000, "rack.beam_thickness_mm")
    checks.between(rack.pallets_per_level, 1, 20, "rack.pallets_per_level")
    checks.between(rack.clearance_mm, 0, 1_000, "rack.clearance_mm")
    checks.member(rack.spacing, pb.RackSpacing.DESCRIPTOR, "rack.spacing")
    _if_set(rack, "rack.", "beam_pitch_mm", 10, 1_000)
    _if_set(rack, "rack.", "ceiling_height_mm", 200, TALLEST_MM)
    _if_set(rack, "rack.", "beam_width_mm", 300, WIDEST_MM)


def _drawn(pallets: pb.RackPallets) -> None:
    if pallets.HasField("warm_up_hours"):
        raise invalid(
            "pallets.warm_up_hours",
            "is only for real pallets; with random arrivals, the warm-up is automatic",
        )
    if pallets.HasField("arrivals_per_hour") == pallets.HasField("arrival_gap_hours"):
        raise invalid("pallets", "needs one of arrivals_per_hour, arrival_gap_hours, real pallets")
    _if_set(pallets, "pallets.", "arrivals_per_hour", 1 / MAX_HOURS, 1_000_000)
    _if_set(pallets, "pallets.", "same_height_share", 0, 1)
    if pallets.HasField("same_height_share") and not pallets.HasField("pallets_per_arrival"):
        raise invalid("pallets.same_height_share", "needs pallets_per_arrival, the size of a load")
    for name, low, high in (
        ("arrival_gap_hours", 0, MAX_HOURS),
        ("pallets_per_arrival", 1, 10_000),
        ("stay_hours", 0, MAX_HOURS),
        ("height_mm", LOWEST_MM, TALLEST_MM),
        ("width_mm", NARROWEST_MM, WIDEST_MM),
    ):
        given = getattr(pallets, name)
        if name in ("stay_hours", "height_mm") or pallets.HasField(name):  # type: ignore[arg-type]
            distributions.check(given, f"pallets.{name}", low, high)
            if distributions.mean(given) < 1e-6:
                raise invalid(f"pallets.{name}", "must have a mean of at least 0.000001")


def _history(pallets: pb.RackPallets) -> None:
    for field, _ in pallets.ListFields():
        if field.name not in _RECORDED:
            raise invalid(f"pallets.{field.name}", "cannot be given together with real pallets")
    history, field_name = pallets.history, "pallets.history"
    checks.some(history.left_s, MAX_HISTORY, f"{field_name}.left_s")
    extras = {len(history.width_mm), len(history.sku), len(history.by_sku)} - {0}
    if {len(history.arrived_s), len(history.height_mm), *extras} != {len(history.left_s)}:
        raise invalid(field_name, "its lists must be of one length")
    arrived, left = np.array(history.arrived_s), np.array(history.left_s)
    heights, widths, skus = map(np.array, (history.height_mm, history.width_mm, history.sku))
    for name, right, fault in (
        ("arrived_s", abs(arrived) < checks.LAST_SECOND, "is not a time"),
        ("left_s", abs(left) < checks.LAST_SECOND, "is not a time"),
        ("left_s", (left < 0) | (left >= arrived), "the pallet left before it arrived"),
        (
            "height_mm",
            (heights >= LOWEST_MM) & (heights <= TALLEST_MM),
            f"must be from {LOWEST_MM} to {TALLEST_MM:,}",
        ),
        ("width_mm", (widths >= 0) & (widths <= WIDEST_MM), f"must be from 0 to {WIDEST_MM:,}"),
        ("sku", (skus >= 0) & (skus <= MAX_HISTORY), f"must be from 0 to {MAX_HISTORY:,}"),
    ):
        if not right.all():
            raise invalid(f"{field_name}.{name}[{right.argmin()}]", fault)
    if arrived.max() < 0:
        raise invalid(field_name, "has only opening stock, and no pallet that arrives")
    hours = np.floor(np.ptp(arrived[arrived >= 0]) / 36) / 100
    _if_set(pallets, "pallets.", "warm_up_hours", 0, hours)


def _widths(study: pb.RackStudy) -> None:
    pallets, beam_mm = study.pallets, study.rack.beam_width_mm
    field, widths = "pallets.history.width_mm", list[float](pallets.history.width_mm)
    if not pallets.HasField("history"):
        field, kind = "pallets.width_mm", pallets.width_mm.WhichOneof("kind")
        if bool(beam_mm) != bool(kind):
            raise invalid(field, "and rack.beam_width_mm go together; give both or neither")
        if kind not in (None, "constant", "empirical"):
            raise invalid(field, "must be a number, or an empirical list of the widths that come")
        widths = list(pallets.width_mm.empirical.values or [pallets.width_mm.constant])
        if max(widths) > beam_mm:
            raise invalid(field, f"{max(widths):,g} mm is wider than the beams, of {beam_mm:,} mm")
    if beam_mm and (kinds := len(set(widths))) > MAX_WIDTHS:
        message = f"has {kinds:,} different widths; the limit is {MAX_WIDTHS}, so round them up"
        raise Refusal(Reason.TOO_LARGE, message, field)


def _banks(study: pb.RackStudy) -> None:
    checks.at_most(study.banks, MAX_GROUPS, "banks")
    if study.method == pb.RACK_METHOD_EVALUATE and not study.banks:
        raise invalid("banks", "needs at least one entry to evaluate")
    rack = study.rack
    for i, group in enumerate(study.banks):
        field, heights = f"banks[{i}].clear_heights_mm", group.clear_heights_mm
        _if_set(group, f"banks[{i}].", "count", 1, MAX_BANKS)
        (checks.some if group.closed_top else checks.at_most)(heights, MAX_LEVELS, field)
        for level, height in enumerate(heights):
            checks.between(height, LOWEST_MM, TALLEST_MM, f"{field}[{level}]")
        top_mm = sum(heights) + rack.beam_thickness_mm * (len(heights) - group.closed_top)
        room_mm = rack.ceiling_height_mm - (0 if group.closed_top else LOWEST_MM)
        if rack.ceiling_height_mm and top_mm > room_mm:
            reach = f"with the beams they reach {top_mm:,} mm"
            raise invalid(field, f"{reach}, which leaves no top level under the ceiling")
    given, limit = sum(group.count or 1 for group in study.banks), study.max_banks or MAX_BANKS
    if given > limit:
        raise invalid("banks", f"are {given:,} in all, and max_banks is {limit:,}")


def _stock(problem: Problem, limit: int, whose: str) -> None:
    if (stock := problem.source.mean_stock) > limit:
        message = f"keep {stock:,.0f} in stock on average; the limit{whose} is {limit:,}"
        raise Refusal(Reason.TOO_LARGE, message, "pallets")


def _reachable(problem: Problem) -> None:
    if ceiling_mm := problem.frame.ceiling_mm:
        too_tall = float(problem.source.share_above(ceiling_mm))
        if too_tall and 1 - too_tall < problem.target + 1e-9:
            raise invalid(
                "target_rack_share",
                f"cannot be reached: {too_tall:.2%} of the pallets, with their clearance, are "
                f"taller than the ceiling of {ceiling_mm:,} mm",
            )
    by_width = problem.by_width and isinstance(problem.source, Recorded)
    if by_width and (share := problem.placeable) < min(problem.target + 1e-9, 1):
        message = f"{1 - share:.2%} of the pallets are wider than the beams, or fit no level"
        raise invalid("target_rack_share", f"cannot be reached: {message}")


def _for_paper(study: pb.RackStudy, problem: Problem) -> None:
    for field, given in (
        ("rack.spacing", study.rack.spacing > pb.RACK_SPACING_EVEN),
        ("rack.beam_width_mm", study.rack.HasField("beam_width_mm")),
        ("rack.double_deep", study.rack.double_deep),
        ("rack.ceiling_height_mm", study.rack.HasField("ceiling_height_mm")),
        ("banks", study.banks),
        ("max_bank_kinds", study.HasField("max_bank_kinds")),
    ):
        if given:
            raise invalid(
                field, "is not supported by the paper's method; leave it out, or use the search"
            )
    if distributions.extremes(study.pallets.height_mm)[0] < LOWEST_MM and not (
        study.pallets.HasField("history")
    ):
        raise invalid(
            "pallets.height_mm", "needs a minimum height, which the paper's method starts from"
        )
    _stock(problem, paper.MAX_STOCK, " of the paper's method")
