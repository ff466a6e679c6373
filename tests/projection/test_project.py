from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.analysis.projection import draws
from mscaa.results.result import Result
from mscaa.results.run import Run, hessian_of, spec_of
from tests.model.helpers import evaluated
from tests.model.systems import SYSTEMS, simulated
from tests.projection.helpers import path, projected

CONFIGS = Path(__file__).parents[2] / "configs"
CERTAIN = {"draws": "estimate", "recruitment": {"form": "empirical_hockey_stick", "random": False}}


@pytest.fixture(scope="module", params=list(SYSTEMS))
def system(request):
    """Between them these use every option of the model."""
    return evaluated(simulated(request.param))


def assert_replays(run, start):
    years = run.at_age["year"].max() - start + 1
    settings = {"start_year": start, "years": years, "biology": "fitted", "recruitment": "fitted"}
    result = projected(run, {"replay": {"f": "fitted"}}, **settings, draws="estimate", at_age=True)
    found = result.at_age.pivot(index=["species", "year", "age"], columns="quantity", values="median")
    own = run.at_age.query("year >= @start").set_index(["species", "year", "age"])
    assert len(found) == len(own)
    for quantity in ("n", "m2", "f"):
        np.testing.assert_allclose(found[quantity][own.index], own[quantity], rtol=1e-10, atol=1e-14)
    totals = run.by_year.query("year >= @start").merge(
        result.summary, "left", ["species", "year", "quantity"]
    )
    np.testing.assert_allclose(totals["median"], totals["value"], rtol=1e-10)
    if len(run.predation):
        eaten = run.predation.groupby(["predator", "prey", "year"], as_index=False)["eaten"].sum()
        both = eaten.merge(result.predation.query("quantity == 'eaten'"))
        assert len(both) == (eaten["year"] >= start).sum()
        np.testing.assert_allclose(both["median"], both["eaten"], rtol=1e-10)


@pytest.mark.parametrize("start", [1991, 2005])
def test_replaying_a_fit_reproduces_it(fitted, start):
    assert_replays(fitted, start)


@pytest.mark.slow
def test_replaying_reproduces_every_option_of_the_model(system):
    assert_replays(system, system.at_age["year"].min())


@pytest.mark.slow
def test_catch_targets_are_met_together_under_every_option(system):
    last = system.by_year[(system.by_year["year"] == system.by_year["year"].max())]
    targets = 0.5 * last.query("quantity == 'catch'").set_index("species")["value"]
    result = projected(
        system, {"a": {"catch": targets.to_dict()}}, years=5, draws="estimate", recruitment="empirical"
    )
    for name, target in targets.items():
        for column in ("lower", "upper"):
            np.testing.assert_allclose(path(result, "a", name, "catch", column), target, rtol=1e-8)


@pytest.mark.slow
def test_recruits_follow_the_spawners_of_their_birth_year():
    curve = {"form": "beverton_holt", "a": 50, "b": 20, "sd": 0}
    run = evaluated(simulated("shelf"))
    scenarios = {"a": {"times": 2}, "b": {"like": "a", "fleet_times": {"gillnet": 0}}}
    result = projected(run, scenarios, draws="estimate", recruitment=curve)
    assert "whiting" not in set(result.summary["species"])
    for name, lag in {"cod": 2, "herring": 0}.items():
        past = run.by_year.query("species == @name and quantity == 'ssb'")["value"]
        ssb = np.concatenate([past, path(result, "a", name, "ssb")])[len(past) - lag :][:10]
        np.testing.assert_allclose(path(result, "a", name, "recruitment"), 50 * ssb / (20 + ssb), rtol=1e-10)
    gillnet = result.fleets.query("fleet == 'gillnet'").groupby("scenario")["median"].max()
    assert gillnet["a"] > 0 == gillnet["b"]


