"""SSB targets, absolute risk thresholds and changes of selectivity."""

from math import exp, log

import numpy as np
import pytest

import mscaa
from mscaa.data.biology import Biology
from mscaa.reporting.page import Page
from mscaa.reporting.sections import projection as section
from mscaa.results.run import spec_of
from tests.model.helpers import evaluated
from tests.model.systems import simulated
from tests.projection.helpers import path, projected

CERTAIN = {"draws": "estimate", "recruitment": {"form": "empirical", "random": False}}
MESH = {"selectivity_times": {"ling": {1: 0.0, 2: 0.5}}}


def f_at_age(result, scenario, species, year):
    rows = result.at_age.query("scenario == @scenario and species == @species and year == @year")
    return rows.query("quantity == 'f'")["median"].to_numpy()


def test_an_ssb_target_by_hand(one_stock):
    result = projected(one_stock, {"a": {"ssb": {"ling": 280}, "times": 2}}, **CERTAIN)
    ssb, f = path(result, "a", "ling", "ssb"), path(result, "a", "ling", "f")
    np.testing.assert_allclose(ssb[1:], 280, rtol=1e-8)
    np.testing.assert_allclose(f[:2], [log(ssb[0] / 180) - 0.2, log(280 / 180) - 0.2], rtol=1e-7)
    assert any("no effect on the SSB target" in warning for warning in result.warnings)


@pytest.mark.parametrize(("target", "f"), [(2000, 0.0), (90, 5.0), (0, 5.0)])
def test_an_ssb_target_out_of_reach_takes_the_nearer_end(one_stock, target, f):
    result = projected(one_stock, {"a": {"ssb": {"ling": target}}}, **CERTAIN)
    np.testing.assert_allclose(path(result, "a", "ling", "f"), f)
    assert any("leaves the SSB target of ling after 2011-2020" in warning for warning in result.warnings)


@pytest.mark.parametrize("kind", ["fitted", "vpa"])
def test_ssb_and_catch_targets_are_met_together(kind, request):
    scenario = {"ssb": {"cod": 180, "herring": 150}, "catch": {"silver_hake": 12}}
    result = projected(request.getfixturevalue(kind), {"a": scenario}, years=2, unfished_years=1, **CERTAIN)
    for name, target in scenario["ssb"].items():
        assert path(result, "a", name, "ssb")[1] == pytest.approx(target, rel=1e-8)
    np.testing.assert_allclose(path(result, "a", "silver_hake", "catch"), 12, rtol=1e-8)


def test_risks_refer_to_reference_points(one_stock):
    points = {"ling": {"b_lim": 150, "b_trigger": 200}}
    result = projected(one_stock, {"a": {"f": 1}}, reference_points=points, **CERTAIN)
    ssb = path(result, "a", "ling", "ssb")
    for point, limit in points["ling"].items():
        rows = result.point_risk[result.point_risk["point"] == point]
        np.testing.assert_array_equal(rows["probability"], ssb < limit)
        assert 0 < rows["probability"].sum() < len(ssb)
    assert result.point_status[["ssb", "final", "ever"]].to_numpy().tolist() == [[150, 1, 1], [200, 1, 1]]


