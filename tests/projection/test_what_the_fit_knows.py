"""Projections and reference points honour the fit's curve, its closed fisheries and its doubts."""

from math import exp, log

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.analysis.projection import draws
from mscaa.results.run import Run, hessian_of, spec_of
from tests.example_stock import example_stock, unseen_in_2020
from tests.projection.helpers import path, projected

STEADY = {"draws": "estimate", "recruitment": {"random": False}}


@pytest.fixture(scope="module", params=["ricker", "beverton_holt"])
def curved(request):
    config, tables = example_stock("cod", recruitment={"form": request.param, "sd": 0.5})
    config["parameters"] = {"log_beta": {"prior": {"mean": -4, "sd": 1}}}
    return mscaa.fit(config, data=tables)


def mean_recruits(run, ssb, sd=0.5):
    alpha, beta = np.exp(run.parameters.set_index("parameter")["value"][["log_alpha", "log_beta"]])
    ricker = spec_of(run).config.species["cod"].recruitment.form == "ricker"
    return alpha * ssb * (np.exp(-beta * ssb) if ricker else 1 / (1 + beta * ssb)) * exp(sd**2 / 2)


def test_the_fits_own_curve_is_the_default(curved):
    result = projected(curved, {"a": {}}, **STEADY)
    ssb, recruits = (path(result, "a", "cod", quantity) for quantity in ("ssb", "recruitment"))
    np.testing.assert_allclose(recruits[1:], mean_recruits(curved, ssb[:-1]), rtol=1e-10)
    assert result.recruitment["of_the_fit"].all()


@pytest.mark.slow
def test_the_fits_own_curve_gives_the_equilibria(curved):
    rows = mscaa.reference_points(curved).equilibrium
    np.testing.assert_allclose(rows["recruitment"], mean_recruits(curved, rows["ssb"]), rtol=1e-8)


def test_a_draw_takes_its_own_parameters_of_the_fits_curve(curved, monkeypatch):
    level = (curved.parameters["parameter"] == "log_alpha").to_numpy()
    values = np.array([curved.parameters["value"] + log(times) * level for times in (0.5, 3)])
    monkeypatch.setattr(draws, "parameter_draws", lambda run: values)
    monkeypatch.setattr(draws, "analyses", lambda run: {"posterior": curved})
    result = projected(curved, {"a": {}}, recruitment={"random": False, "sd": 0}, percentiles=[0, 100])
    expected = mean_recruits(curved, curved.by_year.query("quantity == 'ssb'")["value"].iloc[-1], sd=0)
    found = [path(result, "a", "cod", "recruitment", column)[0] for column in ("lower", "upper")]
    np.testing.assert_allclose(found, [0.5 * expected, 3 * expected], rtol=1e-10)
    shared = {"random": False, "sd": 0, "by_draw": False}
    result = projected(curved, {"a": {}}, recruitment=shared, percentiles=[0, 100])
    np.testing.assert_allclose(path(result, "a", "cod", "recruitment", "upper")[0], expected, rtol=1e-10)


def test_another_form_can_be_asked_for(curved, cod_alone):
    for run, choice in ((curved, "empirical_hockey_stick"), (curved, {"break_at": 0.5}), (cod_alone, "auto")):
        result = projected(run, {"a": {}}, draws="estimate", recruitment=choice)
        assert result.recruitment["form"].tolist() == ["empirical_hockey_stick"]
    with pytest.raises(mscaa.InputError, match="has `sd`, but the fit has no curve for cod"):
        projected(cod_alone, {"a": {}}, recruitment={"sd": 0.3})


@pytest.mark.parametrize("form", ["empirical", "beverton_holt"])
def test_a_vanished_year_class_is_named_and_left_out(form):
    config, tables = example_stock("cod", recruitment=None)
    run = mscaa.fit(config, data=unseen_in_2020(tables))
    found, expected = (
        projected(run, {"a": {}}, draws="estimate", recruitment={"form": form} | years)
        for years in ({}, {"years": [1991, 2019]})
    )
    assert "do not determine the recruitment of cod in 2020" in found.warnings[0]
    assert not found.stock_recruit.set_index("year")["used"][2020]
    pd.testing.assert_frame_equal(found.recruitment, expected.recruitment)
    assert found.stock_recruit.query("used")["recruitment"].min() > 1


