"""The first 30 days of WEPAStacks as a replay folder, kept in a cache outside the project.

WEPAStacks is a block-stacking warehouse modelled on one of the paper maker WEPA. It comes with the
PyPI package slapstack 0.1.1 (MIT licence), by Rinciog, Pfrommer, Morrissey, Zahid, Vasileva,
Ogorelysheva, Rathod and Meyer. Made up here: the calendar dates, the pallets' heights, the parking
and overflow points, and the rack slots. `python -m benchmarks.wepa` prints the folder.
"""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

import numpy as np

from palletwise.tables.writer import write_table

PACKAGE = "slapstack==0.1.1"
DAYS, DAY_S = 30, 86_400
PITCH_MM = 1_400
CLOCK_ZERO = datetime(2023, 12, 31)  # the orders begin a day after it
STORAGE, INBOUND, OUTBOUND, PATH = 0, -3, -4, -5  # the cells of the layout
MADE_UP_POINTS = ("PARK", "parking", 56, 63), ("OVERFLOW", "overflow", 14, 122)
BANKS_MM = (2200, 2200, 1800, 1500, 1200), (2200, 1800, 1500, 1200, 1200)

Rows = Iterator[tuple[object, ...]]


def cache() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(home, "palletwise-benchmarks")


def pip(*words: object) -> None:
    """Runs pip, and shows its output only if it fails."""
    command = [sys.executable, "-m", "pip", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    if done.returncode:
        raise RuntimeError(f"pip failed:\n{done.stderr[-2000:]}")


def folder() -> Path:
    """Has lanes, paths, points, skus, opening_stock, moves and slots. The first call fetches it."""
    target = cache() / "wepa"
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            pip("download", "--no-deps", "--only-binary", ":all:", "--dest", scratch, PACKAGE)
            [wheel] = Path(scratch).glob("*.whl")
            convert(zipfile.Path(wheel, "slapstack/use_cases/wepastacks/"), Path(scratch, "wepa"))
            if not target.exists():  # another run may have been quicker
                Path(scratch, "wepa").rename(target)
    return target


def convert(source: zipfile.Path, out: Path) -> None:
    lines = (source / "1_layout.csv").read_text(encoding="utf-8-sig").split()
    grid = np.array([line.rstrip(",").split(",") for line in lines], int)
    orders = json.loads((source / "2_orders.json").read_bytes())
    stock = json.loads((source / "3_initial_fill_lvl.json").read_bytes())
    numbers = sorted({*(order[1] for order in orders), *map(int, stock)})
    skus = ((f"{n:06}", 1000 + 50 * (37 * n % 23), 3) for n in numbers)
    for name, header, rows in (
        ("lanes.csv", "lane depth x_m y_m heading_deg", sorted(_lanes(grid))),
        ("paths.csv", "x1_m y1_m x2_m y2_m", _paths(grid)),
        ("points.csv", "point kind x_m y_m", _points(grid)),
        ("skus.csv", "sku height_mm stack_height", skus),
        ("opening_stock.csv", "sku pallets", ((sku.zfill(6), n) for sku, n in stock.items())),
        ("moves.csv.gz", "time direction sku point", _moves(orders)),
        ("slots.csv", "slot height_mm", _slots()),
    ):
        write_table(out / name, header.split(), rows)


def _metres(grid: np.ndarray, row: int, column: int) -> tuple[float, float]:
    """The layout's first row is the northernmost."""
    return column * PITCH_MM / 1000, (len(grid) - 1 - row) * PITCH_MM / 1000


def _stretches(mask: np.ndarray) -> list[tuple[int, int, int]]:
    """The row, first column and last column of each unbroken stretch of True."""
    edges = np.diff(np.pad(mask, ((0, 0), (1, 1))).astype(int))
    starts, ends = np.argwhere(edges == 1).tolist(), np.argwhere(edges == -1).tolist()
    return [(row, first, end - 1) for (row, first), (_, end) in zip(starts, ends, strict=True)]


def _drivable(grid: np.ndarray) -> np.ndarray:
    return np.isin(grid, (PATH, INBOUND, OUTBOUND))


def _lanes(grid: np.ndarray) -> Rows:
    """A stretch of storage with a path at both ends is two lanes, back to back."""
    drivable = np.pad(_drivable(grid), ((0, 2), (0, 0)))
    for column, top, bottom in _stretches(grid.T == STORAGE):
        # One cell of aisle lies between a lane and its path.
        ends = (top - 2, "S", 270), (bottom + 2, "N", 90)
        served = [end for end in ends if drivable[end[0], column]]
        for row, way, heading in served:
            depth = (bottom - top + 1) // len(served)
            yield f"A{row:02}-{way}{column:03}", depth, *_metres(grid, row, column), heading


def _paths(grid: np.ndarray) -> Rows:
    drivable = _drivable(grid)
    across = [((row, west), (row, east)) for row, west, east in _stretches(drivable)]
    down = [((top, column), (bottom, column)) for column, top, bottom in _stretches(drivable.T)]
    for start, end in across + sorted(down):
        if start != end:
            yield *_metres(grid, *start), *_metres(grid, *end)


def _points(grid: np.ndarray) -> Rows:
    for prefix, kind, code in (("IN", "inbound", INBOUND), ("OUT", "outbound", OUTBOUND)):
        for number, cell in enumerate(np.argwhere(grid == code).tolist(), 1):
            yield f"{prefix}{number}", kind, *_metres(grid, *cell)
    for name, kind, row, column in MADE_UP_POINTS:
        yield name, kind, *_metres(grid, row, column)


def _moves(orders: list[list]) -> Rows:
    for kind, sku, second, door, *_ in orders:
        if second < (1 + DAYS) * DAY_S:
            time, way = (
                CLOCK_ZERO + timedelta(seconds=second),
                "in" if kind == "delivery" else "out",
            )
            yield time.isoformat(), way, f"{sku:06}", f"{way.upper()}{door}"


def _slots() -> Rows:
    for aisle, bank, side in product(range(1, 16), range(1, 41), "LR"):
        for (level, height_mm), place in product(enumerate(BANKS_MM[bank % 2], 1), "ABC"):
            yield f"{aisle:02}{side}-{bank:02}-{level}{place}", height_mm


if __name__ == "__main__":
    print(folder())
