"""Catch options, against cases worked by hand."""

from math import log

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import mscaa
from mscaa.analysis.advice.landings import parts
from mscaa.reporting.page import Page
from mscaa.reporting.sections import advice as section
from tests.projection.helpers import path, projected

WEIGHT, MATURITY, SELECTIVITY = np.array([[1.0, 2.0, 4.0], [0.0, 0.5, 1.0], [0.4, 1.0, 1.0]])
LANDED, LANDED_WEIGHT, THROWN_WEIGHT = np.array([[0.25, 0.8, 1.0], [1.6, 2.5, 4.5], [0.8, 1.0, np.nan]])
CATCH_WEIGHT = np.array([1.0, 2.2, 4.5])
POINTS = {"ling": {"b_lim": 250, "b_trigger": 530, "f_msy": 0.25}}
CERTAIN = {"draws": "estimate", "recruitment": "empirical", "iterations": 20}


@pytest.fixture(scope="module")
def ling():
    """M = 0.2, F = 0.3 and 100 million recruits a year."""
    fishery = {"selectivity": {"form": "given", "values": SELECTIVITY.tolist()}, "catch": {"sd": 0.1}}
    biology = {"weight": WEIGHT, "catch_weight": CATCH_WEIGHT, "maturity": MATURITY, "landed_share": LANDED}
    biology |= {"landings_weight": LANDED_WEIGHT, "discards_weight": THROWN_WEIGHT}
    tables = {
        "catch": pd.DataFrame({"species": "ling", "year": range(2001, 2011), "catch": 50.0}),
        "biology": pd.DataFrame({"species": "ling", "age": [1, 2, 3]} | biology),
    }
    values = {"log_recruitment": 100.0, "log_initial_n": 100.0, "log_f": 0.3}
    config = {
        "years": [2001, 2010],
        "species": {"ling": {"ages": [1, 3], "m1": 0.2, "fisheries": {"trawl": fishery}}},
        "parameters": {name: {"value": log(value)} for name, value in values.items()},
    }
    return mscaa.fit(config, data=tables, evaluate=True)


def fished(n, f):
    """Next year's numbers, and the numbers caught."""
    z = 0.2 + f * SELECTIVITY
    left = n * np.exp(-z)
    return np.array([100, left[0], left[1] + left[2]]), (n - left) * f * SELECTIVITY / z


def ssb(n):
    return n @ (WEIGHT * MATURITY)


def f_taking(n, catch):
    return brentq(lambda f: fished(n, f)[1] @ CATCH_WEIGHT - catch, 0, 5, xtol=1e-13)


def f_leaving(n, target):
    return brentq(lambda f: ssb(fished(n, f)[0]) - target, 0, 5, xtol=1e-13)


def in_2011():
    n = np.full(3, 100.0)
    for _ in range(10):
        n = fished(n, 0.3)[0]
    return n


def assert_rows(table, n, expected):
    assert list(table["option"]) == list(expected)
    for row, f in zip(table.itertuples(), expected.values(), strict=True):
        after, caught = fished(n, f)
        catch, landings = caught @ CATCH_WEIGHT, caught @ (LANDED * LANDED_WEIGHT)
        by_hand = [f, catch, landings, catch - landings, ssb(after)]
        by_hand += [100 * (ssb(after) / ssb(n) - 1), 100 * (catch / 120 - 1)]
        found = [row.f, row.catch, row.landings, row.discards, row.ssb, row.ssb_change, row.advice_change]
        assert found == pytest.approx(by_hand, rel=1e-6, abs=1e-6), row.option


def test_the_usual_options_by_hand(ling):
    settings = {"intermediate": {"catch": {"ling": 170}}, "previous_advice": {"ling": 120}}
    result = mscaa.advise(ling, CERTAIN | settings | {"reference_points": POINTS})
    n = fished(in_2011(), f := f_taking(in_2011(), 170))[0]
    assert POINTS["ling"]["b_lim"] < ssb(n) < POINTS["ling"]["b_trigger"]
    expected = {"zero_catch": 0, "status_quo": 0.3, "msy_rule": 0.25 * ssb(n) / 530, "f_msy": 0.25}
    expected |= {"ssb_at_b_lim": f_leaving(n, 250), "ssb_at_b_trigger": f_leaving(n, 530)}
    assert_rows(result.options, n, expected)
    assert set(result.options["year"]) == {2012} and not result.options["note"].any()
    assert not result.options["risk"].any()
    rows = result.assumptions.set_index("year")
    assert [rows["f"][2011], rows["ssb"][2012], *rows["recruitment"]] == pytest.approx(
        [f, ssb(n), 100, 100, 100]
    )


def test_listed_options_by_hand_without_an_intermediate_year(ling):
    options = {
        "less": {"catch_change": {"ling": -25}},
        "half": {"like": "less", "times": 0.5},
        "double": {"times": 2},
        "too_much": {"catch": {"ling": 5000}},
        "too_high": {"ssb": {"ling": 900}},
    }
    settings = {"intermediate": False, "previous_advice": {"ling": 120}, "options": options}
    result, n = mscaa.advise(ling, CERTAIN | settings | {"reference_points": POINTS}), in_2011()
    expected = {"less": f_taking(n, 90), "half": f_taking(n, 45), "double": 0.6, "too_much": 5, "too_high": 0}
    assert_rows(result.options, n, expected)
    assert set(result.options["year"]) == {2011} and list(result.options["risk"]) == [0, 0, 0, 1, 0]
    notes = list(result.options["note"])
    assert notes[:3] == [""] * 3 and "even at F = 5" in notes[3] and "even without a catch" in notes[4]
    assert sum("cannot be reached" in warning for warning in result.warnings) == 2