def test_a_recruitment_that_rests_on_its_penalty_alone_is_left_out(cod_alone):
    assert projected(cod_alone, {"a": {}}).stock_recruit["used"].all()
    config, tables = example_stock("cod")
    tables = {
        name: rows[rows["year"] < 2020] if "_at_age" in name or name == "survey" else rows
        for name, rows in tables.items()
    }
    used = projected(mscaa.fit(config, data=tables), {"a": {}}).stock_recruit.set_index("year")["used"]
    assert used.index[~used].tolist() == [2020]


def test_the_fits_doubts_are_passed_on(cod_alone):
    tables = cod_alone.tables | {"at_age": cod_alone.at_age.assign(f=cod_alone.at_age["f"] / 1000)}
    run = Run(tables, cod_alone.info, spec_of(cod_alone), hessian_of(cod_alone))
    assert "From the fit: Stock size may have run away" in projected(run, {"a": {}}).warnings[0]
    assert projected(cod_alone, {"a": {}}).warnings == []


def two_fleets(gillnet_years, *, by_zeros=False, trawl_years=(2001, 2010)):
    """Each fleet has F = 0.2 while it fishes: the trawl on all three ages, and the gillnet on the oldest."""
    fleets = {"trawl": ([1, 1, 1], trawl_years), "gillnet": ([0, 0, 1], gillnet_years)}
    fisheries, catch = {}, []
    for fleet, (values, (first, last)) in fleets.items():
        fisheries[fleet] = {"selectivity": {"form": "given", "values": values}, "catch": {"sd": 0.1}}
        fisheries[fleet] |= {} if by_zeros else {"years": [first, last]}
        catch += [("ling", fleet, year, 10.0 * (first <= year <= last)) for year in range(2001, 2011)]
    tables = {
        "catch": pd.DataFrame(catch, columns=["species", "fleet", "year", "catch"]),
        "biology": pd.DataFrame({"species": "ling", "age": [1, 2, 3], "weight": 1.0}),
    }
    values = {"log_recruitment": 100.0, "log_initial_n": 100.0, "log_f": 0.2}
    config = {
        "years": [2001, 2010],
        "species": {"ling": {"ages": [1, 3], "m1": 0.2, "maturity": 1, "fisheries": fisheries}},
        "parameters": {name: {"value": log(value)} for name, value in values.items()},
    }
    return mscaa.fit(config, data=tables, evaluate=True)


def future_f(run, scenario, **settings):
    result = projected(run, {"a": scenario}, **STEADY, at_age=True, **settings)
    return result.at_age.query("year == 2011 and quantity == 'f'")["median"].tolist(), " ".join(
        result.warnings
    )


@pytest.mark.parametrize("by_zeros", [False, True])
def test_a_fishery_that_has_stopped_stays_closed(by_zeros):
    f, warnings = future_f(two_fleets((2001, 2008), by_zeros=by_zeros), {})
    assert f == pytest.approx([0.2, 0.2, 0.2])
    assert "ling is not fished by gillnet" in warnings


def test_a_fishery_that_has_just_begun_keeps_its_full_share():
    f, warnings = future_f(two_fleets((2009, 2010), by_zeros=True), {})
    assert f == pytest.approx([0.2, 0.2, 0.4])
    assert "gillnet" not in warnings


def test_a_pause_is_undone_by_averaging_over_years_with_fishing():
    f, _ = future_f(two_fleets((2001, 2008), by_zeros=True), {"f": 0.4}, average=[2004, 2008])
    assert f == pytest.approx([0.2, 0.2, 0.4])


def test_an_f_asked_of_a_closed_stock_goes_to_the_fishery_that_closed_last():
    run = two_fleets((2001, 2002), trawl_years=(2001, 2004))
    f, warnings = future_f(run, {"f": 0.3})
    assert f == pytest.approx([0.3, 0.3, 0.3])
    assert "ling is fished by trawl, though the config ends that fishery" in warnings
    f, warnings = future_f(run, {"times": 2})
    assert f == [0, 0, 0]
    assert "`times` has no effect on ling" in warnings
