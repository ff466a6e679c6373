"""MSVPA-X: a case worked by hand, its identities, and the shipped example."""

from itertools import pairwise, product
from math import exp, log
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.results.run import spec_of
from tests.vpa.simulated import bay, cells, frame, with_bluefish

MENHADEN = Path(__file__).parents[2] / "data" / "menhaden-like"
SPANS, DAYS = {1: (0, 0.4), 2: (0.4, 1)}, {1: 146, 2: 219}
#: Mid-season weights: 0.2 and 0.7 of the way to the next age's. The last age borrows the gain before it.
BASS = {(0, 1): 0.344, (0, 2): 0.529, (1, 1): 0.762, (1, 2): 1.067, (2, 1): 1.372, (2, 2): 1.677}
SHAD = {(0, 1): 0.0072, (0, 2): 0.0152, (1, 1): 0.026, (1, 2): 0.041, (2, 1): 0.056, (2, 2): 0.071}
YEARS = (2000, 2001, 2002)


def beta_2_2(x):
    return 3 * x**2 - 2 * x**3


class ByHand:
    """Each step of the feeding equations in scalars, from a run's annual N and Z."""

    def __init__(self, run, bass_weight=None):
        self.annual, self.bass_weight = run.at_age.set_index(["species", "year", "age"]), bass_weight

    def biomass(self, name, year, season, age):
        n, z = self.annual.loc[(name, year, age), ["n", "z"]]
        weight = (BASS if name == "bass" else SHAD)[age, season]
        if name == "bass" and self.bass_weight is not None:
            weight = self.bass_weight[year, season, age]
        start, end = SPANS[season]
        return n * (exp(-z * start) - exp(-z * end)) / (z * (end - start)) * weight

    def suitability(self, year, season, age):
        """Of the three ages of shad, then of shrimp."""
        middle = sum(SPANS[season]) / 2
        own = 30 + 10 * (age + middle)
        if self.bass_weight is not None:
            own = (self.bass_weight[year, season, age] / 1e-5) ** (1 / 3)
        shad = [6 + 4 * (a + middle) for a in range(3)]
        sizes = [beta_2_2((each + 0.05) / own) - beta_2_2((each - 0.05) / own) for each in shad]
        shrimp = 0.5 * (beta_2_2(2.2 / own) - beta_2_2(2 / own))
        return np.array([*({1: 0.5, 2: 1.2}[season] * 2 / 3 * size for size in sizes), shrimp / 3])

    def suitable(self, year, season, age):
        food = [*(self.biomass("shad", year, season, a) for a in range(3)), [40, 15, 60][year - 2000]]
        return self.suitability(year, season, age) * food

    def correction(self, year, season, age):
        usual = np.mean([self.suitable(y, season, age).sum() for y in YEARS])
        return 1 + log(self.suitable(year, season, age).sum() / usual)

    def consumption(self, year, season, age):
        daily = 24 * 0.004 * exp(0.1 * (10 * season + year - 2000)) * 0.01 * season
        return (
            daily
            * self.correction(year, season, age)
            * DAYS[season]
            * self.biomass("bass", year, season, age)
        )

    def m2(self, year, prey_age):
        return sum(
            self.consumption(year, s, a)
            * self.suitability(year, s, a)[prey_age]
            / self.suitable(year, s, a).sum()
            for s, a in product((1, 2), range(3))
        )


def growing(**settings):
    config, tables = bay()
    config["msvpa"]["predators"]["bass"] |= {"growth": True, **settings}
    return config, tables


def weights_of(run):
    return run.by_season.query("species == 'bass'").set_index(["year", "season", "age"]).weight


def test_first_figures_on_paper():
    config, tables = bay()
    run = mscaa.msvpa(config, data=tables)
    # Bass of 32 cm. Shad of 6.8 cm: 0.5 x 2/3 x (J(0.2140625) - J(0.2109375)), with J(x) = 3x^2 - 2x^3.
    # Shrimp, half in each of two bins: 1 x 1/3 x (J(0.06875) - J(0.0625)) / 2.
    found = run.meals.query("year == 2000 and season == 1 and predator_age == 0").suitability
    assert list(found.iloc[[0, 3]]) == pytest.approx([0.0031376801 / 3, 0.0022993164 / 6], rel=1e-7)
    # At 10 degrees, 24 x 0.004 x e x 0.01 x 146 days is 0.380994 body weights.
    first = run.feeding.iloc[0]
    assert first.consumption / first.mean_biomass / first.stomach_correction == pytest.approx(
        0.380994, rel=1e-5
    )


