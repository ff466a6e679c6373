import shutil

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.data.shipped import shipped_examples
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def frames(example_config):
    return {path.stem: pd.read_csv(path) for path in (example_config.parent / "tables").iterdir()}


@pytest.mark.parametrize("name", shipped_examples())
def test_each_shipped_example_is_copied_whole(cli, tmp_path, name):
    outcome = cli("init", tmp_path / "new" / "demo", "--example", name)
    assert outcome.status == 0 and "simulated" in outcome.out
    assert contents(tmp_path / "new" / "demo") == contents(shipped_examples()[name])


def test_a_project_may_join_other_files_but_replaces_none(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "mine.csv").write_text("mine")
    before = contents(tmp_path)
    assert "already holds tables" in cli("init", ".").err
    assert "is a file" in cli("init", "tables/mine.csv").err
    assert "Did you mean `georges-bank-like`?" in cli("init", "a", "--example", "georges-bank").err
    assert contents(tmp_path) == before and len(list(tmp_path.iterdir())) == 1
    (tmp_path / "tables").rename(tmp_path / "others")
    assert cli("init", ".").status == 0
    assert cli("init", ".").status == 2
    assert (tmp_path / "others" / "mine.csv").read_text() == "mine"


def test_tables_within_the_project_are_used_where_they_lie(cli, tmp_path, example_config):
    shutil.copytree(example_config.parent / "tables", tmp_path / "my tables")
    outcome = cli("init", tmp_path, "--from", tmp_path / "my tables")
    assert outcome.status == 0 and "marked ASSUMED" in outcome.out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["config.yaml", "my tables"]
    assert load_spec(tmp_path / "config.yaml").config.data == "my tables"


@pytest.mark.slow
def test_a_draft_of_the_example_finds_its_structure_and_fits(frames, tmp_path, example_config):
    project = mscaa.init(tmp_path, tables=frames)
    drafted, true = load_spec(project).config, load_spec(example_config).config
    assert (drafted.years, set(drafted.links)) == (true.years, set(true.links))
    for name, species in true.species.items():
        assert (drafted.species[name].ages, list(drafted.species[name].surveys)) == (
            species.ages,
            list(species.surveys),
        )
    assert mscaa.fit(project).converged


def test_a_draft_finds_other_units(frames, tmp_path):
    shares = frames["catch_at_age"].merge(frames["catch"][["species", "year", "catch"]])
    frames["catch_at_age"] = shares.assign(number=shares.pop("proportion") * shares.pop("catch") * 3)
    plain = load_spec(mscaa.init(tmp_path / "a", tables=frames)).tables
    frames["catch"]["catch"] *= 1000
    frames["catch_at_age"]["number"] *= 1000
    frames["biology"][frames["biology"].columns.intersection(["weight", "catch_weight"])] *= 1000
    converted = load_spec(mscaa.init(tmp_path / "b", tables=frames)).tables
    for name in plain.frames:
        pd.testing.assert_frame_equal(converted[name], plain[name])


def table(values, **axes):
    rows = pd.MultiIndex.from_product([np.atleast_1d(axis) for axis in axes.values()], names=list(axes))
    return rows.to_frame(index=False).assign(**values)


