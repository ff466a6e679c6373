"""The fast model against the plain one: populations, predictions, every term, and the gradient."""

import numpy as np
import pandas as pd
import pytest

from mscaa.analysis.estimation.estimator import Estimator
from tests.model.helpers import (
    COMPILED,
    NAMES,
    assert_gradient_is_plain,
    built,
    changed,
    evaluated,
    jittered,
    predictions_of,
    setting,
    without,
)
from tests.model.plain_objective import Objective
from tests.model.systems import simulated

#: Changes to a system, for what a system that recovers its parameters cannot hold.
VARIANTS = {
    "scarce other food": (
        "shelf",
        {
            "predation.other_food.ecosystem_biomass": 200,
            "species.cod.consumption.multiplier": 0.05,
            "species.whiting.consumption.value": 0.1,
        },
        {},
    ),
    "given other food": ("shelf", {"predation.other_food": {"biomass": 900}}, {}),
    "zero index kept": (
        "bay",
        {"species.plaice.surveys.summer.index.zeros": "half_minimum"},
        {"survey": setting("year == 1990", index=0.0)},
    ),
    "annual, with numbers at age and late spawning": (
        "bay",
        {
            "species.sole.spawning_time": 0.3,
            "species.sole.fisheries.beam.numbers_at_age": {"sd": 0.2, "multiplier": 2},
            "species.sole.fisheries.beam.age_composition": None,
            "species.sole.fisheries.beam.catch": None,
            "species.plaice.surveys.summer.unit": "ssb",
            "species.plaice.surveys.summer.age_composition": None,
        },
        {
            "biology": lambda rows: rows.assign(f_before_spawning=0.1, m_before_spawning=0.1 * rows["age"]),
            "survey_at_age": without("species == 'plaice'"),
        },
    ),
    "screened stomachs": (
        "sound",
        {},
        {"stomach_contents": setting("prey == 'other' and year == 2004", proportion=0.0005)},
    ),
    "rescaled stomachs": (
        "sound",
        {"predation.predators.saithe.stomachs.rescale": True},
        {"stomach_contents": setting("prey == 'other' and year == 2004", proportion=0.3)},
    ),
    "scarce other food by season": (
        "firth",
        {"predation.other_food.ecosystem_biomass": 200, "species.pollack.consumption.multiplier": 0.05},
        {},
    ),
}


@pytest.fixture(
    scope="module",
    params=[
        *NAMES,
        *(
            pytest.param(k, marks=[pytest.mark.slow] if k.startswith("annual") else COMPILED[v[0]])
            for k, v in VARIANTS.items()
        ),
    ],
)
def pair(request):
    name, settings, tables = VARIANTS.get(request.param, (request.param, {}, {}))
    system = changed(simulated(name), settings, **tables)
    values = jittered(system)
    return system, Objective(system.config, system.tables, values), evaluated(system, values)


def test_parameters_have_the_documented_names(pair):
    _, plain, run = pair
    assert sorted(run.parameters["name"]) == sorted(plain.asked)


def test_numbers_and_mortality(pair):
    _, plain, run = pair
    table = run.at_age.set_index(["species", "year", "age"])
    cells = [(s, y, a) for s in plain.species for y in plain.years(s) for a in plain.ages(s)]
    assert sorted(table.index) == sorted(cells)
    for column in ("n", "f", "m1", "m2"):
        wanted = [cell for cell in cells if column == "n" or not plain.known(cell[0])]
        expected = [getattr(plain, column)[cell] for cell in wanted]
        np.testing.assert_allclose(table.loc[wanted, column], expected, rtol=1e-7, atol=1e-14, err_msg=column)


def test_each_season(pair):
    system, plain, run = pair
    if "seasons" not in system.config:
        assert "by_season" not in run.tables
        return
    table = run.by_season.set_index(["species", "year", "season", "age"])
    cells = [cell for cell, fish in plain.fish.items() if fish.n]
    assert sorted(table.index) == sorted(cells)
    modelled = [cell for cell in cells if not plain.known(cell[0])]
    np.testing.assert_allclose(table.loc[cells, "mean_n"], [plain.mean_n(*cell) for cell in cells], rtol=1e-7)
    for column in ("n", "f", "m1", "m2"):
        expected = [getattr(plain.fish[cell], column) for cell in modelled]
        np.testing.assert_allclose(
            table.loc[modelled, column], expected, rtol=1e-7, atol=1e-14, err_msg=column
        )


