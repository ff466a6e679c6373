"""Stock-recruitment curves, and their fit. S is in thousand tonnes and R in millions.

Curves take NumPy or JAX arrays.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from mscaa.data.grids import Grid
from mscaa.runtime import Array

#: The width of the smooth hockey stick's bend, as a share of its break point.
_BEND = 0.1
#: A curve's turning point is sought within this factor of the estimated SSBs.
_REACH = 100.0
_SHEPHERD_POWERS = (0.2, 10.0)


class SmoothHockeyStick(NamedTuple):
    """Slope `a` up to about S = `b`, and level beyond: the bent hyperbola of Mesnil and Rochet (2010).

    R = a/2 (S + sqrt(b^2 + g^2/4) - sqrt((S - b)^2 + g^2/4)), with g = b/10.
    """

    a: float
    b: float

    def at(self, ssb: Array) -> Array:
        bend = (_BEND * self.b / 2) ** 2
        roots = (self.b**2 + bend) ** 0.5 + ((ssb - self.b) ** 2 + bend) ** 0.5
        return self.a / 2 * ssb * (1 + (2 * self.b - ssb) / roots)  # No cancellation as S nears 0.


class BevertonHolt(NamedTuple):
    """R = a S / (b + S)."""

    a: float
    b: float

    def at(self, ssb: Array) -> Array:
        return self.a * ssb / (self.b + ssb)


class Ricker(NamedTuple):
    """R = a S exp(-b S)."""

    a: float
    b: float

    def at(self, ssb: Array) -> Array:
        return self.a * ssb * ssb.__array_namespace__().exp(-self.b * ssb)


class Shepherd(NamedTuple):
    """R = a S / (1 + (S / k)^b)."""

    a: float
    b: float
    k: float

    def at(self, ssb: Array) -> Array:
        return self.a * ssb / (1 + (ssb / self.k) ** self.b)


Curve = SmoothHockeyStick | BevertonHolt | Ricker | Shepherd
FORMS: dict[str, type[Curve]] = {
    "smooth_hockey_stick": SmoothHockeyStick,
    "beverton_holt": BevertonHolt,
    "ricker": Ricker,
    "shepherd": Shepherd,
}


def fit_curve(form: str, ssb: Grid, recruits: Grid) -> tuple[Curve, bool]:
    """Least squares on ln R, and whether the curve's shape ended on a limit of the search."""
    if form == "ricker":
        slope, least = -np.polyfit(ssb, np.log(recruits / ssb), 1)[0], 1 / (_REACH * ssb.max())
        shape, on_limit = np.array([max(slope, least)]), slope < least
    else:
        shape, on_limit = _best_shape(form, ssb, recruits)
    scale = np.exp(np.mean(np.log(recruits / FORMS[form](1.0, *shape).at(ssb))))
    return FORMS[form](float(scale), *shape.tolist()), bool(on_limit)


def _best_shape(form: str, ssb: Grid, recruits: Grid) -> tuple[Grid, bool]:
    """The parameters other than `a`, which only shifts ln R. A grid guards against local minima."""
    reach = 1.0 if form == "smooth_hockey_stick" else _REACH
    limits = np.log([_SHEPHERD_POWERS] * (form == "shepherd") + [(ssb.min() / reach, ssb.max() * reach)])

    def residuals(log_shape: Grid) -> Grid:
        gaps = np.log(recruits / FORMS[form](1.0, *np.exp(log_shape)).at(ssb))
        return gaps - gaps.mean()

    axes = [np.linspace(low, high, 200 // len(limits) ** 3) for low, high in limits]
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(limits))
    start = min(grid, key=lambda point: np.sum(residuals(point) ** 2))
    best = optimize.least_squares(residuals, start, bounds=limits.T, xtol=1e-14, ftol=1e-14, gtol=1e-14).x
    return np.exp(best), bool((np.abs(best[:, None] - limits) < 1e-3).any())


def regress_beverton_holt(ssb: Grid, recruits: Grid) -> BevertonHolt | None:
    """From S/R = c + d S, as MSVPA-X does; None unless both are positive."""
    d, c = np.polyfit(ssb, ssb / recruits, 1).tolist()
    return BevertonHolt(1 / d, c / d) if c > 0 and d > 0 else None
