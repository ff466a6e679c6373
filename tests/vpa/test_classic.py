"""Classic and data-poor MSVPA against a food web simulated under their own assumptions."""

from functools import cache
from math import exp, log
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mscaa
from tests.vpa.simulated import FoodWeb, cells

CHILE = Path(__file__).parents[2] / "data" / "chile-like"
ANNUAL, SEASONAL = ((365,), 1), ((60, 120, 95, 90), 3)
web_of = cache(FoodWeb)


@pytest.fixture(scope="module", params=[ANNUAL, SEASONAL], ids=["annual", "seasonal"])
def solved(request):
    web = web_of(*request.param)
    return web, mscaa.msvpa(web.config(), data=web.tables())


def assert_true_cells(web, run):
    truth = web.true_cells()
    found = truth[["species", "year", "season", "age"]].merge(
        run.tables.get("by_season", run.at_age), how="left"
    )
    assert run.converged
    assert truth.m2.max() > 0.3
    np.testing.assert_allclose(found[["n", "f", "m2"]], truth[["n", "f", "m2"]], rtol=1e-7, atol=1e-12)


def test_true_numbers_and_m2_are_recovered(solved):
    assert_true_cells(*solved)


def test_true_suitabilities_are_recovered(solved):
    web, run = solved
    keys = ["predator", "predator_age", "season", "prey", "prey_age"]
    truth = web.true_suitability().astype({"prey_age": "Int64"})
    found = truth[keys].merge(run.meals[run.meals.year == 2007], how="left")
    np.testing.assert_allclose(found.suitability, truth.suitability, rtol=1e-7)
    np.testing.assert_allclose(run.fitted.residual, 0, atol=1e-8)


def test_caught_eaten_dead_and_surviving_add_up(solved):
    web, run = solved
    caught = web.tables()["catch_at_age"].groupby(["species", "year", "age"]).number.sum()
    weights = web.tables()["biology"].rename(columns={"species": "prey", "age": "prey_age"})
    meals = run.meals.merge(weights)
    eaten = (meals.eaten / meals.weight).groupby([meals.prey, meals.year, meals.prey_age]).sum()
    fates = run.population.set_index(["species", "year", "age"])
    np.testing.assert_allclose(fates.caught, caught, rtol=1e-10)
    np.testing.assert_allclose(fates.eaten, eaten.reindex(fates.index, fill_value=0), rtol=1e-7)
    np.testing.assert_allclose(fates.eval("caught + eaten + other_deaths + survivors"), fates.n, rtol=1e-12)
    for name in ("cod", "sprat"):
        left = cells(run, name, "survivors", "population")
        np.testing.assert_allclose(cells(run, name, "n")[1:, 1:-1], left[:-1, :-2], rtol=1e-12)


def test_tables_agree_with_each_other(solved):
    _, run = solved
    by_predator = run.predation.groupby(["prey", "year", "prey_age"]).m2.sum()
    np.testing.assert_allclose(by_predator, run.at_age.query("species != 'seal'").m2, atol=1e-8)
    np.testing.assert_allclose(run.diet.groupby(["predator", "predator_age", "year"]).proportion.sum(), 1)
    totals = run.by_year.groupby("quantity").value.sum()
    assert totals["consumption"] == pytest.approx(run.meals.eaten.sum())
    assert totals["eaten"] == pytest.approx(run.meals.query("prey != 'other'").eaten.sum())


def test_given_suitabilities_give_the_same_stocks_at_any_scale(solved):
    web, _ = solved
    config, table = web.config(), web.true_suitability()
    config["msvpa"]["predators"] = {"cod": "given", "seal": "given"}
    table["suitability"] *= np.where(table.predator == "cod", 7.0, 1.0)
    assert_true_cells(web, mscaa.msvpa(config, data=web.tables() | {"suitability": table}))


