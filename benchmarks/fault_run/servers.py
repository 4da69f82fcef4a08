"""Two processes of `palletwise serve --standby` on one store, to be killed again and again."""

import multiprocessing
import os
from collections.abc import Sequence
from pathlib import Path

from benchmarks.postgres import free_port


def _serve(words: list[str], log: Path) -> None:
    from palletwise.cli.main import app

    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    app(words)


class Pair:
    def __init__(self, services: Sequence[str], store: Path | str, log: Path) -> None:
        self._context = multiprocessing.get_context("forkserver")
        self._context.set_forkserver_preload(["benchmarks.fault_run.preloaded"])
        flag = "--data-dir" if isinstance(store, Path) else "--database"
        self._words = ["serve", *services, "--standby", "--metrics-port=0", flag, str(store)]
        self._log, self._ports = log, [free_port(), free_port()]
        self._processes: dict[int, multiprocessing.Process] = {}
        self.addresses = [f"127.0.0.1:{port}" for port in self._ports]

    def revive(self) -> None:
        """Starts those that do not run, as a supervisor would."""
        for port in self._ports:
            if port not in self._processes or not self._processes[port].is_alive():
                words = [*self._words, f"--port={port}"]
                process = self._context.Process(target=_serve, args=(words, self._log), daemon=True)
                process.start()
                self._processes[port] = process

    def kill(self, addresses: Sequence[str]) -> None:
        for address in addresses:
            if process := self._processes.get(int(address.rpartition(":")[2])):
                process.kill()
                process.join()

    def faults(self) -> list[str]:
        """The tracebacks in the log."""
        lines = self._log.read_text().splitlines()
        return [f"in the log: {line[-600:]}" for line in lines if "Traceback" in line]
