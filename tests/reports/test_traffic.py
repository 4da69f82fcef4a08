import json
import re

import numpy as np
import pytest

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.reports.pages import lanes, playback, traffic
from palletwise.reports.pages.floor import roads
from palletwise.reports.pages.page import Page
from tests.browser import MARKUP

FLOOR = pb.Floor(
    lanes=[pb.Lane(lane=MARKUP, depth=8, x_m=20, heading_deg=90)],
    paths=[pb.Path(x2_m=40, one_way=True)],
    points=[
        pb.Point(point="IN", kind=pb.POINT_KIND_INBOUND),
        pb.Point(point="OUT", kind=pb.POINT_KIND_OUTBOUND, x_m=40),
    ],
)


def track(vehicle, *marks):
    """From marks of seconds, and x and y in metres."""
    changes = np.diff(np.rint(1000 * np.array(marks).T).astype(int), prepend=0).tolist()
    return pb.Track(vehicle=vehicle, time_ms=changes[0], x_mm=changes[1], y_mm=changes[2])


# The first drives 20 m east at 2 m/s, stands for 5 s, and drives 10 m north at 1 m/s.
TRACKS = [
    track(MARKUP, (0, 0, 0), (10, 20, 0), (15, 20, 0), (25, 20, 10)),
    track("V2", (0, 40, 0)),
]


def congestion(spot_s, dock_s):
    return pb.Congestion(
        spots=[
            pb.WaitingSpot(x_m=20, near=MARKUP, waited_s=spot_s),
            pb.WaitingSpot(x_m=38, near="OUT", waited_s=spot_s / 4),
        ],
        docks=[
            pb.DockLoad(point="OUT", moves=6, waited_s=dock_s),
            pb.DockLoad(point="IN", moves=2, waited_s=dock_s / 3),
        ],
    )


def replay_page(**parts):
    replay = pb.FloorReplay(rules=pb.Rules(separation_m=2), lane_moves=[0], **parts)
    return lanes.page(ReplayStudy(floor=FLOOR, vehicles=2), replay, [], {})


def page_of(*runs):
    """Without charts, so it opens quickly."""
    players = [traffic.sections(FLOOR, tracks, None, 2).pictures[0] for tracks in runs]
    return Page("Traffic", "Vehicles drive.", pictures=players)


def seen(player):
    """The first vehicle's x, y and diameter in metres, measured on the screen against the path."""
    return player.evaluate(
        """(player) => {
            const road = player.querySelector("path[fill='none']").getBoundingClientRect();
            const it = player.querySelector("circle").getBoundingClientRect();
            const east = it.x + it.width / 2 - road.x;
            const north = road.y + road.height / 2 - it.y - it.height / 2;
            return [east, north, it.width].map((px) => (px * 40) / road.width);
        }"""
    )


def near(*metres):
    return pytest.approx(metres, abs=0.15)


def test_the_slider_puts_the_vehicles_where_they_were(browse):
    tab = browse(replay_page(tracks=TRACKS, congestion=congestion(80, 300)))
    player = tab.locator(".player")
    for second, x_m, y_m, driving in ((4, 8, 0, 1), (12, 20, 0, 0), (22, 20, 7, 1), (1, 2, 0, 1)):
        tab.get_by_label("Time", exact=True).fill(str(second))
        assert seen(player) == near(x_m, y_m, 2)
        said = f"0:00:{second:02} since the first move. Driving: {driving} of 2."
        assert tab.inner_text(".player .now") == said
    tab.set_viewport_size({"width": 600, "height": 800})
    assert seen(player) == near(2, 0, 2)
    assert player.locator("circle title").all_text_contents() == [MARKUP, "V2"]
    assert "The worst bottleneck is OUT" in tab.inner_text(".detail")
    spots = tab.get_by_role("region", name="The worst spots").inner_text()
    assert f"{MARKUP}\t20.0\t0.0\t80" in spots
    assert "OUT\t6\t50\t300" in tab.get_by_role("region", name="The docks").inner_text()


def test_the_keyboard_works_one_player_and_leaves_the_other(browse):
    # At the first speed, this would take an hour.
    tab = browse(
        page_of([track("V", (0, 0, 0), (10, 20, 0), (36_000, 20, 0), (36_010, 20, 10))], TRACKS)
    )
    first, second = tab.locator(".player").all()
    button, slider = first.get_by_role("button"), first.get_by_role("slider")
    for key in ("Tab", "Tab", "ArrowRight", "ArrowRight", "ArrowRight"):
        tab.keyboard.press(key)
    assert seen(first) == near(6, 0, 2)
    tab.keyboard.press("Space")
    assert button.inner_text() == "Pause"
    tab.wait_for_function("() => document.querySelector('.player input').value > 10")
    tab.keyboard.press("Space")
    paused = slider.input_value()
    tab.wait_for_timeout(400)
    assert (button.inner_text(), slider.input_value()) == ("Play", paused)
    for key in ("End", "ArrowLeft", "Shift+Tab", "Enter"):
        tab.keyboard.press(key)
    first.get_by_role("button", name="Play").wait_for()
    assert (seen(first), seen(second)) == (near(20, 10, 2), near(0, 0, 2))
    assert first.locator(".now b").inner_text() == "10:00:10"


