"""The mean length of a low-level picking tour, for each routing.

Each pick is in any aisle with equal chance, and within the first share x of its length with the
chance x^skew. A tour's length is then so many aisle lengths, cross-aisle widths and aisle pitches,
and these three numbers depend only on the numbers of aisles and picks. So they are tabulated once.
"""

from functools import lru_cache
from math import log

import numpy as np

from palletwise.design.areas.aisles import MAX_ROWS
from palletwise.design.areas.arrays import Array

# In the order of kits.LOW_LEVEL.
TRAVERSAL, SKIPPING, RETURN, MIDPOINT, LARGEST_GAP = range(5)
# The three numbers. A fourth is the part of the lengths that lies between neighbours in an aisle.
LENGTHS, CROSSINGS, PITCHES, CLOSE = range(4)

_POINTS = 4000  # for the integrals that have no closed form


def skew_of(first_fifth_share: float) -> float:
    return log(first_fifth_share) / log(0.2)


@lru_cache(maxsize=8)
def table(most_picks: int, skew: float) -> Array:
    """Indexed by along (0 or 1), rows of aisles, picks, routing, and number."""
    picks = np.arange(most_picks + 1)
    depth = picks * skew / (picks * skew + 1)  # of the farthest of so many picks in one aisle
    from_both_ends = {MIDPOINT: _midpoint(picks, skew), LARGEST_GAP: _largest_gap(picks, skew)}
    close, on_one_side = _close(picks, skew), _binomial(picks, 1 / 2)
    found = np.zeros((2, MAX_ROWS + 1, len(picks), 5, 4))
    for rows in range(1, MAX_ROWS + 1):
        block = _in_aisles(rows, picks, depth, close, from_both_ends)
        row = np.arange(rows)
        is_last = ((row + 1) / rows) ** picks[:, None] - (row / rows) ** picks[:, None]
        across, along = found[:, rows]

        # The spine is walked to the outermost pick on each side of the gate, and back.
        across[:] = block
        across[..., PITCHES] = 4 * (is_last @ np.maximum(row - (rows - 1) / 2, 0))[:, None]
        across[:, TRAVERSAL, PITCHES] = 2 * (rows - 1)

        # Up the left block and down the right one, each with its share of the picks.
        along[:] = 2 * np.tensordot(on_one_side, block, 1)
        along[..., CROSSINGS] += 1
        along[..., PITCHES] = 2 * (is_last @ (row + 1 / 2))[:, None]
        along[:, TRAVERSAL, PITCHES] = 2 * rows - 1
        along[:, [MIDPOINT, LARGEST_GAP], PITCHES] += 2 * _walked_again(rows, picks)[:, None]
    return found


def _in_aisles(
    aisles: int, picks: Array, depth: Array, close: Array, from_both_ends: dict[int, Array]
) -> Array:
    """The part of a tour that lies in one block's aisles, by picks and routing."""
    found = np.zeros((len(picks), 5, 4))
    in_one = _binomial(picks, 1 / aisles)
    chance_of_visits = _occupancy(aisles, picks)
    visits = np.arange(aisles + 1)
    visited = chance_of_visits @ visits
    found[..., CLOSE] = aisles * (in_one @ close)[:, None]

    # After an odd number of aisles the picker would be at the far end.
    found[:, TRAVERSAL, :PITCHES] = aisles + aisles % 2
    # With skipping, the last of an odd number is entered only as far as its picks.
    last_depth = np.interp(picks[:, None] / np.maximum(visits, 1), picks, depth)
    turning_back = (chance_of_visits * (visits % 2) * (2 * last_depth - 1)).sum(axis=1)
    found[:, SKIPPING, LENGTHS] = visited + turning_back
    found[:, RETURN, LENGTHS] = 2 * aisles * (in_one @ depth)
    found[:, [SKIPPING, RETURN], CROSSINGS] = visited[:, None]

    # The first and last aisles with picks are walked through, and a lone one as by return.
    lone, several = chance_of_visits[:, 1], chance_of_visits[:, 2:].sum(axis=1)
    ends = np.stack([2 * several + 2 * lone * depth, 2 * several + lone], axis=1)
    elsewhere = np.maximum(picks[:, None] - picks, 0)
    middle_aisles = in_one * _with_picks_on_both_sides(aisles, picks)[elsewhere]
    for routing, per_aisle in from_both_ends.items():
        found[:, routing, :PITCHES] = ends + middle_aisles @ per_aisle
    return found


