"""The optimiser and the normal approximation, on functions whose answers are known."""

import numpy as np
import pytest
from scipy import optimize

from mscaa.inference.curvature import hessian_at
from mscaa.inference.optimiser import minimise
from mscaa.inference.problem import Problem
from mscaa.inference.uncertainty import Normal


def unbounded(function, size):
    return Problem(function, np.full(size, -np.inf), np.full(size, np.inf))


def badly_scaled(size, rng):
    """A Hessian whose eigenvalues span seven orders, as the nine-species model's do."""
    axes = np.linalg.qr(rng.normal(size=(size, size)))[0]
    return axes @ np.diag(np.geomspace(0.1, 1e6, size)) @ axes.T


def quadratic(hessian, centre):
    return lambda x: (0.5 * (x - centre) @ hessian @ (x - centre), hessian @ (x - centre))


@pytest.mark.parametrize("seed", range(5))
def test_bounded_quadratic_matches_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    hessian, centre = badly_scaled(30, rng), rng.normal(size=30)
    lower, upper = np.where(rng.random(30) < 0.5, -0.5, -np.inf), np.where(rng.random(30) < 0.5, 0.5, np.inf)
    root = np.linalg.cholesky(hessian).T
    expected = optimize.lsq_linear(root, root @ centre, (lower, upper), method="bvls", tol=1e-14).x
    found = minimise(Problem(quadratic(hessian, centre), lower, upper), np.zeros(30))
    assert found.stationary
    assert found.point.x == pytest.approx(expected, abs=1e-5)
    assert 0 < np.isin(found.point.x, [-0.5, 0.5]).sum() == np.isclose(np.abs(expected), 0.5).sum()


@pytest.mark.parametrize("rough", [False, True])
def test_rosenbrock(rough):
    problem = unbounded(lambda x: (optimize.rosen(x), optimize.rosen_der(x)), 3)
    found = minimise(problem, np.array([-1.2, 1.0, 2.0]), rough=rough)
    assert found.point.x == pytest.approx(np.ones(3), abs=1e-5)
    assert found.hessian == pytest.approx(optimize.rosen_hess(np.ones(3)), rel=1e-3, abs=1e-2)


def test_a_parameter_comes_back_from_its_bound():
    problem = Problem(
        quadratic(np.array([[2.0, 1.9], [1.9, 2.0]]), np.array([0.4, 0.6])), np.zeros(2), np.ones(2)
    )
    assert minimise(problem, np.ones(2)).point.x == pytest.approx([0.4, 0.6], abs=1e-5)


def test_no_evaluation_leaves_the_bounds():
    def guarded(x):
        assert ((x >= 0) & (x <= 1)).all()
        return quadratic(
            np.array([[3.0, 1.0, 0], [1.0, 2.0, 0.5], [0, 0.5, 1.0]]), np.array([2.0, -3.0, 1.9])
        )(x)

    assert minimise(Problem(guarded, np.zeros(3), np.ones(3)), np.full(3, 0.5)).stationary


def test_an_asymptote_ends_on_its_bound():
    problem = Problem(
        lambda x: (np.exp(x[0]) + (x[1] - 1) ** 2, np.array([np.exp(x[0]), 2 * (x[1] - 1)])),
        np.array([-25.0, -np.inf]),
        np.full(2, np.inf),
    )
    assert minimise(problem, np.zeros(2)).point.x == pytest.approx([-25.0, 1.0], abs=1e-5)


def test_a_saddle_is_not_taken_for_an_optimum():
    problem = unbounded(
        lambda x: (x[0] ** 2 + (x[1] ** 2 - 1) ** 2, np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)])), 2
    )
    assert np.abs(minimise(problem, np.array([1.0, 0.0])).point.x) == pytest.approx([0.0, 1.0], abs=1e-5)


def test_steps_into_nan_are_taken_back():
    def barrier(x):
        return (x[0] - 1e-3 * np.log(x[0]), 1 - 1e-3 / x) if x[0] > 0 else (np.nan, np.array([np.nan]))

    assert minimise(unbounded(barrier, 1), np.array([2.0])).point.x == pytest.approx([1e-3], rel=1e-4)


def test_a_function_without_a_minimum_is_not_called_stationary():
    assert not minimise(unbounded(lambda x: (x.sum(), np.ones(2)), 2), np.zeros(2)).stationary
    assert not minimise(unbounded(lambda x: (np.nan, x), 2), np.zeros(2)).stationary


def test_whitened_differences_resolve_flat_and_steep_directions_alike():
    rng = np.random.default_rng(1)
    hessian = badly_scaled(20, rng)
    problem = unbounded(
        lambda x: (np.expm1(x) @ hessian @ np.expm1(x) / 2, np.exp(x) * (hessian @ np.expm1(x))), 20
    )
    point = problem.at(np.zeros(20))
    found = hessian_at(problem, point, hessian_at(problem, point))
    assert np.diag(np.linalg.inv(found)) == pytest.approx(np.diag(np.linalg.inv(hessian)), rel=2e-2)


def test_standard_errors_hold_bounded_parameters_fixed():
    hessian = np.array([[4.0, 1.0, 1.0], [1.0, 2.0, 0.0], [1.0, 0.0, 1.0]])
    normal = Normal(hessian, np.array([True, True, False]))
    assert normal.standard_errors() == pytest.approx([np.sqrt(2 / 7), np.sqrt(4 / 7), np.nan], nan_ok=True)
    assert normal.correlated(0.3) == [(0, 1, pytest.approx(-1 / np.sqrt(8)))]
    assert np.cov(normal.draws(40_000, np.random.default_rng(0)).T)[0] == pytest.approx(
        [2 / 7, -1 / 7, 0], abs=0.01
    )


def test_delta_method_by_hand():
    normal = Normal(np.diag([100.0, 25.0]), np.ones(2, dtype=bool))
    errors = normal.delta_method(lambda x: np.array([np.exp(x[0]), x[0] * x[1]]), np.array([1.0, 3.0]))
    assert errors == pytest.approx([0.1 * np.e, np.hypot(3 * 0.1, 1 * 0.2)], rel=1e-4)


def test_a_flat_direction_spoils_only_what_moves_along_it():
    normal = Normal(np.array([[1.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 4.0]]), np.ones(3, dtype=bool))
    assert not normal.positive_definite
    assert normal.standard_errors() == pytest.approx([np.nan, np.nan, 0.5], nan_ok=True)
    errors = normal.delta_method(lambda x: np.array([x[0], x[0] + x[1]]), np.ones(3))
    assert errors == pytest.approx([np.nan, 1.0], nan_ok=True, rel=1e-4)