@pytest.mark.parametrize(
    ("landed", "thrown", "expected"),
    [(3, 1, [1.5, 0.5]), (3, np.nan, [1.5, 0.7]), (np.nan, 1, [1.7, 0.5]), (np.nan, np.nan, [1.1, 1.1])],
)
def test_a_missing_weight_is_what_the_other_leaves(landed, thrown, expected):
    assert parts(*np.array([0.5, 2.2, landed, thrown])) == pytest.approx(expected)


def test_risk_is_that_of_the_catch_in_a_projection(fitted):
    settings = {"reference_points": {"cod": {"b_lim": 150}}, "iterations": 200}
    rows = mscaa.advise(fitted, settings | {"options": {"a": {"f": {"cod": 0.5}}}}, seed=3).options
    quotas = {"catch": {row.species: {2022: row.catch} for row in rows.itertuples()}}
    risks = projected(fitted, {"a": quotas}, seed=3, years=3, **settings).point_risk
    assert 0.05 < rows["risk"][0] == risks["probability"].iloc[-1] < 0.95
    assert rows["risk"][1:].isna().all()


@pytest.mark.parametrize("kind", ["fitted", "vpa"])
def test_effects_on_the_prey_are_those_of_a_projection(kind, request):
    run = request.getfixturevalue(kind)
    result = mscaa.advise(run, {"options": {"closed": {"f": {"cod": 0}}}})
    scenarios = {"base": {}, "closed": {"f": {"cod": {2022: 0}}}}
    certain = {"draws": "estimate", "recruitment": {"random": False}, "iterations": 1, "unfished_years": 1}
    future = projected(run, scenarios, years=4, **certain)
    herring, effects = (table.query("species == 'herring'") for table in (result.options, result.effects))
    assert herring["catch"].item() == pytest.approx(path(future, "closed", "herring", "catch")[1])
    assert herring["ssb"].item() == pytest.approx(path(future, "closed", "herring", "ssb")[2])
    ratio = path(future, "closed", "herring", "ssb_to_base")[2:]
    assert list(effects["ssb_difference"]) == pytest.approx(100 * (ratio - 1), abs=1e-5)
    assert ratio[1] < 0.99


def test_the_command_writes_the_sheet_and_the_report_has_it(cli, example_run, tmp_path):
    (tmp_path / "o.yaml").write_text(
        "options:\n  2025: {catch: {cod: 31.5}}\n  NA: {f: 0}\n", encoding="utf-8"
    )
    outcome = cli("advise", example_run.path, "--options", tmp_path / "o.yaml")
    assert outcome.status == 0 and "cod in 2022" in outcome.out and "catch = 31.5" in outcome.out
    header = (example_run.path / "advice" / "options.csv").read_text(encoding="utf-8").partition("\n")[0]
    assert header.startswith(
        "option,species,year,catch,landings,discards,f,ssb,ssb_change,advice_change,risk"
    )
    section.write(page := Page(), mscaa.load_run(example_run.path))
    cod = [block.parts for block in page.sections()[0].blocks if block.kind == "table"][1]
    assert [row[:3] for row in cod["rows"]] == [("2025", "catch = 31.5", "31.5"), ("NA", "F = 0", "0")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("options: {a: {catch_change: {cod: 5}}}", "needs the `previous_advice` for cod"),
        ("options: {a: {catch_change: {cod: 5}, f: {cod: 1}}}", "cod has another setting too"),
        ("options: {a: {ssb: {cod: 5}, f: {cod: 1}}}", "`options.a.ssb.cod` begins in 2022, as does `f`"),
        ("options: {a: {rule: {cod: {f: 1, trigger: 0.4, unit: unfished}}}}", "`options.a.rule.cod.unit`"),
        ("\nintermediate: {catch: {cood: 5}}", "line 2: `cood` is not a projected species"),
        ("intermediate: {like: a}", "nothing to refer to"),
        ("intermediate: {cach: {cod: 5}}", "Did you mean `catch`?"),
        ("reference_points: {cod: {blim: 5}}", "Did you mean `b_lim`?"),
        ("reference_points: {cod: {b_lim: 5, b_trigger: 4}}", "b_lim <= b_trigger"),
    ],
)
def test_mistakes_are_explained(fitted, tmp_path, text, words):
    (tmp_path / "o.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(mscaa.InputError) as error:
        mscaa.advise(fitted, tmp_path / "o.yaml")
    assert words in str(error.value)


def test_amounts_in_tonnes_are_noted(fitted):
    settings = {"previous_advice": {"cod": 35000}, "reference_points": {"cod": {"b_trigger": 110000}}}
    assert sum("The unit is thousand tonnes" in text for text in mscaa.advise(fitted, settings).warnings) == 3