@pytest.mark.slow
def test_a_known_predator_takes_the_given_biomass():
    scenarios = {"a": {}, "b": {"predators": {"seal": 90}}, "c": {"predators": {"seal": {"times": 0}}}}
    result = projected(evaluated(simulated("basin")), scenarios, draws="estimate", recruitment="empirical")
    np.testing.assert_allclose(path(result, "b", "seal", "biomass"), 90)
    eaten = result.predation.query("predator == 'seal'").groupby("scenario")["median"].max()
    assert eaten["a"] > 0 == eaten["c"]


def test_the_first_years_match_a_plain_loop(fitted):
    """Herring, by hand, under the projected M2 and the means of the last five years."""
    result = projected(fitted, {"a": {"f": {"herring": 0.4}}}, **CERTAIN, at_age=True)
    own = fitted.at_age.query("species == 'herring'")
    n, z = own.query("year == 2020")[["n", "z"]].to_numpy().T
    selectivity = own.query("year > 2015").groupby("age")["f"].mean().to_numpy()
    for year in (2021, 2022):
        rows = result.at_age.query(f"species == 'herring' and year == {year}")
        found = rows.pivot(index="age", columns="quantity", values="median")
        alive = n * np.exp(-z)
        n = np.array([own.query("age == 1")["n"].mean(), *alive[:-2], alive[-2:].sum()])
        z = 0.1 + 0.4 * selectivity / selectivity.max() + found["m2"].to_numpy()
        np.testing.assert_allclose(found[["n", "z"]].T, [n, z], rtol=1e-10)


def test_predation_follows_the_predators(fitted):
    """Stale predation: M2 must not stay at its fitted value when fishing stops or other food changes."""
    scenarios = {"status_quo": {}, "unfished": {"f": 0}, "hungry": {"other_food": {"times": 0.5}}}
    result = projected(fitted, scenarios, **CERTAIN)
    m2 = {name: path(result, name, "herring", "m2") for name in scenarios}
    assert m2["unfished"][0] == m2["status_quo"][0]
    assert m2["unfished"][-1] > 1.2 * m2["status_quo"][-1]
    assert m2["hungry"][0] > 1.2 * m2["status_quo"][0]
    assert result.unfished["ssb"][2] == pytest.approx(path(result, "unfished", "herring", "ssb")[-5:].mean())
    by_predator = result.predation.query("scenario == 'unfished' and prey == 'herring' and quantity == 'm2'")
    np.testing.assert_allclose(by_predator.groupby("year")["median"].sum(), m2["unfished"])


def test_catch_targets_are_taken_in_every_iteration_or_reported(fitted):
    scenarios = {"a": {"catch": {"cod": 20, "herring": 10, "silver_hake": 0}}, "b": {"catch": {"cod": 5000}}}
    result = projected(fitted, scenarios, percentiles=[0, 100], max_f=3)
    for name, target in scenarios["a"]["catch"].items():
        for column in ("lower", "upper"):
            np.testing.assert_allclose(path(result, "a", name, "catch", column), target, rtol=1e-8)
    np.testing.assert_allclose(path(result, "b", "cod", "f"), 3)
    (warning,) = result.warnings
    assert "in `b`, the catch target of cod cannot be taken in 2021-2030, even at F = 3" in warning


@pytest.mark.parametrize("unit", ["thousand_tonnes", "unfished"])
def test_a_harvest_rule_sets_f_from_that_years_ssb(fitted, unit):
    trigger, limit = (400, 100) if unit == "thousand_tonnes" else (0.8, 0.2)
    rule = {"f": 0.6, "min_f": 0.1, "trigger": trigger, "limit": limit, "unit": unit}
    result = projected(fitted, {"a": {"rule": {"cod": rule}}}, **CERTAIN)
    ssb = path(result, "a", "cod", "ssb" if unit == "thousand_tonnes" else "ssb_to_unfished")
    assert ((ssb > limit) & (ssb < trigger)).any()
    np.testing.assert_allclose(path(result, "a", "cod", "f"), np.interp(ssb, [limit, trigger], [0.1, 0.6]))


