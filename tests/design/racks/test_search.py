from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations_with_replacement, count

import numpy as np
import pytest
from scipy.optimize import linprog

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks import bound, improve, paper, search
from palletwise.design.racks import study as racks
from palletwise.design.racks.banks import Design
from palletwise.design.racks.problem import Problem
from palletwise.design.racks.simulation import on_floor
from palletwise.design.work import Work
from tests.design.racks.cases import (
    EVALUATE,
    FREE,
    PAPER,
    erlang_b,
    even,
    instance,
    recorded,
    solve,
)
from tests.servers import refused

KEPT, REBEAMED, NEW = (
    pb.RACK_BANK_ORIGIN_KEPT,
    pb.RACK_BANK_ORIGIN_REBEAMED,
    pb.RACK_BANK_ORIGIN_NEW,
)


@pytest.fixture(autouse=True)
def little_effort(monkeypatch):
    monkeypatch.setattr(improve, "FREE_EFFORT", 8e6)
    monkeypatch.setattr(improve, "EVEN_EFFORT", 4e6)


def shares(result):
    return {n.banks: n.rack_share.mean for n in result.neighbours}


def test_the_papers_method_starts_as_in_its_table_2():
    """With K put right: the paper prints 42 and 84."""
    groups = [(7, 16, 43, 3), (3, 8, 43, 6), (7, 16, 82, 6), (3, 8, 82, 11)]
    for number in range(1, 25):
        start = paper.start_of(Problem.of(instance(number)))
        found = start.beams_per_bank, start.slots_per_bank, start.erlang_slots, start.banks
        assert found == groups[(number - 1) // 6]


def test_the_papers_method_reaches_the_target_but_does_less_with_a_bank_than_the_search():
    """It keeps all banks within a beam of each other, where instance 4 gains from a mix."""
    published, searched = solve(instance(4, method=PAPER)), solve(instance(4))
    beams = [len(bank.beam_heights_mm) for bank in published.banks]
    assert published.target_reached
    assert published.paper_start.banks == 3
    assert max(beams) - min(beams) <= 1
    assert shares(published)[len(beams) - 1] < 0.9
    assert shares(published)[5] < shares(searched)[5]


@pytest.mark.parametrize("load", [0.3, 42, 5_000])
def test_erlang_slots_agree_with_the_recursion(load):
    slots = bound.erlang_slots(load, 0.02 * load)
    assert erlang_b(load, slots) <= 0.02 < erlang_b(load, slots - 1)


@pytest.mark.parametrize("ceiling_mm", [None, 8_700])
def test_generated_banks_give_the_bound_that_all_banks_do(ceiling_mm):
    rack = {"spacing": FREE, "beam_pitch_mm": 250, "ceiling_height_mm": ceiling_mm}
    problem = Problem.of(instance(17, rack=rack, pallets={"arrivals_per_hour": 100}))
    frame = problem.frame
    needs = bound.needs_of(problem.source, frame, 0.9)
    every = (c for n in range(7) for c in combinations_with_replacement(range(5, 14), n))
    supply = [needs.supply(frame, frame.free_bank(steps)) for steps in every if sum(steps) <= 32]
    exact = linprog(np.ones(len(supply)), -np.transpose(supply), -needs.slots).fun
    assert bound.cover(needs, frame, Design()).bound == np.ceil(exact - 1e-6)


@pytest.mark.parametrize(("least", "most"), [(0, 0), (0, 9), (3, 40)])
def test_the_first_number_that_passes_is_found_from_any_guess(least, most):
    for guess in range(least, most + 1):
        for first in range(most + 3):
            found = search.first_that(first.__le__, least, guess, most)
            assert found == min(max(first, least), most)


def test_even_spacing_needs_as_few_banks_as_enumeration():
    problem, result = Problem.of(instance(6, seed=9)), solve(instance(6))
    stream = problem.source.draw(0, 30_000)

    def best(banks):
        designs = map(Design, combinations_with_replacement(problem.frame.even_banks[2:6], banks))
        return max(1 - on_floor(stream, problem.slots(design)).mean() for design in designs)

    fewest = next(banks for banks in count(4) if best(banks) >= 0.9)
    assert result.erlang_bound_banks <= len(result.banks) == fewest
    assert result.rack_share.mean == pytest.approx(best(fewest), abs=0.008)
    assert list(shares(result)) == [fewest + n for n in (-2, -1, 0, 1, 2)]
    assert all(len(set(bank.clear_heights_mm)) == 1 for bank in result.banks)


def test_free_spacing_saves_two_banks_on_instance_21_and_can_be_built():
    result = solve(instance(21, rack={"spacing": FREE}, max_bank_kinds=3))
    assert len(result.banks) == 11  # even spacing takes 13
    assert result.rack_share.low > 0.9
    assert len({tuple(bank.clear_heights_mm) for bank in result.banks}) <= 3
    for bank in result.banks:
        assert list(bank.beam_heights_mm) == list(np.cumsum(np.add(bank.clear_heights_mm, 100)))
        assert all(mm % 50 == 0 and mm <= 8000 for mm in bank.beam_heights_mm)


def test_one_height_needs_the_banks_that_erlang_says():
    """With clearance and beam a level takes 1,600 mm: five beams, and 12 slots to a bank."""
    study = instance(13, pallets={"height_mm": {"constant": 1400}}, rack={"clearance_mm": 100})
    result = solve(study)
    slots = next(n for n in count() if erlang_b(84, n) <= 0.1)
    assert len(result.banks) == result.erlang_bound_banks == -(-slots // 12)


@pytest.mark.parametrize("spacing", [pb.RACK_SPACING_EVEN, FREE])
def test_a_ceiling_closes_the_top_level(spacing):
    result = solve(instance(5, rack={"ceiling_height_mm": 8_000, "spacing": spacing}))
    assert result.target_reached
    assert len(result.banks) > 6  # which do with open tops
    for bank in result.banks:
        assert bank.closed_top
        assert bank.beam_heights_mm[-1] + bank.clear_heights_mm[-1] == 8_000


@pytest.mark.parametrize(
    ("given", "origins"),
    [
        # Instance 1 needs 43 slots, and most of its pallets fit under five even beams.
        ({"count": 3, **even(1)}, {KEPT: 3, NEW: 3}),
        ({"count": 3, **even(1), "rebeam": True}, {REBEAMED: 3, NEW: 1}),
        ({"count": 8, **even(1), "rebeam": True}, {KEPT: 6, REBEAMED: 2}),
        ({"count": 12, **even(1), "rebeam": True}, {KEPT: 12}),
    ],
)
def test_given_banks_are_kept_or_rebeamed_before_any_is_bought(given, origins):
    result = solve(instance(1, banks=[given]))
    assert result.target_reached
    assert Counter(bank.origin for bank in result.banks) == origins
    assert all(b.clear_heights_mm == [7900] for b in result.banks if b.origin == KEPT)


def test_too_little_room_gives_the_best_that_fits_and_says_why():
    result = solve(instance(1, max_banks=3))
    assert (len(result.banks), result.target_reached, result.erlang_bound_banks) == (3, False, 4)
    assert "3 banks that max_banks allows" in result.notes[0]
    assert max(shares(result)) == 3


def test_a_history_can_be_housed_in_full():
    """Twenty pallets at once, where a bank takes ten: four beams over 1,900 mm, and the top."""
    result = solve(recorded(range(20), [-1] * 20, [1900] * 20, target_rack_share=1))
    assert (len(result.banks), result.rack_share.mean) == (2, 1)
    assert not result.HasField("erlang_bound_banks")


def test_one_seed_gives_one_result_however_the_work_is_spread():
    study = instance(2, rack={"spacing": FREE}, seed=5)
    with ThreadPoolExecutor(3) as pool:
        assert racks.prepare(study)(Work(pool, 3)) == solve(study)
    assert solve(instance(2, seed=1)).rack_share != solve(instance(2, seed=2)).rack_share


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"target_rack_share": None}, "target_rack_share", "is required"),
        ({"target_rack_share": 90}, "target_rack_share", "from 0.01 to 0.9999"),
        ({"target_rack_share": 1}, "target_rack_share", "random arrivals"),
        ({"rack": {"ceiling_height_mm": 1500}}, "target_rack_share", "33.33% of the pallets"),
        ({"rack": {"top_beam_height_mm": 8}}, "rack.top_beam_height_mm", "not 8"),
        ({"rack": {"pallets_per_level": 0}}, "rack.pallets_per_level", "not 0"),
        ({"rack": {"beam_pitch_mm": 0}}, "rack.beam_pitch_mm", "not 0"),
        ({"pallets": {"height_mm": {"constant": 1.2}}}, "pallets.height_mm.constant", "not 1.2"),
        ({"pallets": {"stay_hours": None}}, "pallets.stay_hours", "needs a distribution"),
        ({"pallets": {"stay_hours": {"constant": 0}}}, "pallets.stay_hours", "mean"),
        ({"pallets": {"arrival_gap_hours": {"constant": 1}}}, "pallets", "one of"),
        ({"pallets": {"history": {}}}, "pallets.arrivals_per_hour", "real pallets"),
        ({"pallets": {"warm_up_hours": 1}}, "pallets.warm_up_hours", "real pallets"),
        ({"unseen_share": 0.5}, "unseen_share", "real pallets"),
        ({"pallets": {"same_height_share": 1}}, "pallets.same_height_share", "size of a load"),
        ({"rack": {"beam_width_mm": 2700}}, "pallets.width_mm", "both or neither"),
        (
            {"rack": {"beam_width_mm": 900}, "pallets": {"width_mm": {"constant": 1000}}},
            "pallets.width_mm",
            "wider than the beams",
        ),
        ({"method": PAPER, "rack": {"double_deep": True}}, "rack.double_deep", "paper"),
        ({"method": EVALUATE}, "banks", "at least one"),
        ({"banks": [{"count": 0}]}, "banks[0].count", "not 0"),
        ({"banks": [{"count": 5}], "max_banks": 4}, "banks", "5 in all"),
        ({"banks": [{"clear_heights_mm": [2]}]}, "banks[0].clear_heights_mm[0]", "not 2"),
        (
            {"banks": [even(2)], "rack": {"ceiling_height_mm": 8000}},
            "banks[0].clear_heights_mm",
            "ceiling",
        ),
        ({"method": PAPER, "rack": {"spacing": FREE}}, "rack.spacing", "paper"),
        (
            {"method": PAPER, "pallets": {"height_mm": {"exponential": {"mean": 900}}}},
            "pallets.height_mm",
            "minimum height",
        ),
    ],
)
def test_an_impossible_study_is_refused_by_name(changes, field, cause):
    with refused("INVALID_FIELD", field, cause):
        racks.prepare(instance(1, **changes))


def test_too_much_stock_is_refused():
    with refused("TOO_LARGE", "pallets", "limit is 100,000"):
        racks.prepare(instance(1, pallets={"arrivals_per_hour": 20_000}))
