"""The single-species methods against known stocks and plain loops."""

from math import exp, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mscaa
from mscaa.config.vpa import Taper
from mscaa.vpa.cohort import step_back
from mscaa.vpa.xsa import taper_weights
from tests.vpa.simulated import cells, frame, single_stock

SELECTIVITY = np.array([0.2, 0.6, 1, 1, 1, 1])
F = np.outer(np.linspace(0.3, 0.6, 12), SELECTIVITY)


def run_with(config, tables, **vpa):
    config["species"]["cod"]["vpa"] = vpa
    run = mscaa.msvpa(config, data=tables)
    assert run.converged
    return run


def noisy(tables, name, sd):
    tables[name]["number"] *= np.random.default_rng(5).lognormal(0, sd, len(tables[name]))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(f=st.just(0) | st.floats(1e-9, 12), m=st.just(0) | st.floats(1e-9, 12))
def test_a_step_back_inverts_the_catch_equation(f, m):
    catch = f / (f + m) * -np.expm1(-f - m) if f else 0.0
    n, found = step_back(np.array([catch]), np.array([exp(-f - m)]), np.array([float(m)]))
    assert (n[0], found[0]) == pytest.approx((1, f), rel=1e-11)


@pytest.mark.parametrize("first_age", [0, 1, 2])
def test_exact_vpa_recovers_the_stock(first_age):
    n, _, config, tables = single_stock(F, first_age=first_age)
    run = run_with(config, tables, method="cohort")
    np.testing.assert_allclose(cells(run, "cod", "n"), n, rtol=1e-12)
    np.testing.assert_allclose(cells(run, "cod", "f"), F, rtol=1e-12)


def test_pope_by_hand():
    n, catch, config, tables = single_stock(F)
    run = run_with(config, tables, method="cohort", cohort_equation="pope")
    expected = n[-1, 3] * exp(0.2) + catch[-2, 2] * exp(0.1)
    assert cells(run, "cod", "n")[-2, 2] == pytest.approx(expected)
    assert cells(run, "cod", "f")[-2, 2] == pytest.approx(log(expected / n[-1, 3]) - 0.2)


def test_a_cohort_with_no_terminal_catch_starts_from_its_last_catch():
    f = F.copy()
    f[-1, 3] = f[4, 5] = f[3, 4] = 0
    n, _, config, tables = single_stock(f)
    np.testing.assert_allclose(cells(run_with(config, tables, method="cohort"), "cod", "n"), n, rtol=1e-12)


def test_ages_never_caught_follow_natural_mortality_and_the_last_year_copies():
    n, _, config, tables = single_stock(F * [0, 0, 1, 1, 1, 1])
    found = cells(run_with(config, tables, method="cohort"), "cod", "n")
    np.testing.assert_allclose(found[:-2], n[:-2])
    np.testing.assert_array_equal(found[-1, :2], found[-2, :2])
    assert found[-2, 0] == pytest.approx(found[-1, 1] * exp(0.2))


def test_a_cohort_never_caught_is_warned_of():
    f = F.copy()
    f[-1, 0] = 0
    _, _, config, tables = single_stock(f)
    assert "age 1 in 2011 were never caught" in run_with(config, tables, method="cohort").warnings[0]


def test_proportions_of_several_fleets_are_raised_to_their_catches():
    n, _, config, tables = single_stock(F)
    rows = tables["catch_at_age"]
    tables["biology"] = frame(
        (("cod", age, 9.0, 0.5 * age) for age in range(1, 7)), "species age weight catch_weight"
    )
    totals = (rows.number * 0.5 * rows.age).groupby(rows.year).sum()
    fleets = {"trawl": 0.7, "line": 0.3}
    shares = rows.number / rows.groupby("year").number.transform("sum")
    tables["catch_at_age"] = frame(
        (("cod", fleet, *row) for fleet in fleets for row in zip(rows.year, rows.age, shares, strict=True)),
        "species fleet year age proportion",
    )
    tables["catch"] = frame(
        (
            ("cod", fleet, year, part * total)
            for fleet, part in fleets.items()
            for year, total in totals.items()
        ),
        "species fleet year catch",
    )
    run = run_with(config, tables, method="cohort")
    np.testing.assert_allclose(cells(run, "cod", "n"), n)
    np.testing.assert_allclose(run.by_year.query("quantity == 'catch'").value, totals)


def test_separable_vpa_recovers_a_separable_stock():
    n, _, config, tables = single_stock(F * [1, 1, 1, 1, 1, 0.8])
    run = run_with(
        config, tables, method="separable", reference_age=3, terminal_f=0.6, terminal_selectivity=0.8
    )
    np.testing.assert_allclose(cells(run, "cod", "n"), n, rtol=1e-6)
    assert run.tuning.set_index("quantity").value["cv_percent"] < 1e-5


def test_catch_curves_give_chapman_robson_mortality_and_the_rest_is_separable():
    _, catch, config, tables = single_stock(F)
    run = run_with(config, tables, method="catch_curve", full_age=3, average_years=2, separable_years=4)
    n, f = cells(run, "cod", "n"), cells(run, "cod", "f")
    for year, age, length in [(7, 5, 4), (1, 5, 2), (11, 3, 2)]:
        counts = [1e6 * catch[year - back, age - back] for back in reversed(range(length))]
        coded = sum(k * count for k, count in enumerate(counts))
        assert f[year, age] == pytest.approx(-log(coded / (sum(counts) + coded - 1)) - 0.2)
    assert f[0, 5] == pytest.approx(f[1, 5], rel=1e-15)
    # Three cohorts are too young for a curve, so years 7 and 8 are the last that are fully resolved.
    assert f[-1, 2] == pytest.approx(f[7:9, 2].mean())
    assert f[-1, 0] / f[-1, 1] == pytest.approx(f[-2, 0] / f[-2, 1])
    np.testing.assert_allclose(n[1:, 1:], (n * np.exp(-f - 0.2))[:-1, :-1])
    assert list(run.catch_curves.source[-3:]) == ["separable"] * 3


