"""Separable VPA (Pope and Shepherd 1982), alone or to complete catch curves (Chapman and Robson 1960)."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.data.grids import Grid
from mscaa.errors import spans
from mscaa.population.step import mean_survival
from mscaa.vpa.cohort import (
    by_cohort,
    cohort_numbers,
    from_survivors,
    from_terminal_f,
    still_to_come,
    terminal_cells,
)
from mscaa.vpa.iteration import Limits, iterate
from mscaa.vpa.method import Catches, Reconstruction, VpaMethod, statistics

_STAND_IN_FOR_ZERO = 0.001
_FISH_PER_MILLION = 1e6


def _log_catch(catch: Grid) -> Grid:
    return np.log(np.where(catch > 0, catch, _STAND_IN_FOR_ZERO))


def _ratio_residuals(log_catch: Grid, f: Grid, m: Grid) -> Grid:
    """Observed minus expected log ratio of a cohort's successive catches: [year but last, age but last]."""
    log_n = log_catch - np.log(f * mean_survival(f + m))
    return log_n[1:, 1:] - log_n[:-1, :-1] + (f + m)[:-1, :-1]


def separable_vpa(
    data: Catches, m: Grid, reference: int, last_f: Grid, limits: Limits, state: Grid | None
) -> Reconstruction:
    """F = f[year] s[age]. `last_f` is the last year's F: fixed at the reference and last age only."""
    years, ages = data.catch.shape
    log_catch = _log_catch(data.catch)
    initial = np.log(np.concatenate([np.full(years, last_f[reference]), last_f / last_f[reference]]))
    free = np.ones(years + ages, dtype=bool)
    free[[years - 1, years + reference, -1]] = False

    def update(point: Grid) -> tuple[Grid, Grid]:
        logs = initial.copy()
        logs[free] = point
        f = np.exp(logs[:years, None] + logs[None, years:])
        residuals = _ratio_residuals(log_catch, f, m)
        logs[: years - 1] -= residuals.sum(axis=1) / (2 * ages)
        logs[years:-1] -= residuals.sum(axis=0) / (2 * years)
        return logs[free], f

    found = iterate(update, initial[free] if state is None else state, limits)
    f, cohort = found.outcome, cohort_numbers(m.shape)
    to_come = still_to_come(f + m)
    log_survivors = by_cohort(log_catch - np.log(f * mean_survival(f + m)) - to_come)
    n = np.exp((log_survivors / by_cohort(np.ones_like(f)))[cohort] + to_come)
    names = [f"F at age {data.ages[reference]} in {year}" for year in data.years]
    names += [f"F at age {age} in {data.years[-1]}" for age in data.ages]
    return Reconstruction(
        n, f, found.point, found.convergence, str(np.array(names)[free][found.convergence.worst])
    )


def _separable_fit(data: Catches, f: Grid, m: Grid) -> dict[str, pd.DataFrame]:
    years, ages = f.shape
    log_catch = _log_catch(data.catch)
    residuals = _ratio_residuals(log_catch, f, m)
    observed = log_catch[1:, 1:] - log_catch[:-1, :-1]
    year, age = np.indices(residuals.shape).reshape(2, -1)
    fitted = {
        "component": "catch_ratio",
        "year": year + data.years.start,
        "age": age + data.ages.start,
        "observed": np.exp(observed).ravel(),
        "predicted": np.exp(observed - residuals).ravel(),
        "residual": residuals.ravel(),
    }
    squares, freedom = (residuals**2).sum(), 2 * (ages - 2) * (years - 2)
    cv = 100 * np.sqrt(squares / freedom) if freedom else np.nan
    return {"fitted": pd.DataFrame(fitted)} | statistics(sum_of_squares=squares, cv_percent=cv)


def _zero_catch_warnings(data: Catches) -> list[str]:
    if data.catch.all():
        return []
    return [
        f"{data.species}: the separable VPA took zero catches ({data.name_cells(data.catch == 0)}) "
        f"as {_STAND_IN_FOR_ZERO} million fish. Check that this is small beside the other catches."
    ]


class SeparableVpa(VpaMethod):
    def __init__(self, data: Catches) -> None:
        super().__init__(data)
        self.reference = data.age_index("reference_age", self.settings.reference_age or 0, data.ages[:-1])
        self.last_f = np.full(len(data.ages), self.settings.terminal_f)
        self.last_f[-1] *= self.settings.terminal_selectivity or 1.0

    def solve(self, m: Grid, limits: Limits, state: Grid | None = None) -> Reconstruction:
        return separable_vpa(self.data, m, self.reference, self.last_f, limits, state)

    def diagnostics(self, estimate: Reconstruction, m: Grid) -> dict[str, pd.DataFrame]:
        return _separable_fit(self.data, estimate.f, m)

    def warnings(self, estimate: Reconstruction) -> list[str]:
        return _zero_catch_warnings(self.data)


