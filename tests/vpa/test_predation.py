"""Heavy predation, rations from stomach contents, and peels that lose their stomachs."""

import os
from math import exp
from pathlib import Path

import numpy as np
import pytest

import mscaa
from tests.vpa.simulated import FoodWeb, cells, frame, single_stock


def mostly_eaten():
    """Seals that eat nothing else cause an M2 of 1.2, beside an M1 of 0.1 and an F of 0.2."""
    n, _, config, tables = single_stock(np.full((12, 4), 0.2), m=1.3)
    eaten = 1.2 * n.sum(axis=1) * (1 - exp(-1.5)) / 1.5
    vpa = {"method": "xsa", "q_plateau_age": 2, "min_se": 0.3, "f_shrinkage": {"se": 0.3, "ages": 2}}
    config["species"]["cod"] |= {"m1": 0.1, "vpa": vpa}
    config["species"]["seal"] = {"ages": [1, 1], "abundance": "known", "consumption": 1}
    config["predation"] = {"other_food": {"biomass": 1}, "predators": {"seal": {"prey": ["cod"]}}}
    config["msvpa"] = {"predators": {"seal": "given"}}
    tables["abundance"] = frame(
        (("seal", 2000 + y, 1, x) for y, x in enumerate(eaten)), "species year age number"
    )
    tables["biology"] = frame([("seal", 1, 1), *(("cod", a, 1) for a in range(1, 5))], "species age weight")
    tables["suitability"] = frame([("seal", 1, "cod", 1)], "predator predator_age prey suitability")
    return n, config, tables


def test_a_tuned_stock_that_is_mostly_eaten_is_recovered():
    n, config, tables = mostly_eaten()
    run = mscaa.msvpa(config, data=tables)
    assert run.converged
    np.testing.assert_allclose(cells(run, "cod", "m2"), 1.2, rtol=1e-5)
    np.testing.assert_allclose(cells(run, "cod", "n"), n, rtol=1e-5)


def test_a_stock_that_is_eaten_beyond_what_xsa_allows_gets_a_remedy_that_works():
    _, config, tables = mostly_eaten()
    config["predation"]["other_food"]["biomass"] = 1e12  # So M2 is 3, however many cod there are.
    tables["abundance"]["number"] = 3e12
    tables["suitability"].loc[1] = "seal", 1, "other", 1
    run = mscaa.msvpa(config, data=tables)
    assert not run.converged
    assert "Predators may be eating more cod than it can supply" in run.warnings[0]
    config["species"]["cod"]["vpa"] = {"method": "cohort", "terminal_f": 0.2}
    np.testing.assert_allclose(cells(mscaa.msvpa(config, data=tables), "cod", "m2"), 3, rtol=1e-2)


@pytest.mark.slow
def test_the_quarterly_north_sea_converges():
    if "MSCAA_REFERENCE_DATA" not in os.environ:
        pytest.skip("MSCAA_REFERENCE_DATA is not set")
    run = mscaa.msvpa(Path(os.environ["MSCAA_REFERENCE_DATA"]) / "north-sea" / "msvpa.yaml")
    assert run.converged
    eaten = run.by_year.query("quantity == 'eaten'").value.sum()
    assert run.predation.eaten.sum() == pytest.approx(eaten, rel=1e-6)
    assert cells(run, "northern_sandeel", "m2")[:, 0].mean() > 0.5


def fed_by_stomachs(days=(365,), **msvpa):
    web = FoodWeb(days)
    config, tables = web.config(), web.tables()
    config["msvpa"] |= msvpa
    config["species"]["cod"]["consumption"] = {"evacuation": {"alpha": 0.004, "beta": 0.1}}
    rows = ((name, age, web.weight((name, age), 1)) for name in web.ages for age in web.ages[name])
    tables["biology"] = frame(rows, "species age weight")
    tables["stomach"] = frame((("cod", a, 0.001 * a) for a in range(5)), "species age stomach_weight")
    tables["temperature"] = frame(((year, 8) for year in web.years), "year temperature")
    return config, tables


