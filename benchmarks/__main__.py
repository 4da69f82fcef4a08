"""Runs the benchmarks that are named, or all, and prints one table."""

import importlib
import sys
from pathlib import Path

from palletwise.cli.output import columns

# A benchmark is a module with a function `run`.
NAMES = [
    p.stem for p in sorted(Path(__file__).parent.glob("*.py")) if "\ndef run(" in p.read_text()
]

if __name__ == "__main__":
    results = []
    for name in sys.argv[1:] or NAMES:
        print(f"Running {name}", file=sys.stderr)
        results += importlib.import_module(f"benchmarks.{name}").run()
    verdicts = {True: "met", False: "MISSED", None: ""}
    rows = [(r.what, r.measured, r.beside, r.target, verdicts[r.met]) for r in results]
    print(columns(("Benchmark", "Measured", "Beside", "Target", ""), rows))
