"""Yield and spawning biomass per recruit, year by year, with that year's M1 + M2 held fixed.

With selectivity s, Z = F s + M, and l the survivors of one recruit at each age:

    YPR(F) = sum l F s (1 - exp(-Z)) / Z catch_weight
    SPR(F) = sum l spawning
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mscaa.population.step import mean_survival

Grid = NDArray[np.float64]

#: Points are sought up to this F. One that lies beyond it does not exist for any practical purpose.
_SEARCHED_F = np.append(0.0, np.geomspace(1e-3, 20.0, 120))
_DIFFERENCE = 1e-6


def flat_topped(f: Grid, catch: Grid, full: int) -> Grid:
    """F [year, age], with its catch-weighted mean at the ages from position `full` on."""
    total, levelled = catch[:, full:].sum(axis=1, keepdims=True), f.copy()
    levelled[:, full:] = (f * catch)[:, full:].sum(axis=1, keepdims=True) / np.where(total > 0, total, np.inf)
    return levelled


def nearest_fished(f: Grid) -> NDArray[np.intp]:
    """For each year, the position of the nearest whose F is above 0."""
    fished = np.flatnonzero(f > 0)
    return fished[np.abs(np.arange(len(f))[:, None] - fished).argmin(axis=1)]


def _first_zero(falling: Callable[[Grid], Grid], years: int) -> Grid:
    """By year, the least F at which a function that starts positive reaches 0, or NaN."""
    below = falling(np.outer(_SEARCHED_F, np.ones(years))) <= 0
    first = below.argmax(axis=0)
    low, high = _SEARCHED_F[first - 1], _SEARCHED_F[first]
    for _ in range(36):
        middle = (low + high) / 2
        passed = falling(middle) <= 0
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return np.where(first > 0, high, np.nan)


def yield_points(ypr: Callable[[Grid], Grid], years: int) -> tuple[Grid, Grid]:
    """F0.1 and Fmax by year, or NaN, of a yield per recruit that takes F as [..., year]."""

    def slope(f: Grid) -> Grid:
        return (ypr(f + _DIFFERENCE) - ypr(f - _DIFFERENCE)) / (2 * _DIFFERENCE)

    zero = np.zeros(years)
    steepest, f_max = slope(zero), _first_zero(slope, years)
    # A first peak that heavier fishing would exceed is no maximum.
    f_max[ypr(f_max) < ypr(zero + _SEARCHED_F[-1])] = np.nan
    return _first_zero(lambda f: slope(f) - 0.1 * steepest, years), f_max


@dataclass(frozen=True)
class PerRecruit:
    """`f` is each year's own F, and the other arrays are [year, age]. Methods take F as [..., year].

    `spawning` is kg of spawners per fish.
    """

    f: Grid
    selectivity: Grid
    m: Grid
    catch_weight: Grid
    spawning: Grid
    plus_group: bool

    @classmethod
    def fished_at(
        cls, f_at_age: Grid, f: Grid, m: Grid, catch_weight: Grid, spawning: Grid, plus_group: bool
    ) -> Self:
        """Selectivity is F at age over `f`. A year without fishing borrows that of the nearest with it."""
        selectivity = np.full_like(m, np.nan)
        if (f > 0).any():
            nearest = nearest_fished(f)
            selectivity = f_at_age[nearest] / f[nearest, None]
        return cls(f, selectivity, m, catch_weight, spawning, plus_group)

    def _survivors(self, f: Grid) -> tuple[Grid, Grid]:
        z = f[..., None] * self.selectivity + self.m
        alive = np.exp(z - z.cumsum(axis=-1))
        if self.plus_group:
            alive[..., -1] /= np.where(z[..., -1] == 0, np.nan, -np.expm1(-z[..., -1]))
        return alive, z

    def ypr(self, f: Grid) -> Grid:
        """kg caught per recruit."""
        alive, z = self._survivors(f)
        mean = alive * mean_survival(z)
        return f * (mean * self.selectivity * self.catch_weight).sum(axis=-1)

    def spr(self, f: Grid) -> Grid:
        """kg of spawners per recruit."""
        return (self._survivors(f)[0] * self.spawning).sum(axis=-1)

    @property
    def unfished_spr(self) -> Grid:
        return self.spr(np.zeros_like(self.f))

    def f_at_spr(self, share: float) -> Grid:
        """By year, the F that leaves this share of the unfished spawners per recruit, or NaN."""
        target = share * self.unfished_spr
        return _first_zero(lambda f: self.spr(f) - target, len(self.f))