def test_a_draft_of_many_kinds_of_data(tmp_path):
    years, fish = range(2000, 2006), "red: fish"
    catches = [
        table({"catch": 5.0}, species=fish, fleet="trawl", year=years),
        table({"catch": 1.0, "cv": 0.2}, species=fish, fleet="nets", year=years[3:]),
        table({"catch": 2.0}, species="1", fleet="", year=years[1:]),
    ]
    frames = {
        "catch": pd.concat(catches),
        "catch_at_age": table(
            {"proportion": 0.25}, species=fish, fleet="trawl", year=years, age=["0", "1", "2", "3+"]
        ),
        "catch_at_length": table({"proportion": 0.5}, species="1", year=years[1:], length=[10, 20]),
        "survey": table({"index": 3.0}, species=[fish, "1"], survey="Acoustic, October", year=years),
        "survey_at_age": table({"number": 2.0}, species=fish, survey="Q1", year=years, age=["1", "2+"]),
        "biology": table(
            {"weight": lambda t: 0.1 + t.age, "length": 30.0},
            species=[fish, "1", "seal", "idle"],
            age=range(5),
        ),
        "abundance": table({"number": 0.1}, species="seal", year=range(1990, 2004), age=[3, 4]),
        "diet": table(
            {"proportion": 0.5},
            predator="seal",
            predator_age=4,
            first_year=1980,
            last_year=2010,
            prey=[fish, "krill"],
        ),
    }
    project = mscaa.init(tmp_path, tables=frames)
    spec = load_spec(project)
    red, one, seal = spec.config.species.values()
    assert (spec.config.years, red.ages, one.ages, one.years) == ((2000, 2005), (0, 3), (0, 4), (2001, 2005))
    assert (seal.known, seal.years, seal.consumption.value) == (True, (2000, 2003), (2.0,))
    assert (red.fisheries["nets"].years, red.fisheries["nets"].catch.sd) == ((2003, 2005), None)
    assert (red.surveys["Q1"].ages, red.surveys["Q1"].plus_group, red.surveys["Q1"].unit) == (
        (1, 2),
        True,
        "numbers",
    )
    assert (one.surveys["Acoustic, October"].timing[0], one.surveys["Acoustic, October"].unit) == (
        0.79,
        "biomass",
    )
    assert one.growth.cv and one.fisheries["fishery"].selectivity.form == "logistic"
    assert spec.config.links == [("seal", fish)] and spec.config.predation.predators["seal"].diet.constant
    assert "idle" in project.notes[0]
    fitted = set(pd.concat(build_model(spec).labels.values()).component)
    assert fitted >= {"catch", "survey_index", "catch_age_composition", "catch_length_composition", "diet"}


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        (
            {"catch": table({"catch": 1.0}, species="cod", year=[1, 2], season=[1, 2])},
            "no table gives its ages",
        ),
        ({"catch": table({"catch": 1.0}, species="cod", year=[1, 2])}, "no table gives its ages"),
        ({"biology": table({"weight": 1.0}, species="cod", age=[1, 2])}, "no catch or survey"),
    ],
)
def test_tables_that_cannot_be_drafted_say_why(tmp_path, frames, message):
    with pytest.raises(mscaa.InputError, match=message):
        mscaa.init(tmp_path / "out", tables=frames)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("system", ["baltic", pytest.param("bering-sea", marks=pytest.mark.slow)])
def test_drafts_of_real_systems_converge_unedited(reference, cli, tmp_path, system):
    assert cli("init", tmp_path, "--from", reference / system / "tables").status == 0
    assert cli("fit", tmp_path / "config.yaml", "--out", tmp_path / "run").status == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("config.yaml", "ages:", "agse:", "Did you mean `ages`?"),
        ("config.yaml", "  cod:", "  haddock:", "is not under `species`"),
        ("config.yaml", "data: tables", "data: tables\nstart: start.csv", "start.csv, line 2"),
        ("tables/biology.csv", "\ncod,", "\nhaddock,", "weight of cod is missing at age 1"),
        ("tables/catch.csv", ",5.5", ",-3", "line 2: catch of cod in 1900 is -3"),
        ("tables/catch.csv", "\ncod,", "\ncod,1900,3\ncod,", "repeated from line 2"),
    ],
)
@pytest.mark.parametrize("command", ["check", "fit"])
def test_bad_input_exits_2_with_the_file_and_writes_nothing(cli, tmp_path, command, file, old, new, message):
    mscaa.init(tmp_path)
    catch = pd.read_csv(tmp_path / "tables/catch.csv")[["species", "year", "catch", "cv"]]
    catch.loc[0] = ["cod", 1900, 5.5, 0.1]
    catch.to_csv(tmp_path / "tables/catch.csv", index=False)
    (tmp_path / "start.csv").write_text("parameter,species,prey,value\nlog_vulnerability,cod,herring,700")
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new, 1))
    outcome = cli(command, tmp_path / "config.yaml", *["--out", tmp_path / "run"] * (command == "fit"))
    assert outcome.status == 2
    assert message in outcome.err and str(tmp_path) in outcome.err
    assert not (tmp_path / "run").exists()


def test_problems_of_the_config_and_the_tables_come_together(cli, tmp_path):
    (tmp_path / "config.yaml").write_text("data: .\nyeras: [1, 2]")
    (tmp_path / "catch.csv").write_text("species,year,catch\ncod,1,-9999")
    message = cli("check", tmp_path / "config.yaml").err
    assert "Did you mean `years`?" in message and "catch.csv, line 2" in message