def assert_cod_eat(run, temperatures):
    rate = 24 * 365 * 0.004 * np.mean(np.exp(0.1 * np.array(temperatures)))
    n, z = cells(run, "cod", "n"), cells(run, "cod", "z")
    if "by_season" in run.tables:
        rows = run.by_season.query("species == 'cod'")
        mean = rows.pivot_table("mean_n", "year", "age").to_numpy()
    else:
        mean = n * -np.expm1(-z) / z
    eaten = run.feeding.query("predator == 'cod'").pivot_table("consumption", "year", "predator_age", "sum")
    np.testing.assert_allclose(eaten, mean * rate * 0.001 * np.arange(5), rtol=1e-9)


@pytest.mark.parametrize("sizes", ["as_given", "mid_season"])
@pytest.mark.parametrize("days", [(365,), (182.5, 182.5)])
def test_a_fish_eats_what_its_stomach_implies_whatever_it_weighs(sizes, days):
    config, tables = fed_by_stomachs(days, sizes=sizes)
    assert_cod_eat(mscaa.msvpa(config, data=tables), [8])


def test_stomachs_need_no_table_of_weights_beside_a_growth_curve():
    config, tables = fed_by_stomachs()
    growth = {"linf": 60, "k": 0.3, "t0": -1, "length_weight": {"a": 1e-5, "b": 3}}
    config["species"]["cod"]["growth"] = growth
    tables["biology"] = tables["biology"].query("species != 'cod'")
    assert_cod_eat(mscaa.msvpa(config, data=tables), [8])


def test_an_annual_run_counts_every_seasons_temperature_and_a_seasonal_one_refuses_other_seasons():
    warmth = {1: 2, 2: 8, 3: 14}
    table = frame(((y, *row) for y in FoodWeb.years for row in warmth.items()), "year season temperature")
    config, tables = fed_by_stomachs()
    assert_cod_eat(mscaa.msvpa(config, data=tables | {"temperature": table}), [2, 8, 14])
    config, tables = fed_by_stomachs((100, 265))
    with pytest.raises(mscaa.InputError, match="has season 3, but the config has 2"):
        mscaa.msvpa(config, data=tables | {"temperature": table})


def tuned_web():
    web = FoodWeb()
    config, tables, true = web.config(), web.tables(), web.true_cells()
    tables["survey_at_age"] = true.assign(survey="new_year", number=true.n)[
        ["species", "survey", "year", "age", "number"]
    ]
    for name in ("cod", "sprat"):
        vpa = {"method": "xsa", "q_plateau_age": 1, "min_se": 0.3, "f_shrinkage": {"ages": 1}}
        config["species"][name] |= {"surveys": {"new_year": {"timing": 0}}, "vpa": vpa}
    return config, tables


@pytest.mark.parametrize(
    ("late", "named"), [("predator == 'seal'", "seal at age 1-2"), ("predator_age == 3", "cod at age 3")]
)
def test_peels_that_lose_a_predators_stomachs_are_named_and_left_out(late, named):
    config, tables = tuned_web()
    tables["diet"] = tables["diet"].query(f"last_year == 2005 or not ({late})")
    run = mscaa.msvpa(config, data=tables)
    three, two = (mscaa.retro(run, peels=peels, workers=1) for peels in (3, 2))
    assert three.peels.converged.tolist() == [True, True, False]
    assert three.mohn.equals(two.mohn)
    assert f"Peel 3, to 2004, is left out of rho and MASE. No stomachs of {named} are" in three.warnings[0]


def test_a_peel_that_keeps_some_stomachs_counts_and_its_own_warnings_are_passed_on():
    config, tables = tuned_web()
    tables["survey_at_age"] = tables["survey_at_age"].query("species == 'cod' or age != 2 or year > 2003")
    run = mscaa.msvpa(config, data=tables)
    found = mscaa.retro(run, peels=3, workers=1)
    assert found.peels.converged.all()
    assert not run.warnings
    assert "In peel 3: sprat: XSA left out survey `new_year` at age 2" in " ".join(found.warnings)
