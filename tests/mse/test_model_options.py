"""Under each option of the model, exact data lead refits to the truth, so the F asked for is fished."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from tests.example_stock import example_stock
from tests.mse.helpers import EXACT, paths, study

pytestmark = pytest.mark.slow
F = [0.2, 0, 0.4, 0.4, 0.3]


def cod_in_numbers(**settings):
    """Its config, the species' part of that, and tables with numbers at age in place of totals and shares."""
    config, tables = example_stock("cod", recruitment=None, penalties=None, **settings)
    survey = tables["survey_at_age"].merge(tables.pop("survey").drop(columns="cv"))
    tables["survey_at_age"] = survey.assign(number=survey.pop("proportion") * survey.pop("index"))
    catch = tables["catch_at_age"].merge(tables.pop("catch").drop(columns="cv")).merge(tables["biology"])
    mean_weight = (catch["proportion"] * catch["weight"]).groupby(catch["year"]).transform("sum")
    catch["number"] = catch["proportion"] * catch["catch"] / mean_weight
    tables["catch_at_age"] = catch[["species", "year", "age", "fleet", "number", "sample_size"]]
    own = config["species"]["cod"]
    own["fisheries"]["commercial"]["catch"] = {"sd": 0.05}
    for survey in own["surveys"].values():
        survey["index"] = {"sd": 0.2}
    return config, own, tables


def in_seasons(rows, column, shares):
    return pd.concat(
        rows.assign(season=n, **{column: rows[column] * share}) for n, share in enumerate(shares, 1)
    )


def assert_closes(config, tables, others=None, **settings):
    procedure = {"f": F, "forecast_recruits": "known"} | settings
    result = study(mscaa.fit(config, data=tables), {"a": procedure} | (others or {}), years=len(F), **EXACT)
    assert result.assessments["failed"].sum() == 0
    np.testing.assert_allclose(paths(result, "f", "a")[0], F, atol=1e-5)
    assert np.abs(paths(result, "ssb_error", "a")).max() < 1e-5
    return result


def test_totals_that_are_summed_from_ages_and_spans_of_years():
    config, own, tables = cod_in_numbers(years=[1991, 2020])
    own["fisheries"]["commercial"]["years"], own["surveys"]["spring"]["years"] = [1991, 2030], [1995, 2020]
    own["surveys"]["fall"]["age_composition"] = False
    result = assert_closes(config, tables, {"b": {"index_rule": {"cod": "fall"}}})
    assert len(np.unique(paths(result, "quota", "b"))) == len(F)


@pytest.mark.parametrize("summed", [False, True])
def test_seasons_with_one_closed_and_late_recruits(summed):
    config, tables = example_stock("cod", recruitment=None, penalties=None)
    if summed:
        config, _, tables = cod_in_numbers()
    table, column = ("catch_at_age", "number") if summed else ("catch", "catch")
    tables[table] = in_seasons(tables[table], column, [0, 0.7, 0.3])
    config["species"]["cod"] |= {"recruitment_season": 2, "spawning_time": 0.4}
    assert_closes(config | {"seasons": [100, 100, 165]}, tables, assessment="single_species")


def test_lognormal_numbers_and_a_survey_after_the_last_year():
    config, own, tables = cod_in_numbers()
    own["fisheries"]["commercial"] = {"selectivity": "logistic", "numbers_at_age": {"sd": 0.3}}
    own["surveys"] = {"spring": {"timing": 0, "after_last_year": True, "numbers_at_age": {"sd": 0.3}}}
    own["surveys"]["spring"]["catchability"] = {"age_groups": [1, 2, 3]}
    catch = tables["catch_at_age"].drop(columns="sample_size")
    catch.loc[catch["year"] == 2000, "number"] = 0.0
    tables["catch_at_age"] = in_seasons(catch[catch["year"] < 2020], "number", [0.6, 0.4])
    tables["survey_at_age"] = tables["survey_at_age"].query("survey == 'spring'").drop(columns="sample_size")
    result = assert_closes(config | {"years": [1991, 2019], "seasons": 2}, tables)
    assert set(result.sampling["table"]) == {"catch_at_age", "survey_at_age"}
