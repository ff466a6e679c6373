"""Cohort VPA from terminal F, given or fitted to outside estimates of abundance."""

from collections.abc import Callable

import numpy as np

from mscaa.data.grids import Grid
from mscaa.vpa.cohort import by_cohort, from_terminal_f, last_catches
from mscaa.vpa.iteration import FixedPoint, Limits, iterate
from mscaa.vpa.method import Catches, Reconstruction, VpaMethod

#: The range in which a terminal F is sought.
FITTED_F_RANGE = (1e-3, 5.0)


class CohortVpa(VpaMethod):
    """`state`, if given, holds the log of the F that stands for the config's `terminal_f`."""

    def __init__(self, data: Catches, selectivity: Grid) -> None:
        super().__init__(data)
        last, caught = last_catches(self.catch), by_cohort(self.catch) > 0
        # A cohort starts from its last positive catch: with the F given there, or else its terminal cell's.
        at_last = by_cohort(np.where(last, data.given_f, 0.0))
        self.given = np.where(np.isnan(at_last), data.given_f[self.terminal], at_last)
        self.selectivity = by_cohort(last * selectivity[None, :])
        if self.settings.fit_terminal_f:
            self.given = np.full_like(self.given, np.nan)
        elif self.settings.terminal_f is None and (lacking := caught & np.isnan(self.given)).any():
            data.refuse(
                f"has no terminal F for {data.name_cohorts(lacking)}. "
                "Add rows to the `terminal_f` table, or set `terminal_f`."
            )
        if (unexplained := caught & (self._terminal_f(1.0) == 0)).any():
            data.refuse(
                f"has a terminal F of 0 for {data.name_cohorts(unexplained)}, which cannot explain the "
                "cohort's catch. Give a positive F at its last positive catch."
            )

    def _terminal_f(self, level: float) -> Grid:
        return np.where(np.isnan(self.given), level * self.selectivity, self.given)

    def solve(self, m: Grid, limits: Limits, state: Grid | None = None) -> Reconstruction:
        level = (self.settings.terminal_f or 1.0) if state is None else float(np.exp(state[0]))
        return Reconstruction(
            *from_terminal_f(self.catch, m, self._terminal_f(level), self.settings.exact), state
        )


def fit_level(residuals: Callable[[Grid], Grid], limits: Limits, start: Grid | None) -> FixedPoint[None]:
    """The log F, as an array of one, with the least sum of squared `residuals`: Gauss-Newton from a grid."""
    low, high = np.log(FITTED_F_RANGE)
    if start is None:
        start = min(np.linspace(low, high, 18)[:, None], key=lambda x: float((residuals(x) ** 2).sum()))

    def update(log_f: Grid) -> tuple[Grid, None]:
        slope = (residuals(log_f + 1e-3) - residuals(log_f - 1e-3)) / 2e-3
        move = np.clip(-(slope @ residuals(log_f)) / (slope @ slope + 1e-300), -0.25, 0.25)
        return np.clip(log_f + move, low, high), None

    return iterate(update, start, Limits(max(limits.tolerance, 1e-10), limits.passes), step=0.7)
