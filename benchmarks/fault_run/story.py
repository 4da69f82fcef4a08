"""Twelve clients work on while things break, and then their ledgers are checked."""

import random
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.fault_run.disk import filled, small_disk
from benchmarks.fault_run.lanes import LanesLedger
from benchmarks.fault_run.ledger import PATIENCE_S, Ledger
from benchmarks.fault_run.racks import RacksLedger
from benchmarks.fault_run.servers import Pair
from benchmarks.fault_run.traffic import TrafficLedger
from benchmarks.postgres import postgres
from palletwise.client import connect
from palletwise.client.lines import NO_PROXY
from palletwise.lanes import traffic_kernels

CLIENTS = 12


class Outcome(NamedTuple):
    answers: int
    differences: list[str]
    longest_gap_s: float  # from a kill to the next answers


class Story(ExitStack):
    """`kind` is "sqlite" or "postgres"."""

    def __init__(self, kind: str, seed: int = 1) -> None:
        super().__init__()
        self._kind, self._rng = kind, random.Random(seed)
        self.ledgers: list[Ledger] = [RacksLedger(), LanesLedger(), TrafficLedger()]
        self._clients: list[Future[None]] = []
        self._longest_gap_s = 0.0

    def play(self, kills: int, restarts: int, fills: int) -> Outcome:
        traffic_kernels.warm_up()  # now, and not while the clients' patience runs out
        self._disk = self.enter_context(small_disk())
        self._database = None
        store: Path | str = self._disk / "data"
        if self._kind == "postgres":
            self._database = self.enter_context(postgres(self._disk))
            store = self._database.new_database()
        log = Path(self.enter_context(tempfile.TemporaryDirectory()), "log")
        self._pair = Pair(["racks", "lanes"], store, log)
        self.callback(self._pair.kill, self._pair.addresses)
        self._until(self._owners)
        self.client = self.enter_context(connect(",".join(self._pair.addresses)))
        for ledger in self.ledgers:
            ledger.prepare(self.client)

        faults = [self._kill] * kills + [self._fill] * fills
        faults += [self._restart_database] * restarts if self._database else []
        self._rng.shuffle(faults)
        stop = threading.Event()
        with ThreadPoolExecutor(CLIENTS) as threads:
            self._clients = [threads.submit(self._work, i, stop) for i in range(CLIENTS)]
            try:
                for fault in faults:
                    self._let_them_work(self._rng.randint(20, 100))
                    fault()
                self._let_them_work(20)
            finally:
                stop.set()
        self._pair.kill(self._pair.addresses)  # so that all is read from the disk
        self._until(self._owners)
        return Outcome(self._answers(), self.differences(), self._longest_gap_s)

    def differences(self) -> list[str]:
        found = self._pair.faults()
        for ledger in self.ledgers:
            found += [*ledger.changed_answers(self.client), *ledger.differences(self.client)]
        return found

    def _work(self, number: int, stop: threading.Event) -> None:
        rng, ledger = random.Random(number), self.ledgers[number % len(self.ledgers)]
        with connect(",".join(self._pair.addresses)) as client:
            while not stop.is_set():
                ledger.work(client, f"client-{number}", rng)

    def _kill(self) -> None:
        """The owner, and now and then its standby with it."""
        owners = self._until(self._owners)
        self._pair.kill(self._pair.addresses if self._rng.random() < 0.2 else owners)
        start = time.monotonic()
        self._let_them_work(CLIENTS + 1)  # as many answers may have been on their way
        self._longest_gap_s = max(self._longest_gap_s, time.monotonic() - start)

    def _restart_database(self) -> None:
        self._database.stop(crash=self._rng.random() < 0.7)
        self._database.start()

    def _fill(self) -> None:
        self._until(self._owners)
        with filled(self._disk):
            self._until(lambda: not self._owners())  # writes fail, and health says so
            time.sleep(0.5)
        if self._database:
            self._database.start()  # it stops if it cannot write its log

    def _let_them_work(self, answers: int) -> None:
        goal = self._answers() + answers
        self._until(lambda: self._answers() >= goal)

    def _answers(self) -> int:
        return sum(len(ledger.answers) for ledger in self.ledgers)

    def _owners(self) -> list[str]:
        return [address for address in self._pair.addresses if _serving(address)]

    def _until(self, holds: Callable[[], object]) -> object:
        deadline = time.monotonic() + PATIENCE_S
        while not (result := holds()):
            for client in self._clients:
                if client.done():
                    client.result()
            if time.monotonic() > deadline:
                raise TimeoutError(f"nothing came of it in {PATIENCE_S} s: {self._pair.faults()}")
            self._pair.revive()
            time.sleep(0.05)
        return result


def _serving(address: str) -> bool:
    alone = [("grpc.use_local_subchannel_pool", 1), NO_PROXY]
    with grpc.insecure_channel(address, alone) as channel, suppress(grpc.RpcError):
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), 30)
        return answer.status == answer.SERVING
    return False
