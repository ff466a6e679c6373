"""Drafts from tables by season: those of the simulated example, and the key runs' quarterly ones."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.data.shipped import shipped_examples
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model

EXAMPLE = shipped_examples()["baltic-like"]


@pytest.fixture
def frames():
    return {path.stem: pd.read_csv(path) for path in (EXAMPLE / "tables").iterdir()}


def drafted(folder, frames):
    """The config, and the model that it builds."""
    spec = load_spec(mscaa.init(folder, tables=frames))
    return spec.config, build_model(spec)


def components(model, species, fleet):
    return set(pd.concat(model.labels.values()).query("species == @species and fleet == @fleet").component)


def totals(frames):
    rows = frames["catch_at_age"].query("species == 'sprat'").merge(frames["biology"])
    rows["catch"] = rows.number * rows.weight
    return rows.groupby(["species", "fleet", "year", "season"], as_index=False).catch.sum()


def test_it_finds_the_seasons_the_recruits_entry_and_the_closures(frames, tmp_path):
    frames["catch_at_age"] = frames["catch_at_age"].query("not (year == 2010 and season == 2)")
    frames["survey_at_age"]["season"] = frames["survey_at_age"].species.map({"herring": 4})
    config, model = drafted(tmp_path, frames)
    cod, herring, sprat = config.species.values()
    assert len(config.seasons) == 4
    assert [each.recruitment_season for each in (cod, herring, sprat)] == [1, 3, 3]
    assert herring.surveys["acoustic"].timing == (0.75, 1.0)
    assert sprat.surveys["acoustic"].timing[0] > 0.5
    fishing = sprat.fisheries["pelagic"].seasons
    assert (fishing.pattern[2], fishing.closures) == ((1, 1, 0, 1), {2010: (2,)})
    assert cod.fisheries["trawl"].seasons.pattern is None
    assert config.links == [("cod", "herring"), ("cod", "sprat")]
    # Age 0 is not fished, so has no pattern to estimate.
    assert set(model.parameters.query("parameter == 'log_seasonal_f'").age) == {1, 2}


@pytest.mark.parametrize(
    ("sampled", "fitted"), [(1, {"catch_at_age"}), (0.1, {"catch", "catch_age_composition"})]
)
def test_numbers_are_fitted_as_such_only_if_they_add_up_to_the_catch(frames, tmp_path, sampled, fitted):
    frames["catch"] = totals(frames)
    frames["catch_at_age"]["number"] *= sampled
    assert components(drafted(tmp_path, frames)[1], "sprat", "pelagic") == fitted


def test_with_proportions_each_season_that_has_a_catch_has_an_f(frames, tmp_path):
    frames["catch"] = totals(frames)
    frames["catch_at_age"] = frames["catch_at_age"].query("species == 'sprat'")
    frames["catch_at_age"] = frames["catch_at_age"].rename(columns={"number": "proportion"})
    frames["survey_at_age"] = frames["survey_at_age"].query("species == 'sprat'")
    efforts = drafted(tmp_path, frames)[1].parameters.query("parameter == 'log_f'")
    assert efforts[["year", "season"]].values.tolist() == frames["catch"][["year", "season"]].values.tolist()


@pytest.mark.slow
def test_the_draft_of_the_example_converges_near_the_truth(frames, tmp_path):
    run = mscaa.fit(mscaa.init(tmp_path, tables=frames))
    assert run.converged
    true = pd.read_csv(EXAMPLE / "true" / "at_age.csv").query("age > 1")
    both = true.merge(run.at_age, on=["species", "year", "age"], suffixes=("_true", ""))
    for column in ("n", "f", "m2"):
        rows = both[both[f"{column}_true"] > 0]
        assert np.log(rows[column] / rows[f"{column}_true"]).abs().median() < 0.15


@pytest.mark.parametrize("sea", ["baltic", pytest.param("north-sea", marks=pytest.mark.slow)])
def test_drafts_of_the_key_runs_tables_pass_the_check(reference, cli, tmp_path, sea):
    assert cli("init", tmp_path, "--from", reference / sea / "quarterly").status == 0
    outcome = cli("check", tmp_path / "config.yaml")
    assert "`mscaa fit` can run" in outcome.out and "body weights a year" not in outcome.out
    species = load_spec(tmp_path / "config.yaml").config.species
    for survey in pd.read_csv(reference / sea / "survey_info.csv").itertuples():
        first, last = species[survey.species].surveys[survey.survey].timing
        assert first <= survey.timing <= last