def test_scenarios_share_their_draws_and_the_seed_decides_them(fitted):
    scenarios = {"a": {}, "b": {}, "half": {"recruitment_times": {"cod": 0.5}}}
    result = projected(fitted, scenarios)
    assert result.info["draws"] == "normal"
    assert path(result, "a", "cod", "ssb", "upper")[0] > 1.02 * path(result, "a", "cod", "ssb", "lower")[0]
    np.testing.assert_array_equal(path(result, "b", "cod", "ssb_to_base", "lower"), 1)
    assert path(result, "half", "cod", "recruitment")[0] == path(result, "a", "cod", "recruitment")[0] / 2
    alone = projected(fitted, {"b": {}}, years=12)
    np.testing.assert_array_equal(path(alone, "b", "cod", "ssb")[:10], path(result, "b", "cod", "ssb"))
    assert (
        path(projected(fitted, {"b": {}}, seed=1), "b", "cod", "ssb") != path(result, "b", "cod", "ssb")
    ).all()


def as_posterior(monkeypatch, values, converged=True):
    monkeypatch.setattr(draws, "parameter_draws", lambda run: np.array(values))
    monkeypatch.setattr(draws, "analyses", lambda run: {"posterior": Result({}, {"converged": converged})})


def test_every_posterior_draw_is_projected_from_its_own_numbers(fitted, monkeypatch):
    youngest = (fitted.parameters["name"] == "log_recruitment/cod/2020").to_numpy()
    values = [fitted.parameters["value"] + np.log(times) * youngest for times in (0.5, 1.5, 2, 3, 4)]
    as_posterior(monkeypatch, values, converged=False)
    settings = {"at_age": True, "percentiles": [0, 100]}
    results = [projected(fitted, {"a": {}}, **settings, draws=choice) for choice in ("auto", "estimate")]
    assert results[0].info["draws"] == "posterior"
    assert "have not converged" in results[0].warnings[0]
    drawn, estimate = (
        each.at_age.query("species == 'cod' and age == 2 and quantity == 'n'").iloc[0] for each in results
    )
    found = drawn[["lower", "median", "upper"]].to_numpy(float) / estimate["median"]
    np.testing.assert_allclose(found, [0.5, 2, 4], rtol=0.01)


@pytest.mark.parametrize(
    "form", ["auto", "empirical", "quartiles", "beverton_holt", "ricker", "shepherd", "smooth_hockey_stick"]
)
def test_each_draw_has_its_own_recruits_and_curve(cod_alone, monkeypatch, form):
    """A draw with every number doubled is the same stock in other units, now and in every future year."""
    numbers = cod_alone.parameters["parameter"].isin(["log_initial_n", "log_recruitment"]).to_numpy()
    as_posterior(monkeypatch, [cod_alone.parameters["value"] + np.log(times) * numbers for times in (0.5, 2)])
    settings = {"recruitment": {"form": form, "random": False}, "percentiles": [0, 100]}
    drawn, estimate = (
        projected(cod_alone, {"a": {"f": 1}}, **settings, draws=by) for by in ("auto", "estimate")
    )
    for column, times in {"lower": 0.5, "upper": 2}.items():
        np.testing.assert_allclose(
            path(drawn, "a", "cod", "ssb", column), times * path(estimate, "a", "cod", "ssb"), rtol=1e-5
        )


def test_the_guard_on_other_food_is_named_where_it_acts(fitted):
    scenarios = {"base": {}, "poor": {"other_food": {"times": {2025: 0.02}}}}
    (warning,) = projected(fitted, scenarios, **CERTAIN).warnings
    assert "In `poor` (from 2025, in up to 100% of iterations), the modelled species leave" in warning


