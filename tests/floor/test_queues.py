import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from palletwise.floor.queues import Queue


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 6)), max_size=30))
def test_peaks_and_busy_time_are_those_of_counting_every_second(stays):
    length = [sum(start <= t < start + lasts for start, lasts in stays) for t in range(31)]
    joins, lasts = np.array(stays, int).reshape(-1, 2).T
    queue = Queue(joins, joins + lasts)
    times = np.array([0, 10, 20, 30])
    assert queue.at(times).tolist() == length[::10]
    assert queue.share_of_time(5, 30) == approx(np.mean(np.array(length[5:30]) > 0))
    assert queue.peaks(times).tolist() == [max(length[max(t - 10, 0) : t + 1]) for t in times]
