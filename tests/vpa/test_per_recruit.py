"""A run has one set of per-recruit points, whichever command gives them."""

from math import exp

import numpy as np
import pytest

import mscaa
from mscaa.results.run import Run, spec_of
from tests.vpa.simulated import FoodWeb, frame, single_stock

DOME = np.array([0.2, 0.7, 1.0, 0.6, 0.3])
WEIGHT, LANDED = np.array([0.1, 0.5, 1.2, 2.0, 2.8]), np.array([0.4, 0.8, 1.4, 2.1, 2.8])


def domed(**settings):
    _, _, config, tables = single_stock(np.outer(np.linspace(0.3, 0.6, 6), DOME))
    rows = (("cod", age + 1, WEIGHT[age], LANDED[age]) for age in range(5))
    tables["biology"] = frame(rows, "species age weight catch_weight")
    config["species"]["cod"] |= {"maturity": [0, 0.5, 1, 1, 1], **settings}
    return mscaa.msvpa(config, data=tables)


def plain_ypr(f_at_age):
    alive, total = 1.0, 0.0
    for f, weight in zip(f_at_age, LANDED, strict=True):
        total += alive * f / (f + 0.2) * (1 - exp(-f - 0.2)) * weight
        alive *= exp(-f - 0.2)
    return total


def assert_commands_agree(run):
    points = mscaa.reference_points(run, spr=[10]).per_recruit.set_index("point")
    for point, column in {"current": "f", "f0.1": "f_0_1", "fmax": "f_max", "f10%": "f_10_percent"}.items():
        np.testing.assert_allclose(points.f[point], run.benchmarks[column], rtol=1e-7)
    np.testing.assert_allclose(points.ypr["current"], run.benchmarks.ypr)


@pytest.mark.parametrize(("settings", "scale"), [({}, 1.0), ({"fbar_ages": [2, 4]}, DOME[1:4].mean())])
def test_points_use_the_real_selectivity_and_catch_weights_on_the_scale_of_by_year(settings, scale):
    run = domed(**settings)
    assert_commands_agree(run)
    found = run.benchmarks.iloc[-1]
    assert (found.f, found.ypr) == pytest.approx((0.6 * scale, plain_ypr(0.6 * DOME)))
    slopes = [plain_ypr((f / scale + 1e-6) * DOME) - plain_ypr(f / scale * DOME) for f in (0, found.f_0_1)]
    assert slopes[1] / slopes[0] == pytest.approx(0.1, rel=1e-4)


def test_full_age_levels_the_selectivity_in_both_commands():
    run = domed(vpa={"method": "cohort", "full_age": 2})
    assert_commands_agree(run)
    full = np.average(0.6 * DOME[1:], weights=run.population.query("year == 2005 and age > 1").caught)
    assert run.benchmarks.ypr.iloc[-1] == pytest.approx(plain_ypr([0.6 * DOME[0], *[full] * 4]))


def test_a_seasonal_run_weighs_its_yield_as_it_weighs_its_catch():
    web = FoodWeb(days=(100, 265))
    run = mscaa.msvpa(web.config(), data=web.tables())
    assert_commands_agree(run)
    caught = [row for row in web.rows["catch_at_age"] if row[:2] == ("cod", 2003) and row[3] == 2]
    expected = np.average([web.weight(("cod", 2), row[2]) for row in caught], weights=[r[4] for r in caught])
    found = run.population.query("species == 'cod' and year == 2003 and age == 2").catch_weight.item()
    assert found == pytest.approx(expected)


def test_a_run_stored_without_catch_weights_gets_the_same_points_and_a_warning():
    run = domed()
    tables = run.tables | {"population": run.population.drop(columns=["catch_weight", "maturity"])}
    points = mscaa.reference_points(Run(tables, run.info, spec_of(run)))
    np.testing.assert_allclose(points.per_recruit.query("point == 'f0.1'").f, run.benchmarks.f_0_1)
    assert "earlier release" in " ".join(points.warnings)
