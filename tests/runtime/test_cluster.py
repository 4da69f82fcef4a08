"""Studies on a real Dask scheduler with two workers, and on several servers of one database."""

import os
import pickle
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from benchmarks.postgres import free_port
from palletwise.api.design.v1.design_pb2 import StudyResult, SubmitStudyRequest
from palletwise.design import studies
from palletwise.design.racks import study as rack_study
from palletwise.runtime import cluster
from tests.design import toy
from tests.design.test_jobs import BLOCKS, RAISES, job, notes, submit, wait
from tests.fuzz.samples import STUDIES
from tests.servers import Restartable, eventually, refused

ROOT = Path(__file__).parents[2]


class Dask(ExitStack):
    """Everything in it is told to use loopback, and has no dashboard."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._port = folder, free_port()
        self.address = f"tcp://127.0.0.1:{self._port}"

    def scheduler(self):
        return self._start("scheduler", "--port", str(self._port))

    def worker(self):
        return self._start("worker", self.address, "--nthreads=1", "--no-nanny")

    def _start(self, *words):
        local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
        process = psutil.Popen(
            [sys.executable, "-m", "dask", *words, *local],
            env={
                **os.environ,
                "PYTHONPATH": str(ROOT),
                "DASK_TEMPORARY_DIRECTORY": str(self._folder),
            },
            stderr=subprocess.DEVNULL,
        )
        self.enter_context(process)
        self.callback(lambda: process.poll() is None and process.kill())
        return process


@pytest.fixture
def toy_study(tmp_path, monkeypatch):
    """A rack study with seed BLOCKS waits for this file."""
    monkeypatch.setitem(studies._MODULES, "racks", toy.__name__)
    monkeypatch.setattr(toy, "FOLDER", tmp_path)
    return tmp_path / "go"


def result(server, name):
    """Patient enough for a first run, which compiles."""
    eventually(lambda: job(server, name).HasField("end_time") or time.sleep(0.2), 600)
    return wait(server, name).response


@pytest.mark.slow
def test_studies_outlive_a_worker_and_give_what_the_process_pool_gives(
    toy_study, tmp_path, monkeypatch
):
    toys = toy.prepare
    monkeypatch.setattr(
        toy, "prepare", lambda s: (rack_study.prepare if s.HasField("rack") else toys)(s)
    )
    real = [SubmitStudyRequest(study={"racks": STUDIES["racks"]})]
    with Restartable(tmp_path / "pool", ["design"], workers=1) as server:
        on_the_pool = result(server, server.client.design.SubmitStudy(real).name)
    assert StudyResult.FromString(on_the_pool.value).racks.banks

    with (
        Dask(tmp_path) as dask,
        Restartable(tmp_path / "data", ["design"], cluster=dask.address) as server,
    ):
        name = submit(server, BLOCKS, pieces=8)  # before there is a scheduler
        _, doomed, _ = dask.scheduler(), dask.worker(), dask.worker()
        eventually(lambda: len(list(tmp_path.glob("started-*"))) == 2, 180)
        real_name = server.client.design.SubmitStudy(real).name
        eventually(lambda: server.metric("palletwise_cluster_workers") == 2)
        doomed.kill()
        toy_study.touch()
        assert notes(wait(server, name)) == [str(n * n) for n in range(8)]
        assert result(server, real_name) == on_the_pool
        assert job(server, name).attempts == 1
        assert "a fault" in wait(server, submit(server, RAISES)).error.message


def test_an_address_that_is_none_is_refused():
    for address in ("scheduler", "tcp://:8786", "http://127.0.0.1:8787", "127.0.0.1:port"):
        with refused("INVALID_FIELD", "--cluster"):
            cluster.Cluster(address)


def test_a_worker_of_another_version_does_no_work():
    failed, error = pickle.loads(cluster._call("0.0.0", b""))
    assert failed
    assert "the server 0.0.0" in error.message


def test_servers_that_share_a_database_run_each_job_once(store, toy_study, monkeypatch):
    started = []

    def run(study, work):
        started.append(study.seed)
        eventually(toy_study.exists)
        return toy.pb.RackStudyResult(notes=[str(study.seed)])

    monkeypatch.setattr(toy, "run", run)
    with ExitStack() as stack:
        options = {"metrics_port": None, "workers": 1}
        servers = [stack.enter_context(Restartable(store, ["design"], **options)) for _ in range(3)]
        names = [submit(servers[seed % 3], seed, request_id=str(seed)) for seed in range(20)]
        assert submit(servers[1], 0, request_id="0") == names[0]
        eventually(lambda: len(started) == 12)  # all three are full, and have raced for each job
        toy_study.touch()
        assert [notes(wait(servers[0], name))[0] for name in names] == list(map(str, range(20)))
    assert sorted(started) == list(range(20))
