"""The daily forecast against an integration in continuous time, and its scenarios."""

from math import exp
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import mscaa
from mscaa.data.spec import load_spec
from mscaa.vpa.daily import daily_m2
from mscaa.vpa.suitability import Scene
from mscaa.vpa.system import build_system
from mscaa.vpa.tabulated import Tabulated
from tests.vpa.simulated import FoodWeb, bay, cells, with_bluefish
from tests.vpa.test_extended import beta_2_2

MENHADEN = Path(__file__).parents[2] / "data" / "menhaden-like"
STEADY = {"form": "empirical", "random": False}
AGES = np.arange(3)


def forecast(run, years=1, scenarios=None, **settings):
    settings = {
        "years": years,
        "at_age": True,
        "recruitment": STEADY,
        "scenarios": scenarios or {"base": {}},
    } | settings
    return mscaa.project(run, settings)


def at_age(result, quantity, year, scenario="base"):
    rows = result.at_age
    return rows["median"][
        (rows.quantity == quantity) & (rows.year == year) & (rows.scenario == scenario)
    ].to_numpy()


def total(result, species, quantity, scenario="base"):
    rows = result.summary
    return rows["median"][
        (rows.species == species) & (rows.quantity == quantity) & (rows.scenario == scenario)
    ].to_numpy()


def length(name, age):
    return 70 * (1 - np.exp(-0.3 * (age + 1.5))) if name == "bass" else 20 * (1 - np.exp(-0.4 * (age + 0.7)))


@pytest.fixture(scope="module")
def run():
    config, tables = with_bluefish(*bay())
    del tables["biology"]
    for name, curve in {"bass": (70, 0.3, -1.5), "shad": (20, 0.4, -0.7)}.items():
        growth = dict(zip(("linf", "k", "t0"), curve, strict=True)) | {"length_weight": {"a": 1e-5, "b": 3}}
        config["species"][name]["growth"] = growth
    config["msvpa"]["predators"]["bass"] |= {"growth": True, "diet_energy": [5, 6]}
    return mscaa.msvpa(config, data=tables)


class Continuous:
    """The feeding equations as differential equations in N, bass weight, M2 and catch, for the year 2002."""

    def __init__(self, run, f_times, bluefish, shrimp):
        self.usual = run.feeding.groupby(["predator", "season", "predator_age"]).suitable_food.mean()
        self.f = f_times * run.at_age.query("year == 2002").f.to_numpy()
        self.bluefish, self.shrimp = bluefish * np.array([0.25, 0.75]), shrimp

    def meal(self, predator, season, age, lengths, food, shad_length):
        """The stomach correction, and suitability over suitable food."""
        liking = [2 / 3 * {1: 0.5, 2: 1.2}[season], 1 / 3] if predator == "bass" else [0.5, 0.5]
        shad = np.mean(
            [beta_2_2((shad_length + 0.05) / x) - beta_2_2((shad_length - 0.05) / x) for x in lengths], axis=0
        )
        shrimp = np.mean([(beta_2_2(2.2 / x) - beta_2_2(2 / x)) / 2 for x in lengths])
        suitability = np.append(liking[0] * shad, liking[1] * shrimp)
        correction = np.clip(1 + np.log(suitability @ food / self.usual[predator, season, age]), 0.1, 3)
        return correction, suitability / (suitability @ food)

    def rates(self, t, state, season):
        n, weight = state[:6], state[6:9]
        shad_length, temperature = length("shad", AGES + t), 10 * season + 2
        food = np.append(n[3:] * 1e-5 * shad_length**3, self.shrimp)
        m2, growth = np.zeros(4), np.zeros(3)
        for age in AGES:
            k, share = self.meal("bass", season, age, [(weight[age] / 1e-5) ** (1 / 3)], food, shad_length)
            m2 += 365 * 24 * 0.004 * exp(0.1 * temperature) * 0.01 * season * k * n[age] * weight[age] * share
            own = length("bass", age + t)
            energy = (share * food) @ ([{1: 6, 2: 8}[season]] * 3 + [4])
            growth[age] = 3e-5 * own**2 * 0.3 * (70 - own) * k * energy / {1: 5, 2: 6}[season]
        for size, (lengths, fullness) in enumerate([((20, 21, 22), 0.01), ((40, 41), 0.005)]):
            k, share = self.meal("bluefish", season, size + 1, lengths, food, shad_length)
            m2 += 365 * 24 * 0.004 * exp(0.115 * temperature) * fullness * k * self.bluefish[size] * share
        z = self.f + np.repeat([0.2, 0.3], 3) + np.append(np.zeros(3), m2[:3])
        return np.concatenate([-z * n, growth, m2[:3], [self.f[3:] @ food[:3], m2[:3] @ food[:3]]])

    def year(self, n, weight):
        state = np.concatenate([n, weight, np.zeros(5)])
        for season, span in {1: (0, 0.4), 2: (0.4, 1)}.items():
            state = solve_ivp(self.rates, span, state, args=(season,), rtol=1e-8, atol=1e-10).y[:, -1]
        return np.split(state, [6, 9, 12])


