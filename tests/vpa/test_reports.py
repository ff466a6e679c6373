"""The numbers that a deterministic run's report and figures show, against the simulated truth."""

import re
from html import unescape
from math import exp, log

import numpy as np
import pytest

import mscaa
from mscaa import figures
from tests.vpa.simulated import FoodWeb, bay, cells, frame, single_stock, with_bluefish

#: Tables are printed to three figures or more.
PRINTED = 5e-3


def page_of(run):
    mscaa.report(run)
    return (run.path / "report.html").read_text(encoding="utf-8")


def printed(page, caption):
    """The table under a caption, as columns of text."""
    table = page[page.index(caption) :].partition("</table>")[0]
    header, *rows = (
        [unescape(cell) for cell in re.findall(r"<t[hd](?: [^>]*)?>(.*?)</t[hd]>", row)]
        for row in re.findall(r"<tr>(.*?)</tr>", table, re.DOTALL)
    )
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def numbers(column):
    return [float(cell.replace(",", "").replace("\N{MINUS SIGN}", "-") or "nan") for cell in column]


def drawn(figure, panel=0):
    return np.array([line.get_ydata() for line in figure.axes[panel].lines], dtype=float)


def steady(tmp_path, vpa):
    """A stock without weights, at F = 0.4 and M = 0.2, whose survey has a catchability of 0.01."""
    n, _, config, tables = single_stock(np.full((8, 5), 0.4))
    config["species"]["cod"]["vpa"] = vpa
    return n, mscaa.msvpa(config, tmp_path / "run", data=tables)


def test_xsa_shows_the_true_survivors_and_catchability_and_the_weight_of_shrinkage(tmp_path):
    n, run = steady(tmp_path, {"method": "xsa", "q_plateau_age": 2, "min_se": 0.5, "f_shrinkage": {"se": 1}})
    page = page_of(run)
    survivors = printed(page, "Survivors of the last year")
    assert numbers(survivors["Age"]) == [1, 2, 3, 4, 5]
    assert numbers(survivors["Survivors (millions)"]) == pytest.approx(n[-1] * exp(-0.6), rel=PRINTED)
    survey = np.cumsum(np.exp(-0.4 * np.arange(1, 6)) / 0.5**2)
    assert numbers(survivors["Internal SE"]) == pytest.approx((survey + 1) ** -0.5, rel=PRINTED)
    log_q = numbers(printed(page, "The fit of each tuning index")["Log q"])
    assert log_q == pytest.approx([log(0.01)] * 5, rel=PRINTED)
    assert drawn(figures.vpa_catchability(run))[0] == pytest.approx([log(0.01)] * 5)
    bars = [bar.get_height() for bar in figures.vpa_survivor_weights(run).axes[0].patches]
    assert bars == pytest.approx([*(100 * survey / (survey + 1)), *(100 / (survey + 1))])


def test_laurec_shepherd_shows_the_true_terminal_f(tmp_path):
    _, run = steady(tmp_path, {"method": "laurec_shepherd"})
    fit = printed(page_of(run), "The fit of each tuning index")
    assert numbers(fit["Terminal F"]) == pytest.approx([0.4] * 4, rel=PRINTED)
    # The index is read as catch per effort, so q is the index over the year's mean numbers.
    log_q = log(0.01 * exp(-0.75 * 0.6) * 0.6 / (1 - exp(-0.6)))
    assert numbers(fit["Log q"]) == pytest.approx([log_q] * 4, rel=PRINTED)


def test_a_separable_vpa_shows_the_residuals_of_its_catch_ratios(tmp_path):
    _, catch, config, tables = single_stock(np.full((8, 5), 0.4))
    catch[3, 2] *= 2
    tables["catch_at_age"]["number"] = catch.ravel()
    config["species"]["cod"]["vpa"] = {"method": "separable", "reference_age": 2, "terminal_f": 0.4}
    run = mscaa.msvpa(config, tmp_path / "run", data=tables)
    n, f, z = (cells(run, "cod", column) for column in "nfz")
    error = np.log(catch / (n * f / z * (1 - np.exp(-z))))
    residuals = error[1:, 1:] - error[:-1, :-1]
    mesh = figures.vpa_catch_ratios(run).axes[0].collections[0].get_array()
    np.testing.assert_allclose(mesh, residuals.T, atol=1e-9)
    fit = printed(page_of(run), "How terminal F was fitted")
    assert numbers(fit["CV (%)"]) == pytest.approx([100 * ((residuals**2).sum() / 36) ** 0.5], rel=PRINTED)


