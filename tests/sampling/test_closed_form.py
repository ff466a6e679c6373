"""The sampler against posteriors that are known exactly."""

import numpy as np
import pytest
from scipy import stats

from mscaa.inference.bounds import SoftBounds
from mscaa.inference.chains import Settings, better_scale, run_chains
from mscaa.inference.mixing import mixing
from mscaa.inference.nuts import segment_runner
from mscaa.inference.target import Density, whitened
from mscaa.runtime import jax, jnp

INF = np.inf
# A regression with known variance and a normal prior, whose coefficients differ in scale by 1e4.
_rng = np.random.default_rng(1)
DESIGN = (_rng.normal(size=(30, 4)) + 3 * _rng.normal(size=(30, 1))) * [1, 100, 0.01, 1]
RESPONSE = DESIGN @ [1, 0.02, 30, -1] + _rng.normal(size=30)
PRECISION = DESIGN.T @ DESIGN + np.eye(4) / 10**2
COVARIANCE = np.linalg.inv(PRECISION)
MEAN = COVARIANCE @ DESIGN.T @ RESPONSE

#: name: exact distribution, lower, upper, logged, mode, slope and curvature there.
BOUNDED = {
    "9 successes in 9 trials": (stats.beta(10, 1), 0, 1, True, 1, -9, 9),
    "no success in 200 trials": (stats.beta(1, 201), 0, 1, True, 0, 200, 200),
    "a rate from 3 events": (stats.gamma(4, scale=0.5), 0, INF, True, 1.5, 0, 4 / 3),
    "a normal cut off before its peak": (stats.truncnorm(-INF, -2, 2.2, 0.1), -INF, 2, False, 2, -20, 100),
    "a normal cut off at its peak": (stats.truncnorm(0, INF, -3, 5), -3, INF, False, -3, 0, 0.04),
    "no data": (stats.uniform(1, 3), 1, 4, False, 1, 0, 0),
}
EXACT = {f"coefficient {i}": stats.norm(MEAN[i], COVARIANCE[i, i] ** 0.5) for i in range(4)}
EXACT |= {name: row[0] for name, row in BOUNDED.items()}


def potential(values, data):
    slopes, (always, never, rate, cut, half, _) = values[:4], values[4:]
    regression = ((data[1] - data[0] @ slopes) ** 2).sum() / 2 + (slopes**2).sum() / 200
    counts = -9 * jnp.log(always) - 200 * jnp.log1p(-never) - 3 * jnp.log(rate) + 2 * rate
    return regression + counts + ((cut - 2.2) / 0.1) ** 2 / 2 + ((half + 3) / 5) ** 2 / 2


@pytest.fixture(scope="module")
def start():
    _, lower, upper, logged, mode, slope, curvature = zip(*BOUNDED.values(), strict=True)
    limits = np.r_[[-INF] * 4, lower], np.r_[[INF] * 4, upper]
    density = Density(potential, (DESIGN, RESPONSE), *limits, np.r_[[False] * 4, logged])
    hessian = np.diag(np.r_[np.zeros(4), curvature])
    hessian[:4, :4] = PRECISION
    return whitened(density, np.r_[MEAN, mode], np.r_[np.zeros(4), slope], hessian)


def draw(start, settings, order=list):
    run = segment_runner(start[0])

    def runner(jobs):
        return ((index, run(job)) for index, job in order(list(enumerate(jobs))))

    return run_chains(*start, settings, runner, lambda done, divergent: None)


@pytest.fixture(scope="module")
def draws(start):
    return draw(start, Settings(4, 4000, 400, 0.9, seed=0))


@pytest.mark.parametrize("name", EXACT)
def test_each_margin_has_its_exact_quantiles(draws, name):
    values = draws.values[..., list(EXACT).index(name)]
    chances = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    below = values[..., None] < EXACT[name].ppf(chances)
    effective = mixing(below.astype(float))["ess_bulk"]
    assert effective.min() > 2000
    assert (abs(below.mean(axis=(0, 1)) - chances) < 4 * np.sqrt(chances * (1 - chances) / effective)).all()


def test_correlations_are_exact_and_chains_agree(draws):
    scale = np.sqrt(np.diag(COVARIANCE))
    found = np.corrcoef(np.vstack(draws.values)[:, :4].T)
    np.testing.assert_allclose(found, COVARIANCE / np.outer(scale, scale), atol=0.04)
    assert mixing(draws.values)["r_hat"].max() < 1.01
    assert draws.stats["diverging"].mean() < 0.001
    assert draws.stats["n_steps"].mean() < 16


def test_step_size_is_fixed_after_warm_up_and_follows_the_target(start, draws):
    bold = draw(start, Settings(4, 100, 400, 0.6, seed=0))
    assert np.ptp(draws.stats["step_size"], axis=1).max() == 0
    assert bold.stats["step_size"].min() > draws.stats["step_size"].max()


def test_draws_follow_from_the_seed_in_any_order_of_jobs(start):
    settings = Settings(3, 70, 60, 0.8, seed=2**70)
    first = draw(start, settings).values
    np.testing.assert_array_equal(first, draw(start, settings, reversed).values)
    np.testing.assert_array_equal(first[:, :20], draw(start, settings._replace(draws=20)).values)
    assert (first != draw(start, settings._replace(seed=1)).values).all()
    assert (first[0] != first[1]).all()


def test_soft_bounds_hold_and_have_the_right_jacobian():
    lower, upper = np.array([-INF, 0, -INF, 1, -2]), np.array([INF, INF, 0, 1.5, 0])
    bounds = SoftBounds(lower, upper, np.array([1, 0.1, 0.3, 2, 0.2]), np.array([0, 0, 1, 0, 1], dtype=bool))
    at = jax.jit(lambda u: (*bounds.values(u), jax.jacobian(bounds.values)(u)))
    for u in np.random.default_rng(0).normal(0, 0.5, (20, 5)):
        _, log_jacobian, (jacobian, _) = at(u)
        assert log_jacobian == pytest.approx(np.linalg.slogdet(jacobian)[1])
    for far in (-1e4, 1e4):
        values, log_jacobian, (_, slope) = at(np.full(5, far))
        assert (values >= np.array([-INF, 0, 0, 1, np.exp(-2) - 1e-16])).all()
        assert (values <= np.array([INF, INF, 1, 1.5, 1])).all()
        assert np.isfinite(log_jacobian) and np.isfinite(slope).all()


def test_warm_up_learns_a_covariance_from_draws_and_gradients():
    rng = np.random.default_rng(0)
    root = np.linalg.qr(rng.normal(size=(60, 60)))[0] * np.geomspace(0.4, 2.5, 60)
    covariance = root @ root.T
    z = rng.normal(size=(2000, 60)) @ root.T
    stretch, shrink = better_scale(z, z @ np.linalg.inv(covariance))
    np.testing.assert_allclose(stretch @ shrink, np.eye(60), atol=1e-10)
    # The draws' covariance alone would leave these between 0.7 and 1.4.
    np.testing.assert_allclose(np.linalg.eigvalsh(shrink.T @ covariance @ shrink), 1, atol=0.1)
