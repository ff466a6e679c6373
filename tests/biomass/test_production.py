"""Surplus production against published fits, closed forms and simulations."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.data.shipped import shipped_example
from tests.biomass.helpers import grid, script


def given(stocks, parameters=None, **settings):
    fixed = {name: {"value": value, "fixed": True} for name, value in (parameters or {}).items()}
    return mscaa.production({"production": {"stocks": stocks} | settings, "parameters": fixed})


def lone_stock(shape=1.0, sd=0.0, seed=0):
    biomass, rows, rng = 1000.0, [], np.random.default_rng(seed)
    for year, f in enumerate(np.interp(range(30), [0, 12, 18, 29], [0.05, 0.45, 0.05, 0.15]), 1990):
        rows.append(("cod", year, f * biomass, 0.01 * biomass * rng.lognormal(0, sd)))
        room = (1 - (biomass / 1000) ** shape) / shape if shape else np.log(1000 / biomass)
        biomass += biomass * (0.5 * room - f)
    table = pd.DataFrame(rows, columns=["species", "year", "catch", "index"])
    return {"catch": table.drop(columns="index"), "survey": table.drop(columns="catch")}


def fit(frames, **stock):
    return mscaa.production({"production": {"stocks": {"cod": stock}}}, data=frames, starts=2)


def estimates(run, column="value"):
    return run.estimates.pivot(index="species", columns="quantity", values=column)


@pytest.mark.slow
def test_the_polacheck_stocks_reach_their_optima(reference):
    folder = reference / "food-webs" / "production"
    table, best = pd.read_csv(folder / "polacheck.csv"), pd.read_csv(folder / "polacheck_estimates.csv")
    best = best[best["source"] == "optimum"].set_index("species")
    frames = {"catch": table.drop(columns="index"), "survey": table.drop(columns="catch")}
    run = mscaa.production({"production": {"stocks": {name: {} for name in best.index}}}, data=frames)
    found = estimates(run).join(run.surveys.set_index("species"))
    assert run.converged
    np.testing.assert_allclose(
        found[["r", "k", "q", "sigma", "msy"]], best[["r", "k", "q", "sigma", "msy"]], rtol=1e-4
    )
    np.testing.assert_allclose(found["nll"], best["nll"], atol=1e-4)


@pytest.mark.slow
def test_hares_and_lynxes_reach_their_optimum(reference):
    folder = reference / "food-webs" / "production"
    best = pd.read_csv(folder / "lynx_hare_estimates.csv", index_col=0).loc["optimum_lognormal"].to_numpy()
    stock = {"form": "lotka_volterra", "catchability": {"survey": 1}}
    config = {
        "production": {"stocks": {"hare": stock, "lynx": stock | {"eats": "hare"}}, "time": "continuous"}
    }
    run = mscaa.production(config, data={"survey": pd.read_csv(folder / "lynx_hare.csv")})
    value = run.parameters.set_index("name")["value"]
    found = [
        value["r/hare"],
        -value["interaction/hare/lynx"],
        -value["r/lynx"],
        value["interaction/lynx/hare"],
    ]
    np.testing.assert_allclose(
        [*found, *estimates(run)["first_biomass"], *run.surveys["sigma"]], best, rtol=2e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(("form", "shape"), [("schaefer", 1), ("fox", 0), ("pella_tomlinson", 1.7)])
def test_each_form_is_recovered_from_exact_series(form, shape):
    found = estimates(fit(lone_stock(shape), form=form)).loc["cod"]
    b_msy = 1000 * ((1 + shape) ** (-1 / shape) if shape else np.exp(-1))
    assert found[["r", "k", "b_msy", "f_msy"]].tolist() == pytest.approx(
        [0.5, 1000, b_msy, 0.5 / (1 + shape)], rel=1e-5
    )


@pytest.mark.slow
def test_standard_errors_are_those_of_the_full_likelihood():
    frames = lone_stock(sd=0.15)
    run = fit(frames)

    def nll(x):
        (r, k, q, sd), total = np.exp(x), 0.0
        biomass = k
        for catch, index in zip(frames["catch"]["catch"], frames["survey"]["index"], strict=True):
            total += np.log(sd) + np.log(2 * np.pi) / 2 + np.log(index / (q * biomass)) ** 2 / (2 * sd**2)
            biomass += r * biomass * (1 - biomass / k) - catch
        return total

    x, steps = (
        np.r_[run.parameters["value"], np.log(run.surveys.loc[0, ["q", "sigma"]].astype(float))],
        1e-5 * np.eye(4),
    )
    hessian = [
        [nll(x + a + b) - nll(x + a - b) - nll(x - a + b) + nll(x - a - b) for a in steps] for b in steps
    ]
    covariance = np.linalg.inv(np.array(hessian) / 4e-10)
    assert run.info["objective"] == pytest.approx(nll(x))
    found = [*run.parameters["se"], (run.surveys["q_se"] / run.surveys["q"])[0]]
    np.testing.assert_allclose(found, np.sqrt(np.diag(covariance))[:3], rtol=0.01)
    relative = (estimates(run, "se") / estimates(run))["msy"]["cod"]
    assert relative == pytest.approx(np.sqrt(covariance[:2, :2].sum()), rel=0.01)


@pytest.mark.slow
def test_a_predator_and_its_prey_are_recovered_and_projected(cli, tmp_path):
    made, config = script("make_biomass_examples"), shipped_example("predator-and-prey") / "config.yaml"
    exact = mscaa.production(config, data=made["predator_and_prey"](np.random.default_rng(0), sd=0), starts=2)
    assert dict(exact.parameters[["name", "value"]].to_numpy()) == pytest.approx(
        made["true_parameters"](), rel=1e-4
    )

    assert cli("production", config, "--out", tmp_path / "run", "--starts", 2).status == 0
    run = mscaa.load_run(tmp_path / "run")
    assert ((run.parameters["value"] - exact.parameters["value"]).abs() < 2 * run.parameters["se"]).all()
    scenarios = {
        "set": {"f": {"hake": 0.3}, "catch": {"anchovy": 100}},
        "half": {"fleet_times": {"seine": 0.5}},
    }
    result = mscaa.project(exact, {"years": 2, "draws": "estimate", "scenarios": scenarios})
    biomass = exact.by_year.query("quantity == 'biomass' and year == 2020")["value"].to_numpy()
    grown = biomass * (1 + made["R"] * (1 - biomass / made["K"]) + made["INTERACTION"] @ biomass)
    np.testing.assert_allclose(grid(result, "set").loc[2021], grown - [0.3 * biomass[0], 100], rtol=1e-4)
    np.testing.assert_allclose(
        grid(result, "half", "f").loc[2020], [0.15, 0.2 * (0.05 + 0.075) / 0.2], rtol=1e-3
    )
    assert cli("project", tmp_path / "run", "--scenarios", config.with_name("scenarios.yaml")).status == 0
    assert cli("report", tmp_path / "run").status == 0


def test_stocks_that_share_a_gear():
    r, k = np.array([0.2, 0.5, 1.2]), np.array([900, 400, 150])
    stocks = {name: {"r": r[i], "k": k[i]} for i, name in enumerate("abc")}
    run = given(stocks, gears={"trawl": dict.fromkeys("abc", 0.01)})
    f = 0.01 * run.yields["effort"].unique()[:, None]
    np.testing.assert_allclose(run.yields["catch"], (f * k * np.maximum(0, 1 - f / r)).ravel(), atol=1e-6)
    np.testing.assert_allclose(run.efforts[["lost_at", "own_best_effort"]], np.c_[100 * r, 50 * r], rtol=1e-6)
    assert run.efforts["best_effort"][0] == pytest.approx(100 * k.sum() / (2 * (k / r).sum()), rel=1e-6)


def test_krill_and_whales_settle_as_in_mays_model():
    stocks = {
        "krill": {"r": 1, "k": 1000},
        "whales": {"r": 0.1, "k": 0.05, "eats": "krill", "k_per": "krill"},
    }
    run = given(
        stocks,
        {"interaction/krill/whales": -0.02},
        gears={"nets": {"krill": 0.3}, "guns": {"whales": 0.04}},
        time="continuous",
    )
    rows = run.yields.pivot(index=["gear", "effort"], columns="species")
    f = (rows["f"] / [1, 0.1]).clip(upper=1)
    krill = 1000 * (1 - f["krill"]) / (1 + (0.02 * 0.05 * 1000) * (1 - f["whales"]))
    np.testing.assert_allclose(rows["biomass"], np.c_[krill, 0.05 * krill * (1 - f["whales"])], atol=1e-5)
    np.testing.assert_allclose(run.efforts["lost_at"], [1 / 0.3, 1 / 0.3, np.nan, 2.5], rtol=1e-6)
    assert run.yields["stable"].all()


def test_a_predator_is_lost_when_its_prey_is_fished_down():
    stocks = {"prey": {"r": 1, "k": 100}, "predator": {"r": 0.1, "k": 10, "eats": "prey"}}
    links = {"interaction/prey/predator": -0.01, "interaction/predator/prey": 0.004}
    run = given(stocks, links, gears={"seine": {"prey": 1}, "line": {"predator": 0.3}})
    # It persists while 0.1 + 0.004 B > 0.3, and without it B = 100 (1 - F).
    assert run.efforts.query("gear == 'seine'")["lost_at"].tolist() == pytest.approx([1, 0.5], rel=1e-6)
    unfished = np.linalg.solve([[0.01, 0.01], [-0.004, 0.01]], [1, 0.1])
    np.testing.assert_allclose(estimates(run)["first_biomass"][["prey", "predator"]], unfished)


@pytest.mark.parametrize(("strength", "exclusive"), [(0.015, False), (0.05, True)])
def test_competitors_coexist_or_exclude_each_other(strength, exclusive):
    stocks = {"a": {"r": 0.3, "k": 10, "competes_with": "b"}, "b": {"r": 0.3, "k": 10}}
    run = given(stocks, {"interaction": -strength})
    assert any("exclude the other" in notice for notice in run.info["notices"]) == exclusive
    assert exclusive or run.efforts["lost_at"][0] == pytest.approx(0.3 - 10 * strength)


def test_a_fox_stock_is_never_lost_and_a_saved_run_needs_no_tables(tmp_path):
    given({"cod": {"form": "fox", "r": 0.4, "k": 100}}).save(tmp_path / "run")
    run = mscaa.load_run(tmp_path / "run")
    assert np.isnan(run.efforts["lost_at"][0]) and run.efforts["catch_at_best"][0] == pytest.approx(40 / np.e)
    result = mscaa.project(run, {"years": 200, "scenarios": {"msy": {"f": 0.4}}})
    assert grid(result, "msy")["cod"][200] == pytest.approx(100 / np.e)


def test_a_shared_parameter_is_refused():
    with pytest.raises(mscaa.InputError, match="has `shared`"):
        mscaa.production({"production": {"stocks": {"a": {}}}, "parameters": {"log_r": {"shared": "r"}}})


def test_a_stock_that_cannot_supply_its_catch_has_not_converged():
    run = fit(lone_stock(), r=0.2, k=500)
    assert not run.converged and "cod cannot supply its catch" in run.warnings[0]


@pytest.mark.parametrize(
    ("edit", "stock", "message"),
    [
        (lambda frames: frames.update(catch=frames["catch"].drop(5)), {}, "has no catch of cod in 1995"),
        (lambda frames: frames.pop("survey"), {}, "has no index from which to estimate"),
        (lambda frames: frames.pop("catch"), {}, "nothing tells its size"),
        (len, {"eats": "sprat"}, "`sprat` is not a stock"),
        (len, {"shape": 2}, "does not go with `schaefer`"),
        (len, {"catchability": {"acoustic": 1}}, "`acoustic` is not a survey of cod"),
    ],
)
def test_mistakes_are_named(edit, stock, message):
    edit(frames := lone_stock())
    with pytest.raises(mscaa.InputError, match=message):
        fit(frames, **stock)
