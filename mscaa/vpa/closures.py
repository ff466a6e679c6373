"""Cohorts that a tuned VPA cannot start from their terminal cell, as when the fishery was closed then."""

import numpy as np
from numpy.typing import NDArray

from mscaa.data.grids import Grid
from mscaa.vpa.cohort import cohort_numbers, last_catches, numbers_from_catch, still_to_come
from mscaa.vpa.method import Catches


class LastCatches:
    """Starts the `chosen` cohorts, which must have been caught, from their last catch.

    F there is the mean F at that age in the nearest `years` years. It is scaled by how much higher or lower
    than in those years F was at the other ages, which makes it exact if selectivity is constant. Cells that
    start a cohort lend no F, and the oldest age, whose F is itself borrowed, does not count for the scale.
    """

    def __init__(self, data: Catches, chosen: NDArray[np.bool_], years: int) -> None:
        self.data, self.chosen, cohort = data, chosen, cohort_numbers(data.catch.shape)
        starts = last_catches(data.catch) & chosen[cohort]
        self.cells, self.cohorts = np.nonzero(starts), cohort[starts]
        lends = (data.catch > 0) & ~starts
        self.sources = []
        for year, age in np.argwhere(starts):
            fished = np.flatnonzero(lends[:, age])
            if not len(fished):
                data.refuse(
                    f"must start a cohort from its last catch, at age {data.ages[age]} in "
                    f"{data.years[year]}, but no other year gives an F for that age. Add an index of the "
                    "cohort, or use `cohort`."
                )
            near = fished[np.argsort(np.abs(fished - year), kind="stable")[:years]]
            self.sources.append((near, np.flatnonzero((lends[year] & lends[near].any(axis=0))[:-1])))

    def f(self, f: Grid) -> Grid:
        """The F at the last catch of each of `cohorts`, from the F of every cell."""
        found = []
        for year, age, (near, others) in zip(*self.cells, self.sources, strict=True):
            usual = f[near].mean(axis=0)
            found.append(usual[age] * (f[year, others].sum() / usual[others].sum() if len(others) else 1.0))
        return np.array(found)

    def log_survivors(self, f: Grid, m: Grid) -> Grid:
        """The same cohorts' survivors of their terminal cells."""
        last_f = self.f(f)
        n = numbers_from_catch(self.data.catch[self.cells], last_f, m[self.cells])
        return np.log(n) - last_f - still_to_come(m)[self.cells]

    def warnings(self) -> list[str]:
        if not self.chosen.any():
            return []
        ends = self.data.name_cohorts(self.chosen)
        return [
            f"{self.data.species}: nothing tunes the cohorts that end at {ends}, so they start from their "
            "last catch, at an F taken from the nearest years."
        ]
