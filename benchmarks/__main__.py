"""Runs the benchmarks that are named, or all, and prints a table as each one ends."""

import importlib
import sys
from pathlib import Path

from palletwise.cli.output import columns

# A benchmark is a module with a function `run`.
NAMES = [
    p.stem for p in sorted(Path(__file__).parent.glob("*.py")) if "\ndef run(" in p.read_text()
]

if __name__ == "__main__":
    verdicts = {True: "met", False: "MISSED", None: ""}
    for name in sys.argv[1:] or NAMES:
        print(f"Running {name}", file=sys.stderr)
        results = importlib.import_module(f"benchmarks.{name}").run()
        rows = [(r.what, r.measured, r.beside, r.target, verdicts[r.met]) for r in results]
        print(columns((name, "Measured", "Beside", "Target", ""), rows), end="\n\n", flush=True)
