from math import exp, log

import numpy as np
import pytest
from scipy.optimize import brentq

import mscaa
from mscaa.analysis.projection.engine import YearSettings
from mscaa.analysis.projection.recruitment import fit_recruitment
from mscaa.analysis.projection.scenario_file import read_plan
from mscaa.analysis.projection.years_ahead import YearsAhead
from mscaa.analysis.reference.equilibrium import Equilibria
from tests.projection.helpers import path, projected
from tests.vpa.simulated import frame

SMOOTH = {"recruitment": {"form": "beverton_holt", "random": False}}


def point(result, name):
    return result.equilibrium.query("point == @name").set_index("species")


def test_beverton_holt_msy_by_hand(one_stock):
    """SPR = 1 / (1 - exp(-Z)) and YPR = F / Z, so R = a - b / SPR and the yield is R F / Z."""
    curve = {"form": "beverton_holt", "a": 100, "b": 200, "sd": 0}
    result = mscaa.reference_points(one_stock, scenarios={"recruitment": curve})
    f, catch, ssb = result.yield_curves[["f", "catch", "ssb"]].to_numpy().T
    recruits = np.maximum(100 - 200 * (1 - np.exp(-f - 0.2)), 0)
    assert len(f) > 25
    np.testing.assert_allclose(
        [catch, ssb], [recruits * f / (f + 0.2), recruits / (1 - np.exp(-f - 0.2))], rtol=1e-8
    )
    fmsy = brentq(lambda f: 0.2 * (200 * exp(-f - 0.2) - 100) - 200 * exp(-f - 0.2) * f * (f + 0.2), 0, 1)
    assert point(result, "fmsy")["f"]["ling"] == pytest.approx(fmsy, rel=1e-6)
    for name in ("nash", "max_total"):
        assert point(result, name)["f"]["ling"] == pytest.approx(fmsy, rel=1e-3)


def test_a_hockey_sticks_fmsy_is_where_ssb_meets_the_break(one_stock):
    result = mscaa.reference_points(one_stock, scenarios={"recruitment": {"ling": {"break_ssb": 200}}})
    found = point(result, "fmsy").loc["ling"]
    assert found["f"] == pytest.approx(log(2) - 0.2, rel=1e-6)
    assert "collapse" in found["note"]


@pytest.mark.parametrize(("break_ssb", "words"), [(50, "still rises"), (1000, "even at F = 0")])
def test_an_fmsy_that_does_not_exist_is_empty_and_says_why(one_stock, break_ssb, words):
    result = mscaa.reference_points(one_stock, scenarios={"recruitment": {"ling": {"break_ssb": break_ssb}}})
    found = point(result, "fmsy").loc["ling"]
    assert np.isnan(found["f"])
    assert words in found["note"]
    assert any(words in warning for warning in result.warnings)


def test_per_recruit_points_by_hand(one_stock):
    rows = mscaa.reference_points(one_stock, spr=[40, 10], equilibrium=False).per_recruit
    found = rows.query("year == 2005").set_index("point")
    assert found["f"]["f0.1"] == pytest.approx(0.2 * (10**0.5 - 1))
    assert found["f"]["f40%"] == pytest.approx(-log(1 - (1 - exp(-0.2)) / 0.4) - 0.2)
    assert found["ypr"]["current"] == pytest.approx(0.6)
    assert found["f"].isna().tolist() == (found["note"] != "").tolist() == [False, False, True, False, True]


def test_per_recruit_uses_each_years_m2_and_fleets_sum_their_species(fitted, example_config):
    result = mscaa.reference_points(fitted, scenarios={"average": 1}, equilibrium=False)
    current = result.per_recruit.query("point == 'current'").set_index(["species", "year"])["ypr"]
    biology = np.genfromtxt(example_config.parent / "tables" / "biology.csv", None, delimiter=",", names=True)
    for year in (1995, 2020):
        alive, total = 1.0, 0.0
        weights = biology["weight"][(biology["species"] == "herring") & (biology["year"] == year)]
        for row, weight in zip(
            fitted.at_age.query("species == 'herring' and year == @year").itertuples(), weights, strict=True
        ):
            total += alive * weight * row.f / row.z * (1 if row.age == 6 else 1 - exp(-row.z))
            alive *= exp(-row.z)
        assert current["herring", year] == pytest.approx(total)
    recruits = fitted.by_year.query("quantity == 'recruitment'").groupby("species")["value"].mean()
    expected = (recruits * current[:, 2020]).sum() / recruits.sum()
    assert result.fleet_points["ypr"][0] == pytest.approx(expected)


