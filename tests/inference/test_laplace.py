"""The Laplace approximation, on a random walk seen through noise, against dense algebra."""

import numpy as np
import pytest
from scipy import optimize, stats

from mscaa.inference.block_hessian import BlockHessian, Parts, Structure, Windows
from mscaa.inference.laplace import Laplace
from mscaa.runtime import jax, jnp

STEPS = 12
SEEN = np.random.default_rng(0).poisson(4.0, STEPS).astype(float)
#: The values are the logs of the walk's sd and of the noise's, and then the walk, which starts from 0.
FIXED = np.array([-0.5, 0.3])
DIFFERENCES = np.eye(STEPS) - np.eye(STEPS, k=-1)


def normal(same, values, seen):
    misfit = (seen - same[2:]) * jnp.exp(-values[1])
    return (misfit**2 / 2 + values[1]).sum(), {"walk": same[2:, None]}


def poisson(same, values, seen):
    return (jnp.exp(same[2:] + values[1]) - seen * (same[2:] + values[1])).sum(), {"walk": same[2:, None]}


def of_steps(steps, values, seen):
    return ((steps * jnp.exp(-values[0])) ** 2 / 2 + values[0]).sum()


def laplace_of(local):
    block = np.maximum(np.arange(STEPS)[:, None] + [-1, 0], 0)
    weight = np.where((np.arange(STEPS) == 0)[:, None], [0.0, 1.0], [-1.0, 1.0])[..., None]
    structure = Structure(SEEN, 2 + np.arange(STEPS)[:, None], {"walk": Windows(block, weight)})
    both = jax.jit(
        jax.value_and_grad(lambda v: local(v, v, SEEN)[0] + of_steps(DIFFERENCES @ v[2:], v, SEEN))
    )
    hessian = BlockHessian(Parts(local, (("walk", of_steps),)), structure, 1)
    return Laplace(lambda values: (float(both(values)[0]), np.asarray(both(values)[1])), hessian)


def exact_normal(fixed):
    walk = np.exp(2 * fixed[0]) * np.minimum.outer(*[np.arange(1, STEPS + 1)] * 2)
    density = stats.multivariate_normal(cov=walk + np.exp(2 * fixed[1]) * np.eye(STEPS))
    return -density.logpdf(SEEN) - STEPS * np.log(2 * np.pi) / 2


def dense_poisson(fixed):
    prior, u = DIFFERENCES.T @ DIFFERENCES * np.exp(-2 * fixed[0]), np.ones(STEPS)
    for _ in range(30):
        mean = np.exp(u + fixed[1])
        u = u - np.linalg.solve(hessian := prior + np.diag(mean), prior @ u + mean - SEEN)
    joint = (mean - SEEN * (u + fixed[1])).sum() + u @ prior @ u / 2 + STEPS * fixed[0]
    return joint + np.linalg.slogdet(hessian)[1] / 2


@pytest.mark.parametrize(("local", "expected"), [(normal, exact_normal), (poisson, dense_poisson)])
def test_the_marginal_and_its_gradient(local, expected):
    value, gradient = laplace_of(local).marginal(np.append(FIXED, np.zeros(STEPS)))
    assert value == pytest.approx(expected(FIXED), abs=1e-9)
    assert gradient[:2] == pytest.approx(optimize.approx_fprime(FIXED, expected, 1e-7), abs=1e-5)
