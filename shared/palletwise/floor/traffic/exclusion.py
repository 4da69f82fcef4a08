"""Which stretches are too near each other for two vehicles. It follows from the geometry alone."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from palletwise.floor.drawing import Floats
from palletwise.runtime.errors import Reason, Refusal

MAX_PAIRS = 60_000_000  # that are near enough to be measured
Ints = NDArray[np.int32]
_AT_ONCE = 20_000
_LONGEST_MM = 4_000


def too_near(starts: Floats, ends: Floats, separation_mm: float) -> Ints:
    """The pairs of segments, each once, that come nearer than the separation."""
    # One long segment would widen the search around all the others, so it is searched in parts.
    counts = (np.hypot(*(ends - starts).T) // max(_LONGEST_MM, 2 * separation_mm)).astype(int) + 1
    if counts.max() == 1:
        return _pairs(starts, ends, separation_mm)
    whole = np.repeat(np.arange(len(starts), dtype=np.int32), counts)
    part = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
    each = ((ends - starts) / counts[:, None])[whole]
    begins = starts[whole] + part[:, None] * each
    pairs = whole[_pairs(begins, begins + each, separation_mm)]
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


def _pairs(starts: Floats, ends: Floats, separation_mm: float) -> Ints:
    middles, halves = (starts + ends) / 2, np.hypot(*(ends - starts).T) / 2
    tree, reach = KDTree(middles), separation_mm + 2 * halves.max()
    sample = middles[:: max(len(middles) // 2_000, 1)]
    if tree.query_ball_point(sample, reach, return_length=True).mean() * len(middles) > MAX_PAIRS:
        message = "is too large for a floor with this many lanes and paths so close together"
        raise Refusal(Reason.TOO_LARGE, message, "rules.separation_m")
    found = []
    for first in range(0, len(middles), _AT_ONCE):
        part = KDTree(middles[first : first + _AT_ONCE])
        near = part.sparse_distance_matrix(tree, reach, output_type="ndarray")
        a, b = near["i"] + first, near["j"]
        may = (a < b) & (near["v"] < separation_mm + halves[a] + halves[b])
        a, b = a[may], b[may]
        # Positions are rounded to the millimetre, so tracks just far enough apart may look nearer.
        within = _gaps(starts[a], ends[a], starts[b], ends[b]) < separation_mm - 1.5
        found.append(np.column_stack((a[within], b[within])).astype(np.int32))
    return np.vstack(found)


def by_stretch(pairs: Ints, stretches: int) -> tuple[Ints, Ints]:
    """Where each stretch's list starts, and the lists. A stretch also excludes itself."""
    own = np.arange(stretches, dtype=np.int32)
    rows, columns = (np.concatenate((pairs[:, i], pairs[:, 1 - i], own)) for i in (0, 1))
    matrix = csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(stretches, stretches))
    return matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)


def _gaps(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Between the segments from a to b and from c to d."""
    nearest = np.minimum.reduce(
        [off_mm(a, c, d), off_mm(b, c, d), off_mm(c, a, b), off_mm(d, a, b)],
    )
    cross = (_side(a, c, d) * _side(b, c, d) < 0) & (_side(c, a, b) * _side(d, a, b) < 0)
    return np.where(cross, 0, nearest)


def off_mm(point: Floats, start: Floats, end: Floats) -> Floats:
    """From each point to its segment."""
    along, offset = end - start, point - start
    share = (offset * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-9)
    gaps: Floats = np.hypot(*(offset - share.clip(0, 1)[:, None] * along).T)
    return gaps


def _side(point: Floats, start: Floats, end: Floats) -> Floats:
    along, offset = end - start, point - start
    return along[:, 0] * offset[:, 1] - along[:, 1] * offset[:, 0]
