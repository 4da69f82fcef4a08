"""The reserve and the chance of overflow, against random stocks and against histories."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.intake.areas import read
from palletwise.tables.reader import Reader
from tests.design.areas.studies import best_area, goods, planned

RACK = {"use_equipment": ["pallet-rack"], "use_vehicles": ["forklift-5"]}


def stocks(*means, seed=0):
    """By moment and article: anything from nothing to twice the mean."""
    return np.random.default_rng(seed).integers(0, 2 * np.array(means) + 1, (10_000, len(means)))


@pytest.mark.parametrize("chance", [0.01, 0.1])
@pytest.mark.parametrize("means", [[60] * 8, [4] * 400, [1] * 200 + [40] * 30])
def test_racks_overflow_as_often_as_stated(means, chance):
    articles = [{"sku": f"S{i}", "height_mm": 1900, "stock": s} for i, s in enumerate(means)]
    given = pb.AreaStudy(articles=articles, operation={"overflow_chance": chance}, **RACK)
    given.classification.max_classes = 1
    (area,) = planned(given).alternatives[0].areas
    total, plan = stocks(*means).sum(axis=1), area.geometry
    assert area.overflow_chance <= chance
    assert np.mean(total > area.capacity_units) == pytest.approx(
        area.overflow_chance, rel=0.15, abs=0.003
    )
    one_bay_shorter = area.capacity_units * (1 - 1 / plan.bays_per_side)
    assert np.mean(total > one_bay_shorter) > 0.8 * chance


def test_a_given_fill_holds_and_the_answer_states_its_chance_of_overflow():
    few = goods(articles=20, stock_per_article=40, height_mm=1900)
    fill = [{"name": "pallet-rack", "fill_share": 0.9}]
    result = planned(pb.AreaStudy(classes=[few], equipment=fill, **RACK))
    (area,) = result.alternatives[0].areas
    assert 800 / 0.9 <= area.capacity_units < 800 / 0.85
    real = np.mean(stocks(*[40] * 20).sum(axis=1) > area.capacity_units)
    assert area.overflow_chance == pytest.approx(real, abs=0.02)
    assert f"too small up to {area.overflow_chance:.1%} of the time" in result.warnings[0]


def test_places_of_several_heights_overflow_no_more_often_than_stated():
    low, tall = goods(articles=300, stock_per_article=5), goods("B", articles=40, height_mm=2300)
    area = best_area(low, tall, operation={"overflow_chance": 0.1}, **RACK)
    usual, taller = stocks(*[5] * 300).sum(axis=1), stocks(*[2] * 40, seed=1).sum(axis=1)
    overflows = (usual + taller > area.capacity_units) | (taller > area.places[-1].places)
    assert np.mean(overflows) - 0.005 <= area.overflow_chance <= 0.1


@pytest.mark.parametrize("equipment", ["ground", "double-deep-rack"])
def test_lanes_and_pairs_overflow_about_as_often_as_stated(equipment):
    many = goods(articles=150, stock_per_article=15, max_stack=2)
    area = best_area(many, use_equipment=[equipment], operation={"overflow_chance": 0.1})
    plan = area.geometry
    lane = plan.units_deep * (plan.levels if equipment == "ground" else 1)
    in_use = np.ceil(stocks(*[15] * 150) / lane).sum(axis=1)
    real = np.mean(in_use > area.capacity_units / lane)
    assert area.overflow_chance / 2 <= real <= area.overflow_chance + 0.01 <= 0.11


def history(folder, levels):
    """A replay folder in which each article has these stocks, day after day."""
    rows = ["time,direction,sku,pallets,height_mm"]
    for day, changes in enumerate(np.diff(levels, axis=0, prepend=0)):
        when = date(2030, 1, 1) + timedelta(day)
        rows += [
            f"{when} 08:00,{'in' if change > 0 else 'out'},S{sku},{abs(change)},1900"
            for sku, change in enumerate(changes)
            if change
        ]
    (folder / "moves.csv").write_text("\n".join(rows))
    (folder / "study.toml").write_text(f'replay_folder = "{folder.as_posix()}"')
    study = read(Reader(), folder / "study.toml", Path).study
    study.MergeFrom(pb.AreaStudy(classification={"max_classes": 2}, **RACK))
    return study


def test_a_history_sizes_the_reserve_for_its_season(tmp_path):
    """All articles have three times their usual stock for a month."""
    season = np.where(np.arange(365) // 30 == 10, 3, 1)
    levels = stocks(*[10] * 20)[:365] * season[:, None]
    given = history(tmp_path, levels)
    (area,) = planned(given).alternatives[0].areas
    total = levels.sum(axis=1)
    assert np.mean(total > area.capacity_units) <= area.overflow_chance <= 0.01
    assert area.capacity_units < 1.1 * total.max()
    for article in given.articles:
        article.ClearField("stock_history")
    unseasoned = planned(given)
    assert np.mean(total > unseasoned.alternatives[0].areas[0].capacity_units) > 0.07
    assert "independently" in unseasoned.warnings[0]


def test_a_days_reading_is_taken_when_the_whole_stock_is_highest(tmp_path):
    moves = (
        "1 06:00,in,A,5",
        "1 09:00,in,B,4",
        "1 12:00,out,A,5",
        "1 15:00,in,B,2",
        "3 06:00,out,B,6",
    )
    rows = "".join(f"2030-01-0{move},900\n" for move in moves)
    (tmp_path / "moves.csv").write_text(f"time,direction,sku,pallets,height_mm\n{rows}")
    (tmp_path / "study.toml").write_text(f'replay_folder = "{tmp_path.as_posix()}"')
    study = read(Reader(), tmp_path / "study.toml", Path).study
    assert [list(article.stock_history) for article in study.articles] == [[5, 0], [4, 6]]
    assert "only 2 readings" in planned(study).warnings[0]


def test_classes_with_opposite_seasons_share_their_reserve():
    summer, winter = (
        goods(name, stock_history=readings)
        for name, readings in (("S", [350, 50]), ("W", [50, 350]))
    )
    assert 400 <= best_area(summer, winter, **RACK).capacity_units < 450


def test_a_season_of_goods_that_cannot_be_stacked_gets_its_floor():
    """The 1,500 pallets take 375 places on the ground in summer, and 1,500 in winter."""
    summer, winter = [1_500] * 4 + [0] * 2, [0] * 4 + [1_500] * 2
    water = goods("Water", articles=10, stock_per_article=100, max_stack=4, stock_history=summer)
    salt = goods("Salt", articles=10, stock_per_article=50, stock_history=winter)
    area = best_area(water, salt, use_equipment=["ground"], prices={"fixed_per_area": 1e6})
    plan = area.geometry
    assert 1_500 <= 2 * plan.aisles * plan.bays_per_side * plan.units_deep < 1_800


def test_a_season_of_wide_pallets_gets_its_beams():
    euro = goods("Euro", stock_per_article=11, stock_history=[1_100] * 9 + [900])
    wide = goods("Wide", length_mm=2_400, width_mm=1_200, stock_history=[100] * 9 + [1_100])
    plan = best_area(
        euro, wide, use_equipment=["pallet-rack"], prices={"fixed_per_area": 1e6}
    ).geometry
    turned = plan.unit_depth_mm < 2_400
    beams = 900 / plan.units_wide + 1_100 / (1 if turned else 2)
    assert 2 * plan.aisles * plan.bays_per_side * plan.levels >= beams


def test_a_given_deviation_counts_in_full_for_a_single_article():
    one = goods(articles=1, stock_per_article=1_000, stock_deviation_units=300)
    assert best_area(one, use_equipment=["pallet-rack"]).capacity_units >= 1_000 + 2.326 * 300