@pytest.fixture(scope="module")
def points(fitted):
    return mscaa.reference_points(fitted, scenarios=SMOOTH)


@pytest.fixture(scope="module")
def equilibria(fitted):
    plan = read_plan(fitted, SMOOTH)
    return Equilibria(
        YearsAhead(plan), fit_recruitment(plan), YearSettings(2021, None, np.ones(3), {}), np.ones(3)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["unfished", "given", "nash"])
def test_a_long_projection_reaches_the_equilibrium(fitted, points, name):
    found = point(points, name)
    result = projected(fitted, {"a": {"f": found["f"].to_dict()}}, **SMOOTH, draws="estimate", years=400)
    for quantity in ("ssb", "catch", "m2"):
        ends = [path(result, "a", species, quantity)[-1] for species in found.index]
        np.testing.assert_allclose(ends, found[quantity], rtol=1e-5, atol=1e-5)


@pytest.mark.slow
def test_slopes_match_differences(equilibria):
    f = np.array([0.3, 0.2, 0.25])
    differences = [
        (equilibria.at(f + step).yields - equilibria.at(f - step).yields) / 2e-5 for step in 1e-5 * np.eye(3)
    ]
    np.testing.assert_allclose(equilibria.at(f).slopes, np.transpose(differences), rtol=1e-5, atol=1e-5)


@pytest.mark.slow
def test_no_other_f_beats_the_optima(points, equilibria):
    nash, best = point(points, "nash"), point(points, "max_total")
    for moved, name in enumerate(nash.index):
        for times in (0.3, 0.9, 1.1, 3):
            f = np.minimum(nash["f"].to_numpy() * np.where(np.arange(3) == moved, times, 1), 5)
            assert equilibria.at(f).yields[moved] <= nash["catch"][name] * (1 + 1e-5)
    rng = np.random.default_rng(0)
    for f in [
        *rng.uniform(0, 2, (15, 3)),
        *np.minimum(best["f"].to_numpy() * rng.uniform(0.9, 1.1, (15, 3)), 5),
    ]:
        assert equilibria.at(f).yields.sum() <= best["catch"].sum() * (1 + 1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"spr": [0.4]}, "percentages"),
        ({"given": "a"}, "--scenarios"),
        ({"given": "a", "scenarios": {"scenarios": {"a": {"catch": {"cod": 1}}}}}, "needs an F"),
    ],
)
def test_mistakes_are_explained(fitted, options, words):
    with pytest.raises(mscaa.InputError, match=words):
        mscaa.reference_points(fitted, **options)


@pytest.mark.slow
def test_the_guard_on_other_food_is_named_in_equilibria(fitted, points):
    poor = SMOOTH | {"scenarios": {"poor": {"other_food": {"times": 0.01}}}}
    warnings = mscaa.reference_points(fitted, scenarios=poor, given="poor").warnings
    assert any("`unfished`" in text and "a guard sets M2" in text for text in warnings)
    assert not any("guard" in text for text in points.warnings)


@pytest.mark.parametrize("by_zeros", [False, True])
def test_a_closed_fleet_has_no_points_and_takes_nothing_from_the_others(by_zeros):
    ends, species, catch = {"trawl": 2010, "gillnet": 2009}, {}, []
    for name in ("ling", "tusk"):
        fisheries = {}
        for fleet, last in ends.items():
            fisheries[fleet] = {"selectivity": {"form": "given", "values": 1}, "catch": {"sd": 0.1}}
            fisheries[fleet] |= {} if by_zeros else {"years": [2001, last]}
            catch += [(name, fleet, year, 10.0 * (year <= last)) for year in range(2001, 2011)]
        species[name] = {"ages": [1, 3], "m1": 0.2, "maturity": 1, "fisheries": fisheries}
    tables = {
        "catch": frame(catch, "species fleet year catch"),
        "biology": frame(((name, age, 1.0) for name in species for age in (1, 2, 3)), "species age weight"),
    }
    values = {"log_recruitment": 100.0, "log_initial_n": 100.0, "log_f": 0.3}
    parameters = {name: {"value": log(value)} for name, value in values.items()}
    config = {"years": [2001, 2010], "species": species, "parameters": parameters}
    run = mscaa.fit(config, data=tables, evaluate=True)
    found = mscaa.reference_points(run, scenarios={"average": 5}, equilibrium=False).fleet_points
    assert set(found["fleet"]) == {"trawl"}
    assert found["ypr"][0] == pytest.approx(0.3 / (0.3 + 0.2))
    assert found["effort"][1] == pytest.approx(0.2 * (10**0.5 - 1) / 0.3)
