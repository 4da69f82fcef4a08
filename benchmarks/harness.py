"""Servers in processes of their own, and the form of a result."""

import json
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil


class Result(NamedTuple):
    what: str
    measured: str
    beside: str = ""
    target: str = ""
    met: bool | None = None


class Running(NamedTuple):
    address: str
    metrics: str
    process: psutil.Popen

    def peak_mb(self) -> float:
        """The most that it and each of its workers have held, added up. Linux only."""
        total_kb = 0
        for process in (self.process, *self.process.children(recursive=True)):
            status = Path(f"/proc/{process.pid}/status").read_text()
            total_kb += int(status.split("VmHWM:")[1].split()[0])
        return total_kb / 1000


@contextmanager
def started(
    *words: object, env: dict[str, str] | None = None, event: str = "serving"
) -> Iterator[Running]:
    """A Python module that logs this event, from then until the block ends."""
    command = [sys.executable, "-m", *map(str, words)]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True, env=env) as process:
        try:
            seen = ""
            for line in process.stderr:
                seen += line
                if f'"{event}"' in line:
                    break
            else:
                raise RuntimeError(f"the server did not start:\n{seen}")
            # A pipe that nobody reads would stop the server once it is full.
            threading.Thread(target=lambda: [None for _ in process.stderr], daemon=True).start()
            said = json.loads(line)
            yield Running(said.get("url") or said["address"], said.get("metrics", ""), process)
        finally:
            if process.poll() is None:
                process.terminate()
            process.wait(30)


@contextmanager
def serving(*words: object, folder: Path | str | None = None, port: int = 0) -> Iterator[Running]:
    """`folder` may also be a database's URL."""
    with tempfile.TemporaryDirectory() as scratch:
        store = "--database" if isinstance(folder, str) else "--data-dir"
        flags = "--port", port, "--metrics-port", 0, store, folder or scratch
        with started("palletwise.cli", "serve", *words, *flags) as running:
            yield running


@contextmanager
def web(*words: object) -> Iterator[Running]:
    """Its address is a URL."""
    with started("palletwise.cli", "web", "--port", 0, *words, event="serving HTTP") as running:
        yield running
