"""Quotas and statistics against plain arithmetic."""

import numpy as np
import pytest
from scipy.stats import binomtest

from mscaa.analysis.mse.manager import by_index, limited
from mscaa.config.mse import IndexRule, ProcedureChoice
from tests.example_stock import example_stock
from tests.mse.helpers import EXACT, RULE, last, paths, study

TRUE = {"assessment": "true_state"}


@pytest.mark.parametrize(
    ("settings", "quotas"),
    [
        ({}, [5, 40, 7]),
        ({"max_change": 0.2}, [8, 24, 7]),
        ({"max_change": {"up": 0.5}}, [5, 30, 7]),
        ({"max_change": {"down": 0.1, "below_trigger": False}}, [5, 40, 7]),
        ({"max_change": 0.2, "total_catch": 13}, [8 / 3, 8, 7 / 3]),
    ],
)
def test_limits_by_hand(settings, quotas):
    """The first is under its trigger, the third was closed, and the last has no quota."""
    wanted, before, low = np.array([5, 40, 7, np.nan]), np.array([10, 20, 0, np.nan]), np.arange(4) == 0
    np.testing.assert_allclose(limited(wanted, before, low, ProcedureChoice(**settings)), [*quotas, np.nan])


def test_index_rules_by_hand():
    index = np.array([99.0, 4, 5, 6, 2, 4])
    assert by_index(IndexRule(survey="a"), index, 10.0) == (pytest.approx(6), False)
    assert by_index(IndexRule(survey="a", trigger=6), index, 10.0) == (pytest.approx(3), True)
    assert by_index(IndexRule(survey="a", rate=2, recent=1, trigger=1), index, 10.0) == (8, False)


def test_an_index_rule_begins_from_the_real_survey(cod):
    result = study(cod, {"a": {"index_rule": {"Cod": "Fall"}}}, previous_quota={"cod": 30})
    index = example_stock("cod")[1]["survey"].query("survey == 'fall'")["index"].to_numpy()
    assert paths(result, "quota", "a")[0, 0] == pytest.approx(30 * index[-2:].mean() / index[-5:-2].mean())


def test_quotas_hold_between_decisions_and_move_within_their_limits(cod):
    result = study(cod, {"a": TRUE | {"f": 0.02, "every": 2, "max_change": 0.1}}, years=5, **EXACT)
    expected = last(cod, "catch") * 0.9 ** np.array([1, 1, 2, 2, 3])
    np.testing.assert_allclose([paths(result, name, "a")[0] for name in ("quota", "catch")], [expected] * 2)


def test_procedures_share_their_random_numbers(cod):
    procedures = {"a": {"catch": {"cod": 5}}, "b": TRUE | {"f": 0.1}}
    error = {"sd": 0.3, "times": 1.2}
    result = study(
        cod, procedures, years=10, iterations=30, implementation_error=error, recruitment="empirical"
    )
    a, b = (paths(result, "catch", name) / paths(result, "quota", name) for name in procedures)
    np.testing.assert_allclose(a, b, rtol=1e-6)
    np.testing.assert_array_equal(*(paths(result, "recruitment", name) for name in procedures))
    assert a.mean() == pytest.approx(1.2, abs=0.06) and np.log(a).std() == pytest.approx(0.3, abs=0.04)


def test_like_inherits_all_but_what_is_set(cod):
    procedures = {
        "index": {"index_rule": {"cod": "fall"}, "total_catch": 25},
        "by_f": TRUE | {"like": "index", "f": {"cod": 0.01}},
        "capped": {"like": "by_f", "f": 2},
    }
    result = study(cod, procedures, **EXACT)
    np.testing.assert_allclose(paths(result, "f", "by_f"), 0.01)
    np.testing.assert_allclose(paths(result, "catch", "capped"), 25)


def test_statistics_follow_from_the_futures(cod):
    seas = {"base": {}, "lean": {"recruitment_times": 0.5}}
    design = {"operating_models": seas, "statistics_from": 2023, "reference_points": {"cod": {"b_lim": 150}}}
    result = study(cod, {"a": TRUE | {"rule": RULE}}, years=7, iterations=8, percentiles=[5, 95], **design)
    ssb, catch = (
        np.vstack([paths(result, name, "a", operating_model=sea) for sea in seas])
        for name in ("ssb", "catch")
    )
    found, below = result.summary.set_index("statistic"), ssb[:, 2:] < 150
    changes = [sum(abs(own[t] - own[t - 1]) for t in range(2, 7)) / sum(own[2:]) for own in catch]
    for name, values in {
        "catch": catch[:, 2:].mean(1),
        "lowest_ssb": ssb[:, 2:].min(1),
        "catch_variability": changes,
    }.items():
        np.testing.assert_allclose(
            found.loc[name, ["median", "lower", "upper"]].tolist(), np.percentile(values, [50, 5, 95])
        )
    risks = found.loc[["risk", "risk_worst_year", "risk_ever"], "median"].tolist()
    assert (
        risks == pytest.approx([below.mean(), below.mean(0).max(), below.any(1).mean()]) and 0 < risks[0] < 1
    )
    ever = result.by_operating_model.query("operating_model == 'base' and statistic == 'risk_ever'").iloc[0]
    wilson = binomtest(int(below[:8].any(1).sum()), 8).proportion_ci(0.9, "wilson")
    assert (ever["lower"], ever["upper"]) == pytest.approx(wilson)
    assert list(result.summary) == ["procedure", "species", "statistic", "median", "lower", "upper"]


def test_a_quota_out_of_reach_is_reported(cod):
    result = study(cod, {"a": {"catch": {"cod": 1000}}}, years=2, max_f=2)
    assert result.summary.query("statistic == 'quota_missed'")["median"].item() == 1
    assert "Even F = 2 (`max_f`) could not catch the quota of cod in 100% of the years" in result.warnings[0]
    assert result.limits["b_lim"].item() == cod.by_year.query("quantity == 'ssb'")["value"].min()