@pytest.mark.parametrize("grows", [False, True])
def test_every_step_by_hand(grows):
    config, tables = growing(diet_energy=[5, 6]) if grows else bay()
    run = mscaa.msvpa(config, data=tables)
    hand = ByHand(run, weights_of(run) if grows else None)
    meals = run.meals.groupby(["year", "season", "predator_age"])
    for row in run.feeding.itertuples():
        cell = row.year, row.season, row.predator_age
        np.testing.assert_allclose(meals.get_group(cell).suitability, hand.suitability(*cell), rtol=1e-9)
        assert row.stomach_correction == pytest.approx(hand.correction(*cell), rel=1e-9)
        assert row.consumption == pytest.approx(hand.consumption(*cell), rel=1e-9)
    assert run.feeding.stomach_correction.min() < 0.8
    by_hand = [[hand.m2(year, age) for age in range(3)] for year in YEARS]
    np.testing.assert_allclose(cells(run, "shad", "m2"), by_hand, rtol=1e-7)


def test_growth_by_hand():
    config, tables = growing(diet_energy=[5, 6])
    run = mscaa.msvpa(config, data=tables)
    weights = weights_of(run)
    hand, weight = ByHand(run, weights), BASS[0, 1]
    cohort = [(2000 + age, season, age) for age in range(3) for season in (1, 2)]
    for (year, season, age), following in pairwise(cohort):
        suitable = hand.suitable(year, season, age)
        energy = suitable @ ([{1: 6, 2: 8}[season]] * 3 + [4]) / suitable.sum()
        # The long way round, with a ration of 2 and a body of 7 energy units per kg: both cancel.
        gain = BASS[following[2], following[1]] - BASS[age, season]
        usual, eaten = 2 * {1: 5, 2: 6}[season], 2 * hand.correction(year, season, age) * energy
        weight += (eaten - (usual - gain * 7) * (1 - (usual - eaten) / usual)) / 7
        assert weights[following] == pytest.approx(weight, rel=1e-8)
    assert abs(weight / BASS[2, 2] - 1) > 0.03


def test_at_average_food_growth_is_the_input_growth():
    config, tables = growing()
    config["msvpa"]["predators"]["bass"] |= {"ranks": {"shrimp": 1}, "diet_energy": 4}
    tables["other_prey"]["biomass"] = 50
    weights = weights_of(mscaa.msvpa(config, data=tables))
    np.testing.assert_allclose(weights, [BASS[age, season] for _, season, age in weights.index], rtol=1e-9)


def test_one_season_without_the_correction_is_classic_msvpa():
    config, tables = bay()
    config["msvpa"] |= {"seasons": 1, "sizes": "as_given"}
    config["msvpa"]["predators"]["bass"] |= {
        "stomach_correction": False,
        "fullness": 0.01,
        "overlap": {"shad": 0.5},
    }
    tables |= {
        "temperature": frame([(15,)], "temperature"),
        "other_prey": frame([("shrimp", 40)], "prey biomass"),
    }
    extended = mscaa.msvpa(config, data=tables)
    config["species"]["bass"]["consumption"] = 24 * 0.004 * exp(1.5) * 0.01 * 365
    config["predation"] = {"other_food": {"biomass": 40}, "predators": {"bass": {"prey": ["shad"]}}}
    config["msvpa"] = {"predators": {"bass": "given"}}
    classic = mscaa.msvpa(config, data=tables | {"suitability": extended.food_web.replace("shrimp", "other")})
    assert classic.at_age.m2.max() > 0.1
    pd.testing.assert_frame_equal(classic.at_age, extended.at_age, rtol=1e-8)


