"""A fit that converges to something incredible says so. Each warning has a control, or a cure."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.analysis.estimation.credibility import doubts
from tests.example_stock import example_stock, unseen_in_2020


def fitted(config, tables):
    run = mscaa.fit(config, data=tables)
    assert run.converged
    assert set(doubts(run)) <= set(run.warnings)
    return run


def said(run, words):
    return " ".join(text for text in doubts(run) if words in text)


@pytest.fixture(scope="module")
def sound():
    return fitted(*example_stock("cod"))


def test_a_sound_fit_raises_no_doubt(sound):
    assert doubts(sound) == []


def test_a_stock_without_a_survey_is_named():
    config, tables = example_stock("cod", surveys=None, recruitment={"sd": 0.5})
    assert "for cod" in said(mscaa.fit(config, data=tables), "No survey")


def test_a_stock_that_runs_away_is_named_and_a_known_catchability_holds_it(sound):
    config, tables = example_stock("cod", m1=0.9)
    run = fitted(config, tables)
    assert run.by_year["value"][0] > 10 * sound.by_year["value"][0]
    assert all(words in said(run, "run away") for words in ("for cod (mean F", "M1", "`catchability`"))
    q = {"form": "estimated", "value": sound.catchability["q"][0], "sd": 0.1}
    config["species"]["cod"]["surveys"]["spring"]["catchability"] = q
    assert not said(fitted(config, tables), "run away")


def test_an_f_that_takes_nearly_every_fish_is_named():
    config, tables = example_stock("cod")
    config["parameters"] = {"log_f/cod/commercial/2020": {"value": np.log(4), "fixed": True}}
    assert "F exceeds 3 for cod in 2020 (up to 4)" in said(fitted(config, tables), "F exceeds")


def test_an_unseen_year_class_is_named_and_a_penalty_mends_it():
    config, tables = example_stock("cod", recruitment=None)
    assert not said(fitted(config, tables), "do not determine")
    assert "recruitment of cod in 2020:" in said(fitted(config, unseen_in_2020(tables)), "do not determine")
    config["species"]["cod"]["recruitment"] = {"sd": 1}
    assert not said(fitted(config, tables), "do not determine")


def test_errors_far_smaller_than_the_residuals_are_named_and_reweighting_mends_them():
    config, tables = example_stock("cod")
    tables["survey"].loc[tables["survey"]["survey"] == "fall", "cv"] /= 6
    tables["catch_at_age"]["sample_size"] *= 30
    run = fitted(config, tables)
    warning = said(run, "far larger")
    assert "cod fall index" in warning and "cod commercial ages" in warning and "spring" not in warning
    assert not said(mscaa.reweight(run), "far larger")


@pytest.mark.parametrize(("observed", "warns"), [(0.02, True), (0.4, False)])
def test_a_diet_that_the_fit_overrides_is_named(observed, warns):
    """With M1 too low, the age compositions ask for predation, whatever a few stomachs say."""
    config, tables = example_stock("cod", m1=0.05)
    config["species"]["seal"] = {"ages": 1, "abundance": "known", "consumption": 5}
    seal = {"prey": ["cod"], "size_preference": "none"}
    config["predation"] = {"other_food": {"biomass": 1000}, "predators": {"seal": seal}}
    seals = pd.DataFrame({"species": "seal", "year": range(1991, 2021), "age": 1})
    tables["abundance"] = seals.assign(number=0.2)
    tables["biology"] = pd.concat([tables["biology"], seals.assign(weight=100.0)])
    tables["diet"] = pd.DataFrame({"prey": ["cod", "other"], "proportion": [observed, 1 - observed]}).assign(
        predator="seal", predator_age=1, first_year=2000, last_year=2000, sample_size=1
    )
    warning = said(fitted(config, tables), "overrides the stomach data")
    assert ("seal eats" in warning and "cod against 2.0% observed" in warning) == warns == bool(warning)
