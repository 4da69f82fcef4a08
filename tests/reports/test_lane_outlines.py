import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from palletwise.floor.bay_roads import with_roads
from palletwise.floor.bays import Bays
from palletwise.reports.pages.lane_outlines import outlines


@pytest.mark.parametrize("tracks", [False, True])
def test_bays_touch_at_their_backs_and_leave_the_aisles_free(tracks):
    floor = Bays([2, 3, 4, 1], 6, 4, 2, 4, pitch_mm=1000).floor()
    floor = with_roads(floor, 4, 1.5, 2) if tracks else floor
    floor.aisle_width_mm = 0  # as for a floor from tables
    xs = np.array(outlines(floor))[::6, :, 0]
    assert np.stack([xs.min(1), xs.max(1)], 1) == approx(
        np.array([[4, 6], [6, 9], [13, 17], [17, 18]])
    )


def test_lanes_that_are_narrower_than_their_pitch_do_not_overlap():
    floor = Bays([2, 2], 6, 3, 2, 3, pitch_mm=1300, lane_width=900 / 1300).floor()
    ys = np.array(outlines(floor))[:6, :, 1]
    assert (ys.max(1)[:-1] < ys.min(1)[1:]).all()
    assert np.ptp(ys, axis=1) == approx(0.9, abs=0.1)
