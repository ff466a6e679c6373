"""A quick separable fit of one stock, to see the shapes of its selectivities before they are drafted.

The commonest age in a sample says little about them, since it depends as much on mortality. So the logs of
the numbers at age are fitted by least squares, with F = f[year] s[age] for each fishery, and a catchability
for each age of each survey. Old fish that are not seen may be dead or merely unselected, and only very good
data can tell which. So fisheries are held flat at old ages, unless freeing them fits decisively better.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mscaa.data.grids import Grid

#: Weights on the steps in a fishery's log selectivity at old ages, beside 1 for an observation.
_FLAT, _FREE = 100.0, 1e-3
#: Free selectivities are believed if they leave this share of the scatter, or less.
_DECISIVE = 0.75
#: Scatter that rounding alone could cause.
_ROUNDING = 1e-3
_START_F, _MOST_STEPS, _MOST_PARAMETERS = 0.3, 60, 400


class Series(NamedTuple):
    """A fleet's numbers by [year, age] of the stock, NaN where missing. A survey has a `timing`."""

    numbers: Grid
    flat_from: int = 0
    timing: float | None = None


@dataclass(frozen=True)
class Pilot:
    """`shapes` has log selectivity by age, NaN where unseen. `scatter` is the sd of the log residuals."""

    shapes: dict[str, Grid]
    scatter: float
    #: The root mean square of the first year's log numbers about a steady age structure.
    unsteadiness: float


def pilot_fit(
    fisheries: Mapping[str, Series], surveys: Mapping[str, Series], m: Grid, plus_group: bool
) -> Pilot | None:
    """None if the data are too few to tell. Fisheries that are held flat have no shape."""
    stock = _Separable(list(fisheries.values()), list(surveys.values()), m, plus_group)
    if not fisheries or stock.spare < len(stock.start) / 2 or len(stock.start) > _MOST_PARAMETERS:
        return None
    flat = stock.solve(stock.start, _FLAT)
    free = stock.solve(flat, _FREE)
    believed = max(stock.scatter(free), _ROUNDING) < _DECISIVE * stock.scatter(flat)
    best = free if believed else flat
    shapes = dict(zip([*fisheries, *surveys], stock.shapes(best), strict=True))
    shapes = shapes if believed else {name: shapes[name] for name in surveys}
    return Pilot(shapes, stock.scatter(best), stock.unsteadiness(best))