def test_daily_steps_agree_with_continuous_time(run):
    scenario = {"times": 1.5, "predators": {"bluefish": 5}, "other_prey": {"shrimp": {"times": 0.5}}}
    result = forecast(run, 4, {"base": scenario})
    exact = Continuous(run, f_times=1.5, bluefish=5, shrimp=30)
    n, weight = at_age(result, "n", 2003), at_age(result, "weight", 2003)[:3]
    for index, year in enumerate((2003, 2004, 2005)):
        left, grown, m2, (caught, eaten) = exact.year(n, weight)
        n = np.array([n[0], *left[:2], n[3], *left[3:5]])
        weight = np.array([weight[0], *grown[:2]])
        assert m2.max() > 0.2
        np.testing.assert_allclose(at_age(result, "m2", year)[3:], m2, rtol=0.01)
        np.testing.assert_allclose(at_age(result, "n", year + 1), n, rtol=0.01)
        np.testing.assert_allclose(at_age(result, "weight", year + 1)[:3], weight, rtol=0.01)
        found = [total(result, "shad", quantity)[index] for quantity in ("catch", "eaten")]
        np.testing.assert_allclose(found, [caught, eaten], rtol=0.01)
    assert abs(weight[2] / (1e-5 * length("bass", 2) ** 3) - 1) > 0.05


def test_it_starts_from_the_runs_survivors_or_from_one_of_its_years(run):
    left = run.population.query("year == 2002").survivors.to_numpy()
    np.testing.assert_allclose(at_age(forecast(run), "n", 2003)[[1, 2, 4, 5]], left[[0, 1, 3, 4]], rtol=1e-7)
    earlier = forecast(run, start_year=2001, scenarios={"base": {"f": "fitted"}})
    for quantity in ("n", "f", "m1"):
        np.testing.assert_allclose(
            at_age(earlier, quantity, 2001), run.at_age.query("year == 2001")[quantity], rtol=1e-7
        )


def test_recruits_come_from_the_year_befores_spawners(run):
    curve = {"form": "beverton_holt", "a": 900, "b": 10, "sd": 0}
    result = forecast(
        run,
        2,
        {"base": {"recruitment_times": {"shad": 0.5}}},
        recruitment={"default": STEADY, "shad": curve},
        iterations=1,
    )
    ssb = np.array(
        [
            run.by_year.query("species == 'shad' and quantity == 'ssb'").value.iloc[-1],
            total(result, "shad", "ssb")[0],
        ]
    )
    np.testing.assert_allclose(total(result, "shad", "recruitment"), 0.5 * 900 * ssb / (10 + ssb))


def test_a_catch_target_is_taken_and_predators_parts_add_up(run):
    result = forecast(run, 1, {"base": {"catch": {"shad": 3}}})
    assert total(result, "shad", "catch") == pytest.approx([3])
    for quantity, parts in result.predation.groupby("quantity")["median"]:
        assert total(result, "shad", quantity) == pytest.approx([parts.sum()])


def test_random_futures_differ_and_unfished_ssb_comes_when_asked_for(run):
    result = forecast(run, 2, recruitment="empirical", unfished_years=2)
    rows = result.summary.query("species == 'shad' and quantity == 'ssb' and year == 2004")
    assert (rows.lower < rows.upper).all()
    assert result.unfished.ssb.min() > 0
    assert "20 random futures" in result.warnings[0]


def test_predators_never_take_all_of_a_class(run):
    result = forecast(run, 1, {"base": {"predators": {"bluefish": 1e6}, "other_prey": {"shrimp": 0}}})
    assert "held to 99%" in " ".join(result.warnings)
    assert np.isfinite(result.summary["median"]).all()


def test_a_seasonal_classic_run_is_replayed_and_its_plus_group_keeps_its_survivors():
    web = FoodWeb((60, 120, 95, 90), 3)
    run = mscaa.msvpa(web.config(), data=web.tables())
    result = forecast(run, 2, {"base": {"f": "fitted"}}, start_year=2004)
    true = run.at_age.query("species != 'seal'")
    np.testing.assert_allclose(at_age(result, "m2", 2004), true.query("year == 2004").m2, rtol=0.02)
    np.testing.assert_allclose(at_age(result, "n", 2005)[1:5], cells(run, "cod", "n")[5, 1:], rtol=0.01)


@pytest.mark.parametrize("other", [0, 0.002, 1.0])
def test_daily_m2_takes_the_share_asked_for(other):
    share = np.array([0, 1e-9, 0.004, 0.5, 0.99])
    m2 = daily_m2(share, np.full(5, float(other)))
    np.testing.assert_allclose(m2[1:] / (m2[1:] + other) * -np.expm1(-m2[1:] - other), share[1:], rtol=1e-9)
    assert m2[0] == 0


def test_tabulated_suitabilities_match_the_exact_ones():
    system = build_system(load_spec(MENHADEN / "config.yaml"))
    scene = Scene(system.traits.weight[0], system.traits.length[0], np.empty(0), np.arange(4))
    source = system.web.predators[0].suitability
    np.testing.assert_allclose(Tabulated(source).at(scene), source.at(scene), rtol=2e-3, atol=1e-8)
