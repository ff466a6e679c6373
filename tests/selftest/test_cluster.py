"""Against a real `dask scheduler` and `dask worker`s, which these tests start on loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest

import mscaa
from mscaa import InputError
from mscaa.analysis.parallel.executor import Executor

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("mscaa.analysis.parallel.cluster")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    """Each process works in an empty folder of its own."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        card = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", card)
        deadline = time.monotonic() + 120
        while not (card.exists() and card.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline and self.scheduler.poll() is None
            time.sleep(0.1)
        self.address = json.loads(card.read_text())["address"]

    def _start(self, *arguments, **environment):
        home = self.folder / str(len(self.processes))
        home.mkdir()
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
            cwd=home,
            env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(home)} | environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self.processes.append(process)
        return process

    def add_workers(self, count):
        with self.client() as client:
            before = len(client.nthreads())
            added = [
                self._start("worker", self.address, "--nthreads", "1", "--no-nanny") for _ in range(count)
            ]
            client.wait_for_workers(before + count, timeout=120)
        return added

    def client(self):
        return distributed.Client(self.address, set_as_default=False)

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def dask(tmp_path):
    started = Dask(tmp_path)
    yield started
    started.stop()


def everything(address, jobs=(1,)):
    with Executor(lambda _: abs, None, scheduler=address) as executor:
        return list(executor.run(jobs))


def test_an_unreachable_scheduler_is_reported_within_30_seconds(monkeypatch):
    assert cluster.CONNECTING + cluster.FIRST_WORKER < 30
    monkeypatch.setattr(cluster, "CONNECTING", 1.0)
    with socket.socket() as closed:  # Bound, so that it is ours, but not listening.
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answered"):
            everything(f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "tcp://127.0.0.1:port", "nonsense://127.0.0.1:1"])
def test_what_is_not_an_address_is_refused(address):
    with pytest.raises(InputError, match="is not an address"):
        everything(address)


def test_a_cluster_that_cannot_serve_says_why(dask, monkeypatch):
    monkeypatch.setattr(cluster, "FIRST_WORKER", 0.5)
    with pytest.raises(InputError, match="has no workers"):
        everything(dask.address)
    (worker,) = dask.add_workers(1)
    assert everything(dask.address, [-2]) == [(0, 2)]

    def refuse(job):
        raise InputError("a problem", "another")

    with Executor(lambda _: refuse, None, scheduler=dask.address) as executor:
        with pytest.raises(InputError) as caught:
            list(executor.run([1]))
        assert caught.value.problems == ["a problem", "another"]

    with dask.client() as client:
        held = client.run(lambda: len(sys.modules["mscaa.analysis.parallel.worker"]._held))
        assert list(held.values()) == [0]
        client.run(lambda: setattr(sys.modules["mscaa"], "__version__", "0.0.1"))
        with pytest.raises(InputError, match=r"worker tcp://127.0.0.1:\d+ has mscaa 0.0.1"):
            everything(dask.address)
        client.run(
            lambda: setattr(sys.modules["mscaa"], "__version__", sys.modules["mscaa.version"].__version__)
        )

    monkeypatch.setattr(cluster, "NEXT_WORKER", 0.5)
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_COUNTS", 0)
    with Executor(lambda _: time.sleep, None, scheduler=dask.address) as executor:
        answers = executor.run([0, 60])
        worker.kill()
        with pytest.raises(InputError, match="lost all its workers"):
            list(answers)
        dask.scheduler.kill()
        with pytest.raises(InputError, match="connection was lost"):
            list(executor.run([0]))


def test_jobs_spread_over_workers_that_each_prepare_once_and_may_join_late(dask):
    def prepare(shared):
        token = os.getpid(), os.urandom(8)
        return lambda job: (time.sleep(0.1), token, shared, job)[1:]

    dask.add_workers(1)
    with Executor(prepare, "shared", scheduler=dask.address) as executor:
        first = dict(executor.run([(len, "a tuple that Dask might take for a task")]))
        dask.add_workers(1)
        later = dict(executor.run(range(30)))
    assert first[0][1:] == ("shared", (len, "a tuple that Dask might take for a task"))
    assert {index: answer[2] for index, answer in later.items()} == {index: index for index in range(30)}
    assert len({answer[0] for answer in [*first.values(), *later.values()]}) == 2


def test_a_study_gives_the_local_results_though_a_worker_is_killed_midway(dask, new_example_run):
    local = mscaa.selftest(new_example_run(), replicates=10, workers=1)
    workers = dask.add_workers(2)

    def kill(message, done, total):
        if done == 3:
            workers[0].kill()

    remote = mscaa.selftest(new_example_run(), replicates=10, scheduler=dask.address, progress=kill)
    assert workers[0].wait(10) and workers[1].poll() is None
    for name in ("replicates", "summary"):
        pd.testing.assert_frame_equal(remote.tables[name], local.tables[name], check_exact=True)