def test_filled_cohorts_reach_back_before_the_separable_years():
    _, catch, config, tables = single_stock(F)
    run = run_with(config, tables, method="catch_curve", full_age=4, separable_years=2)
    np.testing.assert_allclose(cells(run, "cod", "caught", "population")[:-2], catch[:-2])
    left = cells(run, "cod", "survivors", "population")
    np.testing.assert_allclose(cells(run, "cod", "n")[1:, 1:], left[:-1, :-1])


def test_laurec_shepherd_recovers_the_stock_from_exact_catch_rates():
    n, catch, config, tables = single_stock(F)
    tables["survey_at_age"]["number"] = (catch / F).ravel()
    np.testing.assert_allclose(
        cells(run_with(config, tables, method="laurec_shepherd"), "cod", "n"), n, rtol=1e-6
    )


def test_laurec_shepherd_weights_fleets_by_their_variance():
    _, catch, config, tables = single_stock(F)
    rng, rows = np.random.default_rng(1), tables["survey_at_age"]
    rates = {name: catch / F * rng.lognormal(0, sd, F.shape) for name, sd in {"a": 0.1, "b": 0.3}.items()}
    tables["survey_at_age"] = frame(
        (
            ("cod", name, *row)
            for name in rates
            for row in zip(rows.year, rows.age, rates[name].ravel(), strict=True)
        ),
        "species survey year age number",
    )
    config["species"]["cod"]["surveys"] = {name: {"timing": [0, 1]} for name in rates}
    f = cells(run_with(config, tables, method="laurec_shepherd", oldest_age_mean=2), "cod", "f")
    for age in range(5):
        log_q = [np.log(f * rate / catch)[:-1, age] for rate in rates.values()]
        own = [
            x.mean() + log(catch[-1, age] / rate[-1, age])
            for x, rate in zip(log_q, rates.values(), strict=True)
        ]
        assert log(f[-1, age]) == pytest.approx(np.average(own, weights=[1 / x.var() for x in log_q]))
    np.testing.assert_allclose(f[:, 5], f[:, 3:5].mean(axis=1))


def test_exact_xsa_recovers_the_stock_from_exact_indices():
    n, _, config, tables = single_stock(F)
    run = run_with(config, tables, method="xsa", q_plateau_age=3, min_se=0.2)
    np.testing.assert_allclose(cells(run, "cod", "n"), n, rtol=1e-6)
    np.testing.assert_allclose(run.catchability.log_q, log(0.01), rtol=1e-6)


def test_xsa_ignores_zero_indices_and_those_outside_the_taper():
    _, _, config, tables = single_stock(F)
    noisy(tables, "survey_at_age", 0.2)
    vpa = {"method": "xsa", "taper": 8, "f_shrinkage": {"se": 1, "ages": 2}}
    rows = tables["survey_at_age"]
    ignored = (rows.year <= 2003) | (rows.index == 50)
    without = run_with(config, tables | {"survey_at_age": rows[~ignored]}, **vpa)
    rows.loc[ignored, "number"] = np.where(rows.year[ignored] <= 2003, 999, 0)
    np.testing.assert_array_equal(run_with(config, tables, **vpa).at_age.n, without.at_age.n)


def test_tapers():
    np.testing.assert_allclose(taper_weights(Taper(range=4, power=1), 5), [0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_allclose(taper_weights(Taper(range=2, power=0), 3), [0, 1, 1])


def test_terminal_f_is_fitted_to_outside_abundance():
    f = np.outer(np.full(12, 0.45), SELECTIVITY)
    n, _, config, tables = single_stock(f)
    outside = n[:, 2:].sum(axis=1) * np.random.default_rng(2).lognormal(0, 0.1, 12)
    tables["adult_abundance"] = frame(
        (("cod", 2000 + y, x) for y, x in enumerate(outside)), "species year number"
    )
    del tables["terminal_f"]
    vpa = {"method": "cohort", "selectivity": list(SELECTIVITY)}
    best = run_with(config, tables, **vpa, fit_terminal_f=3).tuning.set_index("quantity").value["terminal_f"]

    def squares(level):
        adults = cells(run_with(config, tables, **vpa, terminal_f=level), "cod", "n")[:, 2:].sum(axis=1)
        return (np.log(adults / outside) ** 2).sum()

    assert squares(best * 0.9999) > squares(best) < squares(best * 1.0001)
    tables["adult_abundance"]["number"] *= 1e6
    assert "at its limit of 0.001" in run_with(config, tables, **vpa, fit_terminal_f=3).warnings[0]


def test_terminal_f_is_fitted_to_another_run_and_the_folder_keeps_its_numbers(tmp_path):
    n, _, config, tables = single_stock(np.outer(np.full(12, 0.45), SELECTIVITY))
    other = run_with(config, tables, method="cohort")
    config["species"]["cod"]["vpa"] = {
        "method": "cohort",
        "selectivity": list(SELECTIVITY),
        "fit_terminal_f": 3,
    }
    mscaa.msvpa(config, tmp_path / "run", data=tables, fit_to=other)
    again = mscaa.msvpa(tmp_path / "run" / "inputs" / "config.yaml")
    np.testing.assert_allclose(cells(again, "cod", "n"), n, rtol=1e-7)
