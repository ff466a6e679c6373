"""Extended survivors analysis (Shepherd 1999; Darby and Flatman 1994)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.vpa import Taper
from mscaa.data.grids import Grid
from mscaa.errors import spans
from mscaa.population.step import numbers_during
from mscaa.vpa.closures import LastCatches
from mscaa.vpa.cohort import (
    by_cohort,
    cohort_numbers,
    from_survivors,
    numbers_from_catch,
    still_to_come,
)
from mscaa.vpa.iteration import Limits, iterate
from mscaa.vpa.method import LEAST_VARIANCE, Catches, Reconstruction, VpaMethod

_PASSES_BEFORE_POWER_MODEL = 5


def taper_weights(taper: Taper | None, years: int) -> Grid:
    """(1 - (d / range)^power)^power for a year d before the last, and 0 from `range` years back."""
    if taper is None:
        return np.ones(years)
    age = np.minimum(np.arange(years)[::-1] / taper.range, 1.0)
    return np.where(age < 1, (1 - age**taper.power) ** taper.power, 0.0)


@dataclass(frozen=True)
class _Calibration:
    """ln N = intercept + slope u, for the index u on 1 January. Arrays are [fleet, year or 1, age]."""

    index: Grid
    intercept: Grid
    slope: Grid
    spread: Grid
    variance: Grid

    @property
    def log_n(self) -> Grid:
        return self.intercept + self.slope * self.index


class Xsa(VpaMethod):
    """The iteration's state is the log of the survivors of each cohort's terminal cell."""

    def __init__(self, data: Catches) -> None:
        super().__init__(data)
        settings, ages = self.settings, np.array(data.ages)
        plateau = data.ages[-1] if settings.q_plateau_age is None else settings.q_plateau_age
        self.plateau = data.age_index("q_plateau_age", min(plateau, data.ages[-1]))
        self.recruits = ages <= (settings.power_model.max_age if settings.power_model else -1)
        if self.recruits[self.plateau]:
            data.refuse(f"must have `power_model.max_age` below the plateau age, {ages[self.plateau]}.")
        self.taper = taper_weights(settings.taper, len(data.years))
        tau = np.where(np.isnan(data.indices.values), 0.0, self.taper[None, :, None])
        kept = ((tau > 0).sum(axis=1, keepdims=True) >= 2) & (tau.sum(axis=1, keepdims=True) > 1)
        self.dropped = tau.any(axis=1) & ~kept[:, 0]
        self.tau, self.kept = tau * kept, kept
        self.points = (self.tau > 0).sum(axis=1, keepdims=True)
        self.total = np.where(kept, self.tau.sum(axis=1, keepdims=True), 3.0)  # Any value above 2 will do.
        self.power = kept & self.recruits[None, None] & (self.points >= 5) & (self.total > 2)
        self.log_index = np.log(np.nan_to_num(data.indices.values * data.indices.factor, nan=1.0))
        self.cohort = cohort_numbers(self.catch.shape)
        self._check()
        self.untuned = self._untuned()

    def _check(self) -> None:
        data = self.data
        for fleet, kept in zip(data.indices.fleets, self.kept[:, 0], strict=True):
            if kept[self.plateau :].any() and not kept[self.plateau]:
                data.refuse(
                    f"takes the catchability of older ages from age {data.ages[self.plateau]}, which survey "
                    f"`{fleet}` does not cover. Raise `q_plateau_age`, or limit the survey's `ages`."
                )

    def _untuned(self) -> LastCatches:
        """The cohorts that no index covers and no shrinkage reaches."""
        data, shrinkage, ones = self.data, self.settings.f_shrinkage, np.ones_like(self.catch)
        weight = sum(weight for _, weight in self._shrinkage(ones, (self.catch > 0) * ones, ones).values())
        blind = by_cohort(self.tau.sum(axis=0)) + weight == 0
        if (unseen := blind & (by_cohort(self.catch) == 0)).any():
            data.refuse(
                f"has nothing to estimate the survivors of {data.name_cohorts(unseen)} from: the cohort was "
                "never caught, and no index covers it. Add an index, or leave that age or year out."
            )
        if blind.any() and not shrinkage:
            data.refuse(
                f"has nothing to estimate the survivors of {data.name_cohorts(blind)} from: no index "
                "covers the cohort. Add `f_shrinkage`."
            )
        return LastCatches(data, blind, shrinkage.years if shrinkage else 0)

    def _mean(self, values: Grid) -> Grid:
        return (self.tau * values).sum(axis=1, keepdims=True) / self.total

    def _calibrate(self, n: Grid, z: Grid, power: bool) -> _Calibration:
        start, end = self.data.indices.timing.T[:, :, None, None]
        index, log_n = (
            self.log_index - np.log(numbers_during(1.0, z[None], start, end - start)),
            np.log(n)[None],
        )
        mean_index, mean_n, total = self._mean(index), self._mean(log_n), self.total
        intercept = mean_n - mean_index
        intercept[..., self.plateau :] = intercept[..., self.plateau, None]
        slope, freedom = np.ones_like(intercept), total - 1
        leverage: Grid | float = 0.0
        if power and self.power.any():
            du, dn = index - mean_index, log_n - mean_n
            slope = np.divide(self._mean(dn**2), self._mean(dn * du), out=slope, where=self.power)
            intercept = np.where(self.power, mean_n - slope * mean_index, intercept)
            leverage = self.power * du**2 / np.where(self.power, total * self._mean(du**2), 1.0)
            freedom = freedom - self.power
        spread = self._mean((intercept + slope * index - log_n) ** 2) * total / freedom
        return _Calibration(index, intercept, slope, spread, spread * (1 + 1 / total + leverage))

    def _fleet_estimates(self, fit: _Calibration, f: Grid, m: Grid) -> tuple[Grid, Grid]:
        """Each observation's estimate of its cohort's log survivors, and its weight: [fleet, year, age]."""
        floor = max((self.settings.min_se or 0) ** 2, LEAST_VARIANCE)
        weight = self.tau * np.exp(-still_to_come(f))[None] / np.maximum(fit.variance, floor)
        return fit.log_n - still_to_come(f + m)[None], weight

    def _shrinkage(self, n: Grid, f: Grid, m: Grid) -> dict[str, tuple[Grid, Grid]]:
        """Each kind of shrinkage's estimate of log survivors, and its weight, by cohort."""
        found = {}
        if shrinkage := self.settings.f_shrinkage:
            mean_f = np.empty_like(f)
            mean_f[-1] = _positive_mean(f[-1 - shrinkage.years : -1], axis=0)
            mean_f[:, -1] = _positive_mean(f[:, -1 - shrinkage.ages : -1], axis=1)
            mean_f, catch, natural = mean_f[self.terminal], self.catch[self.terminal], m[self.terminal]
            usable = (catch > 0) & (mean_f > 0)
            start = numbers_from_catch(np.where(usable, catch, 1.0), np.where(usable, mean_f, 1.0), natural)
            found["F shrinkage"] = np.log(start) - mean_f - natural, usable / shrinkage.se**2
        if self.settings.power_model and self.settings.power_model.p_shrinkage:
            log_n, total = np.log(n[:, 1:]), self.taper.sum()
            mean = self.taper @ log_n / total
            precision = (total - 1) / np.maximum(self.taper @ (log_n - mean[None]) ** 2, LEAST_VARIANCE)
            estimate, weight = np.zeros_like(n), np.zeros_like(n)
            estimate[-1, :-1], weight[-1, :-1] = mean, precision * self.recruits[:-1]
            found["P shrinkage"] = estimate[self.terminal], weight[self.terminal]
        return found

    def _assumed(self, n: Grid, f: Grid, m: Grid) -> dict[str, tuple[Grid, Grid]]:
        """Shrinkage, in which an untuned cohort's last catch stands in for its terminal one."""
        found = self._shrinkage(n, f, m)
        if self.settings.f_shrinkage and len(cohorts := self.untuned.cohorts):
            estimate, weight = found["F shrinkage"]
            estimate[cohorts] = self.untuned.log_survivors(f, m)
            weight[cohorts] = self.settings.f_shrinkage.se**-2
        return found

    def _pass(self, log_survivors: Grid, m: Grid, power: bool = True) -> tuple[Grid, tuple[Grid, Grid]]:
        n, f = from_survivors(self.catch, m, np.exp(log_survivors), self.settings.exact)
        estimates, weights = self._fleet_estimates(self._calibrate(n, f + m, power), f, m)
        weighted, total = by_cohort((weights * estimates).sum(axis=0)), by_cohort(weights.sum(axis=0))
        for estimate, weight in self._assumed(n, f, m).values():
            weighted, total = weighted + weight * estimate, total + weight
        return weighted / total, (n, f)

    def solve(self, m: Grid, limits: Limits, state: Grid | None = None) -> Reconstruction:
        if state is None:
            catch = self.catch[self.terminal]
            state = np.log(np.where(catch > 0, catch, self.catch[self.catch > 0].min()))
            with np.errstate(all="ignore"):
                for _ in range(_PASSES_BEFORE_POWER_MODEL):
                    state = self._pass(state, m, power=False)[0]
        found = iterate(lambda point: self._pass(point, m), state, limits)
        moving = f"the log of the survivors of {self._cohort_name(found.convergence.worst)}"
        return Reconstruction(*found.outcome, found.point, found.convergence, moving)

    def diagnostics(self, estimate: Reconstruction, m: Grid) -> dict[str, pd.DataFrame]:
        fit = self._calibrate(estimate.n, estimate.f + m, power=True)
        residual = (fit.log_n - np.log(estimate.n)[None]) / fit.slope
        return {
            "catchability": self._catchability_table(fit, np.log(estimate.n)[None]),
            "fitted": self._index_fit(self.tau > 0, self.data.indices.values * np.exp(-residual)),
            "survivors": self._survivors_table(fit, estimate, m),
        }

    def _catchability_table(self, fit: _Calibration, log_n: Grid) -> pd.DataFrame:
        """The index is q N^(1 / slope)."""
        fleet, _, age = np.nonzero(self.kept)
        du, dn = fit.index - self._mean(fit.index), log_n - self._mean(log_n)
        explained = self._mean(du * dn)[self.kept] ** 2 / (self._mean(du**2) * self._mean(dn**2))[self.kept]
        simple = np.where(age > self.plateau, "plateau", "proportional")
        return pd.DataFrame(
            {
                "fleet": np.array(self.data.indices.fleets, dtype=object)[fleet],
                "age": age + self.data.ages.start,
                "model": np.where(self.power[self.kept], "power", simple),
                "points": self.points[self.kept],
                "log_q": (-fit.intercept / fit.slope)[self.kept],
                "se": np.sqrt(fit.spread[self.kept]),
                "slope": fit.slope[self.kept],
                "r_squared": explained,
            }
        )

    def _survivors_table(self, fit: _Calibration, estimate: Reconstruction, m: Grid) -> pd.DataFrame:
        """Each source's estimate of each cohort's survivors, with its share of weight, then their mean."""
        values, weights = self._fleet_estimates(fit, estimate.f, m)
        cohorts = np.arange(len(self.terminal[0]))
        sources: dict[str, tuple[np.ndarray, ...]] = {
            fleet: (self.cohort.ravel(), values[i].ravel(), weights[i].ravel())
            for i, fleet in enumerate(self.data.indices.fleets)
        }
        sources |= {name: (cohorts, *pair) for name, pair in self._assumed(estimate.n, estimate.f, m).items()}
        every = tuple(np.concatenate(parts) for parts in zip(*sources.values(), strict=True))
        total = np.bincount(every[0], every[2])
        frames = []
        for source, (cohort, value, weight) in [*sources.items(), ("combined", every)]:
            rows = _pooled(cohort, value, weight)
            rows["weight"] /= total[rows.index]
            year, age = (cells[rows.index] for cells in self.terminal)
            keys = {"year": year + self.data.years.start, "age": age + self.data.ages.start, "source": source}
            frames.append(pd.concat([pd.DataFrame(keys, rows.index), rows], axis=1))
        return pd.concat(frames).sort_values(["year", "age"], kind="stable")

    def warnings(self, estimate: Reconstruction) -> list[str]:
        data = self.data
        return self.untuned.warnings() + [
            f"{data.species}: XSA left out survey `{fleet}` at age {spans(np.array(data.ages)[dropped])}, "
            "which has too few years with weight."
            for fleet, dropped in zip(data.indices.fleets, self.dropped, strict=True)
            if dropped.any()
        ]


def _positive_mean(values: Grid, axis: int) -> Grid:
    return values.sum(axis=axis) / np.maximum((values > 0).sum(axis=axis), 1)


def _pooled(cohort: NDArray[np.intp], value: Grid, weight: Grid) -> pd.DataFrame:
    """By cohort: the weighted mean of log estimates, and its standard error by their weights and scatter."""
    used = weight > 0
    present, group = np.unique(cohort[used], return_inverse=True)
    value, weight = value[used], weight[used]
    total, count = np.bincount(group, weight), np.bincount(group)
    mean = np.bincount(group, weight * value) / total
    scatter = np.bincount(group, weight * (value - mean[group]) ** 2) / total
    columns = {
        "survivors": np.exp(mean),
        "weight": total.astype(float),
        "points": count,
        "internal_se": total**-0.5,
        "external_se": np.sqrt(scatter / np.where(count > 1, count - 1, np.nan)),
    }
    return pd.DataFrame(columns, present)
