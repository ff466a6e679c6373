"""Stock-recruitment curves, for the fit, projections and equilibria. NumPy or JAX.

S is in thousand tonnes and R in millions. A parameter is one number, or an array that broadcasts with S.
Each curve gives ln(R / S), which stays finite where R itself would vanish.
"""

from typing import NamedTuple

from mscaa.runtime import Array

#: The width of the smooth hockey stick's bend, as a share of its break point.
_BEND = 0.1
#: The same, nearly, for the plain one, which this puts 0.14% too low at its corner.
_CORNER = 0.002


def _log(values: Array) -> Array:
    return values.__array_namespace__().log(values)


class BevertonHolt(NamedTuple):
    """R = a S / (b + S)."""

    a: Array
    b: Array

    def log_per_spawner(self, ssb: Array) -> Array:
        return _log(self.a / (self.b + ssb))


class Ricker(NamedTuple):
    """R = a S exp(-b S)."""

    a: Array
    b: Array

    def log_per_spawner(self, ssb: Array) -> Array:
        return _log(self.a + 0.0 * ssb) - self.b * ssb


class Shepherd(NamedTuple):
    """R = a S / (1 + (S / k)^b)."""

    a: Array
    b: Array
    k: Array

    def log_per_spawner(self, ssb: Array) -> Array:
        return _log(self.a / (1 + (ssb / self.k) ** self.b))


class SmoothHockeyStick(NamedTuple):
    """Slope `a` up to about S = `b`, and level beyond: the bent hyperbola of Mesnil and Rochet (2010).

    R = a/2 (S + sqrt(b^2 + g^2/4) - sqrt((S - b)^2 + g^2/4)), with g = b/10.
    """

    a: Array
    b: Array

    def log_per_spawner(self, ssb: Array) -> Array:
        bend = (_BEND * self.b / 2) ** 2
        roots = (self.b**2 + bend) ** 0.5 + ((ssb - self.b) ** 2 + bend) ** 0.5
        return _log(self.a / 2 * (1 + (2 * self.b - ssb) / roots))  # No cancellation as S nears 0.


class HockeyStick(NamedTuple):
    """R = a min(S, b). The corner is rounded within about 1% of b, so that an optimum can lie on it."""

    a: Array
    b: Array

    def log_per_spawner(self, ssb: Array) -> Array:
        excess = _log(ssb / self.b + 1e-300) / _CORNER
        return _log(self.a + 0.0 * ssb) - _CORNER * excess.__array_namespace__().logaddexp(excess, 0.0)


Curve = BevertonHolt | Ricker | Shepherd | SmoothHockeyStick | HockeyStick
FORMS: dict[str, type[Curve]] = {
    "beverton_holt": BevertonHolt,
    "hockey_stick": HockeyStick,
    "ricker": Ricker,
    "shepherd": Shepherd,
    "smooth_hockey_stick": SmoothHockeyStick,
}


def recruits_at(curve: Curve, ssb: Array) -> Array:
    return ssb * ssb.__array_namespace__().exp(curve.log_per_spawner(ssb))


def from_slope(form: str, alpha: Array, beta: Array) -> Curve:
    """As the fit writes them: alpha S / (1 + beta S), alpha S exp(-beta S), or alpha min(S, 1 / beta)."""
    if form == "ricker":
        return Ricker(alpha, beta)
    return HockeyStick(alpha, 1 / beta) if form == "hockey_stick" else BevertonHolt(alpha / beta, 1 / beta)
