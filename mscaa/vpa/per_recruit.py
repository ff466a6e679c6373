"""Yield and spawning biomass per recruit, year by year, with that year's M1 + M2 held fixed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mscaa.data.grids import Grid
from mscaa.vpa.cohort import mean_survival

#: Benchmarks are sought up to this F. One that lies beyond it does not exist for any practical purpose.
_SEARCHED_F = np.append(0.0, np.geomspace(1e-3, 20.0, 120))
_DIFFERENCE = 1e-6


def full_f(f: Grid, catch: Grid, full: int) -> Grid:
    """By year, the catch-weighted mean F of the ages from position `full` on."""
    total = catch[:, full:].sum(axis=1)
    return (f * catch)[:, full:].sum(axis=1) / np.where(total > 0, total, np.inf)


def flat_topped(f: Grid, level: Grid, full: int) -> Grid:
    """Selectivity [year, age]: 1 from position `full` on, and F over the full F `level` below."""
    selectivity = f / np.where(level > 0, level, np.inf)[:, None]
    selectivity[:, full:] = 1.0
    return selectivity


@dataclass(frozen=True)
class PerRecruit:
    """Arrays are [year, age], and `spawning` is SSB per fish. Methods take F as [..., year]."""

    selectivity: Grid
    m: Grid
    weight: Grid
    spawning: Grid
    plus_group: bool

    def _survivors(self, f: Grid) -> tuple[Grid, Grid]:
        z = f[..., None] * self.selectivity + self.m
        alive = np.exp(z - z.cumsum(axis=-1))
        if self.plus_group:
            alive[..., -1] /= np.where(z[..., -1] == 0, np.nan, -np.expm1(-z[..., -1]))
        return alive, z

    def ypr(self, f: Grid) -> Grid:
        """kg caught per recruit."""
        alive, z = self._survivors(f)
        return f * (alive * self.selectivity * mean_survival(z) * self.weight).sum(axis=-1)

    def spr(self, f: Grid) -> Grid:
        """kg of spawners per recruit."""
        return (self._survivors(f)[0] * self.spawning).sum(axis=-1)

    def _slope(self, f: Grid) -> Grid:
        return (self.ypr(f + _DIFFERENCE) - self.ypr(f - _DIFFERENCE)) / (2 * _DIFFERENCE)

    def _first_zero(self, falling: Callable[[Grid], Grid]) -> Grid:
        """By year, the least F at which a function that starts positive reaches 0, or NaN."""
        below = falling(np.outer(_SEARCHED_F, np.ones(len(self.m)))) <= 0
        first = below.argmax(axis=0)
        low, high = _SEARCHED_F[first - 1], _SEARCHED_F[first]
        for _ in range(36):
            middle = (low + high) / 2
            passed = falling(middle) <= 0
            low, high = np.where(passed, low, middle), np.where(passed, middle, high)
        return np.where(first > 0, high, np.nan)

    def benchmarks(self, f: Grid) -> dict[str, Grid]:
        """By year, at the observed full `f` and at each benchmark."""
        zero = np.zeros_like(f)
        steepest, unfished = self._slope(zero), self.spr(zero)
        f_max = self._first_zero(self._slope)
        # A first peak that heavier fishing would exceed is no maximum.
        f_max[self.ypr(f_max) < self.ypr(zero + _SEARCHED_F[-1])] = np.nan
        return {
            "f": f,
            "f_max": f_max,
            "f_0_1": self._first_zero(lambda x: self._slope(x) - 0.1 * steepest),
            "f_10_percent": self._first_zero(lambda x: self.spr(x) - 0.1 * unfished),
            "f_3_percent": self._first_zero(lambda x: self.spr(x) - 0.03 * unfished),
            "ypr": self.ypr(f),
            "ypr_max": self.ypr(f_max),
            "spr": self.spr(f),
            "spr_unfished": unfished,
        }
