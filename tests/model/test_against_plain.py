"""The fast model against the plain one: populations, predictions, every term, and the gradient."""

import numpy as np
import pytest

from mscaa.analysis.estimation.estimator import Estimator
from tests.model.helpers import COMPILED, NAMES, built, changed, evaluated, setting, without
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
    "annual, with an area and size ranges": (
        "shelf",
        {
            "predation.predators.whiting.size_range": [0.5, 50],
            "predation.predators.whiting.other_food": {"biomass": 500, "size_exponent": 0.3},
            "species.whiting.dies_of_predation": False,
        },
        {"biology": lambda rows: rows.assign(share_in_area=0.9 - 0.05 * rows["age"])},
    ),
    "screened stomachs": (
        "sound",
        {},
        {"stomach_contents": setting("prey == 'other' and year == 2004", proportion=0.0005)},
    ),
    "rescaled stomachs, on mean numbers": (
        "sound",
        {
            "predation.predators.saithe.stomachs.rescale": True,
            "predation.abundance": "mean",
            "predation.iterations": 2,
            "predation.outside_area": "safe",
        },
        {"stomach_contents": setting("prey == 'other' and year == 2004", proportion=0.3)},
    ),
    "scarce other food by season": (
        "firth",
        {"predation.other_food.ecosystem_biomass": 200, "species.pollack.consumption.multiplier": 0.05},
        {},
    ),
}


def jittered(system):
    """Away from the truth, so that no term or slope is near zero. Fixed parameters stay."""
    rng, table = np.random.default_rng(2), built(system).parameters
    free = set(table.name[table.estimated])
    return {k: v * rng.uniform(0.95, 1.05) if k in free else v for k, v in system.truth.items()}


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
    keys = ["species", "component", "fleet", "year", "season", "age", "length", "prey", "prey_age"]
    rows = run.fitted.reindex(columns=keys).astype(object).fillna("").to_numpy().tolist()
    cells = [(*row[:3], *(label for label in row[3:] if label != "")) for row in rows]
    assert len(cells) == len(plain.predicted)
    assert dict(zip(cells, run.fitted.predicted, strict=True)) == pytest.approx(plain.predicted, 1e-7, 1e-11)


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
    """Along random directions that move all parameters, each scaled so that it counts alike."""
    system = simulated(name)
    values, rng = jittered(system), np.random.default_rng(3)
    estimator = Estimator(built(system, values))
    gradient = estimator.problem.at(estimator.start).gradient / estimator.slopes(estimator.start)

    def plain(step):
        moved = values | {k: values[k] + each for k, each in zip(estimator.names, step, strict=True)}
        return Objective(system.config, system.tables, moved).value

    for _ in range(2):
        step = 1e-5 * rng.choice([-1, 1], len(gradient)) / np.maximum(np.abs(gradient), 1)
        assert (plain(step) - plain(-step)) / 2 == pytest.approx(gradient @ step, abs=1e-8)
