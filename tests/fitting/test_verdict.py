"""Every warning of a fit can be made to fire, and names what it is about."""

import pytest

import mscaa
from mscaa.inference import optimiser


def warning(run, words):
    (found,) = [text for text in run.warnings if words in text]
    return found


@pytest.fixture
def herring(settings):
    """One species alone, with nothing but its data to hold it."""
    species = settings["species"]["herring"]
    del species["recruitment"], species["penalties"], settings["predation"]
    return settings | {"species": {"herring": species}}


def test_a_sound_fit_has_no_warnings(example_run):
    assert example_run.converged
    assert example_run.warnings == []


def test_a_parameter_on_a_bound_is_named_and_has_no_error(settings):
    settings["parameters"] = {"log_vulnerability/cod/herring": {"bounds": [0, 2]}}
    run = mscaa.fit(settings)
    assert run.converged
    assert "`log_vulnerability/cod/herring` = 2" in warning(run, "on a bound")
    bounded = run.parameters[run.parameters["at_bound"]]
    assert bounded["name"].tolist() == ["log_vulnerability/cod/herring"]
    assert bounded["se"].isna().all()


def test_a_recruitment_that_no_data_see_is_named_with_its_remedy(herring, frames):
    data = {
        name: frame[frame["year"] < 2020] if "survey" in name else frame for name, frame in frames.items()
    }
    run = mscaa.fit(herring, data=data)
    assert not run.converged
    message = warning(run, "Hessian is singular")
    assert "`log_recruitment/herring/2020`" in message
    assert "recruitment: {sd: 1}" in message
    recruits = run.by_year[run.by_year["quantity"] == "recruitment"].set_index("year")["se"]
    assert recruits.isna().tolist() == [year == 2020 for year in recruits.index]

    herring["species"]["herring"]["recruitment"] = {"sd": 1}
    assert mscaa.fit(herring, data=data).converged


def test_strong_correlations_are_named(herring):
    herring["species"]["herring"]["m1"] = {"value": 0.3, "estimate": True}
    run = mscaa.fit(herring)
    strongest = run.correlations.iloc[0]
    assert abs(strongest["correlation"]) > 0.95
    assert f"`{strongest['first']}` and `{strongest['second']}`" in warning(run, "correlated")


def test_too_small_an_ecosystem_is_named(settings):
    settings["predation"]["other_food"] = {"ecosystem_biomass": 15}
    run = mscaa.fit(settings, evaluate=True)
    assert "Raise `ecosystem_biomass`" in warning(run, "other food")
    assert run.objective.set_index("component").loc["other_food", "value"] > 0


@pytest.mark.parametrize(
    ("iterations", "warns"), [(2, True), pytest.param(30, False, marks=pytest.mark.slow)]
)
def test_too_few_rounds_of_mean_abundance_are_named(settings, example_run, iterations, warns):
    settings["predation"] |= {"abundance": "mean", "iterations": iterations}
    run = mscaa.fit(settings, start=example_run.parameters, evaluate=True)
    assert any("has not settled" in text for text in run.warnings) == warns
    assert not any("`name`" in notice for notice in run.info["notices"])


def test_a_fit_that_stops_short_exits_1_and_is_still_written(cli, example_config, tmp_path, monkeypatch):
    monkeypatch.setattr(optimiser, "_MOST_ROUNDS", 0)
    outcome = cli("fit", example_config, "--out", tmp_path / "run")
    assert outcome.status == 1
    assert "NOT CONVERGED" in outcome.out
    assert "must be under 0.0001" in warning(mscaa.load_run(tmp_path / "run"), "the gradient is")


def test_start_values_that_overflow_are_named(settings, tmp_path):
    settings["parameters"] = {"log_recruitment/cod/2000": {"value": 900}}
    run = mscaa.fit(settings, tmp_path / "run")
    assert not run.converged
    assert "not a finite number" in run.warnings[0]
