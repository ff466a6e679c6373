"""Effective sample sizes, the runs test and AIC, against hand calculations."""

from itertools import combinations

import numpy as np
import pytest

from mscaa.analysis.estimation.fitting import reopen
from mscaa.analysis.estimation.goodness_of_fit import aic, goodness_table, runs_test


def row_of(run, component, species, fleet):
    query = f"component == '{component}' and species == '{species}' and fleet == '{fleet}'"
    return run.goodness.query(query).squeeze(), run.fitted.query(query)


def test_effective_sizes_of_a_composition(base):
    row, cells = row_of(base, "survey_age_composition", "cod", "fall")
    sizes, means = [], []
    for _, year in cells.groupby("year"):
        seen, p, age = (year[column].to_numpy(float) for column in ("observed", "predicted", "age"))
        sizes.append(p @ (1 - p) / ((seen - p) ** 2).sum())
        means.append((seen @ age - p @ age) / np.sqrt((p @ age**2 - (p @ age) ** 2) / 150))
    assert (row.samples, row.input_size, row.assumed_size) == (30, 150, 150)
    assert row.mcallister_ianelli == pytest.approx(len(sizes) / sum(1 / size for size in sizes))
    assert row.francis == pytest.approx(150 / np.var(means, ddof=1))
    assert (row.sdnr, row.osa_sd) == pytest.approx((cells.residual.std(), cells.osa.std()))


def test_each_predator_age_and_period_is_one_sample_of_a_diet(base):
    row, cells = row_of(base, "diet", "cod", "")
    assert row.samples == cells.groupby(["year", "age"]).ngroups
    assert np.isnan(row.francis)


def test_rmse_of_an_index(base):
    row, cells = row_of(base, "survey_index", "herring", "spring")
    assert row.rmse == pytest.approx(np.sqrt(np.mean(np.log(cells.observed / cells.predicted) ** 2)))


def test_a_series_that_is_fitted_exactly_has_no_effective_size_or_runs_test(base):
    fitted = base.fitted.copy()
    cod = fitted["species"] == "cod"
    fitted.loc[cod, "observed"] = fitted["predicted"] + 1e-6 * (fitted["observed"] - fitted["predicted"])
    fitted.loc[cod, "residual"] *= 1e-6
    table, columns = goodness_table(fitted), ["mcallister_ianelli", "francis", "runs_p"]
    exact = table["species"] == "cod"
    assert table.loc[exact, columns].isna().all(axis=None)
    np.testing.assert_allclose(table.loc[~exact, columns], base.goodness.loc[~exact, columns])


@pytest.mark.parametrize("signs", ["++++----", "+-+-+-+-", "++-+++--", "-+++++++"])
def test_the_runs_test_counts_every_order(signs):
    def runs(ups):
        return 1 + sum((i in ups) != (i + 1 in ups) for i in range(7))

    ours = [i for i, sign in enumerate(signs) if sign == "+"]
    expected = np.mean([runs(ups) <= runs(ours) for ups in combinations(range(8), len(ours))])
    assert runs_test(np.array([1.0 if sign == "+" else -1.0 for sign in signs])) == pytest.approx(expected)


def test_a_penalised_fit_says_why_it_has_no_aic(base):
    assert base.info["aic"] is None
    assert "`recruitment`" in base.info["aic_note"]


def test_aic_counts_analytic_catchabilities_and_ignores_an_untouched_guard(base):
    model = reopen(base, "test").estimator.model
    terms = base.objective[~base.objective["component"].isin(["recruitment", "initial_numbers"])]
    assert "other_food" in set(terms["component"])
    surveys = 6
    expected = 2 * terms["value"].sum() + 2 * (base.info["n_parameters"] + surveys)
    assert aic(model, terms, True)["aic"] == pytest.approx(expected)
    assert aic(model, terms, False)["aic"] is None
    touched = terms.assign(value=terms["value"] + 0.1)
    assert "`other_food`" in aic(model, touched, True)["aic_note"]