@pytest.mark.slow
def test_m2_that_has_not_settled_is_named(fitted):
    for rounds, warns in {2: True, 40: False}.items():
        config = spec_of(fitted).config.plain()
        config["predation"] |= {"abundance": "mean", "iterations": rounds}
        tables = {name: frame.drop(columns="line") for name, frame in spec_of(fitted).tables.frames.items()}
        run = mscaa.fit(config, data=tables, start=fitted.parameters, evaluate=True)
        assert any("not settled" in text for text in projected(run, {"a": {}}, **CERTAIN).warnings) == warns


@pytest.mark.parametrize("flattening", [1e-2, 1e-6], ids=["vague", "flat"])
def test_a_parameter_that_the_data_leave_open_is_held_with_a_warning(fitted, flattening):
    names = list(fitted.parameters.query("estimated")["name"])
    scale = np.where(np.array(names) == "log_vulnerability/cod/cod", flattening, 1.0)
    run = Run(fitted.tables, fitted.info, spec_of(fitted), hessian_of(fitted) * np.outer(scale, scale))
    result = projected(run, {"a": {}})
    assert "log_vulnerability/cod/cod" in result.warnings[0]
    assert path(result, "a", "cod", "m2", "upper")[0] < 2 * path(result, "a", "cod", "m2")[0]


def test_extreme_scenarios_stay_finite_and_risks_follow_ssb(fitted):
    scenarios = {"base": {"f": 0}, "seven": {"f": 7}, "barren": {"f": 7, "recruitment_times": 0}}
    result = projected(fitted, scenarios, years=150, percentiles=[0, 100])
    for name in ("summary", "outcome", "predation", "risk", "status"):
        assert np.isfinite(result.tables[name].select_dtypes("number")).all(axis=None), name
    assert len(path(result, "barren", "cod", "ssb")) == 150
    assert path(result, "barren", "cod", "ssb", "upper")[-1] < 1e-100
    risk = result.risk.query("scenario == 'seven' and species == 'cod' and threshold == 0.1")["probability"]
    lowest, highest = (
        path(result, "seven", "cod", "ssb_to_unfished", column) for column in ("lower", "upper")
    )
    np.testing.assert_array_equal([risk > 0, risk == 1], [lowest < 0.1, highest < 0.1])
    assert (risk.iloc[0], risk.iloc[-1]) == (0, 1)


def test_an_unconverged_run_is_projected_only_on_request(one_stock):
    with pytest.raises(mscaa.InputError, match="draws: estimate"):
        projected(one_stock, {"a": {}})


@pytest.mark.slow
def test_the_commands_and_the_report_on_the_shipped_scenarios(cli, example_run):
    scenarios = CONFIGS / "georges-bank-like-scenarios.yaml"
    outcome = cli("project", example_run.path, "--scenarios", scenarios)
    assert (outcome.status, "normal approximation" in outcome.out) == (0, True)
    columns = list(pd.read_csv(example_run.path / "projection" / "summary.csv"))
    assert columns == ["scenario", "species", "year", "quantity", "median", "lower", "upper"]
    outcome = cli("reference-points", example_run.path, "--scenarios", scenarios, "--spr", 35)
    assert (outcome.status, "f35%" in outcome.out, "nash" in outcome.out) == (0, True, True)
    assert cli("report", example_run.path).status == 0
    page = (example_run.path / "report.html").read_text(encoding="utf-8")
    assert all(name in page for name in ("projection-trade-offs-ssb", "projection-risk", "equilibrium-yield"))


@pytest.mark.slow
def test_georges_bank_shows_the_dissertations_findings(georges_bank_run, reference):
    result = mscaa.project(georges_bank_run, reference / "georges-bank" / "scenarios.yaml")
    ssb = result.outcome.query("quantity == 'ssb'").set_index(["scenario", "species"])["median"]
    assert all(
        ssb["unfished", prey] < ssb["status_quo", prey] for prey in ("mackerel", "silver_hake", "herring")
    )
    assert ssb["g3", "cod"] > ssb["unfished", "cod"]
    assert ssb["g3", "herring"] < 0.1 * ssb["unfished", "herring"]