def _walked_again(rows: int, picks: Array) -> Array:
    """A loop round the left block ends at its first aisle. So a pitch is walked twice more if that
    block has picks before and after it, and the right block has one after it."""
    t, n = np.arange(1, rows) / rows, picks[:, None]
    chance = 1 - (1 - t / 2) ** n - 2 * ((1 + t) / 2) ** n + 2 * 0.5**n + t**n - (t / 2) ** n
    return np.asarray(chance.sum(axis=1))


def _binomial(picks: Array, chance: float) -> Array:
    """[n, k]: the chance that k of n picks fall into a part that has this chance."""
    found = np.zeros((len(picks), len(picks)))
    found[0, 0] = 1
    for n in picks[1:]:
        found[n] = (1 - chance) * found[n - 1]
        found[n, 1:] += chance * found[n - 1, :-1]
    return found


def _occupancy(aisles: int, picks: Array) -> Array:
    """[n, v]: the chance that n picks fall into exactly v of the aisles."""
    found, taken = np.zeros((len(picks), aisles + 1)), np.arange(aisles + 1) / aisles
    found[0, 0] = 1
    for n in picks[1:]:
        found[n] = taken * found[n - 1]
        found[n, 1:] += ((1 - taken) * found[n - 1])[:-1]
    return found


def _with_picks_on_both_sides(aisles: int, others: Array) -> Array:
    """Summed over the aisles: the chance that so many picks elsewhere lie on both sides of one."""
    before = np.arange(aisles) / max(aisles - 1, 1)
    all_on_one_side = 2 * (before ** others[:, None]).sum(axis=1)
    return np.where((others > 1) & (aisles > 2), aisles - all_on_one_side, 0)


def _midpoint(picks: Array, skew: float) -> Array:
    """By an aisle's picks: the lengths walked in it, and by how many ends it is entered."""
    x, near = (np.arange(_POINTS) + 1 / 2) / _POINTS, (1 / 2) ** skew
    # A point is passed, twice, if there is a pick between it and the middle.
    passed = 1 - (1 - np.abs(x**skew - near)) ** picks[:, None]
    return np.stack([2 * passed.mean(axis=1), 2 - near**picks - (1 - near) ** picks], axis=1)


def _largest_gap(picks: Array, skew: float) -> Array:
    """The same for largest gap. An aisle is entered by one end only if that gap is at the other."""
    if skew == 1:
        gap, at_an_end = np.cumsum(1 / (picks + 1)) / (picks + 1), 2 / (picks + 1)
    else:
        gap, at_an_end = np.ones(len(picks)), np.full(len(picks), 2.0)
        gaps = _gaps(picks, skew)
        places = gaps.cumsum(axis=0)
        largest = np.maximum.accumulate(gaps)
        gap[1:] = (largest / places).mean(axis=1)[1:]
        at_an_end[1:] = ((largest == gaps[0]) | (largest == gaps)).mean(axis=1)[1:]
    return np.stack([2 * (1 - gap), 2 - at_an_end], axis=1)


def _close(picks: Array, skew: float) -> Array:
    """By an aisle's picks: the lengths between them, counted as evenly spread legs that would take
    as long. Short legs take a time that goes with their root, and the mean root of even legs is
    that of 8/9 of their mean."""
    gaps, legs = _gaps(picks, skew), np.maximum(picks - 1, 1)
    roots = np.sqrt(gaps[1:]).cumsum(axis=0)[:-1] / np.sqrt(gaps.cumsum(axis=0)[2:])
    return np.asarray(9 / 8 * np.concatenate([[0, 0], roots.mean(axis=1)]) ** 2 / legs)


def _gaps(picks: Array, skew: float) -> Array:
    """A fixed sample. The first k + 1 rows, over their sum, are the gaps that k picks leave."""
    sums = np.random.default_rng(0).exponential(size=(len(picks), _POINTS)).cumsum(axis=0)
    return np.asarray(np.diff(sums ** (1 / skew), axis=0, prepend=0))
