"""A VPA counts its SSB at spawning time, and its per-recruit points step through the seasons."""

from math import exp

import numpy as np
import pytest

import mscaa
from mscaa.data.spec import load_spec
from tests.projection.helpers import path
from tests.vpa.simulated import FoodWeb, cells, frame, single_stock

F = np.outer(np.linspace(0.3, 0.6, 6), [0.2, 0.7, 1.0, 1.0])
WEIGHT, MATURE = np.array([0.1, 0.5, 1.2, 2.0]), np.array([0, 0.5, 1, 1])


@pytest.fixture(params=["time", "shares"])
def late(request):
    """The run, its true numbers, and the shares of F and M before spawning."""
    n, _, config, tables = single_stock(F)
    tables["biology"] = frame((("cod", age + 1, WEIGHT[age]) for age in range(4)), "species age weight")
    config["species"]["cod"]["maturity"] = MATURE.tolist()
    if request.param == "time":
        config["species"]["cod"]["spawning_time"] = 0.3
        return mscaa.msvpa(config, data=tables), n, 0.3, 0.3
    tables["biology"] = tables["biology"].assign(f_before_spawning=0.2, m_before_spawning=0.67)
    return mscaa.msvpa(config, data=tables), n, 0.2, 0.67


def test_ssb_and_spr_are_of_the_fish_that_live_to_spawn(late):
    run, n, pf, pm = late
    spawning = np.exp(-pf * F - pm * 0.2) * WEIGHT * MATURE
    np.testing.assert_allclose(run.by_year.query("quantity == 'ssb'").value, (n * spawning).sum(axis=1))
    alive = np.exp(-np.cumsum([0, *(F[-1, :-1] + 0.2)]))
    assert run.benchmarks.spr.iloc[-1] == pytest.approx(alive @ spawning[-1])
    points = mscaa.reference_points(run).per_recruit.query("point == 'current'")
    np.testing.assert_allclose(points.spr, run.benchmarks.spr)


def test_the_forecast_counts_ssb_at_spawning_time_under_its_own_f(late):
    run, n, pf, pm = late
    settings = {"years": 2, "start_year": 2005, "iterations": 1, "recruitment": {"cod": {"random": False}}}
    found = mscaa.project(run, settings | {"scenarios": {"half": {"f": 0.3}}})
    expected = n[-1] * np.exp(-pf * F[-1] / 2 - pm * 0.2) @ (WEIGHT * MATURE)
    assert path(found, "half", "cod", "ssb")[0] == pytest.approx(expected)


def test_the_shares_survive_an_export_and_an_import(late, tmp_path):
    run, _, pf, pm = late
    mscaa.export(run, tmp_path / "out")
    mscaa.import_lowestoft(tmp_path / "out" / "cod", tmp_path / "again", species="cod")
    shares = load_spec(tmp_path / "again" / "config.yaml").tables["biology"]
    np.testing.assert_allclose(shares[["f_before_spawning", "m_before_spawning"]], [[pf, pm]] * F.size)


def test_a_seasonal_run_follows_each_seasons_own_rates_and_weights():
    web = FoodWeb(days=(100, 265), first_season=2)
    config = web.config()
    config["species"]["sprat"] |= {"maturity": [0, 0.5, 1, 1], "spawning_time": 0.5}
    run = mscaa.msvpa(config, data=web.tables())
    truth = {row[2:4]: row[4:] for row in web.truth if row[:2] == ("sprat", 2003)}
    ssb = ypr = spr = 0.0
    alive = 1.0
    for age in range(300):
        own = min(age, 3)
        for season, d in ((1, 100 / 365), (2, 265 / 365))[age == 0 :]:
            (n, f, m2), weight = truth[season, own], web.weight(("sprat", own), season)
            z = f + web.m1 + m2
            if season == 2:
                spawning = exp(-z * (0.5 - 100 / 365)) * weight * [0, 0.5, 1, 1][own]
                ssb, spr = ssb + n * spawning * (age == own), spr + alive * spawning
            ypr += alive * f / z * (1 - exp(-z * d)) * weight
            alive *= exp(-z * d)
    assert cells(run, "sprat", "ssb", "population")[3].sum() == pytest.approx(ssb, rel=1e-5)
    points = mscaa.reference_points(run).per_recruit.query("point == 'current'")
    for table in (run.benchmarks, points):
        found = table.query("species == 'sprat' and year == 2003")
        assert (found.ypr.item(), found.spr.item()) == pytest.approx((ypr, spr), rel=1e-5)
