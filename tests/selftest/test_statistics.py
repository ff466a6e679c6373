import numpy as np
import pandas as pd
import pytest

from mscaa.analysis.selftest.replicates import record_type
from mscaa.analysis.selftest.summary import pooled, summary_tables, warnings_of

TARGETS = pd.DataFrame(
    {
        "species": "cod",
        "quantity": ["ssb", "f", "vulnerability"],
        "prey": "",
        "year": 2000,
        "true": [10.0, 2.0, 1.0],
    }
)


def record(values, errors, problem=""):
    return np.array((1.0, 0.0, problem, values, errors), record_type(3))


def test_statistics_worked_by_hand():
    records = [
        record([8, 2, 1], [1.0, 0, 0.1]),  # 8 exp(1.96 / 8) = 10.2 reaches the truth.
        record([1e9] * 3, [1] * 3, "gradient too large: x"),
        record([12, 2, 1], [1.0, 0, 0.1]),  # 12 exp(-1.96 / 12) = 10.2 does not.
        record([16, 2, 0], [5.0, 0, np.nan]),
    ]
    summary, replicates = summary_tables(TARGETS, iter(records))
    ssb = summary.iloc[0][["median", "lower", "upper", "sme", "cv", "coverage", "converged"]]
    assert ssb.tolist() == pytest.approx([12, 8.2, 15.8, 0.2, 4 / 12, 2 / 3, 0.75])
    assert np.isnan(summary["coverage"][1])  # It was not estimated.
    assert summary["coverage"][2] == pytest.approx(2 / 3)  # An estimate without an interval is a miss.
    assert replicates["converged"].tolist() == [True, False, True, True]
    (warning,) = warnings_of(
        replicates.assign(case="a"), pooled(summary.assign(case="a"), ["case", "quantity"]), ["a"]
    )
    assert "1 of 4 replicates of `a` failed" in warning and "gradient too large: x (1)" in warning


def test_a_case_that_never_converged_keeps_its_rows():
    summary, _ = summary_tables(TARGETS, [record([np.nan] * 3, [np.nan] * 3, "objective not finite")] * 2)
    assert summary["converged"].tolist() == [0, 0, 0]
    assert summary[["median", "sme", "cv", "coverage"]].isna().all(axis=None)


def test_low_coverage_is_warned_of_only_where_it_is_a_surprise():
    summary, replicates = summary_tables(TARGETS, [record([20, 2, 1], [1, 0.1, 0.1])] * 50)
    tables = replicates.assign(case="a"), pooled(summary.assign(case="a"), ["case", "quantity"])
    (warning,) = warnings_of(*tables, ["a"])
    assert "too seldom for ssb (0%)." in warning
    assert warnings_of(*tables, []) == []
