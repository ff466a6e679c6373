import os
import signal
import subprocess
import sys
import time

import loky
import psutil
import pytest

from mscaa import InputError
from mscaa.analysis.parallel.executor import MOST_ATTEMPTS, Executor


def answers(prepare, shared, jobs, **options):
    with Executor(prepare, shared, **options) as executor:
        found = list(executor.run(jobs))
    assert sorted(index for index, _ in found) == list(range(len(jobs)))
    return [answer for _, answer in sorted(found, key=lambda pair: pair[0])]


@pytest.mark.parametrize("workers", [1, 2])
def test_every_job_is_answered_once(workers):
    assert answers(lambda n: lambda job: n * job, 3, range(20), workers=workers) == list(range(0, 60, 3))
    assert answers(lambda n: lambda job: job, 3, [], workers=workers) == []


def test_each_worker_prepares_once_for_all_runs_and_there_are_no_more_workers_than_jobs():
    def prepare(_):
        token = os.getpid(), os.urandom(8)
        return lambda job: token

    with Executor(prepare, None, workers=8) as executor:
        tokens = {answer for _ in range(3) for _, answer in executor.run([0, 1])}
    assert len(tokens) == len({pid for pid, _ in tokens} - {os.getpid()}) == 2
    assert not any(psutil.pid_exists(pid) for pid, _ in tokens)


def test_the_default_is_the_usable_cores(monkeypatch):
    monkeypatch.setattr(loky, "cpu_count", lambda: 1)
    assert set(answers(lambda _: lambda job: os.getpid(), None, range(4))) == {os.getpid()}


@pytest.mark.parametrize("workers", [1, 2])
def test_blas_has_one_thread(workers):
    def threads(job):
        import scipy.linalg  # noqa: F401
        import threadpoolctl

        return {each["num_threads"] for each in threadpoolctl.threadpool_info()}

    threads(0)
    assert answers(lambda _: threads, None, range(2), workers=workers) == [{1}, {1}]


def test_few_jobs_are_under_way_at_once():
    taken = []

    class Jobs:
        def __len__(self):
            return 1000

        def __getitem__(self, index):
            taken.append(index)
            return index

    with Executor(lambda _: lambda job: job, None, workers=2) as executor:
        for done, _ in enumerate(executor.run(Jobs())):
            assert len(taken) <= done + 4
            if done == 50:
                break
        assert sorted(executor.run("ab")) == [(0, "a"), (1, "b")]


def test_a_killed_worker_costs_only_its_own_job(tmp_path):
    def prepare(folder):
        def do(job):
            (folder / f"{job}-{os.urandom(4).hex()}").touch()
            if job == 5 and len(list(folder.glob("5-*"))) == 1:
                os._exit(1)
            return job

        return do

    assert answers(prepare, tmp_path, range(10), workers=2) == list(range(10))
    assert len(list(tmp_path.iterdir())) == 11


def test_a_worker_killed_while_idle_is_replaced():
    with Executor(lambda _: lambda job: os.getpid(), None, workers=2) as executor:
        pids = {pid for _, pid in executor.run([0, 1])}
        for pid in pids:
            psutil.Process(pid).kill()
        time.sleep(0.2)
        again = [pid for _, pid in executor.run([0, 1])]
    assert len(again) == 2 and not pids & set(again)


def test_a_job_that_kills_every_worker_is_given_up(tmp_path):
    def prepare(folder):
        def do(job):
            if job:
                (folder / os.urandom(4).hex()).touch()
                os._exit(1)

        return do

    with pytest.raises(InputError, match="Workers died 3 times"):
        answers(prepare, tmp_path, [0, 1], workers=2)
    assert len(list(tmp_path.iterdir())) == MOST_ATTEMPTS


@pytest.mark.parametrize("workers", [1, 2])
def test_an_input_error_arrives_as_such(workers):
    def refuse(job):
        raise InputError("first problem", "second problem")

    with pytest.raises(InputError) as caught:
        answers(lambda _: refuse, None, [0, 1], workers=workers)
    assert caught.value.problems == ["first problem", "second problem"]


@pytest.mark.parametrize("workers", [0, -1, 1.5, "2"])
def test_a_bad_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="--workers"):
        Executor(lambda _: abs, None, workers=workers)


def test_without_dask_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "mscaa.analysis.parallel.cluster", raising=False)
    with pytest.raises(InputError, match=r"mscaa\[dask\]"):
        answers(lambda _: abs, None, [1], scheduler="tcp://127.0.0.1:1")


UNGUARDED = """
import os, time
from mscaa.analysis.parallel.executor import Executor
print("started", flush=True)
try:
    with Executor(lambda _: lambda job: (time.sleep(job), os.getpid())[1], None, workers=2) as executor:
        for _, pid in executor.run([0, 0] + [{seconds}] * 2):
            print(pid, flush=True)
except KeyboardInterrupt:
    print("stopped")
"""


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED.format(seconds=0))
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("started") == 1 and len(done.stdout.split()) == 5


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal to a process group")
def test_ctrl_c_ends_the_workers_quietly(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED.format(seconds=100))
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as script:
        pids = [int(line) for line in [script.stdout.readline() for _ in range(3)][1:]]
        os.killpg(script.pid, signal.SIGINT)
        assert script.communicate(timeout=30) == ("stopped\n", "")
    assert not any(map(psutil.pid_exists, pids))
