"""Only what mscaa wrote is ever replaced."""

import json
import shutil
import sys

import pandas as pd
import pytest

import mscaa
from mscaa.results.result import Result
from mscaa.results.run import analyses, attach

MINE = [
    "notes.txt",
    "scenarios.yaml",
    "my_table.csv",
    "report.html",
    "inputs/readme.md",
    "inputs/start.csv",
    "inputs/tables/sources.txt",
    "projection/figure.R",
    "projection/mine.csv",
    "selftest-replicates/note.txt",
    "other/summary.json",
]


def write(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"my {name}")


def analysis(table="outcome"):
    return Result({table: pd.DataFrame({"value": [1.0]})}, {})


@pytest.mark.parametrize("stored", [True, False], ids=["format 1", "fresh"])
def test_force_keeps_a_users_files_and_drops_the_earlier_fits(project, new_run, files, stored):
    folder = project / "fit" if stored else new_run("run").path
    for name in ("projection", "profile/m1-cod"):
        attach(mscaa.load_run(folder), name, analysis())
    shutil.copytree(folder / "projection", folder / "projection-2019")
    new_run(folder / "nested")
    write(folder, *MINE)
    kept = {k: v for k, v in files(folder).items() if k in MINE or k.startswith(("nested", "projection-"))}
    write(folder, "selftest-replicates/0123456789abcdef/1.npy", "posterior.nc")

    new_run(folder, force=True)
    now = files(folder)
    assert set(now) == set(kept) | set(files(new_run("clean").path))
    assert {name: now[name] for name in kept} == kept
    assert analyses(mscaa.load_run(folder)) == {} and not (folder / "profile").exists()


def test_an_analysis_replaces_its_own_tables_only(new_run, files):
    run = new_run("run")
    attach(run, "projection", analysis("earlier"))
    write(run.path, "projection/figure.R")
    attach(run, "projection", analysis("later"))
    assert set(files(run.path / "projection")) == {"summary.json", "later.csv", "figure.R"}


def test_a_users_file_that_is_in_the_way_is_renamed(cli, project, files):
    arguments = ("msvpa", project / "msvpa.yaml", "--force", "--out", project / "fit")
    write(project / "fit", "survivors.csv")
    assert "survivors.csv is now survivors.csv.kept" in cli(*arguments).err
    assert files(project / "fit")["survivors.csv.kept"] == b"my survivors.csv"
    assert cli(*arguments).err == ""


def test_a_table_added_to_the_inputs_is_kept_but_is_no_input_of_the_next_run(new_run, files):
    folder = new_run("run").path
    write(folder, "inputs/tables/temperature.csv")
    new_run(folder, force=True)
    assert b"my inputs/tables/temperature.csv" in files(folder).values()
    assert not (folder / "inputs/tables/temperature.csv").exists() and mscaa.load_run(folder).converged


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_nothing_is_removed_outside_the_run(project, new_run, files):
    folder, before = new_run(project / "run").path, files(project / "tables")
    shutil.rmtree(folder / "inputs" / "tables")
    (folder / "inputs" / "tables").symlink_to(project / "tables")
    summary = json.loads((folder / "summary.json").read_text())
    summary["inputs"].append("../../fit.yaml")
    (folder / "summary.json").write_text(json.dumps(summary))
    (project / "tables" / "catch.csv").write_bytes(before["catch.csv"] + b"\n")
    before = files(project / "tables")
    new_run(folder, force=True)
    assert files(project / "tables") == before and (project / "fit.yaml").exists()


@pytest.mark.parametrize("summary", ["", "[]", '{"tables": ["a"], "format_version": 1, "mode": "x"}'])
def test_another_programs_folder_is_not_taken_for_a_run(new_run, tmp_path, files, summary):
    write(tmp_path / "theirs", "inputs/config.yaml", "a.csv")
    (tmp_path / "theirs" / "summary.json").write_text(summary)
    before = files(tmp_path / "theirs")
    with pytest.raises(mscaa.InputError, match="not a run"):
        new_run("theirs", force=True)
    assert files(tmp_path / "theirs") == before


def test_a_run_and_an_analysis_never_take_each_others_place(new_run):
    run = new_run("run")
    with pytest.raises(mscaa.InputError, match="keeps an analysis"):
        new_run("run/retro")
    shutil.move(new_run("inner").path, "run/retro")
    with pytest.raises(mscaa.InputError, match="holds another run"):
        attach(run, "retro", analysis())
    assert mscaa.load_run("run/retro").converged


def test_a_report_replaces_an_earlier_report_but_not_a_users_page(new_run, files, monkeypatch):
    monkeypatch.setattr("mscaa.reporting.document.SECTIONS", ["verdict"])
    run = new_run("run")
    write(run.path, "report.html")
    for _ in range(2):
        mscaa.report(run)
    assert {path.name for path in run.path.glob("report*")} == {"report.html", "report.html.kept"}
    new_run("run", force=True)
    assert [text for name, text in files(run.path).items() if ".html" in name] == [b"my report.html"]
