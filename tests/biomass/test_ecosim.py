"""Ecosim against the equations in plain loops, and the meaning of its scenarios."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import mscaa
from tests.biomass.helpers import balanced, grid, script


def project(run, years=8, **scenarios):
    return mscaa.project(run, {"years": years, "scenarios": scenarios})


def test_links_with_their_own_behaviour_follow_the_equations(frames):
    run = balanced(frames, vulnerability={"default": 3, "adult cod": {"herring": 8}}, steps_per_month=8)
    changes = {
        "handling": {"seals": 4},
        "switching": {"flatfish": {"sandeel": 1.6}},
        "fleet_times": {"default": 1.5, "seine": 0.2},
    }
    result = project(run, changed=changes | {"search": {"phytoplankton": 1.1}, "mortality": {"shrimp": 1.2}})
    table = run.balance[:11].set_index("group")
    links = [
        *run.predation[["prey", "predator", "eaten"]].to_numpy(),
        (None, "seals", 0.07),
        (None, "phytoplankton", 1260),
    ]

    def change(_, values):
        biomass = dict(zip(table.index, values, strict=True))
        relative = {name: biomass[name] / table["biomass"][name] for name in biomass} | {None: 1.0}
        rate = dict.fromkeys(biomass, 0.0)
        for prey, predator, flow in links:
            v, d = (
                8 if (prey, predator) == ("herring", "adult cod") else 3,
                4 if predator == "seals" else 1000,
            )
            x = relative[prey] ** (1.6 if (prey, predator) == ("sandeel", "flatfish") else 1)
            y = relative[predator] * (1.1 if predator == "phytoplankton" else 1)
            flow *= y * v / (v - 1 + y) * x * d / (d - 1 + x)
            rate[predator] += flow * (table["ge"][predator] or 1)
            rate["detritus"] += flow * table["unassimilated"][predator]
            if prey:
                rate[prey] -= flow * (1.2 if prey == "shrimp" else 1)
        for name in biomass:
            dead = table["m0"][name] * biomass[name] * (1.2 if name == "shrimp" else 1)
            rate[name] -= dead
            rate["detritus"] += dead * (name != "detritus")
        for fleet, name, landed, discarded in frames["landings"].to_numpy():
            effort = relative[name] * (0.2 if fleet == "seine" else 1.5)
            rate[name] -= effort * (landed + discarded)
            rate["detritus"] += effort * discarded
        return list(rate.values())

    plain = solve_ivp(change, (0, 3), table["biomass"], "LSODA", [0.5, 1.5, 2.5], rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(grid(result, "changed")[:3], plain.y.T, rtol=1e-6)


def test_stanzas_at_rest_stay_near_their_balance(web_run):
    biomass = grid(project(web_run, 30, base={}), "base")
    np.testing.assert_allclose(biomass.iloc[-1], web_run.balance["biomass"][:11], rtol=2e-3)


def test_each_way_to_fish(web_run):
    result = project(
        web_run,
        base={},
        doubled={"fleet_times": {"seine": {3: 2}}},
        by_group={"times": {"herring": {3: 2}, "sandeel": {3: 2}}},
        quadrupled={"like": "doubled", "fleet_times": {"seine": {3: 2}}},
        set_f={"f": {"herring": {1: 0.5, 5: "last_year"}}},
        target={"catch": {"herring": 1.0, "benthos": 2.0}},
        on_top={"forced_f": {"herring": 0.1}},
        too_much={"catch": {"flatfish": 5}},
    )
    usual = 1.65 / 6
    pd.testing.assert_frame_equal(grid(result, "doubled"), grid(result, "by_group"), rtol=1e-12)
    assert grid(result, "quadrupled", "f")["herring"][[2, 8]].tolist() == pytest.approx(
        [usual, 4 * usual], rel=0.01
    )
    assert grid(result, "set_f", "f")["herring"][[4, 8]].tolist() == pytest.approx([0.5, usual], rel=0.01)
    assert grid(result, "target", "catch").loc[8, ["herring", "benthos"]].tolist() == pytest.approx(
        [1, 2], rel=1e-3
    )
    assert grid(result, "on_top", "f")["herring"][8] == pytest.approx(usual + 0.1, rel=0.01)
    assert [warning for warning in result.warnings if "cannot be taken for flatfish in `too_much`" in warning]
    ratio = grid(result, "doubled") / grid(result, "base")
    pd.testing.assert_frame_equal(grid(result, "doubled", "biomass_to_base"), ratio)


def test_steps_that_are_too_long_fail_and_the_remedy_cures_it(frames):
    frames["groups"].loc[10, "biomass"] = 5
    scenario = {"search": {"phytoplankton": 1.2}}
    result = project(balanced(frames), 3, rich=scenario)
    assert not result.converged and "`steps_per_month: 11`" in result.warnings[0]
    assert project(balanced(frames, steps_per_month=11), 3, rich=scenario).warnings == []


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"fleet_times": {"trawls": 2}}, "`trawls` is not a fleet or gear. Did you mean `trawl`?"),
        ({"vulnerability": {"herring": {"seals": 3}}}, "herring does not eat seals"),
        ({"vulnerability": 1}, "greater than 1"),
        ({"rule": {"herring": {"f": 0.2, "trigger": 1}}}, "unknown key `rule`"),
        ({"f": "recent"}, "needs a run with ages"),
        ({"closed": "reserve"}, "needs a `map`"),
        ({"search": {"kelp": 2}}, "`kelp` is not a group"),
    ],
)
def test_what_a_web_cannot_do_is_refused_by_name(web_run, scenario, message):
    with pytest.raises(mscaa.InputError) as error:
        project(web_run, one=scenario)
    assert message in str(error.value)


@pytest.mark.slow
def test_vulnerabilities_are_recovered_from_exact_series(web_project):
    made = script("make_biomass_examples")
    made["shelf_web"](np.random.default_rng(0), sd=0)["survey"].to_csv(
        web_project / "tables/survey.csv", index=False
    )
    run = mscaa.fit_web(web_project / "config.yaml")
    assert run.converged
    assert dict(run.vulnerability[["predator", "value"]].to_numpy()) == pytest.approx(
        made["VULNERABILITY"], rel=0.01
    )
    assert run.surveys["q"].tolist() == pytest.approx([0.6] * 6, rel=1e-3)


@pytest.mark.slow
def test_a_fit_covers_the_truth_and_its_projection_carries_on(cli, web_project):
    assert cli("fit-web", web_project / "config.yaml", "--out", web_project / "run").status == 0
    run, true = mscaa.load_run(web_project / "run"), pd.read_csv(web_project / "true/vulnerability.csv")
    assert true["value"].between(run.vulnerability["lower"], run.vulnerability["upper"]).all()

    effort = pd.read_csv(web_project / "tables/effort.csv").groupby("fleet")["effort"].agg(list).to_dict()
    fitted = dict(run.vulnerability[["predator", "value"]].to_numpy())
    whole = project(
        mscaa.balance(web_project / "config.yaml"), 35, past={"fleet_times": effort, "vulnerability": fitted}
    )
    carried = mscaa.project(run, {"years": 5, "draws": "estimate", "scenarios": {"base": {}}})
    assert carried.info["years"] == [2020, 2024]
    np.testing.assert_allclose(grid(carried, "base"), grid(whole, "past")[30:], rtol=1e-9)
    drawn = mscaa.project(run, {"years": 5, "iterations": 200, "scenarios": {"base": {}}}).summary
    first = drawn.query("species == 'adult cod' and quantity == 'biomass'").iloc[0]
    last = run.by_year.query("species == 'adult cod' and quantity == 'biomass'").iloc[-1]
    assert first["upper"] - first["lower"] == pytest.approx(last["upper"] - last["lower"], rel=0.5)
    assert cli("report", web_project / "run").status == 0


@pytest.mark.slow
def test_given_catches_are_taken_and_their_last_f_holds_on(web_project):
    catch = pd.DataFrame(
        {"group": ["herring"] * 30 + ["benthos"] * 30, "year": [*range(1990, 2020)] * 2, "catch": 1.0}
    )
    catch.to_csv(web_project / "tables/catch.csv", index=False)
    with (web_project / "config.yaml").open("a") as config:
        config.write("parameters: {log_excess_vulnerability: {fixed: true}}\n")
    run = mscaa.fit_web(web_project / "config.yaml")
    rows = run.by_year.query("species in ['herring', 'benthos']")
    assert rows.query("quantity == 'catch'")["value"].tolist() == pytest.approx([1] * 60, rel=5e-3)
    result = project(run, 10, base={}, doubled={"fleet_times": {"seine": 2}})
    last = rows.query("quantity == 'f' and year == 2019")["value"].to_numpy()
    np.testing.assert_allclose(
        grid(result, "doubled", "f").loc[2029, ["herring", "benthos"]], last * [2, 1], rtol=0.01
    )
