"""Laurec-Shepherd tuning (Pope and Shepherd 1985). A fleet's index is its catch per unit of effort."""

import numpy as np
import pandas as pd

from mscaa.data.grids import Grid
from mscaa.errors import spans
from mscaa.vpa.closures import LastCatches
from mscaa.vpa.cohort import by_cohort, from_terminal_f
from mscaa.vpa.iteration import Limits, iterate
from mscaa.vpa.method import LEAST_VARIANCE, Catches, Reconstruction, VpaMethod

_START_F = 0.5
#: A cohort that cannot be tuned takes its F from this many years.
_NEAR_YEARS = 5


class LaurecShepherd(VpaMethod):
    """The iteration's state is the log of each cohort's terminal F."""

    def __init__(self, data: Catches) -> None:
        super().__init__(data)
        self.below = slice(-1 - min(self.settings.oldest_age_mean or 3, len(data.ages) - 1), -1)
        self.usable = ~np.isnan(data.indices.values) & (self.catch > 0)[None]
        self.count = self.usable[:, :-1].sum(axis=1)
        self.tunes = self.usable[:, -1] & (self.count >= 2)
        self.tunes[:, -1] = False
        untuned = ~self.tunes.any(axis=0) & (self.catch[-1] > 0)
        if untuned[:-1].any():
            data.refuse(
                f"cannot tune age {spans(np.flatnonzero(untuned[:-1]) + data.ages.start)}: no survey has an "
                f"index there in {data.years[-1]} and two earlier years. Add one, or use `xsa`."
            )
        settled = self.catch > 0
        settled[:, -1] = self.catch[:, self.below].any(axis=1)
        self.untuned = LastCatches(data, ~settled[self.terminal] & (by_cohort(self.catch) > 0), _NEAR_YEARS)

    def _catchability(self, f: Grid) -> tuple[Grid, Grid, Grid]:
        """ln q by fleet, year and age, and its mean and variance over the years before the last."""
        index = self.data.indices.values * self.data.indices.factor
        ratio = f[None] * index / np.where(self.catch > 0, self.catch, 1.0)[None]
        log_q = np.log(np.where(self.usable, ratio, 1.0))
        mean = log_q[:, :-1].sum(axis=1) / np.maximum(self.count, 1)
        squares = (self.usable * (log_q - mean[:, None]) ** 2)[:, :-1].sum(axis=1)
        return log_q, mean, squares / np.maximum(self.count - 1, 1)

    def _fleet_estimates(self, f: Grid) -> tuple[Grid, Grid]:
        """Each fleet's ln F in the last year, and its share of the weight: [fleet, age]."""
        log_q, mean, variance = self._catchability(f)
        weight = self.tunes / np.maximum(variance, max((self.settings.min_se or 0) ** 2, LEAST_VARIANCE))
        log_f = mean - log_q[:, -1] + np.log(np.where(f[-1] > 0, f[-1], 1.0))[None]
        return log_f, weight / np.maximum(weight.sum(axis=0, keepdims=True), 1e-300)

    def solve(self, m: Grid, limits: Limits, state: Grid | None = None) -> Reconstruction:
        def update(log_f: Grid) -> tuple[Grid, tuple[Grid, Grid]]:
            n, f = from_terminal_f(self.catch, m, np.exp(log_f), self.settings.exact)
            estimates, share = self._fleet_estimates(f)
            new = np.empty_like(f)
            new[-1] = np.exp((share * estimates).sum(axis=0))
            new[:, -1] = f[:, self.below].mean(axis=1)
            terminal = new[self.terminal]
            terminal[self.untuned.cohorts] = self.untuned.f(f)
            return np.log(np.where(terminal == 0, _START_F, terminal)), (n, f)

        start = np.full(len(self.terminal[0]), np.log(_START_F)) if state is None else state
        found = iterate(update, start, limits)
        moving = f"F at {self._cohort_name(found.convergence.worst)}"
        return Reconstruction(*found.outcome, found.point, found.convergence, moving)

    def diagnostics(self, estimate: Reconstruction, m: Grid) -> dict[str, pd.DataFrame]:
        log_q, mean, variance = self._catchability(estimate.f)
        log_f, share = self._fleet_estimates(estimate.f)
        fleet, age = np.nonzero(self.tunes)
        series = {
            "fleet": np.array(self.data.indices.fleets, dtype=object)[fleet],
            "age": age + self.data.ages.start,
            "model": "proportional",
            "points": self.count[self.tunes],
            "log_q": mean[self.tunes],
            "se": np.sqrt(variance[self.tunes]),
            "terminal_f": np.exp(log_f[self.tunes]),
            "weight": share[self.tunes],
        }
        predicted = self.data.indices.values * np.exp(mean[:, None] - log_q)
        fitted = self._index_fit(self.usable & self.tunes[:, None], predicted)
        return {"catchability": pd.DataFrame(series), "fitted": fitted}

    def warnings(self, estimate: Reconstruction) -> list[str]:
        return self.untuned.warnings()