@pytest.mark.slow
def test_the_command_and_the_report_show_those_risks(cli, example_run, tmp_path):
    text = "years: 2\niterations: 20\nreference_points: {cod: {b_lim: 999}}\nscenarios: {a: {}}"
    (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
    outcome = cli("project", example_run.path, "--scenarios", tmp_path / "s.yaml")
    assert ["a", "cod", "b_lim", "999", "1", "1"] in [line.split() for line in outcome.out.splitlines()]
    section.write(page := Page(), example_run)
    rows = [row for each in page.sections() for block in each.blocks for row in block.parts.get("rows", [])]
    assert ("a", "cod", "b_lim", "999", "100.0%", "100.0%") in rows


@pytest.mark.parametrize("kind", ["fitted", "vpa"])
def test_a_change_of_selectivity_multiplies_f_at_its_ages_from_its_year(kind, request):
    change = {"herring": {"ages": {2: 0.25, 3: 3.0}, "from_year": 2022}}
    scenarios = {"a": {}, "b": {"selectivity_times": change}}
    run = request.getfixturevalue(kind)
    result = projected(run, scenarios, years=2, unfished_years=1, at_age=True, **CERTAIN)
    usual = f_at_age(result, "a", "herring", 2022)
    np.testing.assert_allclose(f_at_age(result, "b", "herring", 2021), usual)
    np.testing.assert_allclose(f_at_age(result, "b", "herring", 2022), usual * [1, 0.25, 3, 1, 1, 1])
    np.testing.assert_allclose(f_at_age(result, "b", "cod", 2022), f_at_age(result, "a", "cod", 2022))
    assert path(result, "b", "herring", "f")[1] == pytest.approx(3 * usual[2])


def test_per_recruit_curves_and_equilibria_take_the_change(one_stock):
    scenarios = {"recruitment": "empirical", "scenarios": {"mesh": MESH}}
    points = mscaa.reference_points(one_stock, scenarios=scenarios, given="mesh")
    by_hand = exp(-0.2) * 0.15 / 0.35 * (1 - exp(-0.35)) + exp(-0.55) * 0.3 / 0.5
    current = points.per_recruit.query("point == 'current'")
    np.testing.assert_allclose(current["ypr"], by_hand)
    assert points.equilibrium.query("point == 'given'")["catch"].item() == pytest.approx(100 * by_hand)
    by_hand = exp(-0.2) * 0.2 / 0.4 * (1 - exp(-0.4)) + exp(-0.6) * 0.4 / 0.6
    np.testing.assert_allclose(points.per_recruit_curves.query("f == 0.4")["ypr"], by_hand)


@pytest.mark.slow
def test_one_fishery_changes_alone():
    run = evaluated(simulated("shelf"))
    ages = run.at_age.query("species == 'cod'")["age"].unique()
    scenarios = {
        "mesh": {"selectivity_times": {"cod/gillnet": dict.fromkeys(ages.tolist(), 0.0)}},
        "closed": {"fleet_times": {"cod/gillnet": 0}},
    }
    result = projected(run, scenarios, **CERTAIN)
    np.testing.assert_allclose(path(result, "mesh", "cod", "catch"), path(result, "closed", "cod", "catch"))
    own = f"species == 'cod' and year == {run.at_age['year'].max()}"
    f = run.selectivity.query(own + " and fleet != 'gillnet'").groupby("age")["f"].sum().to_numpy()
    z = f + run.at_age.query(own).eval("m1 + m2").to_numpy()
    alive = np.exp(z - z.cumsum()) / np.append(np.ones(len(z) - 1), 1 - exp(-z[-1]))
    points = mscaa.reference_points(run, scenarios={"scenarios": scenarios}, given="mesh", equilibrium=False)
    found = points.per_recruit.query(own + " and point == 'current'")["spr"].item()
    spec = spec_of(run)
    biology = Biology(spec.config, spec.tables, "cod")
    spawning = (biology.weight() * biology.maturity())[-1] * spec.config.species["cod"].female_share
    assert found == pytest.approx(alive @ spawning)


def test_mistakes_in_a_change_of_selectivity(fitted, vpa):
    with pytest.raises(mscaa.InputError, match="has age 2025, but cod has 1-10"):
        projected(fitted, {"a": {"selectivity_times": {"cod": {2025: 0.5}}}})
    with pytest.raises(mscaa.InputError, match="`cod/commercial` is not a species or one of its fisheries"):
        projected(vpa, {"a": {"selectivity_times": {"cod/commercial": {1: 0.5}}}})


def test_no_stock_of_the_example_dies_out_unfished(fitted):
    result = projected(fitted, {"a": {}}, unfished_years=100)
    assert result.unfished["ssb"].min() > 30
    assert not any("dies out" in warning for warning in result.warnings)
