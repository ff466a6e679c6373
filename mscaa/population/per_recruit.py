"""Yield and spawning biomass per recruit, year by year, with that year's M1 + M2 held fixed.

With selectivity s, Z = F s + M over a season, and l the survivors of one recruit at the start of each:

    YPR(F) = sum l F s (1 - exp(-Z)) / Z catch_weight, over ages and seasons
    SPR(F) = sum l exp(-the Z before spawning) spawning, over ages
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mscaa.population.step import mean_survival, reaching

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


def selectivity_of(f_at_age: Grid, f: Grid) -> Grid:
    """F [year, season, age] over each year's `f`. A year without fishing borrows from the nearest with it."""
    if not (f > 0).any():
        return np.full_like(f_at_age, np.nan)
    nearest = nearest_fished(f)
    return f_at_age[nearest] / f[nearest, None, None]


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
    """`f` is each year's own F, and methods take F as [..., year].

    Other arrays are [year, season, age], and rates are totals over a season. `spawning` is kg of spawners per
    fish, [year, age]. `before_spawning` has the share of each F, and of each M, that acts before they spawn.
    """

    f: Grid
    selectivity: Grid
    m: Grid
    catch_weight: Grid
    spawning: Grid
    before_spawning: Grid
    plus_group: bool

    def _survivors(self, f: Grid) -> tuple[Grid, Grid]:
        """As each age enters the year; and F by season."""
        fishing = f[..., None, None] * self.selectivity
        z = (fishing + self.m).sum(axis=-2)
        alive = np.exp(z - z.cumsum(axis=-1))
        if self.plus_group:
            alive[..., -1] /= np.where(z[..., -1] == 0, np.nan, -np.expm1(-z[..., -1]))
        return alive, fishing

    def ypr(self, f: Grid) -> Grid:
        """kg caught per recruit."""
        alive, fishing = self._survivors(f)
        z = fishing + self.m
        return (alive * (reaching(z) * mean_survival(z) * fishing * self.catch_weight).sum(axis=-2)).sum(
            axis=-1
        )

    def spr(self, f: Grid) -> Grid:
        """kg of spawners per recruit."""
        (alive, fishing), (of_f, of_m) = self._survivors(f), self.before_spawning
        return (alive * np.exp(-(of_f * fishing + of_m * self.m).sum(axis=-2)) * self.spawning).sum(axis=-1)

    @property
    def unfished_spr(self) -> Grid:
        return self.spr(np.zeros_like(self.f))

    def f_at_spr(self, share: float) -> Grid:
        """By year, the F that leaves this share of the unfished spawners per recruit, or NaN."""
        target = share * self.unfished_spr
        return _first_zero(lambda f: self.spr(f) - target, len(self.f))
