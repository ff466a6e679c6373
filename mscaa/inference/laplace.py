"""The Laplace approximation: a function with its random effects integrated out, and its exact gradient.

With J the function, u the effects at their mode and H the Hessian in them, the marginal is J + h, where
h = ln det H / 2. The mode moves with the other values v, so its gradient is J_v + h_v - J_vu H^-1 h_u.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.inference.band import Cholesky, dense
from mscaa.inference.block_hessian import BlockHessian, Hessian
from mscaa.inference.lbfgs import descend
from mscaa.inference.problem import Matrix, Point, Problem, Vector

#: Of the largest element of Newton's step, which the results then allow for; and of the gradient.
_AT_THE_MODE, _NEAR_THE_MODE = 1e-8, 1e-5
#: A factor is kept for this many steps, since it costs as much as a hundred.
_STEPS_A_FACTOR, _MOST_FACTORS = 40, 12
_DIFFERENCE, _FLAT = 1e-4, 1e-2


def _towards_the_mode(problem: Problem, point: Point, factor: Cholesky) -> Point:
    """Newton's steps with an earlier factor while they halve, and otherwise L-BFGS in its coordinates."""
    step = factor.solve(point.gradient)
    while (length := np.abs(step).max()) > _AT_THE_MODE / 10:
        trial = problem.at(point.x - step) if length < 1 else point
        following = factor.solve(trial.gradient)
        if not (trial.finite and np.abs(following).max() < length / 2):
            return (
                point
                if length < _AT_THE_MODE
                else descend(problem, point, factor, _STEPS_A_FACTOR, _AT_THE_MODE)
            )
        point, step = trial, following
    return point


class Mode(NamedTuple):
    """All values, with the effects at their mode; and J and its gradient there."""

    point: Point
    hessian: Hessian
    factor: Cholesky

    @property
    def marginal(self) -> float:
        return self.point.value + self.factor.half_log_determinant


class Laplace:
    """`joint` gives J and its gradient in all values. `hessian` is of the same function.

    Each search for a mode begins at the best one so far, so that of several modes it keeps to one.
    """

    def __init__(self, joint: Callable[[Vector], tuple[float, Vector]], hessian: BlockHessian) -> None:
        self._joint, self._hessian, self._layout = joint, hessian, hessian.layout
        self._best: Mode | None = None
        #: The positions of effects with a variance over 1 / `_FLAT`, where a search for a mode last gave up.
        self.flat = np.zeros(0, dtype=int)

    def compile(self, values: Vector) -> None:
        self._hessian.compile(values)

    def forget(self) -> None:
        """The next search begins at the effects that it is given."""
        self._best = None

    def _effects(self, values: Vector) -> Vector:
        return np.append(values, 0.0)[np.minimum(self._layout, len(values))].ravel()

    def _with(self, values: Vector, effects: Vector) -> Vector:
        every = np.append(values, 0.0)
        every[np.minimum(self._layout, len(values)).ravel()] = effects
        return every[:-1]

    def _hessian_at(self, values: Vector) -> Hessian:
        """A place without an effect gets a curvature of 1, which adds nothing to ln det H."""
        found = self._hessian.at(values)
        block, effect = np.nonzero(self._layout >= len(values))
        found.panels[block, 0, effect, effect] = 1.0
        return found

    def mode(self, values: Vector) -> Mode | None:
        """None if none is found."""
        if (best := self._best) and np.array_equal(
            self._with(values, self._effects(best.point.x)), best.point.x
        ):
            return best

        def inner(effects: Vector) -> tuple[float, Vector]:
            value, gradient = self._joint(self._with(values, effects))
            return value, self._effects(gradient)

        endless = np.full(self._layout.size, np.inf)
        problem = Problem(inner, -endless, endless)
        point = problem.at(self._effects(values if best is None else best.point.x))
        factor: Any = best and best.factor
        for _ in range(_MOST_FACTORS):
            if factor and point.finite:
                point = _towards_the_mode(problem, point, factor)
            every = self._with(values, point.x)
            if not (point.finite and np.isfinite((found := self._hessian_at(every)).panels).all()):
                return None
            factor = Cholesky.of(found.panels)
            if factor and np.abs(factor.solve(point.gradient)).max() <= _AT_THE_MODE:
                mode = Mode(Point(every, *self._joint(every)), found, factor)
                if self._best is None or mode.marginal < self._best.marginal:
                    self._best = mode
                return mode
            if factor and problem.max_gradient(point) <= _NEAR_THE_MODE:
                point = problem.at(point.x - factor.solve(point.gradient))
            ridges = (Cholesky.of(found.panels, ridge) for ridge in np.geomspace(0.1, 1e12, 27))
            factor = factor or next(filter(None, ridges), None)
        if factor := Cholesky.of(found.panels, _FLAT / 100):
            self.flat = self._layout[np.einsum("bii->bi", factor.inverse()[:, 0]) > 1 / _FLAT]
        return None

    def marginal(self, values: Vector) -> tuple[float, Vector]:
        """Its value, and its gradient in all values but the effects. Without a mode it is infinite."""
        if (mode := self.mode(values)) is None:
            return np.inf, np.zeros_like(values)
        values, _, gradient = mode.point
        slopes = self._hessian.trace_gradient(mode.hessian, mode.factor.inverse()) / 2
        shift = self._with(np.zeros_like(values), mode.factor.solve(self._effects(slopes + gradient)))
        size = _DIFFERENCE / max(np.abs(shift).max(), _DIFFERENCE)
        moved = (self._joint(values + size * shift)[1] - self._joint(values - size * shift)[1]) / (2 * size)
        return mode.marginal - float(shift @ gradient), gradient + slopes - moved

    def of_effects(self, mode: Mode) -> tuple[NDArray[np.intp], Matrix]:
        """Their positions, and H."""
        real = self._layout.ravel() < len(mode.point.x)
        return self._layout.ravel()[real], dense(mode.hessian.panels)[np.ix_(real, real)]

    def explained(self, mode: Mode, others: Matrix) -> Matrix:
        """J_vu H^-1 J_uv, from the rows of J's Hessian at v."""
        across = np.array([self._effects(row) for row in others]).reshape(len(others), self._layout.size)
        return across @ mode.factor.solve(across.T) if len(others) else np.zeros((0, 0))
