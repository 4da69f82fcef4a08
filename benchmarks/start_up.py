"""How long `--help` and the demo take, beside the start of Python itself."""

import subprocess
import sys
import tempfile
from statistics import median

from benchmarks.harness import Result
from benchmarks.putaway import seconds


def python_s(*words: str) -> float:
    return seconds(
        lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)
    )


def run() -> list[Result]:
    bare_s = median(python_s("-c", "") for _ in range(9))
    help_s = median(python_s("-m", "palletwise.cli", "--help") for _ in range(9))
    with tempfile.TemporaryDirectory() as folder:  # the first run may have to compile
        demo_s = min(python_s("-m", "palletwise.cli", "demo", "--out", folder) for _ in range(2))
    beside = f"Python alone {bare_s:.2f} s"
    return [
        Result("palletwise --help", f"{help_s:.2f} s", beside, "0.3 s", help_s < 0.3),
        Result("palletwise demo, once compiled", f"{demo_s:.0f} s", beside, "30 s", demo_s < 30),
    ]