def chapman_robson(catch: Grid) -> Grid:
    """Each cohort's Z from its catches at fully recruited ages, in individuals. NaN where they give none."""
    cells = by_cohort(np.ones_like(catch))
    year, age = np.indices(catch.shape)
    total, coded = by_cohort(catch), by_cohort(np.minimum(year, age) * catch)
    usable = (cells >= 2) & (coded > 0) & (total > 1)
    return -np.log(np.divide(coded, total + coded - 1, out=np.full_like(total, np.nan), where=usable))


class CatchCurveVpa(VpaMethod):
    def __init__(self, data: Catches) -> None:
        super().__init__(data)
        full_age, reference = self.settings.full_age or 0, self.settings.reference_age
        full = data.age_index("full_age", full_age, data.ages[:-1])
        self.reference = full
        if reference is not None:
            self.reference = data.age_index("reference_age", reference, data.ages[:-1])
        self.z = np.append(chapman_robson(self.catch[:, full:] * _FISH_PER_MILLION), np.full(full, np.nan))
        self.first = max(len(data.years) - (self.settings.separable_years or 6), 0)
        self.recent = replace(data, years=data.years[self.first :], catch=self.catch[self.first :])

    def _terminal_f(self, m: Grid) -> Grid:
        """Z - M, NaN where unresolved. An early cohort takes the next resolved year's F at the oldest age."""
        f = self.z - m[self.terminal]
        f[~(f > 0)] = np.nan
        for year in reversed(range(len(m) - 1)):
            if np.isnan(f[year]):
                f[year] = f[year + 1]
        return f

    def _recent_mean(self, f: Grid, resolved: NDArray[np.bool_]) -> Grid:
        years = np.flatnonzero(resolved.all(axis=1))[-(self.settings.average_years or 3) :]
        if not len(years) or not f[years].sum(axis=0)[[self.reference, -1]].all():
            self.data.refuse(
                "finds no fished year in which the catch curves give Z above M for every cohort. "
                "Check `full_age` and M, or choose another method."
            )
        return np.maximum(f[years].mean(axis=0), 1e-6)

    def solve(self, m: Grid, limits: Limits, state: Grid | None = None) -> Reconstruction:
        terminal_f, first = self._terminal_f(m), self.first
        resolved = ~np.isnan(terminal_f)[cohort_numbers(m.shape)]
        if not resolved[:first, -1].all():
            year = self.data.years[int(np.argmin(resolved[:, -1]))]
            self.data.refuse(
                f"finds no Z above M for the cohorts that reach the oldest true age from {year} on. "
                "Raise `separable_years`, or choose another method."
            )
        n, f = from_terminal_f(self.catch, m, np.nan_to_num(terminal_f, nan=1.0))
        last_f = self._recent_mean(f, resolved)
        filling = separable_vpa(self.recent, m[first:], self.reference, last_f, limits, state)
        n[first:] = np.where(resolved[first:], n[first:], filling.n)
        f[first:] = np.where(resolved[first:], f[first:], filling.f)
        if first:  # Cohorts that were filled in may reach back before the separable years.
            survivors = n[:first] * np.exp(-f[:first] - m[:first])
            survivors[-1, :-1] = n[first, 1:]
            before = from_survivors(self.catch[:first], m[:first], survivors[terminal_cells(survivors.shape)])
            n[:first], f[:first] = before
        return replace(filling, n=n, f=f)

    def diagnostics(self, estimate: Reconstruction, m: Grid) -> dict[str, pd.DataFrame]:
        year, age = self.terminal
        own = self.z > m[self.terminal]
        source = np.where(np.isnan(self._terminal_f(m)), "separable", "next year")
        curves = {
            "year": year + self.data.years.start,
            "age": age + self.data.ages.start,
            "z": self.z,
            "terminal_f": estimate.f[self.terminal],
            "source": np.where(own, "catch curve", source),
        }
        return {"catch_curves": pd.DataFrame(curves)}

    def warnings(self, estimate: Reconstruction) -> list[str]:
        found = _zero_catch_warnings(self.recent)
        if (closed := ~self.catch.any(axis=1)).any():
            found.append(
                f"{self.data.species}: catch curves assume constant F, but nothing was caught in "
                f"{spans(np.array(self.data.years)[closed])}, so Z is wrong for the cohorts alive then. "
                "Use `cohort` or `xsa`."
            )
        return found
