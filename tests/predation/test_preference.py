import numpy as np
import pytest
from scipy import integrate, stats

import mscaa
from mscaa.predation.preference import (
    beta_cumulative,
    binned_preference,
    length_bins,
    length_preference,
    type_preference,
)
from mscaa.predation.ration import conversion_efficiency, stomach_correction


def test_type_preference_sums_to_one_and_keeps_the_last_ranked_prey():
    ranks = np.array([[1, 2, 3, 0], [2.5, 2.5, 2.5, 2.5], [0, 0, 0, 0]])
    np.testing.assert_allclose(type_preference(ranks), [[3 / 6, 2 / 6, 1 / 6, 0], [0.25] * 4, [0] * 4])


def test_prey_longer_than_the_predator_are_not_eaten():
    found = length_preference(beta_cumulative((1, 1)), np.array(10.0), np.array([5, 10.01]))
    np.testing.assert_allclose(found, [0.01, 0])


@pytest.mark.parametrize("lengths", [(3, 7), (3, 6.93)])
def test_other_prey_are_as_suitable_as_modelled_prey_of_the_same_lengths(lengths):
    cumulative, spread = beta_cumulative((3, 9)), stats.beta(2, 4, lengths[0], lengths[1] - lengths[0])
    mean, _ = integrate.quad(lambda x: spread.pdf(x) * length_preference(cumulative, 40.0, x), *lengths)
    assert binned_preference(cumulative, np.array(40.0), *length_bins(lengths, (2, 4))) == pytest.approx(
        mean, rel=1e-3
    )


def test_limits_of_the_stomach_correction_and_of_conversion_efficiency():
    np.testing.assert_allclose(stomach_correction(np.array([0, 0.3, 1, np.e, 100])), [0.1, 0.1, 1, 2, 3])
    np.testing.assert_allclose(conversion_efficiency([0, 2.5, 4.5, 20], 4), [0.3, 0.2, 0.1, 0.1])


def test_overlap():
    assert mscaa.spatial_overlap([5, 5, 5], [1, 0, 9]) == pytest.approx(1)
    assert mscaa.spatial_overlap([1, 0, 0], [0, 2, 3]) == 0
    assert mscaa.spatial_overlap([4, 0, 0, np.nan], [7, 0, 0, 1]) == pytest.approx(3)


def test_the_fitted_shape_is_the_likeliest():
    rng = np.random.default_rng(0)
    predator, ratio = rng.uniform(30, 80, 4000), rng.beta(3, 11, 4000)
    shape = np.array(mscaa.fit_size_shape(ratio * predator, predator))
    assert shape == pytest.approx([3, 11], rel=0.06)
    for step in [*np.eye(2), *-np.eye(2)]:
        assert stats.beta.logpdf(ratio, *shape).sum() > stats.beta.logpdf(ratio, *(shape + 0.01 * step)).sum()


@pytest.mark.parametrize(
    ("function", "first", "second", "message"),
    [
        ("spatial_overlap", [1, 2], [1, 2, 3], "as many"),
        ("spatial_overlap", [1, -9], [1, 2], "not negative"),
        ("spatial_overlap", [0, 0], [1, 2], "at least one cell"),
        ("fit_size_shape", [50, 60, 70], [5, 9, 8], "order of the arguments"),
        ("fit_size_shape", [5, 6, 7], [50, 60, 70], "different relative lengths"),
    ],
)
def test_bad_field_data(function, first, second, message):
    with pytest.raises(mscaa.InputError, match=message):
        getattr(mscaa, function)(first, second)
