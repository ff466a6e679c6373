"""What happens to fish under constant rates, and from one year to the next. NumPy or JAX.

Rates are per year, and a `duration` is in years.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from mscaa.runtime import Array


def durations(days: Sequence[float]) -> Float[Array, " season"]:
    """The seasons' lengths in years. Their `days` fill one year, whether they add up to 365 or 366."""
    return np.divide(days, sum(days))


def mean_survival(z: Array) -> Array:
    """(1 - exp(-Z)) / Z: mean numbers over a period, as a share of those at its start. Z is the period's."""
    xp = z.__array_namespace__()
    z = xp.where(abs(z) < 1e-30, 1e-30, z)
    return -xp.expm1(-z) / z


def survive(numbers: Array, z: Array, duration: Array = 1.0) -> Array:
    """N exp(-Z duration)."""
    return numbers * z.__array_namespace__().exp(-z * duration)


def reaching(z: Array) -> Array:
    """The share of a year's fish that reach each season, from the seasons' totals of Z[..., season, age]."""
    return z.__array_namespace__().exp(z - z.cumsum(axis=-2))


def deaths(numbers: Array, rate: Array, z: Array, duration: Array = 1.0) -> Array:
    """rate / Z x N (1 - exp(-Z duration)): the fish that one part of Z takes. With F, Baranov's equation."""
    return rate * duration * numbers * mean_survival(z * duration)


def numbers_during(numbers: Array, z: Array, start: Array, span: Array | None) -> Array:
    """The mean of N exp(-Z t) from t = `start` over a `span`, which may be 0."""
    return survive(numbers, z, start) * (1.0 if span is None else mean_survival(span * z))


class Ageing(NamedTuple):
    """1 for the classes that take the survivors of the class before, and for those that keep their own."""

    follows: Float[Array, " classes"]
    keeps: Float[Array, " classes"]


def age(survivors: Array, ageing: Ageing) -> Array:
    """N[a + 1] = survivors[a], and a plus group also keeps its own. First ages are left for the recruits."""
    xp = survivors.__array_namespace__()
    older = xp.concat([xp.zeros_like(survivors[..., :1]), survivors[..., :-1]], axis=-1)
    follows, keeps = (xp.broadcast_to(each, survivors.shape) for each in ageing)
    return older * follows + survivors * keeps
