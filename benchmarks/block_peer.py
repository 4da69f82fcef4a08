"""The simulator beside SLAPStack, on the WEPA moves, in moves a second of processor time.

Both have 40 vehicles, store in the nearest open place and fetch the oldest first. Neither's time
counts reading the files or working out the ways. SLAPStack plays only the first moves, and does
more for each: it follows every vehicle cell by cell.
"""

import json
import subprocess
import sys
import time
import venv
from pathlib import Path

from benchmarks import wepa
from benchmarks.harness import Result
from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.design.block.simulator import past_flows, simulate
from palletwise.floor.plan import Plan
from palletwise.floor.rules import completed
from palletwise.intake.floor import past_of, read_floor
from palletwise.intake.history import History
from palletwise.tables.reader import Reader

PACKAGES = wepa.PACKAGE, "slapstack-controls==0.1.1"
VEHICLES, PEER_MOVES = 40, 2_000


def peer_python() -> Path:
    """In an environment of its own, which the first call makes."""
    home = wepa.cache() / "slapstack"
    python, ready = home / "bin" / "python", home / "ready"
    if not ready.exists():
        venv.create(home, clear=True, symlinks=True)
        wepa.pip("--python", python, "install", *PACKAGES)
        ready.touch()
    return python


def peer_rate() -> float:
    python, script = peer_python(), Path(__file__).resolve().with_name("slapstack_peer.py")
    command = [python, "-I", script, str(VEHICLES), str(PEER_MOVES)]
    home = python.parent.parent  # it saves its routes in the folder in which it runs
    done = subprocess.run(command, cwd=home, capture_output=True, text=True, timeout=900)
    if done.returncode:
        sys.exit(f"SLAPStack failed:\n{done.stderr[-2000:]}")
    timing = json.loads(done.stdout.splitlines()[-1])
    return timing["moves"] / timing["seconds"]


def own_rates() -> dict[str, float]:
    """The quickest of three runs, with the storing of the opening stock."""
    folder, reader, rates = wepa.folder(), Reader(), {}
    floor, past = read_floor(reader, folder)[0], past_of(History.read(reader, folder))
    floor.pallet_pitch_mm = wepa.PITCH_MM
    plan = Plan(floor)
    for name, rule_set in (("nearest", pb.RULE_SET_NEAREST), ("tuned", pb.RULE_SET_TUNED)):
        rules = completed(pb.Rules(rule_set=rule_set))
        flows = past_flows(plan, rules, past.skus, past.opening_stock, past.moves)
        for _ in range(3):
            start = time.process_time()
            served = (simulate(plan, rules, flows, VEHICLES).run.done["lane"] >= 0).sum()
            rates[name] = max(rates.get(name, 0), served / (time.process_time() - start))
    return rates


def run() -> list[Result]:
    own, peer = own_rates(), peer_rate()
    return [
        Result(
            f"Block: the simulator on the WEPA moves, {name} rules",
            f"{rate:,.0f} moves/s",
            f"{rate / peer:,.0f} times SLAPStack's {peer:,.0f}",
            "1,000 times",
            bool(rate >= 1_000 * peer),
        )
        for name, rate in own.items()
    ]
