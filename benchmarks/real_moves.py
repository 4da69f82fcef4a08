"""What the rules gain on the first 30 days of WEPAStacks. These figures do not depend on speed."""

import json
import subprocess
import sys

from benchmarks import wepa
from benchmarks.harness import Result

FLEET = "--vehicles", 40, "--speed-m-s", 2, "--handling-s", 15, "--pallet-pitch-mm", 1400


def replay(service: str, *flags: object) -> dict:
    words = sys.executable, "-m", "palletwise.cli", service, "replay", wepa.folder(), *flags
    return json.loads(subprocess.check_output([*map(str, words), "--json"]))


def run() -> list[Result]:
    best, first = (
        replay("racks", "--rule", r)["floor_putaways"] for r in ("best-fit", "first-fit")
    )
    paper, nearest, tuned = (
        replay("design", *FLEET, "--rules", rules) for rules in ("paper", "nearest", "tuned")
    )

    def beside(what: str, key: str, target: str, share: float) -> Result:
        others = f"nearest {nearest[key]:.1f}, paper {paper[key]:.1f}"
        return Result(what, f"{tuned[key]:.1f}", others, target, tuned[key] <= share * nearest[key])

    return [
        Result("WEPA, pallets to the floor by best fit", f"{best}", f"first fit {first}"),
        beside("WEPA, metres a move by tuned", "metres_per_move", "5% less", 0.95),
        beside("WEPA, seconds of service by tuned", "mean_service_s", "no more", 1),
        beside("WEPA, overflow pallets by tuned", "overflow_pallets", "no more", 1),
    ]