class _Separable:
    """Parameters are logs: recruits, the first year's older ages, then each fishery's f and s.

    Methods take many vectors of them at once, along a first axis, which gives the Jacobian in one pass.
    """

    def __init__(self, fisheries: list[Series], surveys: list[Series], m: Grid, plus_group: bool) -> None:
        self.fisheries, self.fleets, self.m, self.plus_group = fisheries, fisheries + surveys, m, plus_group
        self.seen = [fleet.numbers > 0 for fleet in self.fleets]
        self.logs = [np.log(np.where(fleet.numbers > 0, fleet.numbers, 1.0)) for fleet in self.fleets]
        years, ages = m.shape
        caught = sum((np.nan_to_num(fleet.numbers) for fleet in fisheries), np.zeros_like(m)).mean(axis=0)
        numbers = np.log(np.cumsum(caught[::-1])[::-1] * 2 + 1e-9 * caught.sum() + 1e-300)
        rates = np.r_[np.full(years, np.log(_START_F / max(len(fisheries), 1))), np.zeros(ages)]
        self.start = np.r_[np.full(years, numbers[0]), numbers[1:], np.tile(rates, len(fisheries))]
        catchabilities = sum(seen.any(axis=0).sum() for seen in self.seen[len(fisheries) :])
        self.spare = sum(seen.sum() for seen in self.seen) - len(self.start) - catchabilities

    def _rates(self, x: Grid) -> list[tuple[Grid, Grid]]:
        """Each fishery's log f and log s."""
        years, ages = self.m.shape
        own = np.split(x[:, years + ages - 1 :], len(self.fisheries), axis=1)
        return [(each[:, :years], each[:, years:]) for each in own]

    def _mortality(self, x: Grid) -> tuple[list[Grid], Grid]:
        """Each fishery's log F, and Z, by [vector, year, age]."""
        log_f = [f[:, :, None] + s[:, None, :] for f, s in self._rates(x)]
        z = self.m + 1e-9
        for fishery, seen, each in zip(self.fisheries, self.seen, log_f, strict=False):
            fishing = (seen | np.isnan(fishery.numbers)).any(axis=1, keepdims=True) & seen.any(axis=0)
            z = z + np.exp(np.minimum(each, 3.0)) * fishing
        return log_f, z

    def _gaps(self, x: Grid) -> list[Grid]:
        """Each fleet's log of observed over predicted, by [vector, year, age], at a catchability of 1."""
        (years, ages), (log_f, z) = self.m.shape, self._mortality(x)
        log_n = np.empty_like(z)
        log_n[:, :, 0], log_n[:, 0, 1:] = x[:, :years], x[:, years : years + ages - 1]
        for year in range(1, years):
            left = log_n[:, year - 1] - z[:, year - 1]
            log_n[:, year, 1:] = left[:, :-1]
            if self.plus_group:
                log_n[:, year, -1] = np.logaddexp(left[:, -2], left[:, -1])
        log_mean = log_n + np.log(-np.expm1(-z) / z)
        predicted = [log_mean + each for each in log_f]
        predicted += [log_n - z * fleet.timing for fleet in self.fleets if fleet.timing is not None]
        return [(log - each) * seen for log, each, seen in zip(self.logs, predicted, self.seen, strict=True)]

    def _misfit(self, x: Grid) -> Grid:
        parts = []
        for fleet, gap, seen in zip(self.fleets, self._gaps(x), self.seen, strict=True):
            if fleet.timing is not None:
                gap = gap - gap.sum(axis=1, keepdims=True) / np.maximum(seen.sum(axis=0), 1)
            parts.append(gap[:, seen])
        return np.hstack(parts)

    def _residuals(self, x: Grid, stiffness: float) -> Grid:
        """The misfit, the steps in selectivity, and a faint pull that holds what the data do not."""
        rates = zip(self.fisheries, self._rates(x), strict=True)
        steps = [stiffness * np.diff(s[:, fishery.flat_from :]) for fishery, (_, s) in rates]
        return np.hstack([self._misfit(x), *steps, 1e-4 * (x - self.start)])

    def solve(self, x: Grid, stiffness: float) -> Grid:
        """Levenberg-Marquardt, trying several dampings at each step."""
        unit = np.eye(len(x))
        for _ in range(_MOST_STEPS):
            residuals = self._residuals(np.vstack([x, x + 1e-6 * unit]), stiffness)
            here, slopes = residuals[0], (residuals[1:] - residuals[0]) / 1e-6
            values, vectors = np.linalg.eigh(slopes @ slopes.T)
            steps = (vectors.T @ slopes @ here / (values + np.logspace(-7, 3, 11)[:, None])) @ vectors.T
            tried = x - steps / np.maximum(np.abs(steps).max(axis=1, keepdims=True), 1.0)
            sums = (self._residuals(tried, stiffness) ** 2).sum(axis=1)
            if not sums.min() < (1 - 1e-4) * (here @ here):
                break
            x = tried[sums.argmin()]
        return x

    def scatter(self, x: Grid) -> float:
        return float(np.sqrt((self._misfit(x[None]) ** 2).sum() / self.spare))

    def unsteadiness(self, x: Grid) -> float:
        (years, ages), z = self.m.shape, self._mortality(x[None])[1][0, 0]
        steady = x[:years].mean() - np.cumsum(z[:-1])
        steady[-1] -= self.plus_group * np.log(-np.expm1(-z[-1]))
        return float(np.sqrt(np.mean((x[years : years + ages - 1] - steady) ** 2)))

    def shapes(self, x: Grid) -> list[Grid]:
        counts = [np.where(seen.any(axis=0), seen.sum(axis=0), np.nan) for seen in self.seen]
        shapes = [gap[0].sum(axis=0) / count for gap, count in zip(self._gaps(x[None]), counts, strict=True)]
        for number, (_, s) in enumerate(self._rates(x[None])):
            shapes[number] = shapes[number] + s[0]
        return shapes
