"""One-step-ahead residuals: against SciPy's distributions, and as standard normal under the right model."""

import numpy as np
import pytest
from scipy import stats

import mscaa
from mscaa.model.equations.likelihoods import COMPOSITIONS
from mscaa.model.equations.one_step import LARGEST, count_residuals, share_residuals
from tests.model.helpers import evaluated
from tests.model.systems import SYSTEMS, simulated

CHANCES = np.array([0.02, 0.3, 0.4, 0.2, 0.07, 0.01])
ONE_SAMPLE = np.zeros(6, dtype=int)
JITTER = np.array([0.1, 0.9, 0.5, 0.3, 0.7, 0.2])


def by_hand(counts, precision=None):
    residuals = []
    for i in range(5):
        trials, ours, others = counts[i:].sum(), CHANCES[i], CHANCES[i + 1 :].sum()
        if precision:
            law = stats.betabinom(trials, precision * ours, precision * others)
        else:
            law = stats.binom(trials, ours / (ours + others))
        residuals.append(stats.norm.ppf(law.cdf(counts[i] - 1) + JITTER[i] * law.pmf(counts[i])))
    return [*residuals, np.nan]


def residuals_of(counts, precision=None):
    counts = np.array(counts, dtype=float)
    return count_residuals(ONE_SAMPLE, counts, CHANCES, JITTER, precision and np.full(6, float(precision)))


def assert_standard_normal(residuals):
    residuals = np.asarray(residuals)[~np.isnan(residuals)]
    assert stats.kstest(residuals, "norm").pvalue > 0.001
    assert abs(residuals.std() - 1) < 4 / np.sqrt(2 * len(residuals))
    assert abs(np.corrcoef(residuals[1:], residuals[:-1])[0, 1]) < 4 / np.sqrt(len(residuals))


@pytest.mark.parametrize("precision", [None, 12])
@pytest.mark.parametrize("counts", [[0, 11, 25, 8, 5, 1], [3, 1, 0, 2, 1, 0]])
def test_whole_counts_give_the_randomised_quantile_residual(counts, precision):
    np.testing.assert_allclose(
        residuals_of(counts, precision), by_hand(np.array(counts), precision), atol=1e-9
    )


@pytest.mark.parametrize("precision", [30, 3000])
def test_large_samples_are_close_to_the_exact_beta_binomial(precision):
    counts = np.array([90, 1560, 1980, 950, 370, 50])
    np.testing.assert_allclose(residuals_of(counts, precision), by_hand(counts, precision), atol=0.01)


def test_dirichlet_shares_give_conditional_beta_quantiles():
    shares = np.array([0.05, 0.2, 0.5, 0.1, 0.14, 0.01])
    chance = [
        stats.beta.cdf(shares[i] / shares[i:].sum(), 40 * CHANCES[i], 40 * CHANCES[i + 1 :].sum())
        for i in range(5)
    ]
    np.testing.assert_allclose(
        share_residuals(ONE_SAMPLE, shares, 40 * CHANCES), [*stats.norm.ppf(chance), np.nan]
    )


def test_the_far_upper_tail_keeps_its_precision_and_is_then_cut_off():
    law = stats.binom(100, 0.02)
    expected = stats.norm.isf(law.sf(19) + 0.9 * law.pmf(19))
    assert expected > 7
    assert residuals_of([19, 30, 30, 10, 10, 1])[0] == pytest.approx(expected, abs=1e-8)
    assert residuals_of([90, 3, 3, 2, 1, 1])[0] == LARGEST


@pytest.mark.parametrize("precision", [None, 12])
def test_rounding_in_a_table_of_proportions_changes_next_to_nothing(precision):
    counts = np.array([0, 11, 25, 8, 5, 1.0])
    rounded = counts + np.array([0, -1, 2, -1, 1, -2]) * 1e-4
    np.testing.assert_allclose(residuals_of(rounded, precision), residuals_of(counts, precision), atol=1e-3)


