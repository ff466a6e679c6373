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

    def f_at_spr(self, share: float) -> Grid:
        """By year, the F that leaves this share of the unfished spawners per recruit, or NaN."""
        unfished = self.spr(np.zeros(len(self.m)))
        return _first_zero(lambda f: self.spr(f) - share * unfished, len(self.m))

    def benchmarks(self, f: Grid) -> dict[str, Grid]:
        """By year, at the observed full `f` and at each benchmark."""
        f_0_1, f_max = yield_points(self.ypr, len(self.m))
        return {
            "f": f,
            "f_max": f_max,
            "f_0_1": f_0_1,
            "f_10_percent": self.f_at_spr(0.1),
            "f_3_percent": self.f_at_spr(0.03),
            "ypr": self.ypr(f),
            "ypr_max": self.ypr(f_max),
            "spr": self.spr(f),
            "spr_unfished": self.spr(np.zeros_like(f)),
        }
