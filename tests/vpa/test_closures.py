"""Years without fishing."""

import numpy as np
import pytest

import mscaa
from tests.vpa.simulated import cells, frame, single_stock

SELECTIVITY = np.array([0.2, 0.6, 1, 1, 1, 1])
XSA = {"method": "xsa", "q_plateau_age": 3, "min_se": 0.3, "f_shrinkage": {"se": 1e4, "ages": 2}}
LAUREC_SHEPHERD = {"method": "laurec_shepherd", "oldest_age_mean": 2}


def closed(years, vpa, level=None):
    """A stock that is not fished in these of its 18 years, and whose survey begins in the eleventh."""
    level = np.linspace(0.3, 0.6, 18) if level is None else np.full(18, level)
    level[years] = 0
    f = np.outer(level, SELECTIVITY)
    n, _, config, tables = single_stock(f)
    survey = tables["survey_at_age"]
    if vpa["method"] == "laurec_shepherd":
        survey["number"] = (n * -np.expm1(-f - 0.2) / (f + 0.2)).ravel()
    config["species"]["cod"]["vpa"] = vpa
    return n, config, {"catch_at_age": tables["catch_at_age"], "survey_at_age": survey[survey.year >= 2010]}


@pytest.mark.parametrize(
    ("vpa", "years", "level"),
    [(XSA, [6], None), (XSA, [6, 7], None), (XSA, [4, 5, 6, 7], 0.4), (LAUREC_SHEPHERD, [6, 7], None)],
)
def test_cohorts_that_end_in_a_closure_start_from_their_last_catch(vpa, years, level):
    n, config, tables = closed(years, vpa, level)
    run = mscaa.msvpa(config, data=tables)
    assert run.converged
    np.testing.assert_allclose(cells(run, "cod", "n"), n, rtol=1e-5)
    assert f"nothing tunes the cohorts that end at age 6 in {2000 + years[0]}" in run.warnings[0]


def test_laurec_shepherd_takes_the_f_of_the_age_last_caught_when_the_last_year_is_closed():
    n, config, tables = closed([17], LAUREC_SHEPHERD, 0.4)
    run = mscaa.msvpa(config, data=tables)
    np.testing.assert_allclose(cells(run, "cod", "n")[:, 1:], n[:, 1:], rtol=1e-5)
    assert "age 1 in 2017 were never caught" in run.warnings[1]


def test_a_stock_that_was_always_fished_has_no_warning():
    _, config, tables = closed([], XSA)
    assert mscaa.msvpa(config, data=tables).warnings == []


def test_a_cohort_neither_caught_nor_surveyed_is_refused_for_that_reason():
    n, config, tables = closed([0], XSA)
    with pytest.raises(mscaa.InputError, match=r"age 6 in 2000 from: the cohort was never caught"):
        mscaa.msvpa(config, data=tables)
    run = mscaa.msvpa(config | {"years": [2001, 2017]}, data=tables)
    np.testing.assert_allclose(cells(run, "cod", "n"), n[1:], rtol=1e-5)


def test_the_plus_group_lives_through_a_closure():
    n, config, tables = closed([6, 7], XSA, 0.4)
    z = np.where(np.isin(range(18), [6, 7]), 0.2, 0.6)
    plus = [50.0]
    for year in range(17):
        plus.append((plus[-1] + n[year, -1]) * np.exp(-z[year]))
    caught = plus * (z - 0.2) / z * -np.expm1(-z)
    rows = frame((("cod", 2000 + y, 7, c) for y, c in enumerate(caught)), "species year age number")
    tables["catch_at_age"] = frame([*tables["catch_at_age"].values, *rows.values], "species year age number")
    config["species"]["cod"] |= {"ages": [1, 7], "plus_group": True}
    config["species"]["cod"]["surveys"]["fall"] |= {"ages": [1, 6], "plus_group": False}
    run = mscaa.msvpa(config, data=tables)
    np.testing.assert_allclose(cells(run, "cod", "n")[:, -1], plus, rtol=1e-5)
    assert "plus group" not in " ".join(run.warnings)


def test_catch_curves_warn_of_a_closure():
    _, config, tables = closed([6], {"method": "catch_curve", "full_age": 3}, 0.4)
    assert "nothing was caught in 2006" in " ".join(mscaa.msvpa(config, data=tables).warnings)
