"""A shuttle replay's result in words."""

from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports.parts import Figure, Part, listing
from palletwise.runtime.words import counted

_HEADER = (
    "Rules",
    "Extra moves",
    "For each pallet",
    "95% interval",
    "To the floor",
    "Most on the floor",
)


def replayed(result: pb.ReplayResponse) -> list[Part]:
    rows = (
        (
            name,
            it.extra_moves,
            _figure(it.extra_moves_per_pallet.mean),
            _interval(it.extra_moves_per_pallet),
            it.floor_putaways,
            it.peak_floor_pallets,
        )
        for name, it in (("Tuned", result.tuned), ("Plain", result.plain))
    )
    fill = result.peak_pallets / max(result.places, 1)
    return [
        f"{counted(result.retrievals, 'pallet')} shipped, and {result.putaways:,} stored. "
        f"At its fullest, the stock is {fill:.0%} of the rack.",
        _verdict(result),
        listing(_HEADER, rows),
    ]


def _verdict(result: pb.ReplayResponse) -> str:
    tuned, plain, saved = (
        result.tuned.extra_moves,
        result.plain.extra_moves,
        result.saved_per_pallet,
    )
    if not (tuned or plain):
        return "Neither rule has to move a blocker."
    counts = f"The tuned rules need {counted(tuned, 'extra move')}, and the plain rule {plain:,}."
    if saved.low <= 0 <= saved.high:
        return f"{counts} Chance could explain the difference."
    return f"{counts} For each pallet, they save {_figure(saved.mean)} ({_interval(saved)})."


def _figure(value: float) -> Figure:
    return Figure(f"{value:.4f}")


def _interval(estimate: Estimate) -> Figure:
    return Figure(f"{estimate.low:.4f} to {estimate.high:.4f}")