def test_a_biomass_predator_by_hand():
    config, tables = with_bluefish(*bay())
    run = mscaa.msvpa(config, data=tables)
    rows = run.feeding.query("predator == 'bluefish'").set_index(["year", "season", "predator_age"])
    assert rows.mean_biomass[2000, 2, 1] == pytest.approx(0.25 * 4 * (2**-0.4 - 2**-1) / (0.6 * log(2)))
    assert rows.mean_biomass[2002, 1, 2] == pytest.approx(0.75 * 3 * (1.5**0.4 - 1) / (0.4 * log(1.5)))
    ration = rows.eval("consumption / mean_biomass / stomach_correction")[2000, 1, 2]
    assert ration == pytest.approx(24 * 0.004 * exp(1.15) * 0.005 * 146)
    size = np.mean([beta_2_2(6.85 / own) - beta_2_2(6.75 / own) for own in (20, 21, 22)])
    assert run.meals.query("predator == 'bluefish'").suitability.iloc[0] == pytest.approx(size / 2)


@pytest.fixture(scope="module")
def menhaden():
    return mscaa.msvpa(MENHADEN / "config.yaml")


def test_in_every_season_m2_times_biomass_is_the_preys_share_of_consumption(menhaden):
    prey = menhaden.by_season.query("species == 'menhaden'").set_index(["year", "season", "age"])
    days = np.array([90, 91, 92, 92])[prey.index.get_level_values("season") - 1]
    meals = menhaden.meals.query("prey == 'menhaden'").merge(
        menhaden.feeding, on=["predator", "predator_age", "year", "season"]
    )
    eaten = (meals.proportion * meals.consumption).groupby([meals.year, meals.season, meals.prey_age]).sum()
    np.testing.assert_allclose(prey.m2 * days / 365 * prey.mean_biomass, eaten, rtol=1e-6)


def test_the_example_finds_its_true_stocks(menhaden):
    assert menhaden.converged
    assert not menhaden.warnings
    both = menhaden.at_age.merge(pd.read_csv(MENHADEN / "true" / "at_age.csv"), on=["species", "year", "age"])
    assert (both.n_x / both.n_y - 1).abs().median() < 0.05
    assert (both.m2_x / both.m2_y - 1).abs().median() < 0.05


def test_per_recruit_benchmarks_against_a_long_plain_cohort(menhaden):
    stock = menhaden.at_age.merge(menhaden.population).query("species == 'weakfish' and year == 2010")
    found = menhaden.benchmarks.query("species == 'weakfish' and year == 2010").iloc[0]
    full = np.average(stock.f[stock.age >= 3], weights=stock.caught[stock.age >= 3])

    seasons = menhaden.by_season.query("species == 'weakfish' and year == 2010")
    weights = seasons.pivot(index="age", columns="season", values="weight").to_numpy()
    days = np.array(spec_of(menhaden).config.msvpa.seasons)

    def per_recruit(f):
        """Its catches are annual, so rates are even, but the fish grow through the seasons."""
        alive, ypr, spr = 1.0, 0.0, 0.0
        for age in range(200):
            row = stock.iloc[min(age, 6)]
            fishing = f * (row.f / full if age < 3 else 1)
            z = fishing + row.m1 + row.m2
            spr += 0.5 * alive * row.weight * [0, 0.9, 1][min(age, 2)]
            for d, weight in zip(days / days.sum(), weights[min(age, 6)], strict=True):
                ypr += alive * fishing / z * (1 - exp(-z * d)) * weight
                alive *= exp(-z * d)
        return ypr, spr

    def slope(f):
        return (per_recruit(f + 1e-5)[0] - per_recruit(f - 1e-5)[0]) / 2e-5

    assert (found.f, found.ypr, found.spr) == pytest.approx((full, *per_recruit(full)))
    assert slope(found.f_max) == pytest.approx(0, abs=1e-6)
    assert slope(found.f_0_1) == pytest.approx(0.1 * slope(0), rel=1e-5)
    for share, f in {0.1: found.f_10_percent, 0.03: found.f_3_percent}.items():
        assert per_recruit(f)[1] == pytest.approx(share * per_recruit(0)[1])


def test_f_max_is_missing_where_yield_never_falls():
    config, tables = bay()
    config["species"]["shad"]["m1"] = 2.5
    config["species"]["shad"]["vpa"]["full_age"] = 0
    rows = mscaa.msvpa(config, data=tables).benchmarks.query("species == 'shad'")
    assert rows.f_max.isna().all()
    assert rows.f_0_1.notna().all()
