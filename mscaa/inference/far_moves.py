"""Following the few parameters that move far, without the cost of a whole new Hessian.

Most often they are logs of something that the data would set to zero. The function then flattens toward an
asymptote, along which quasi-Newton steps only creep.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mscaa.inference.curvature import Whitening
from mscaa.inference.lbfgs import descend
from mscaa.inference.problem import Matrix, Point, Problem

#: A parameter's row of the Hessian is out of date once it has moved this far.
_FAR = 1.0
#: Iterations that a Hessian is given before any of it is renewed; more if it is large, and dear to factorise.
_PATIENCE, _PARAMETERS_AN_ITERATION = 20, 25
#: Below these curvatures a parameter is searched on its own, and then left out of the others' steps.
_GENTLE, _FLAT = 3e-2, 1e-3
#: A slope that needs no following.
_NEGLIGIBLE = 1e-6
_STEP = 1e-6


def follow(
    problem: Problem,
    point: Point,
    hessian: Matrix,
    iterations: int,
    tolerance: float,
    report: Callable[[Point], None] | None,
) -> tuple[Point, Matrix]:
    """`descend`, renewing the rows of parameters that move far. Returns the Hessian so mended, too."""
    anchor, done, since = point.x.copy(), 0, 0
    most, patience = max(len(anchor) // 8, 3), max(_PATIENCE, len(anchor) // _PARAMETERS_AN_ITERATION)

    def stale(point: Point) -> NDArray[np.intp]:
        creeping = (np.abs(np.diag(hessian)) < _FLAT) & (np.abs(point.gradient) > tolerance) & (since > 50)
        blocked = problem.blocked(point.x, -point.gradient)
        return np.flatnonzero((np.abs(point.x - anchor) > _FAR) | (creeping & ~blocked))

    def due(point: Point) -> bool:
        nonlocal since
        since += 1
        if report:
            report(point)
        return since >= patience and 0 < len(stale(point)) <= most

    while True:
        flat = np.abs(np.diag(hessian)) < _FLAT
        whitening = Whitening(hessian, problem.blocked(point.x, -point.gradient) | flat)
        resting = flat & (np.abs(point.gradient) <= _NEGLIGIBLE)
        lower, upper = (np.where(resting, point.x, bound) for bound in (problem.lower, problem.upper))
        narrowed = replace(problem, lower=lower, upper=upper)
        point = descend(narrowed, point, whitening, iterations - done, tolerance, due)
        done, rows = done + since, stale(point)
        finished = since < patience or done >= iterations or problem.max_gradient(point) <= tolerance
        if finished or not 0 < len(rows) <= most:
            return point, hessian
        point, hessian = _renewed(problem, point, hessian, rows)
        anchor[rows], since = point.x[rows], 0


def _renewed(problem: Problem, point: Point, hessian: Matrix, rows: NDArray[np.intp]) -> tuple[Point, Matrix]:
    hessian = hessian.copy()
    for index in rows:
        row = _row(problem, point, index)
        if abs(row[index]) < _GENTLE and (slid := _slide(problem, point, index)) is not point:
            point, row = slid, _row(problem, slid, index)
        hessian[index] = hessian[:, index] = row
    return point, hessian


def _moved(problem: Problem, point: Point, index: int, to: float) -> Point:
    x = point.x.copy()
    x[index] = to
    return problem.at(x)


def _row(problem: Problem, point: Point, index: int) -> NDArray[np.float64]:
    step = _STEP * problem.coarseness
    step = step if point.x[index] + step <= problem.upper[index] else -step
    change = _moved(problem, point, index, point.x[index] + step).gradient - point.gradient
    return np.nan_to_num(change / step, nan=0.0, posinf=0.0, neginf=0.0)


def _slide(problem: Problem, point: Point, index: int) -> Point:
    """Down one parameter's axis, to where its slope is negligible or turns."""
    best, beyond = point, None
    for _ in range(20):
        slope, here = best.gradient[index], best.x[index]
        if abs(slope) <= _NEGLIGIBLE / 2 or problem.blocked(best.x, -best.gradient)[index]:
            break
        if beyond is None:  # On an asymptote, the slope falls by a factor of e with each unit.
            to = here - np.sign(slope) * np.log(10 * abs(slope) / _NEGLIGIBLE)
        else:
            to = (here + beyond) / 2
        trial = _moved(problem, best, index, np.clip(to, problem.lower[index], problem.upper[index]))
        if not (trial.finite and trial.value <= best.value + 1e-13 * abs(best.value)):
            beyond = trial.x[index]
            continue
        best = trial
        if trial.gradient[index] * slope < 0:
            break  # Past the lowest point, where there is curvature enough for Newton's method.
    return best
