"""`mscaa check` and `mscaa fit` as a user meets them."""

import os
import shutil
import subprocess
import sys

import pytest


@pytest.fixture
def project(example_config, tmp_path):
    return shutil.copytree(example_config.parent, tmp_path / "project")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def line_of(path, number):
    return path.read_text(encoding="utf-8").splitlines(keepends=True)[number - 1]


def in_new_process(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)


def test_check_says_what_will_be_fitted(cli, example_config):
    outcome = cli("check", example_config)
    assert outcome.status == 0
    rows = [line.split() for line in outcome.out.splitlines()]
    assert ["cod", "spring", "survey_index", "1991-2020", "30", "lognormal,", "sd", "0.2"] in rows
    assert ["log_vulnerability", "5", "0"] in rows


def test_a_run_is_replaced_only_with_force_and_other_files_never(cli, project):
    arguments = ("fit", project / "config.yaml", "--evaluate", "--out")
    assert cli(*arguments, project / "run").status == 0
    refused = cli(*arguments, project / "run")
    assert (refused.status, "--force" in refused.err) == (2, True)
    assert cli(*arguments, project / "run", "--force").status == 0
    assert cli(*arguments, project / "tables", "--force").status == 2
    assert (project / "tables" / "catch.csv").exists()


def unknown_key(project):
    edit(project / "config.yaml", "maturity:", "maturty:")
    return "config.yaml, line 12", "`maturity`"


def unknown_species(project):
    edit(project / "config.yaml", "        herring: {mean: 3.996", "        hering: {mean: 3.996")
    return "config.yaml, line", "`herring`"


def missing_weight(project):
    edit(project / "tables" / "biology.csv", line_of(project / "tables" / "biology.csv", 3), "")
    return "biology.csv", "weight of cod is missing at age 2 in 1991"


def negative_catch(project):
    edit(project / "tables" / "catch.csv", "cod,1992,commercial,", "cod,1992,commercial,-")
    return "catch.csv, line 3", "catch"


def repeated_row(project):
    row = line_of(project / "tables" / "survey.csv", 2)
    edit(project / "tables" / "survey.csv", row, row * 2)
    return "survey.csv, line 3", "line 2"


def start_out_of_bounds(project):
    (project / "start.csv").write_text("parameter,species,fleet,age,value\nselectivity,cod,spring,1,1.5\n")
    edit(project / "config.yaml", "data: tables", "data: tables\nstart: start.csv")
    return "start.csv, line 2", "outside its bounds [0, 1]"


def timing_as_a_month(project):
    edit(project / "config.yaml", "timing: 0.33", "timing: 4")
    return "config.yaml, line", "fraction of the year"


def test_a_number_of_starts_given_as_start(cli, project):
    outcome = cli("fit", project / "config.yaml", "--out", project / "run", "--start", 5)
    assert (outcome.status, "--starts 5" in outcome.err) == (2, True)


def test_a_linked_prey_that_no_diet_holds_is_noticed(cli, project):
    diet = project / "tables" / "diet.csv"
    diet.write_text(diet.read_text(encoding="utf-8").replace(",herring,", ",sild,"), encoding="utf-8")
    assert "no diet of cod holds herring" in cli("check", project / "config.yaml").out


@pytest.mark.parametrize(
    "spoil",
    [
        timing_as_a_month,
        unknown_key,
        unknown_species,
        missing_weight,
        negative_catch,
        repeated_row,
        start_out_of_bounds,
    ],
)
def test_bad_input_exits_2_with_its_place(cli, project, spoil):
    place, words = spoil(project)
    for outcome in (
        cli("check", project / "config.yaml"),
        cli("fit", project / "config.yaml", "--out", project / "run"),
    ):
        assert outcome.status == 2
        assert place in outcome.err
        assert words in outcome.err
    assert not (project / "run").exists()


@pytest.mark.parametrize(
    ("command", "unwanted"), [("--help", ["numpy", "pydantic"]), ("check", ["jax", "scipy"])]
)
def test_quick_commands_load_no_heavy_library(example_config, command, unwanted):
    arguments = [command] if command == "--help" else [command, example_config]
    done = in_new_process("-X", "importtime", "-m", "mscaa", *arguments)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert imported.isdisjoint(unwanted)


@pytest.mark.slow
def test_a_damaged_or_unwritable_cache_costs_time_only(example_config, tmp_path):
    def evaluated(cache):
        arguments = ("-m", "mscaa", "fit", example_config, "--evaluate", "--force", "--out", tmp_path / "run")
        done = in_new_process(*arguments, MSCAA_CACHE_DIR=str(cache))
        assert (done.returncode, "Warning" in done.stderr, "Error" in done.stderr) == (0, False, False)
        return (tmp_path / "run" / "objective.csv").read_text()

    expected = evaluated(tmp_path / "cache")
    entries = [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert entries
    for path in entries:
        path.write_bytes(path.read_bytes()[:100])
    assert evaluated(tmp_path / "cache") == expected
    assert max(entries, key=lambda path: "gradient" in path.name).stat().st_size > 100
    assert evaluated(entries[0] / "below-a-file") == expected
