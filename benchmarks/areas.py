"""Storage area planning: the whole command's time and memory, and what the search gains."""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random
from statistics import mean, median
from time import perf_counter

from benchmarks.harness import Result, serving
from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.client import connect
from palletwise.design.areas import study as areas
from palletwise.design.work import Work
from palletwise.intake import examples
from palletwise.intake.areas import read
from palletwise.intake.examples import FOLDER
from palletwise.workflows.jobs import result_of

PAPER = FOLDER / "areas-paper" / "study.toml"


def pallet_classes(count: int, seed: int, picked: bool) -> pb.AreaStudy:
    """All are on pallets and may be stored together, so every subset has to be sized."""
    random, study = Random(seed), pb.AreaStudy()
    for i in range(count):
        stock = round(40 ** random.random(), 1)
        articles = max(round(random.uniform(200, 2500) / stock), 1)
        study.classes.add(
            name=f"C{i}",
            articles=articles,
            width_mm=random.choice((800, 800, 1000)),
            height_mm=random.randrange(500, 2200, 50),
            max_stack=random.randint(1, 4),
            stock_per_article=stock,
            moves_per_hour=round(articles * stock * random.uniform(0.003, 0.03), 1),
            lines_per_hour=random.randint(10, 150) * (picked and i % 2),
        )
    return study


def write_articles(path: Path, count: int) -> None:
    """Boxes and pallets in three groups, with a long tail of slow articles."""
    random = Random(1)
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        sizes = "length_mm", "width_mm", "height_mm", "weight_kg", "max_stack"
        table.writerow(("sku", *sizes, "stock", "moves_per_hour", "lines_per_hour", "group"))
        for i in range(count):
            if random.random() < 0.4:
                footprint = random.choice(((600, 400), (400, 300)))
                unit = *footprint, random.randrange(120, 420, 10), random.randint(5, 24), 1
            else:
                footprint = 1200, random.choice((800, 800, 1000))
                height_mm = random.randrange(500, 2200, 10)
                unit = *footprint, height_mm, random.randint(100, 1000), random.randint(1, 3)
            stock = round(0.5 + random.lognormvariate(0.3, 1.2), 1)
            moves = round(stock * random.lognormvariate(-5, 0.8), 5)
            lines = round(random.lognormvariate(-3, 1), 4) * (
                unit[0] < 1000 or random.random() < 0.3
            )
            group = random.choices(("", "food", "chemicals"), (6, 3, 1))[0]
            table.writerow((f"A{i:05}", *unit, stock, moves, lines, group))


def _command(*words: object) -> tuple[float, dict]:
    command = [sys.executable, "-m", "palletwise.cli", "design", "areas", "--json"]
    start = perf_counter()
    done = subprocess.run([*command, *map(str, words)], check=True, capture_output=True)
    return perf_counter() - start, json.loads(done.stdout)


def _times() -> list[Result]:
    with serving("design") as server, connect(server.address) as client:

        def seconds(study: pb.AreaStudy) -> float:
            start = perf_counter()
            assert result_of(client, study).proven
            return perf_counter() - start

        paper = read(*examples.study("areas-paper")).study
        paper_s = median(seconds(paper) for _ in range(5))
        twelve_s = [seconds(pallet_classes(12, 1, picked)) for picked in (False, True)]
    command_s = median(_command(PAPER)[0] for _ in range(3))
    return [
        Result(
            "Areas, the paper's example, on a server",
            f"{paper_s:.2f} s",
            "the paper: 12 s",
            "1 s",
            paper_s < 1,
        ),
        Result("Areas, the same by the command alone", f"{command_s:.2f} s", "with starting up"),
        *(
            Result(f"Areas, 12 classes exactly, {what}", f"{s:.1f} s", "", "30 s", s < 30)
            for what, s in zip(("unit loads", "half of them picked"), twelve_s, strict=True)
        ),
    ]


def _articles() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder, serving("design") as server:
        write_articles(Path(folder, "articles.csv"), 15_000)
        study = Path(folder, "study.toml")
        study.write_text('articles = "articles.csv"\n[[keep_apart]]\nnames = ["food", "chemicals"]')
        seconds, answer = _command(study, "--server", server.address)
        peak_mb = server.peak_mb()
    gain = 1 - answer["alternatives"][0]["yearly_cost"] / answer["stepwise_yearly_cost"]
    what = f"Areas, 15,000 articles in {len(answer['study']['classes'])} classes"
    return [
        Result(what, f"{seconds:.1f} s", f"{gain:.1%} below stepwise", "60 s", seconds < 60),
        Result(f"{what}, server's memory", f"{peak_mb:.0f} MB", "", "1,000 MB", peak_mb < 1000),
    ]


def _heuristics() -> Result:
    gaps = []
    for seed in range(10):
        study = pallet_classes(10, seed, picked=False)
        study.search.sensitivity_share = 0
        optimum = areas.prepare(study)(Work()).alternatives[0].yearly_cost
        study.search.exact_classes = 0
        found = areas.prepare(study)(Work())
        costs = (
            found.stepwise_yearly_cost,
            found.beam_yearly_cost,
            found.alternatives[0].yearly_cost,
        )
        gaps.append([cost / optimum - 1 for cost in costs])
    plain, beam, improved = map(mean, zip(*gaps, strict=True))
    what = "Areas, heuristic above the optimum, mean of 10 studies of 10 classes"
    return Result(what, f"{improved:.2%}", f"stepwise {plain:.2%}, with the beam {beam:.2%}")


def run() -> list[Result]:
    return [*_times(), *_articles(), _heuristics()]
