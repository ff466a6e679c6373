"""Projections, reference points, advice and exports of a seasonal fit that spawns late, worked by hand."""

from math import exp, log

import numpy as np
import pandas as pd
import pytest

import mscaa
from tests.projection.helpers import path

YEARS, M, SPAWNING = range(2001, 2009), 0.4, 0.25
#: By fishery, F per year in each half of the year. Age 0 enters at mid-year, and is not fished.
F = {"early": np.array([0.6, 0.0]), "late": np.array([0.0, 0.2])}
#: [season, age]. Age 2 is a plus group.
WEIGHT = np.array([[0.0, 1.0, 2.0], [0.5, 1.5, 2.5]])
RICKER = {"form": "ricker", "a": 3.0, "b": 0.004, "random": False}


@pytest.fixture(scope="module")
def run():
    fisheries = {
        name: {
            "selectivity": {"form": "given", "values": [0, 1, 1]},
            "seasons": {"pattern": (f > 0).astype(int).tolist()},
            "catch": {"sd": 0.1},
        }
        for name, f in F.items()
    }
    species = {"ages": [0, 2], "m1": M, "maturity": [0, 1, 1], "fisheries": fisheries}
    species |= {"recruitment_season": 2, "spawning_time": SPAWNING}
    weights = [(s + 1, age, w) for (s, age), w in np.ndenumerate(WEIGHT) if w]
    tables = {
        "catch": pd.concat(pd.DataFrame({"fleet": fleet, "year": YEARS, "catch": 20.0}) for fleet in F),
        "biology": pd.DataFrame(weights, columns=["season", "age", "weight"]),
    }
    values = {"log_recruitment": 100.0, "log_initial_n": 80.0}
    values |= {f"log_f/{name}/{fleet}": f.max() for fleet, f in F.items() for name in ("ling", "tusk")}
    config = {"years": [2001, 2008], "seasons": 2, "species": {"ling": species, "tusk": species}}
    config["parameters"] = {name: {"value": log(value)} for name, value in values.items()}
    data = {
        k: pd.concat(rows.assign(species=name) for name in config["species"]) for k, rows in tables.items()
    }
    return mscaa.fit(config, data=data, evaluate=True)


def plain_year(n, recruits_of, f):
    """From the numbers at ages 1 and 2 on 1 January: next year's, SSB, recruits and each season's catch."""
    z = f + M
    ssb = exp(-z[0] * SPAWNING) * n @ WEIGHT[0, 1:]
    catch, recruits = [], recruits_of(ssb)
    for season in (0, 1):
        catch.append(f[season] / z[season] * (1 - exp(-z[season] / 2)) * n @ WEIGHT[season, 1:])
        n = n * exp(-z[season] / 2)
    return np.array([recruits * exp(-M / 2), n.sum()]), ssb, recruits, np.array(catch)


def plain_years(count, recruits_of, f):
    """Those after the run's last."""
    n, found = np.array([80.0, 80.0]), []
    for year in range(len(YEARS) + count):
        past = year < len(YEARS)
        first = lambda ssb, year=year: 100.0 if year else 80.0  # noqa: E731
        n, *results = plain_year(n, first if past else recruits_of, sum(F.values()) if past else f)
        found.append(results)
    return found[len(YEARS) :]


def ricker(ssb):
    return 3.0 * ssb * exp(-0.004 * ssb)


def settings(**more):
    return {"iterations": 1, "draws": "estimate", "recruitment": {"default": RICKER | {"sd": 1e-9}}} | more


def test_age_0_comes_of_the_same_years_ssb_at_spawning_time(run):
    scenarios = {"double": {"f": 0.8}}
    found = mscaa.project(run, settings(years=3, unfished_years=10, scenarios=scenarios))
    ssb, recruits, catch = zip(*plain_years(3, ricker, 2 * sum(F.values())), strict=True)
    for quantity, values in {"ssb": ssb, "recruitment": recruits, "catch": np.sum(catch, axis=1)}.items():
        np.testing.assert_allclose(path(found, "double", "ling", quantity), values)


def test_a_harvest_rule_reads_the_spawners_of_1_january(run):
    scenarios = {"rule": {"rule": {"default": {"f": 0.5, "trigger": 1000}}}}
    found = mscaa.project(run, settings(years=1, unfished_years=10, scenarios=scenarios))
    ssb = plain_years(1, ricker, np.zeros(2))[0][0] * exp(M * SPAWNING)
    assert path(found, "rule", "ling", "f")[0] == pytest.approx(0.5 * ssb / 1000)
    assert "1 January" in " ".join(found.warnings)


def test_advice_gives_ssb_at_spawning_time(run):
    found = mscaa.advise(run, {"recruitment": settings()["recruitment"]}).options
    row = found.query("option == 'status_quo' and species == 'ling'")
    _, (*_, catch), (ssb, *_) = plain_years(3, ricker, sum(F.values()))
    assert (row.catch.item(), row.ssb.item()) == pytest.approx((catch.sum(), ssb))


def test_equilibria_and_per_recruit_points_step_through_the_seasons(run):
    found = mscaa.reference_points(run, scenarios=settings())
    ssb, recruits, catch = plain_years(400, ricker, sum(F.values()))[-1]
    given = found.equilibrium.query("point == 'given' and species == 'ling'")
    assert (given.ssb.item(), given.catch.item()) == pytest.approx((ssb, catch.sum()))
    now = found.per_recruit.query("point == 'current' and species == 'ling' and year == 2008")
    assert (now.f.item(), now.spr.item(), now.ypr.item()) == pytest.approx(
        (0.4, ssb / recruits, catch.sum() / recruits)
    )
    fleets = found.fleet_points.query("point == 'current'").set_index("fleet").ypr
    np.testing.assert_allclose(fleets[list(F)], catch / recruits)


def test_an_export_has_the_shares_that_give_the_runs_ssb(run, tmp_path):
    mscaa.export(run, tmp_path / "out", to="csv")
    rows = pd.read_csv(tmp_path / "out" / "ling" / "biology.csv").query("year == 2004 and age > 0")
    np.testing.assert_allclose(rows.f_before_spawning, 0.6 * SPAWNING / 0.4)
    np.testing.assert_allclose(rows.m_before_spawning, SPAWNING)
    np.testing.assert_allclose(rows.weight, WEIGHT[0, 1:])