def test_yearly_quantities(pair):
    _, plain, run = pair

    def expected(name, year, quantity):
        ages, cells = plain.ages(name), [(name, year, age) for age in plain.ages(name)]
        n, f, m2 = (np.array([each[cell] for cell in cells]) for each in (plain.n, plain.f, plain.m2))
        eats = eaten = 0.0
        for age in ages:
            for season in plain.seasons(name, age):
                fish, kg = (
                    plain.fish[name, year, season, age],
                    plain.biology("weight", name, year, age, season),
                )
                ration = plain.biology("consumption", name, year, age, season)
                eats += plain.d[season] * ration * fish.feeding * kg
                eaten += plain.d[season] * fish.m2 * plain.mean_n(name, year, season, age) * kg
        fbar = plain.species[name].get("fbar_ages")
        return {
            "biomass": sum(plain.biomass(*cell) for cell in cells),
            "ssb": plain.ssb(name, year),
            "recruitment": n[0],
            "f": f[fbar[0] - ages[0] : fbar[1] - ages[0] + 1].mean() if fbar else f.max(),
            "m2": m2.max(),
            "catch": sum(plain.total(name, each, year) for each in plain.species[name].get("fisheries", {})),
            "eaten": eaten,
            "consumption": eats,
        }[quantity]

    table = run.by_year
    values = [expected(*row) for row in table[["species", "year", "quantity"]].itertuples(index=False)]
    np.testing.assert_allclose(table.value, values, rtol=1e-7, atol=1e-14)


def test_predictions(pair):
    _, plain, run = pair
    assert predictions_of(run.fitted) == pytest.approx(plain.predicted, 1e-7, 1e-11)


def test_every_term_of_the_objective(pair):
    system, plain, run = pair
    terms = run.objective.fillna("").set_index(["species", "component", "fleet"]).value.to_dict()
    assert terms == pytest.approx(dict(plain.terms), rel=1e-7)
    assert run.info["objective"] == pytest.approx(plain.value, rel=1e-7)
    scarce = system.config.get("predation", {}).get("other_food") == {"ecosystem_biomass": 200}
    assert all(value != 0 for key, value in terms.items() if scarce or key[1] != "other_food")


def test_m2_is_the_sum_over_predators(pair):
    _, plain, run = pair
    summed = run.predation.groupby(["prey", "year", "prey_age"]).m2.sum().to_dict()
    assert {k: v for k, v in summed.items() if v} == pytest.approx({k: v for k, v in plain.m2.items() if v})


@pytest.mark.parametrize("name", NAMES)
def test_gradient_against_differences_of_the_plain_objective(name):
    system = simulated(name)
    values = jittered(system)
    assert_gradient_is_plain(Estimator(built(system, values)), system, values)


@pytest.mark.parametrize("seasons", [1, [365], [366]])
def test_one_season_is_the_annual_model(seasons):
    annual, run = (evaluated(changed(simulated("shelf"), each)) for each in ({}, {"seasons": seasons}))
    assert list(run.tables) == list(annual.tables)
    for name, table in annual.tables.items():
        pd.testing.assert_frame_equal(run.tables[name], table, check_exact=True)


@pytest.mark.slow
def test_seasons_that_are_all_alike_give_the_annual_results():
    """Without predation, rates are then the same all year."""
    system = simulated("bay")
    annual, seasonal = (
        Estimator(built(changed(system, each), system.truth)) for each in ({}, {"seasons": [40, 200, 125]})
    )
    (wanted, reported), (found, quantities) = (each.evaluate(each.start) for each in (annual, seasonal))
    assert found.total == pytest.approx(wanted.total, rel=1e-9)
    for ours, theirs in zip((found.predicted, *quantities), (wanted.predicted, *reported), strict=True):
        for key in theirs:
            np.testing.assert_allclose(ours[key], theirs[key], rtol=1e-9)
