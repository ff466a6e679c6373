"""Awkward places, files that are held, other commands at the same time, and a crash half way."""

import errno
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mscaa
from mscaa.files import whole_folder
from mscaa.results.result import Result
from mscaa.results.run import analyses, as_run, attach, save_checked


def no_work(*_):
    raise AssertionError("The work began")


def refuse(monkeypatch, method, when, times=10**6, number=errno.EACCES):
    """Make a method of `Path` fail, for paths that `when` picks."""
    usual, left = getattr(Path, method), iter(range(times))

    def failing(path, *arguments, **options):
        if when(path.absolute()) and next(left, None) is not None:
            raise OSError(number, os.strerror(number), str(path))
        return usual(path, *arguments, **options)

    monkeypatch.setattr(Path, method, failing)


def test_the_working_directory_or_a_mount_point_takes_a_run(new_run, tmp_path, monkeypatch):
    (here := tmp_path / "disk").mkdir()
    (here / "lost+found").mkdir()
    monkeypatch.chdir(here)
    refuse(monkeypatch, "rename", lambda path: path == here, number=errno.EBUSY)
    refuse(monkeypatch, "mkdir", lambda path: path.parent == tmp_path and path != here, number=errno.EROFS)
    for force in (False, True):
        made = new_run(".", force=force)
        assert Path.cwd() == here and mscaa.load_run(".").info["fit_id"] == made.info["fit_id"]
    assert not list(here.glob(".*"))


def test_a_place_that_cannot_be_written_is_refused_before_the_work(project, monkeypatch):
    refuse(monkeypatch, "mkdir", lambda path: project in path.parents)
    for out in (project / "new" / "run", project / "fit", project / "fit.yaml", "x" * 300):
        with pytest.raises(mscaa.InputError, match="cannot be written"):
            mscaa.fit(project / "fit.yaml", out, force=True, progress=no_work)
    for command in (mscaa.sample, mscaa.selftest, mscaa.retro, mscaa.report):
        with pytest.raises(mscaa.InputError, match="cannot be written"):
            command(project / "fit")


@pytest.mark.parametrize("out", ["fit.yaml", "fit.yaml/run"])
def test_a_file_is_no_place_for_a_run(cli, project, out):
    outcome = cli("fit", project / "fit.yaml", "--force", "--out", project / out)
    assert (outcome.status, "Choose another --out" in outcome.err) == (2, True)


def test_a_file_that_is_held_for_a_while_is_waited_for(new_run, monkeypatch, caplog):
    new_run("run")
    refuse(monkeypatch, "rename", lambda path: path.name == "by_year.csv", times=4)
    assert new_run("run", force=True).info["fit_id"] == mscaa.load_run("run").info["fit_id"]
    assert "by_year.csv if it is open" in caplog.text


def test_a_file_that_stays_held_costs_neither_run(new_run, monkeypatch, tmp_path, files):
    before, later = files(new_run("run").path), new_run()
    refuse(monkeypatch, "rename", lambda path: path == tmp_path / "run" / "survivors.csv")
    with pytest.raises(mscaa.InputError, match=r"the results are in .*run-rescued"):
        later.save("run", force=True)
    assert files(tmp_path / "run") == before
    assert mscaa.load_run("run-rescued").info["fit_id"] == later.info["fit_id"]


def test_of_runs_saved_at_once_in_a_new_folder_one_succeeds_and_none_is_lost(new_run, tmp_path):
    runs, together = [new_run() for _ in range(3)], threading.Barrier(3)

    def saved(run):
        together.wait()
        try:
            save_checked(run, tmp_path / "runs" / "run", False)
        except mscaa.InputError:
            return False
        return True

    with ThreadPoolExecutor(3) as pool:
        (winner,) = (run for run, won in zip(runs, pool.map(saved, runs), strict=True) if won)
    found = {path.name: mscaa.load_run(path).info["fit_id"] for path in (tmp_path / "runs").iterdir()}
    assert found["run"] == winner.info["fit_id"]
    assert sorted(found.values()) == sorted(run.info["fit_id"] for run in runs)


def test_force_does_not_reach_a_run_that_appeared_during_the_fit(example_config, new_run):
    rivals = []

    def rival(*_):
        rivals[:] = rivals or [new_run("run")]

    with pytest.raises(mscaa.InputError, match=r"(?s)another command.*run-rescued"):
        mscaa.fit(example_config, "run", evaluate=True, force=True, progress=rival)
    assert [mscaa.load_run(name).info["mode"] for name in ("run", "run-rescued")] == ["msvpa", "statistical"]


@pytest.mark.parametrize("force", [False, True])
def test_an_msvpa_whose_folder_was_taken_meanwhile_is_kept_beside_it(example_config, new_run, force):
    rivals = []

    def rival(*_):
        rivals[:] = rivals or [new_run("run")]

    with pytest.raises(mscaa.InputError, match=r"(?s)another command.*run-rescued"):
        mscaa.msvpa(example_config.with_name("msvpa.yaml"), "run", force=force, progress=rival)
    first, second = (mscaa.load_run(name).info["fit_id"] for name in ("run", "run-rescued"))
    assert first == rivals[0].info["fit_id"] != second


def test_of_two_analyses_made_at_once_neither_is_lost(new_run):
    folder = new_run("run").path
    first, second, third = (as_run(folder) for _ in range(3))
    attach(first, "retro", Result({}, {"peels": 1}))
    attach(third, "projection", Result({}, {}))
    with pytest.raises(mscaa.InputError, match="another command"):
        attach(second, "retro", Result({}, {"peels": 2}))
    assert [analyses(as_run(name))["retro"].info["peels"] for name in ("run", "run-rescued")] == [1, 2]
    attach(as_run(second), "retro", Result({}, {"peels": 3}))  # Begun after the first had ended.
    assert analyses(first)["retro"].info["peels"] == 3


def test_a_new_project_never_replaces_one_that_appeared_meanwhile(tmp_path, files):
    with pytest.raises(mscaa.InputError, match="another command"), whole_folder(tmp_path / "p") as scratch:
        (scratch / "config.yaml").write_text("later")
        mscaa.init(tmp_path / "p")
        before = files(mscaa.init(tmp_path / "q").config.parent)
    assert files(tmp_path / "p") == before


DYING = """
import os, pathlib, mscaa
rename = pathlib.Path.rename
def dying(path, target):
    if path.parent.name == "new" and path.name == "by_year.csv":
        os._exit(9)
    return rename(path, target)
pathlib.Path.rename = dying
mscaa.msvpa("project/msvpa.yaml", "project/fit", force=True)
"""


def test_a_process_that_dies_while_saving_leaves_the_earlier_run(project, files, monkeypatch):
    before = files(project / "fit")
    assert subprocess.run([sys.executable, "-c", DYING], check=False).returncode == 9
    monkeypatch.setattr("mscaa.files.moves.ABANDONED", 0.0)
    assert mscaa.load_run(project / "fit").info["mode"] == "statistical"
    assert {name: text for name, text in files(project / "fit").items() if name[0] != "."} == before
