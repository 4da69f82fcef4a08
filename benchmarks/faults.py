"""The long fault run, on both stores at once. It needs root, to mount a disk that it can fill.

KILLS=1000 makes a longer one.
"""

import os
from concurrent.futures import ThreadPoolExecutor

from benchmarks.fault_run.disk import NoDisk
from benchmarks.fault_run.story import Story
from benchmarks.harness import Result

KILLS, RESTARTS, FILLS = int(os.environ.get("KILLS", 100)), 5, 3
STORES = {"sqlite": "SQLite", "postgres": "PostgreSQL"}


def on(kind: str) -> Result:
    restarts = f", {RESTARTS} database restarts" if kind == "postgres" else ""
    what = f"{STORES[kind]}: {KILLS:,} kills{restarts}, {FILLS} full disks"
    try:
        with Story(kind) as story:
            answers, differences, gap_s = story.play(KILLS, RESTARTS, FILLS)
    except NoDisk as lack:
        return Result(what, f"not run: {lack}")
    print(*differences[:20], sep="\n", end="\n" * bool(differences))
    beside = f"{answers:,} answers; at most {gap_s:.1f} s from a kill to the next"
    return Result(what, f"{len(differences)} lost or given twice", beside, "0", not differences)


def run() -> list[Result]:
    with ThreadPoolExecutor() as threads:
        return list(threads.map(on, STORES))
