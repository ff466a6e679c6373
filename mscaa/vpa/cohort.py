"""The catch equation, and cohorts worked backwards through it.

Arrays are [year, age], over true ages. Cohorts are numbered from the oldest, which is at the last age in the
first year. A cohort's *terminal cell* is its last: the last age or the last year.
"""

import numpy as np
from numpy.typing import NDArray

from mscaa.data.grids import Grid
from mscaa.population.step import mean_survival

Cells = NDArray[np.intp]

#: Added to a mortality that divides, so that zero gives the limit.
_TINY = 1e-300


def numbers_from_catch(catch: Grid, f: Grid, m: Grid) -> Grid:
    """N = C / (F g(Z)), and 0 where nothing was caught."""
    return np.divide(catch, f * mean_survival(f + m), out=np.zeros_like(catch), where=catch > 0)


def step_back(catch: Grid, survivors: Grid, m: Grid, exact: bool = True) -> tuple[Grid, Grid]:
    """N at the start of a period and F over it, from the numbers that survive it.

    Pope's approximation starts Newton's method on C = N' F (exp(Z) - 1) / Z, which is convex in F.
    """
    ratio = catch / (survivors + _TINY)
    f = np.log1p(ratio * np.exp(-m / 2))
    m = m + _TINY
    for _ in range(60 if exact else 0):
        z = f + m
        rise = np.expm1(z)
        growth = rise / z
        correction = (f * growth - ratio) * z / (m * growth + f * (rise + 1))
        f = f - correction
        if not (np.abs(correction) > 1e-8 * f).any():  # The error left is about the square of this.
            break
    return survivors * np.exp(f + m), f


def cohort_numbers(shape: tuple[int, ...]) -> Cells:
    """The cohort of each cell."""
    years, ages = shape
    return np.arange(years)[:, None] - np.arange(ages)[None, :] + ages - 1


def terminal_cells(shape: tuple[int, ...]) -> tuple[Cells, Cells]:
    """The year and age of each cohort's terminal cell."""
    years, ages = shape
    cohort = np.arange(years + ages - 1)
    year = np.minimum(cohort, years - 1)
    return year, year - cohort + ages - 1


def by_cohort(values: Grid) -> Grid:
    """The sum over each cohort's cells."""
    return np.bincount(cohort_numbers(values.shape).ravel(), values.ravel()).astype(float)


def still_to_come(values: Grid) -> Grid:
    """The sum along the cohort from each cell to the terminal one, both included."""
    total = values.astype(float)
    for age in range(values.shape[1] - 2, -1, -1):
        total[:-1, age] += total[1:, age + 1]
    return total


def from_survivors(catch: Grid, m: Grid, survivors: Grid, exact: bool = True) -> tuple[Grid, Grid]:
    """N and F of every cell, from the survivors of each cohort's terminal cell."""
    years, ages = catch.shape
    n, f, alive = np.empty_like(catch), np.empty_like(catch), survivors.copy()
    for age in reversed(range(ages)):
        cohorts = slice(ages - 1 - age, ages - 1 - age + years)
        n[:, age], f[:, age] = step_back(catch[:, age], alive[cohorts], m[:, age], exact)
        alive[cohorts] = n[:, age]
    return n, f


def last_catches(catch: Grid) -> NDArray[np.bool_]:
    """The cell of each cohort's last positive catch."""
    caught = catch > 0
    return caught & (still_to_come(caught.astype(float)) == 1)


def from_terminal_f(catch: Grid, m: Grid, terminal_f: Grid, exact: bool = True) -> tuple[Grid, Grid]:
    """N and F of every cell, from each cohort's F at its last positive catch. One never caught has N = 0."""
    years, ages = catch.shape
    last = last_catches(catch)
    given = terminal_f[cohort_numbers(catch.shape)]
    start = numbers_from_catch(np.where(last, catch, 0.0), given, m)
    earlier = np.where(last, 0.0, catch)
    n, f, alive = np.empty_like(catch), np.empty_like(catch), np.zeros(years + ages - 1)
    for age in reversed(range(ages)):
        cohorts = slice(ages - 1 - age, ages - 1 - age + years)
        n[:, age], f[:, age] = step_back(earlier[:, age], alive[cohorts], m[:, age], exact)
        n[:, age] += start[:, age]
        alive[cohorts] = n[:, age]
    f = np.where(last, given, f)
    after = still_to_come(catch) == 0
    for age in range(1, ages if after.any() else 0):
        survivors = n[:-1, age - 1] * np.exp(-f[:-1, age - 1] - m[:-1, age - 1])
        n[1:, age] = np.where(after[1:, age], survivors, n[1:, age])
    return n, f