def test_catch_curves_show_chapman_and_robsons_z(tmp_path):
    _, run = steady(tmp_path, {"method": "catch_curve", "full_age": 2})
    curves = printed(page_of(run), "catch-curve Z")
    mean_age = np.average(range(4), weights=np.exp(-0.6 * np.arange(4)))
    z, row = log(1 + 1 / mean_age), numbers(curves["Year"]).index(2005)
    assert numbers(curves["Z"])[row] == pytest.approx(z, rel=PRINTED)
    assert numbers(curves["Terminal F"])[row] == pytest.approx(z - 0.2, rel=PRINTED)


def test_feeding_figures_show_the_true_m2_and_diet():
    web = FoodWeb(days=(100, 265))
    run, true = mscaa.msvpa(web.config(), data=web.tables()), web.true_cells().query("species == 'sprat'")
    m2 = true.pivot_table("m2", "age", "season").to_numpy()
    np.testing.assert_allclose(drawn(figures.vpa_seasons(run, species="sprat"))[::-1], m2, atol=1e-7)
    seals = frame(web.rows["abundance"], "species year season age number")
    food = [2.5 * web.days[s - 1] / 365 * web.weight((name, a), s) * x for name, _, s, a, x in seals.values]
    stacks = figures.vpa_consumption(run, species="seal").axes[0]
    assert stacks.dataLim.y1 == pytest.approx(seals.assign(food=food).groupby("year").food.sum().max())


def test_an_extended_run_shows_its_growth_benchmarks_and_sensitivity(tmp_path):
    config, tables = with_bluefish(*bay())
    config["msvpa"]["predators"]["bass"]["growth"] = True
    run = mscaa.msvpa(config, tmp_path / "run", data=tables)
    mscaa.sensitivity(run, design={"cases": {"m1": {"scale": "m1", "by": [1.5]}}}, workers=1)
    mscaa.project(run, {"years": 2, "iterations": 2, "recruitment": "empirical", "scenarios": {"base": {}}})
    page = page_of(run)
    for shown in ("Modelled weight at age", "availability per head", "its benchmarks", "Sensitivity of M2"):
        assert shown in page

    weight = run.by_season.query("species == 'bass' and season == 1").weight.to_numpy().reshape(3, 3)
    np.testing.assert_allclose(drawn(figures.vpa_growth(run))[::-1], weight.T)
    np.testing.assert_allclose(drawn(figures.vpa_food_availability(run)).mean(axis=1), 1)
    f = cells(run, "shad", "f").max(axis=1)
    np.testing.assert_allclose(drawn(figures.vpa_benchmarks(run, species="shad"))[0], f)
    # Bass are not eaten, so unfished a half of them spawn at age 1 and all at age 2, under M = 0.2.
    spawners = cells(run, "bass", "weight", "population") @ [0, 0.5 * exp(-0.2), exp(-0.4)]
    np.testing.assert_allclose(drawn(figures.vpa_benchmarks(run, "spr", species="bass"))[1], spawners)

    for species in config["species"].values():
        species["m1"] *= 1.5
    m2 = [cells(each, "shad", "m2").mean(axis=0) for each in (run, mscaa.msvpa(config, data=tables))]
    dot = figures.vpa_sensitivity(run, species="shad").axes[0].lines[-1].get_xdata()
    assert list(dot) == pytest.approx([100 * np.mean(m2[1] / m2[0] - 1)])


def test_exact_indices_leave_no_retrospective_pattern():
    _, _, config, tables = single_stock(np.outer(np.linspace(0.3, 0.6, 10), np.ones(5)))
    config["species"]["cod"]["vpa"] = {"method": "xsa", "q_plateau_age": 2, "min_se": 0.3}
    exact = mscaa.retro(mscaa.msvpa(config, data=tables), peels=2, workers=1)
    np.testing.assert_allclose(exact.mohn.rho, 0, atol=1e-6)
    config["species"]["cod"]["vpa"]["f_shrinkage"] = {"se": 0.3, "ages": 2}
    shrunk = mscaa.retro(mscaa.msvpa(config, data=tables), peels=2, workers=1)
    assert shrunk.mohn.set_index("quantity").rho["f"] < -0.01
