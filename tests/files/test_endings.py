"""Commands that are stopped, that crash, or that are asked for far too much."""

import os
import shlex
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

import mscaa
from mscaa.analysis.estimation.unfinished import Watch
from mscaa.cli import main
from mscaa.cli.display import live_progress
from mscaa.inference.threads import in_threads

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or pipes")


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_fit_leaves_its_best_point_as_a_start(cli, example_config, monkeypatch, number):
    step, seen = Watch.step, []

    def interrupted(watch, point):
        step(watch, point)
        seen.append(point.value)
        if len(seen) == 10 and number == signal.SIGINT:
            raise KeyboardInterrupt  # A job in the background ignores the signal itself.
        if len(seen) == 10:
            assert callable(signal.getsignal(number))
            signal.raise_signal(number)

    monkeypatch.setattr(Watch, "step", interrupted)
    outcome = cli("fit", example_config, "--out", "run")
    assert outcome.status == 128 + number and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    advice = shlex.split(outcome.err.partition("from it with")[2].splitlines()[0])
    assert cli("fit", example_config, "--out", "run", "--evaluate", *advice).status == 0
    assert mscaa.load_run("run").info["objective"] == pytest.approx(min(seen), abs=1e-6)


def test_a_long_fit_keeps_a_start_on_disk_until_it_ends(example_config, monkeypatch, caplog):
    monkeypatch.setattr("mscaa.analysis.estimation.unfinished.SECONDS_BETWEEN_WRITES", 0)
    Path("run").mkdir()
    Path("run/unfinished-fit.csv").write_text("of an earlier fit")
    stages = {}

    def note(message, done, total):
        stages.setdefault(message.split()[0], (total, Path("run/unfinished-fit-2.csv").exists()))

    run = mscaa.fit(example_config, "run", progress=note)
    assert list(stages.items()) == [
        ("Compiling", (0, False)),
        ("Taking", (run.info["n_parameters"], False)),
        ("Fitting:", (0, True)),
        ("Standard", (0, True)),
    ]
    assert caplog.text.count("unfinished-fit-2.csv") == 1
    assert [path.read_text() for path in run.path.glob("unfinished*")] == ["of an earlier fit"]


def test_an_interruption_does_not_wait_for_the_rest_of_a_hessian():
    done = []

    def interrupt(count):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        in_threads(lambda item: done.append(time.sleep(0.01)), range(1000), interrupt)
    assert len(done) < 1000


def test_a_log_gets_a_stage_that_began_just_after_its_last_line(monkeypatch):
    lines, printed = [], threading.Event()
    monkeypatch.setattr("mscaa.cli.display._SECONDS_BETWEEN_LOG_LINES", 0.2)
    monkeypatch.setattr("builtins.print", lambda line, **_: (lines.append(line), printed.set()))
    with live_progress() as progress:
        for message in ("Compiling", "Fitting"):
            printed.clear()
            progress(message, 0, 0)
            assert printed.wait(30)
    assert lines == ["Compiling", "Fitting"]


@pytest.mark.parametrize(
    ("error", "status", "traceback"),
    [
        (KeyError("x"), 3, True),
        (EOFError(), 3, True),
        (MemoryError(), 3, False),
        (PermissionError(13, "Permission denied", "tables"), 2, False),
    ],
)
def test_a_crash_has_a_status_of_its_own(capsys, monkeypatch, error, status, traceback):
    def crash(*_, **__):
        raise error

    monkeypatch.setattr("mscaa.analysis.checking.read_document", crash)
    with pytest.raises(SystemExit) as stop:
        main(["check", "config.yaml"])
    assert (stop.value.code, "Traceback" in capsys.readouterr().err) == (status, traceback)


@posix
def test_a_closed_pipe_is_not_taken_for_a_failure_to_converge(project):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-u", "-m", "mscaa", "msvpa", project / "msvpa.yaml", "--out", "run"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"") and mscaa.load_run("run").converged


@pytest.mark.parametrize(
    "line",
    [
        "sample project/fit --chains 100000",
        "sample project/fit --draws 1000000000",
        "sample project/fit --warmup 1000000000",
        "sample project/fit --chains 200 --draws 1000000",
        "sample project/fit --workers 100000",
        "fit project/fit.yaml --out run --starts 1000000000",
        "fit project/fit.yaml --out run --workers 100000",
        "selftest project/fit --replicates 1000000000",
        "retro project/fit --peels 1000000000",
    ],
)
def test_an_absurd_count_is_refused_by_name(cli, project, line):
    outcome = cli(*line.split())
    assert (outcome.status, line.split()[-2] in outcome.err) == (2, True)


ORPHANING = """
import os, time
from mscaa.analysis.parallel.executor import Executor
def job(seconds):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(seconds)
    return bytes(10**7)
with Executor(lambda _: job, None, workers=2) as executor:
    list(executor.run([2, 1000]))
"""


def test_workers_end_when_their_caller_is_killed():
    def running(worker):
        try:
            return worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    command = [sys.executable, "-c", ORPHANING]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as caller:
        workers = [psutil.Process(int(caller.stdout.readline())) for _ in range(2)]
        caller.kill()
    for _ in range(300):
        if any(map(running, workers)):
            time.sleep(0.1)
    left = list(filter(running, workers))
    for worker in left:
        worker.kill()
    assert not left


@pytest.mark.slow
def test_the_sampler_loads_where_the_home_folder_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(tmp_path / "file" / "home"))
    command = [sys.executable, "-c", "import mscaa; mscaa.sample"]
    assert subprocess.run(command, env=os.environ | home, check=False).returncode == 0
