"""Minimising to a true bounded optimum: rounds of L-BFGS, each whitened by a fresh Hessian."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from mscaa.inference.curvature import Whitening, hessian_at
from mscaa.inference.far_moves import follow
from mscaa.inference.groups import RoughWhitening, worth_grouping
from mscaa.inference.lbfgs import Coordinates, descend
from mscaa.inference.problem import Matrix, Point, Problem, Vector

#: A fit has converged only if no element of its projected gradient exceeds this.
CONVERGED_GRADIENT = 1e-4
_AIM = 1e-6
#: A gradient at which the Hessian is within about as much of that at the optimum.
_NEARLY = 1e-3
_MOST_ROUNDS = 25
#: Strengths of the pull toward a rough start, relaxed in stages.
_RIDGES = (30.0, 3.0, 0.3)
#: More of them, where rough Hessians make a stage cheap.
_WEAK_RIDGES = (0.03, 0.01, 0.003)

Report = Callable[[Point], None]


class Optimum(NamedTuple):
    point: Point
    max_gradient: float
    #: At the point itself if it was asked for, and otherwise the last one that guided the search.
    hessian: Matrix

    @property
    def stationary(self) -> bool:
        return self.point.finite and self.max_gradient <= CONVERGED_GRADIENT


def minimise(
    problem: Problem,
    start: Vector,
    *,
    hessian: Matrix | None = None,
    rough: bool = False,
    exact_hessian: bool = True,
    report: Report | None = None,
) -> Optimum:
    """Find the optimum nearest to `start`.

    A `hessian` from a similar problem saves the first round's. A `rough` start, far from any optimum, is left
    in stages, so that no parameter runs off while the others are still wrong.
    """
    point = problem.at(np.clip(start, problem.lower, problem.upper))
    if not point.finite or not len(start):
        return Optimum(point, 0.0 if point.finite else np.inf, np.zeros((len(start), len(start))))
    if rough:
        point, hessian = _leave(problem, point, hessian, report), None
    # A Hessian costs a gradient for each parameter, but on all cores: about a fifth as many iterations.
    iterations = max(100, len(start) // 5)
    fresh = hessian is None
    hessian = hessian_at(problem, point) if hessian is None else hessian
    for _ in range(_MOST_ROUNDS):
        before = point
        point, hessian = follow(
            problem, point, hessian, iterations if fresh else max(200, len(start)), _AIM, report
        )
        settled = problem.max_gradient(point) <= CONVERGED_GRADIENT / 10
        stuck = fresh and before.value - point.value <= 1e-10 and not settled
        if settled and (moved := _toward_bounds(problem, point, hessian)):
            point, fresh = moved, False
            continue
        if settled and not exact_hessian:
            break
        hessian, fresh = hessian_at(problem, point, hessian), True
        if settled or stuck:
            moved = _toward_bounds(problem, point, hessian) or _off_saddle(problem, point, hessian)
            if moved is None:
                break
            point = moved
    return Optimum(point, problem.max_gradient(point), hessian)


def refit(problem: Problem, start: Vector, hessian: Matrix, report: Report | None = None) -> Optimum:
    """`minimise`, from a similar problem's optimum and Hessian, at the cost of only one new Hessian.

    That is taken just short of the optimum, so that it also serves the last steps, which are otherwise slow.
    """
    point = problem.at(start)
    if not point.finite or not len(start):
        return minimise(problem, start)
    point, hessian = follow(problem, point, hessian, max(200, len(start)), _NEARLY, report)
    hessian = hessian_at(problem, point, hessian)
    optimum = minimise(problem, point.x, hessian=hessian, exact_hessian=False)
    if problem.max_gradient(point) <= _NEARLY and point.value - optimum.point.value < 1e-5:
        return optimum
    return minimise(problem, optimum.point.x, hessian=optimum.hessian, report=report)


def approach(problem: Problem, start: Vector) -> Vector:
    """Only as near to the optimum as a rough start's stages come."""
    point = problem.at(np.clip(start, problem.lower, problem.upper))
    return (_leave(problem, point, None, None) if point.finite and len(start) else point).x


def _leave(problem: Problem, start: Point, hessian: Matrix | None, report: Report | None) -> Point:
    point, grouped = start, worth_grouping(problem)
    iterations = 100 if grouped else max(60, len(start.x) // 5)
    for stage, strength in enumerate(_RIDGES + _WEAK_RIDGES if grouped else _RIDGES):
        pulled = problem.with_ridge(start.x, strength)
        point = pulled.at(point.x)
        if hessian is not None and not stage:
            axes: Coordinates = Whitening(hessian + strength * np.eye(len(hessian)))
        else:
            axes = RoughWhitening(pulled, point) if grouped else Whitening(hessian_at(pulled, point))
        point = descend(pulled, point, axes, iterations, 1e-2, _without_pull(report, start.x, strength))
    return problem.at(point.x)


def _without_pull(report: Report | None, centre: Vector, strength: float) -> Report | None:
    """So that what is reported is the function itself."""
    if report is None:
        return None

    def relay(point: Point) -> None:
        gap = point.x - centre
        pull = 0.5 * strength * float(gap @ gap)
        report(Point(point.x, point.value - pull, point.gradient - strength * gap))

    return relay


def _toward_bounds(problem: Problem, point: Point, hessian: Matrix) -> Point | None:
    """Put on its bound each parameter that creeps there along an asymptote, such as the log of a zero."""
    bound = np.where(point.gradient > 0, problem.lower, problem.upper)
    creeping = (
        (np.abs(np.diag(hessian)) < 1e-3) & (point.gradient != 0) & np.isfinite(bound) & (point.x != bound)
    )
    best = point
    for index in np.flatnonzero(creeping):
        trial = problem.at(np.where(np.arange(len(bound)) == index, bound, best.x))
        if (
            trial.finite
            and trial.value <= best.value + 1e-13 * abs(best.value)
            and not problem.on_bound(best.x)[index]
        ):
            best = trial
    return None if best is point else best


def _off_saddle(problem: Problem, point: Point, hessian: Matrix) -> Point | None:
    """A lower point along a direction of negative curvature, if there is one."""
    free = ~problem.on_bound(point.x)
    block = hessian[np.ix_(free, free)]
    if not free.any() or not linalg.lapack.dpotrf(block)[1]:
        return None
    direction = np.zeros(len(free))
    direction[free] = linalg.eigh(block, subset_by_index=(0, 0))[1][:, 0]
    trials = [
        problem.at(np.clip(point.x + size * direction, problem.lower, problem.upper))
        for size in (1, -1, 0.1, -0.1)
    ]
    lower = [trial for trial in trials if trial.finite and trial.value < point.value - 1e-6]
    return min(lower, key=lambda trial: trial.value, default=None)
