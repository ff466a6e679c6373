"""What a sampler sees of a model: a density within bounds, and coordinates in which it is nearly N(0, I)."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.inference.bounds import SoftBounds, logged_where
from mscaa.inference.curvature import Whitening
from mscaa.inference.optimiser import minimise
from mscaa.inference.problem import Matrix, Problem, Vector
from mscaa.runtime import Array, compiled, jax

#: Minus the log density of a vector, given data. It must be a module-level function, to reach the workers.
Potential = Callable[[Array, Any], Array]

#: A positive element whose estimate is 0 starts from here instead.
_LEAST_LOGGED = 1e-4
_WIDTH = 0.5


class Density(NamedTuple):
    potential: Potential
    #: Arrays only, in any nesting, so that other data of the same shapes need no compiling.
    data: Any
    lower: Vector
    upper: Vector
    #: Positive elements whose logs are closer to normal than they are.
    logged: NDArray[np.bool_]


class Target(NamedTuple):
    """A density in coordinates u that have no bounds."""

    potential: Potential
    data: Any
    bounds: SoftBounds

    def at(self, u: Vector) -> tuple[float, Vector]:
        """The potential and its gradient."""
        value, gradient = _with_gradient(self.potential)(u, self.data, self.bounds)
        return float(value), np.asarray(gradient)


class Metric(NamedTuple):
    """Coordinates z, with u = centre + z @ steps."""

    centre: Vector
    steps: Matrix


def unbounded(potential: Potential, u: Array, data: Any, bounds: SoftBounds) -> Array:
    """The potential of u, with its Jacobian."""
    values, log_jacobian = bounds.values(u)
    return potential(values, data) - log_jacobian


@functools.cache
def _with_gradient(potential: Potential) -> Callable[..., Any]:
    return compiled(jax.value_and_grad(functools.partial(unbounded, potential)))


def whitened(
    density: Density, mode: Vector, gradient: Vector, hessian: Matrix, *, search: bool = True
) -> tuple[Target, Metric]:
    """Lift the bounds, and find the normal approximation at the mode of u.

    That is not the `mode` of the values, which may lie on a bound. The potential's `gradient` and `hessian`
    there only set the scale near the bounds and guide the search, so they need not be exact.

    Without `search`, they are the approximation. That is for random effects, whose joint density is highest
    where an sd is near 0, far from most of its mass.
    """
    logged = density.logged
    values = np.where(logged, np.clip(mode, np.minimum(_LEAST_LOGGED, density.upper), None), mode)
    lower, upper, y = (logged_where(logged, each) for each in (density.lower, density.upper, values))
    slopes = np.where(logged, values, 1.0)
    # Beside the curvature: the slope against a bound, the room between two, and the Jacobian of a log.
    confining = (gradient * slopes) ** 2 + (4.0 / (upper - lower)) ** 2 + logged
    precision = hessian * np.outer(slopes, slopes) + np.diag(confining)
    width = _WIDTH * np.linalg.norm(Whitening(precision).directions(), axis=0)
    target = Target(density.potential, density.data, SoftBounds(lower, upper, width, logged))
    if not search:
        return target, Metric(y, Whitening(precision).directions())
    everywhere = np.full(len(y), np.inf)
    on_device = target._replace(data=jax.device_put(target.data))
    optimum = minimise(Problem(on_device.at, -everywhere, everywhere), y, hessian=precision)
    return target, Metric(optimum.point.x, Whitening(optimum.hessian).directions())