def test_a_run_folder_repeats_its_run(solved, tmp_path):
    _, run = solved
    mscaa.Run(run.tables, run.info, run._spec).save(tmp_path / "run")
    again = mscaa.msvpa(tmp_path / "run" / "inputs" / "config.yaml")
    pd.testing.assert_frame_equal(again.at_age, mscaa.load_run(tmp_path / "run").at_age)


def test_a_tuned_species_is_retuned_as_its_m2_changes():
    web = web_of(*ANNUAL)
    config, truth = web.config(), web.true_cells().query("species == 'cod'")
    config["species"]["cod"] |= {
        "surveys": {"winter": {"timing": 0}},
        "vpa": {"method": "xsa", "q_plateau_age": 1, "min_se": 0.1},
    }
    index = truth[["species", "year", "age"]].assign(survey="winter", number=truth.n * 0.01)
    run = mscaa.msvpa(config, data=web.tables() | {"survey_at_age": index})
    np.testing.assert_allclose(
        run.at_age.query("species == 'cod'")[["n", "m2"]], truth[["n", "m2"]], rtol=1e-6
    )


def test_a_season_without_stomachs_borrows_and_a_class_without_any_eats_other_food():
    web = web_of((60, 120, 185), 1)
    tables = web.tables()
    tables["diet"] = tables["diet"].query("season != 2 and not (predator == 'cod' and predator_age == 1)")
    run = mscaa.msvpa(web.config(), data=tables)
    values = run.meals.query("predator == 'seal' and year == 2000").pivot(
        index=["predator_age", "prey", "prey_age"], columns="season", values="suitability"
    )
    np.testing.assert_allclose(values[2], (values[1] + values[3]) / 2)
    assert set(run.meals.query("predator == 'cod' and predator_age <= 1").prey) == {"other"}
    assert any("eat only other food: cod (age 0-1)" in notice for notice in run.info["notices"])


def test_diets_without_prey_ages_are_split_by_size_preference():
    web = web_of(*ANNUAL)
    config, tables = web.config(), web.tables()
    keys = ["predator", "predator_age", "first_year", "last_year", "prey"]
    tables["diet"] = tables["diet"].query("first_year == 2002").groupby(keys, as_index=False).proportion.sum()
    for predator in config["predation"]["predators"].values():
        predator["size_preference"] = {"mean": 4, "sd": 2}
    run = mscaa.msvpa(config, data=tables)
    np.testing.assert_allclose(run.fitted.residual, 0, atol=1e-9)
    rows = run.food_web.query("predator == 'cod' and predator_age == 2 and prey == 'sprat'")
    liking = [
        exp(-((log(web.weight(("cod", 2), 1) / web.weight(("sprat", a), 1)) - 4) ** 2) / 8) for a in range(4)
    ]
    np.testing.assert_allclose(rows.suitability / rows.suitability.sum(), liking / np.sum(liking))


def test_other_food_can_be_what_the_species_leave_of_the_ecosystem():
    web = web_of(*ANNUAL)
    config = web.config()
    config["predation"]["other_food"] = {"ecosystem_biomass": 2000}
    run = mscaa.msvpa(config, data=web.tables())
    rows = run.at_age.merge(web.tables()["biology"])
    mean = np.where(rows.z > 0, -np.expm1(-rows.z) / rows.z, 1) * rows.n * rows.weight
    young = run.feeding.query("predator == 'cod' and predator_age == 0")  # It eats nothing else.
    np.testing.assert_allclose(young.suitable_food, 2000 - mean.groupby(rows.year).sum())


def test_a_species_neither_eats_nor_is_eaten_outside_its_years():
    web = web_of(*ANNUAL)
    config = web.config()
    config["species"]["cod"]["years"] = [2002, 2007]
    run = mscaa.msvpa(config, data=web.tables())
    early = run.predation[run.predation.year < 2002]
    assert set(zip(early.predator, early.prey, strict=True)) == {("seal", "sprat")}
    np.testing.assert_allclose(
        cells(run, "cod", "n").ravel(), web.true_cells().query("species == 'cod' and year >= 2002").n
    )