def test_cells_that_cannot_vary_have_no_residual_and_impossible_ones_the_largest():
    assert np.isnan(residuals_of([1, 5, 4, 0, 0, 0])).tolist() == [False] * 3 + [True] * 3
    chances = np.array([0, 0, 0.5, 0.5, 0, 0])
    found = count_residuals(ONE_SAMPLE, np.array([0, 2, 4, 6, 0, 0.0]), chances, JITTER)
    assert np.isnan(found).tolist() == [True, False, False, True, True, True]
    assert found[1] == LARGEST


def samples(kind, size, count=1500):
    sample = np.repeat(np.arange(count), 6)
    likelihood = COMPOSITIONS[kind](
        sample, np.zeros(count, dtype=int), None, None, None, size=np.full(count, size)
    )
    return likelihood, np.tile(CHANCES, count)


@pytest.mark.parametrize("size", [8.0, 100.0, 5000.0])
@pytest.mark.parametrize("kind", COMPOSITIONS)
def test_each_likelihood_finds_its_own_draws_standard_normal(kind, size):
    (likelihood, predicted), theta, rng = samples(kind, size), np.array([-0.3]), np.random.default_rng(1)
    drawn = likelihood.observing(likelihood.draw(theta, predicted, rng))
    assert_standard_normal(drawn.one_step(theta, predicted, rng))
    # Pearson's have an sd of 1 too, but shares that sum to 1 tie them together at every size.
    pearson = drawn.residual(theta, predicted).reshape(-1, 6)[:, 1:3]
    odds = CHANCES[1:3] / (1 - CHANCES[1:3])
    np.testing.assert_allclose(pearson.std(axis=0), 1, atol=0.06)
    assert np.corrcoef(pearson.T)[0, 1] == pytest.approx(-np.sqrt(odds.prod()), abs=0.06)


def test_continuous_shares_are_standard_normal_where_every_cell_expects_many_fish():
    """A Dirichlet of the multinomial's mean and variance tends to the same normal, but only then."""
    size = 10_000.7
    (likelihood, predicted), rng = samples("multinomial", size), np.random.default_rng(2)
    shares = rng.dirichlet((size - 1) * CHANCES, 1500).ravel()
    assert_standard_normal(likelihood.observing(shares).one_step(np.zeros(1), predicted, rng))


def test_fractions_of_a_fish_interpolate_between_whole_counts_and_whole_trials():
    counts, expected = np.array([0.3, 11.6, 15.2, 8.4, 1.7, 0.2]), []
    for i in range(5):
        trials, chance, whole = counts[i:].sum(), CHANCES[i] / CHANCES[i:].sum(), np.arange(40)
        fewer, more = (
            np.interp(counts[i] + JITTER[i], whole, stats.binom.cdf(whole - 1, n, chance))
            for n in (int(trials), int(trials) + 1)
        )
        expected.append(stats.norm.ppf(fewer + trials % 1 * (more - fewer)))
    np.testing.assert_allclose(residuals_of(counts), [*expected, np.nan], atol=1e-9)


def test_too_large_a_sample_size_shows_in_the_sd():
    (small, predicted), rng, theta = samples("multinomial", 200.0), np.random.default_rng(3), np.zeros(1)
    claimed = samples("multinomial", 800.0)[0].observing(small.draw(theta, predicted, rng))
    assert np.nanstd(claimed.one_step(theta, predicted, rng)) == pytest.approx(2, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("name", SYSTEMS)
def test_data_from_the_plain_simulator_are_standard_normal_at_the_truth(name):
    for _, rows in evaluated(simulated(name)).fitted.groupby("component"):
        assert_standard_normal(rows["osa"])


def test_the_fitted_example_passes_as_standard_normal(base):
    rows = base.fitted[base.fitted["component"] != "catch"]
    assert set(rows["component"]) >= {"diet", "survey_index", "catch_age_composition"}
    assert_standard_normal(rows["osa"])


@pytest.mark.slow
def test_residuals_follow_from_the_seed(base, example_config):
    same, other = (mscaa.fit(example_config, start=base.parameters, seed=seed).fitted for seed in (0, 1))
    np.testing.assert_allclose(same["osa"], base.fitted["osa"], atol=1e-4)
    assert (other["osa"] - same["osa"]).abs().max() > 0.5
