"""Rough Hessians are exact where the groups meet only through the common parameters."""

import numpy as np

from mscaa.inference.groups import RoughWhitening, worth_grouping
from mscaa.inference.problem import Problem


def grouped(labels, hessian):
    endless = np.full(len(labels), np.inf)
    return Problem(lambda x: (x @ hessian @ x / 2, hessian @ x), -endless, endless, groups=labels)


def test_its_coordinates_give_newton_s_step():
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.append(np.arange(8).repeat(3), [-1, -1]))
    common = labels < 0
    hessian = rng.normal(0, 30, (26, 26)) * ((labels[:, None] == labels) | common | common[:, None])
    hessian = hessian + hessian.T + 600 * np.eye(26)
    problem = grouped(labels, hessian)
    point = problem.at(rng.normal(size=26))
    axes = RoughWhitening(problem, point)
    assert worth_grouping(problem)
    np.testing.assert_allclose(axes.step(axes.gradient(point.gradient)), point.x, atol=1e-4)


def test_a_few_groups_are_not_worth_it():
    assert not worth_grouping(grouped(np.arange(3).repeat(5), np.eye(15)))
