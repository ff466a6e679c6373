"""A cohort's course through the seasons, and what an annual method must be given to agree with it.

The annual methods take F and M to apply evenly over the year. Where they do not, each catch and index is
scaled to what it would have been if they did, with the same N at the start and the same total F and M.
"""

from typing import NamedTuple

import numpy as np

from mscaa.data.grids import Grid
from mscaa.population.step import mean_survival, numbers_during, reaching


class Seasons(NamedTuple):
    """`time` is [season, age]: the years spent in each season. Rates are [year, season, age]."""

    time: Grid

    @property
    def entry(self) -> Grid:
        """By age, the share of the year that has passed when it enters the stock."""
        return (self.time.max(axis=1, keepdims=True) - self.time).sum(axis=0)

    def total(self, rate: Grid) -> Grid:
        return (rate * self.time).sum(axis=1)

    def survival(self, z: Grid) -> Grid:
        """The share of the fish entering the year that reach each season."""
        return reaching(z * self.time)

    def log_catch_factor(self, f: Grid, m: Grid) -> Grid:
        """[year, age]: the catch at even rates over that at these."""
        caught = self.total(self.survival(f + m) * f * mean_survival((f + m) * self.time))
        even = self.total(f) * mean_survival(self.total(f + m))
        return np.log(np.divide(even, caught, out=np.ones_like(even), where=caught > 0))

    def log_index_factor(self, z: Grid, start: float, end: float) -> Grid:
        """The same for the mean numbers from `start` to `end`. Earlier dates count as that of entry."""
        opens = self.entry + self.time.cumsum(axis=0) - self.time
        first, last = (np.clip(date - opens, 0, self.time) for date in (start, end))
        span = last - first
        summed = (numbers_during(self.survival(z), z, first, span) * span).sum(axis=1)
        at_start = np.exp(-(z * first).sum(axis=1))
        seen = np.divide(summed, span.sum(axis=0), out=at_start, where=span.any(axis=0))
        return np.log(numbers_during(1.0, self.total(z), start, end - start) / seen)