def test_the_speed_sets_how_fast_the_time_passes(browse):
    tab = browse(page_of([track("V", (0, 0, 0), (3_600, 40, 0))]))
    tab.clock.install(time=0)
    tab.clock.pause_at(1_000)
    tab.get_by_label("Speed").select_option("100")
    tab.get_by_role("button", name="Play").click()
    tab.clock.run_for(3_000)
    assert int(tab.get_by_role("slider").input_value()) == pytest.approx(300, abs=5)


def test_a_long_run_is_cut_to_its_busiest_part_and_says_so():
    # It turns every 10 s, but every second between 1,000,000 s and 1,200,000 s.
    times_s = np.r_[0:1_000_000:10, 1_000_000:1_200_000, 1_200_000:2_160_001:10]
    xs_m = np.arange(len(times_s)) % 2
    shuttling = track("V1", *np.c_[times_s, xs_m, 0 * xs_m])
    html = page_of([shuttling, track("V2", (0, 0, 0), (2_160_000, 0, 2_160))]).html()
    text = re.search(r'<script type="application/json">(.*?)</script>', html)[1]
    assert 0.99 * playback.MOST_BYTES < len(text) <= playback.MOST_BYTES
    data = json.loads(text)
    assert 1_000_000_000 <= data["from_ms"] < data["until_ms"] <= 1_200_000_000
    assert re.search(
        r"plays only its busiest [\d.]+ \w+, out of 25 days", re.sub("</?span[^>]*>", "", html)
    )
    (times_ms, xs_mm, _), (ends_ms, _, ys_mm) = (np.cumsum(it[1:], axis=1) for it in data["tracks"])
    assert (xs_mm == times_ms % 2_000).all()
    # The other creeps north at 1 mm a second, and has no mark of its own in that time.
    assert list(ends_ms) == list(1_000 * ys_mm) == [data["from_ms"], data["until_ms"]]
    assert "busiest" not in page_of(TRACKS).html()


def test_tracks_from_the_middle_of_a_run_play_from_when_all_are_known():
    parked, driving = track("V1", (5, 0, 0), (120, 0, 0)), track("V2", (100, 9, 0), (120, 3, 0))
    played = playback.of([parked, driving, pb.Track(vehicle="V3")])
    assert (played.from_ms, played.until_ms, played.is_cut) == (100_000, 120_000, False)


@pytest.mark.parametrize(
    ("spot_s", "dock_s", "words"),
    [
        (80, 300, "is OUT, where a move waited 50 s on average before it could start (75% of"),
        (301, 300, f"is the road near {MARKUP}, where vehicles waited for each other for 5 min"),
    ],
)
def test_the_bottleneck_is_the_dock_or_the_spot_that_cost_more(spot_s, dock_s, words):
    assert words in traffic.sections(FLOOR, [], congestion(spot_s, dock_s), 2).bottleneck


def test_a_spot_s_area_follows_its_waiting():
    [drawing] = traffic.sections(FLOOR, [], congestion(80, 0), 2).pictures
    dots = {it.tip: it for it in drawing.sketches[0].shapes}
    large, small = dots[f"Near {MARKUP}: 80 s"], dots["Near OUT: 20 s"]
    assert large.width_px == 2 * small.width_px
    assert small.path.startswith("M38,")


def test_without_waiting_there_is_no_bottleneck_and_without_traffic_nothing():
    calm = traffic.sections(FLOOR, [], pb.Congestion(docks=[{"point": "IN", "moves": 1}]), 2)
    assert (calm.pictures, calm.bottleneck) == ([], "")
    assert traffic.sections(FLOOR, [], pb.Congestion(), 0) == ([], [], "")


def test_arrows_point_the_way_of_a_one_way_path_only():
    paths = [pb.Path(x1_m=40, one_way=True), pb.Path(y1_m=9, x2_m=40, y2_m=9)]
    arrows = [it.path for it in roads(pb.Floor(paths=paths)).shapes if it.path.endswith("Z")]
    assert arrows
    for arrow in arrows:
        left, tip, right = (list(map(float, it.split(","))) for it in arrow[1:-1].split())
        assert tip[0] < left[0] == right[0]
        assert tip[1] == 0