def test_predation_that_no_stock_could_supply_exits_1_and_names_the_cell(cli, tmp_path):
    web = web_of(*ANNUAL)
    config = web.config()
    config["species"]["cod"]["consumption"] = 60
    assert not mscaa.msvpa(config, tmp_path / "first", data=web.tables()).converged
    outcome = cli("msvpa", tmp_path / "first" / "inputs" / "config.yaml", "--out", tmp_path / "run")
    assert outcome.status == 1
    assert pd.Series([outcome.out]).str.contains(r"M2 of (?:cod|sprat) at age \d in 200\d diverges").all()
    assert np.isfinite(mscaa.load_run(tmp_path / "run").at_age.n).all()


@pytest.fixture(scope="module")
def chile():
    return mscaa.msvpa(CHILE / "config.yaml")


def test_data_poor_suitability_and_ration_come_from_the_growth_curves(chile):
    def weight(linf, k, t0, a, b):
        return a * (linf * (1 - np.exp(-k * (np.arange(25) - t0)))) ** b

    hake, hoki = weight(121.0, 0.080, -1.457, 2e-6, 3.313), weight(101.3, 0.176, -0.812, 3e-6, 2.961)[:15]
    kingklip = weight(117.4, 0.167, -1.345, 2e-6, 3.2)[:13]
    web = chile.food_web.query("prey == 'hoki'").groupby("predator").suitability
    ratios = np.log(hake[:, None] / hoki[None]).ravel()
    np.testing.assert_allclose(web.get_group("southern_hake"), np.exp(-((ratios - 3.5) ** 2) / (2 * 1.2**2)))
    ratios = np.log(kingklip[:, None] / hoki[None]).ravel()
    np.testing.assert_allclose(
        web.get_group("kingklip"), 0.1 * np.exp(-((ratios - ratios.mean()) ** 2) / (2 * ratios.var()))
    )
    rows = chile.feeding.query("predator == 'southern_hake' and year == 2000")
    ration = (rows.consumption / rows.mean_biomass).to_numpy() * hake
    expected = [hake[0] / 0.3, (hake[5] - hake[4]) / 0.2, (hake[20] - hake[19]) / 0.1]
    np.testing.assert_allclose(ration[[0, 5, 20]], expected)


def test_data_poor_m1_is_what_mean_m2_leaves_of_m(chile):
    m1, m2 = cells(chile, "hoki", "m1"), cells(chile, "hoki", "m2")
    np.testing.assert_allclose(m1, np.tile(np.maximum(0.35 - m2.mean(axis=0), 0), (18, 1)), atol=1e-12)
    assert m1[0, 0] == 0 < m1[0, 5] < 0.35
    assert chile.warnings == ["hoki: mean M2 exceeds the single-species M at age 0-1, so M1 is 0 there."]


def test_the_data_poor_example_finds_its_true_m2(chile):
    both = chile.at_age.merge(
        pd.read_csv(CHILE / "true" / "at_age.csv"), on=["species", "year", "age"]
    ).query("m2_y > 0")
    assert (both.m2_x / both.m2_y - 1).abs().median() < 0.05


def test_terminal_f_can_be_refitted_with_predation():
    web = web_of(*ANNUAL)
    config, tables = web.config(), web.tables()
    config["species"]["sprat"]["vpa"] |= {"terminal_f": 0.4}
    tables["terminal_f"] = tables["terminal_f"].query("species == 'cod'")
    target = mscaa.msvpa(config, data=tables)
    levels = []
    for refit in (True, False):
        config["species"]["sprat"]["vpa"] = {
            "method": "cohort",
            "fit_terminal_f": {"min_age": 1, "with_predation": refit},
        }
        levels.append(mscaa.msvpa(config, data=tables, fit_to=target).tuning.value[0])
    assert levels[0] == pytest.approx(0.4, rel=1e-7)
    assert levels[1] < 0.39
