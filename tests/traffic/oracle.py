"""Judges tracks by geometry alone. It uses none of the product's code.

A spot is a complex number, in metres. A track is its times in seconds, and its spots.
"""

from itertools import combinations

import numpy as np

ROUNDING_M = 0.02
TOUCH_M = 0.12  # a place counts as on a path that passes within 0.1 m


def tracks_in(replay):
    return [
        (np.cumsum(it.time_ms) / 1000, (np.cumsum(it.x_mm) + 1j * np.cumsum(it.y_mm)) / 1000)
        for it in replay.tracks
    ]


def off(spot, start, end):
    """From a segment."""
    along = np.asarray(end - start)
    share = ((spot - start) * along.conj()).real / np.maximum(abs(along) ** 2, 1e-12)
    return abs(spot - start - share.clip(0, 1) * along)


def gap(one, other):
    """Between two chains of segments, each given by its spots."""
    a, b = one[:, None], np.append(one[1:], one[-1])[:, None]
    c, d = other, np.append(other[1:], other[-1])

    def parted(p, q, r, s):
        return ((r - p) * (q - p).conj()).imag * ((s - p) * (q - p).conj()).imag < -1e-9

    if (parted(a, b, c, d) & parted(c, d, a, b)).any():
        return 0
    return min(off(a, c, d).min(), off(c, a, b).min())


def closest(tracks):
    """Exactly, as both vehicles move evenly between any two of their times."""
    least = np.inf
    for one, other in combinations(tracks, 2):
        times = np.union1d(one[0], other[0])
        apart = np.interp(times, *one) - np.interp(times, *other)
        least = min(least, off(0, apart[:-1], apart[1:]).min())
    return least


def segment_of(floor, place):
    for lane in floor.lanes:
        if lane.lane == place:
            mouth, ahead = complex(lane.x_m, lane.y_m), np.exp(1j * np.radians(lane.heading_deg))
            return mouth, mouth + ahead * lane.depth * floor.pallet_pitch_mm / 1000
    [spot] = (complex(it.x_m, it.y_m) for it in floor.points if it.point == place)
    return spot, spot


def drives(track):
    times, spots = track
    moved = np.flatnonzero(abs(np.diff(spots)) > TOUCH_M)
    return times[moved], times[moved + 1], spots[moved], spots[moved + 1]


def off_the_roads(floor, track, top_speed):
    """Spots that were passed off every path and lane, against a one-way path, or too fast."""
    since, until, start, end = drives(track)
    speeds, heading = abs(end - start) / (until - since + 0.002), (end - start) / abs(end - start)
    roads = [
        (complex(it.x1_m, it.y1_m), complex(it.x2_m, it.y2_m), it.one_way, it.speed_limit_m_s)
        for it in floor.paths
    ]
    roads += [(*segment_of(floor, lane.lane), False, 0) for lane in floor.lanes]
    spots = start + np.array([[0.07], [0.3], [0.52], [0.71], [0.93]]) * (end - start)
    allowed = np.zeros(spots.shape, bool)
    for a, b, one_way, limit in roads:
        cosine = (heading * np.conj(b - a)).real / abs(b - a)
        lawful = ((cosine if one_way else abs(cosine)) > 0.9) & (speeds < 1.01 * (limit or np.inf))
        allowed |= lawful & (off(spots, a, b) < TOUCH_M)
    return spots[~allowed | (speeds > 1.01 * top_speed)]


def stands(track, segment, since_s, until_s):
    """The longest that it stands still there, between two times."""
    first, last = np.searchsorted(track[0], (since_s, until_s))
    times, spots = (it[max(first - 1, 0) : last + 1] for it in track)
    still = (abs(np.diff(spots)) < ROUNDING_M) & (off(spots[:-1], *segment) < ROUNDING_M)
    longest = so_far = 0
    for is_still, span_s in zip(still, np.diff(times.clip(since_s, until_s)), strict=True):
        so_far = so_far + span_s if is_still else 0
        longest = max(longest, so_far)
    return longest


def inspect(study, replay):
    floor, tracks, log = study.floor, tracks_in(replay), replay.log
    assert closest(tracks) >= study.rules.separation_m - ROUNDING_M
    speeds = [it.speed_m_s for it in study.abilities] + [0] * study.vehicles
    for track, speed in zip(tracks, speeds, strict=False):
        assert not len(off_the_roads(floor, track, speed or replay.rules.speed_m_s))
    places = [it.lane for it in floor.lanes] + [it.point for it in floor.points]
    handling_s = replay.rules.handling_s
    for move, lane, vehicle, start_s, end_s in zip(
        study.moves, log.lane, log.vehicle, log.assigned_s, log.finished_s, strict=True
    ):
        assert lane >= 0, "a move was not done"
        ends = [segment_of(floor, it) for it in (move.point, places[lane])]
        source, target = ends if move.inbound else ends[::-1]
        assert stands(tracks[vehicle], source, start_s, end_s - handling_s) > handling_s - 0.01
        assert stands(tracks[vehicle], target, end_s - handling_s, end_s) > handling_s - 0.01
