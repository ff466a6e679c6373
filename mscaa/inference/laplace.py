"""The Laplace approximation: a function with its random effects integrated out, and its exact gradient.

With J the function, u the effects at their mode and H the Hessian in them, the marginal is J + h, where
h = ln det H / 2. The mode moves with the other values v, so its gradient is J_v + h_v - J_vu H^-1 h_u.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mscaa.inference.band import Cholesky, dense
from mscaa.inference.block_hessian import Parts, Structure, panels
from mscaa.inference.lbfgs import descend
from mscaa.inference.problem import Matrix, Point, Problem, Vector
from mscaa.runtime import Array, compiled, jax, jnp

#: Of the largest element of the gradient in the effects. Newton's last step is then added to the results.
_AT_THE_MODE, _NEAR_THE_MODE = 1e-8, 1e-5
#: A factor is kept for this many steps, since it costs as much as a hundred.
_STEPS_A_FACTOR, _MOST_FACTORS = 40, 12
_DIFFERENCE = 1e-4


@functools.cache
def _functions(parts: Parts) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def hessian(values: Array, structure: Structure) -> Array:
        return panels(parts, values, structure)

    def slopes(values: Array, structure: Structure, weights: Array) -> Array:
        return jax.grad(lambda values: jnp.vdot(weights, hessian(values, structure)))(values)

    return compiled(hessian), compiled(slopes)


class Mode(NamedTuple):
    """All values, with the effects at their mode; and J and its gradient there."""

    point: Point
    panels: Matrix
    factor: Cholesky

    @property
    def marginal(self) -> float:
        return self.point.value + self.factor.half_log_determinant


class Laplace:
    """`joint` gives J and its gradient in all values. It is the function that `parts` describe.

    Each search for a mode begins at the best one so far, so that of several modes it keeps to one.
    """

    def __init__(
        self, joint: Callable[[Vector], tuple[float, Vector]], parts: Parts, structure: Structure
    ) -> None:
        self._joint, self._structure = joint, jax.device_put(structure)
        self._hessian, self._slopes = _functions(parts)
        self._layout = np.asarray(structure.layout)
        self._best: Mode | None = None

    def compile(self, values: Vector) -> None:
        self._slopes(values, self._structure, self._hessian(values, self._structure))

    def forget(self) -> None:
        """The next search begins at the effects that it is given."""
        self._best = None

    def _effects(self, values: Vector) -> Vector:
        return np.append(values, 0.0)[np.minimum(self._layout, len(values))].ravel()

    def _with(self, values: Vector, effects: Vector) -> Vector:
        every = np.append(values, 0.0)
        every[np.minimum(self._layout, len(values)).ravel()] = effects
        return every[:-1]

    def _panels(self, values: Vector) -> Matrix:
        """A place without an effect gets a curvature of 1, which adds nothing to ln det H."""
        found = np.array(self._hessian(values, self._structure))
        block, effect = np.nonzero(self._layout >= len(values))
        found[block, 0, effect, effect] = 1.0
        return found

    def mode(self, values: Vector) -> Mode | None:
        """None if none is found."""

        def inner(effects: Vector) -> tuple[float, Vector]:
            value, gradient = self._joint(self._with(values, effects))
            return value, self._effects(gradient)

        best, endless = self._best, np.full(self._layout.size, np.inf)
        problem = Problem(inner, -endless, endless)
        point = problem.at(self._effects(values if best is None else best.point.x))
        factor: Any = best and best.factor
        for _ in range(_MOST_FACTORS):
            if factor and point.finite:
                point = descend(problem, point, factor, _STEPS_A_FACTOR, _AT_THE_MODE)
            every = self._with(values, point.x)
            if not (point.finite and np.isfinite(found := self._panels(every)).all()):
                return None
            factor = Cholesky.of(found)
            if factor and np.abs(factor.solve(point.gradient)).max() <= _AT_THE_MODE:
                mode = Mode(Point(every, *self._joint(every)), found, factor)
                if self._best is None or mode.marginal < self._best.marginal:
                    self._best = mode
                return mode
            if factor and problem.max_gradient(point) <= _NEAR_THE_MODE:
                point = problem.at(point.x - factor.solve(point.gradient))
            ridges = (Cholesky.of(found, ridge) for ridge in np.geomspace(0.1, 1e12, 27))
            factor = factor or next(filter(None, ridges), None)
        return None

    def marginal(self, values: Vector) -> tuple[float, Vector]:
        """Its value, and its gradient in all values but the effects. Without a mode it is infinite."""
        if (mode := self.mode(values)) is None:
            return np.inf, np.zeros_like(values)
        (values, _, gradient), weights = mode.point, mode.factor.inverse()
        weights[:, 0] /= 2  # A block off the diagonal stands for two.
        slopes = np.asarray(self._slopes(values, self._structure, weights))
        shift = self._with(np.zeros_like(values), mode.factor.solve(self._effects(slopes + gradient)))
        size = _DIFFERENCE / max(np.abs(shift).max(), _DIFFERENCE)
        moved = (self._joint(values + size * shift)[1] - self._joint(values - size * shift)[1]) / (2 * size)
        return mode.marginal - float(shift @ gradient), gradient + slopes - moved

    def curvatures(self, mode: Mode, others: Matrix) -> tuple[Vector, Matrix, Matrix]:
        """The effects' positions and Hessian H; and J_vu H^-1 J_uv, from the rows of J's Hessian at v."""
        real = self._layout.ravel() < len(mode.point.x)
        across = np.array([self._effects(row) for row in others]).reshape(len(others), len(real))
        explained = across @ mode.factor.solve(across.T) if len(others) else np.zeros((0, 0))
        return self._layout.ravel()[real], dense(mode.panels)[np.ix_(real, real)], explained
