"""What the optimiser sees of a model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]


class Point(NamedTuple):
    x: Vector
    value: float
    gradient: Vector

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


@dataclass(frozen=True)
class Problem:
    """A smooth function to minimise within bounds. It must be safe to call from several threads."""

    value_and_gradient: Callable[[Vector], tuple[float, Vector]]
    lower: Vector
    upper: Vector
    #: Told now and then how many rows of a Hessian are done.
    on_rows: Callable[[int], None] | None = None
    #: Differences are this many times as wide as usual, for a gradient that is less exact.
    coarseness: float = 1.0
    #: Parameters of different groups hardly interact. Those of group -1 may interact with any.
    groups: NDArray[np.intp] | None = None

    def at(self, x: Vector) -> Point:
        return Point(x, *self.value_and_gradient(x))

    def on_bound(self, x: Vector) -> NDArray[np.bool_]:
        return (x <= self.lower) | (x >= self.upper)

    def blocked(self, x: Vector, direction: Vector) -> NDArray[np.bool_]:
        """Where a bound stops any move in `direction`."""
        return ((x <= self.lower) & (direction < 0)) | ((x >= self.upper) & (direction > 0))

    def steepness(self, point: Point) -> Vector:
        """The size of each element of the projected gradient, which is zero at a bounded optimum."""
        return np.abs(np.where(self.blocked(point.x, -point.gradient), 0.0, point.gradient))

    def max_gradient(self, point: Point) -> float:
        return float(self.steepness(point).max(initial=0.0))

    def with_ridge(self, centre: Vector, strength: float) -> "Problem":
        """The function plus strength |x - centre|^2 / 2."""

        def pulled(x: Vector) -> tuple[float, Vector]:
            value, gradient = self.value_and_gradient(x)
            gap = x - centre
            return value + 0.5 * strength * float(gap @ gap), gradient + strength * gap

        return replace(self, value_and_gradient=pulled)

    def restricted(self, x: Vector, moving: NDArray[np.bool_]) -> "Problem":
        """The function of the `moving` elements of `x`, with the others held."""
        held = x.copy()

        def partial(part: Vector) -> tuple[float, Vector]:
            whole = held.copy()
            whole[moving] = part
            value, gradient = self.value_and_gradient(whole)
            return value, gradient[moving]

        return Problem(partial, self.lower[moving], self.upper[moving])
