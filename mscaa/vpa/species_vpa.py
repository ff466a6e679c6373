"""One species' VPA at a given M: its annual method, youngest ages, plus group and seasons."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mscaa.data.grids import Grid, grid
from mscaa.errors import InputError, spans
from mscaa.vpa.cohort import Cells, by_cohort, numbers_from_catch, step_back
from mscaa.vpa.inputs import Inputs
from mscaa.vpa.iteration import Limits, iterate
from mscaa.vpa.laurec_shepherd import LaurecShepherd
from mscaa.vpa.method import Catches, Indices, Reconstruction, VpaMethod
from mscaa.vpa.observations import catch_at_age, tuning_indices
from mscaa.vpa.seasons import Seasons
from mscaa.vpa.separable import CatchCurveVpa, SeparableVpa
from mscaa.vpa.terminal import FITTED_F_RANGE, CohortVpa, fit_level
from mscaa.vpa.traits import Traits, demand
from mscaa.vpa.xsa import Xsa

_METHODS: dict[str, Callable[[Catches], VpaMethod]] = {
    "catch_curve": CatchCurveVpa,
    "separable": SeparableVpa,
    "laurec_shepherd": LaurecShepherd,
    "xsa": Xsa,
}


@dataclass(frozen=True)
class StockHistory:
    """[year, season, age]: numbers at each season's start, and the F and M per year that carry them on.

    `estimate` is the annual method's, and `annual_m` what it was given.
    """

    n: Grid
    f: Grid
    m: Grid
    estimate: Reconstruction
    annual_m: Grid


class SpeciesVpa:
    """`cells` picks its part of arrays by year, season and class. `time` is [season, age], in years."""

    def __init__(self, inputs: Inputs, traits: Traits, name: str) -> None:
        self.name, self.species = name, inputs.config.species[name]
        if self.species.vpa is None:
            inputs.refuse(
                ("species", name), "needs a `vpa:` section with its `method`, or `abundance: known`."
            )
        self.settings = self.species.vpa
        self.years, self.ages = inputs.config.years_of(name), self.species.age_range
        self.cells = np.s_[inputs.classes.during(name), :, inputs.classes.of(name)]
        self.time = traits.present[self.cells][0] * inputs.duration[:, None]
        self.seasons = Seasons(self.time)
        with inputs.findings.collecting():
            demand(inputs, traits, name, "m1")
        self.catch = catch_at_age(inputs, traits, name)
        self.annual_catch = self.catch.sum(axis=1)
        caught = np.flatnonzero(self.annual_catch.any(axis=0))
        self.worked = slice(
            caught[0] if len(caught) else len(self.ages), len(self.ages) - self.species.plus_group
        )
        if len(self.ages[self.worked]) < 2:
            inputs.refuse(("species", name), "needs catches at two ages or more, besides any plus group.")
        self.method = self._method(inputs, traits)
        #: Whether the annual method sees rates that are not even over the year.
        self.uneven = self.catch.shape[1] > 1 or (self.settings.method == "xsa" and self.seasons.entry.any())
        self._note_early_surveys(inputs)
        self.outside = self._outside_abundance(inputs)
        self.plus_source = self._plus_group_source(inputs)
        lent = self.annual_catch[np.arange(len(self.years)), self.plus_source]
        #: With no catch and no F the plus group's catch equation says nothing, so its fish are carried on.
        self.unfished_years = np.flatnonzero((self.annual_catch[:, -1] + lent == 0)[1:]) + 1

    def _method(self, inputs: Inputs, traits: Traits) -> VpaMethod:
        ages, settings = self.ages[self.worked], self.settings
        indices = Indices((), np.empty((0, len(self.years), len(ages))), np.empty((0, 2)))
        if settings.tuned:
            indices = tuning_indices(inputs, traits, self.name, ages)
        given_f = grid(inputs.tables.rows("terminal_f", species=self.name), "f", self.years, ages)
        place = inputs.document.about("species", self.name, "vpa")
        catch = self.annual_catch[:, self.worked]
        data = Catches(self.name, place, settings, self.years, ages, catch, indices, given_f)
        if settings.full_age is not None:
            data.age_index("full_age", settings.full_age, self.ages)
        return self._method_for(data)

    def _method_for(self, data: Catches) -> VpaMethod:
        settings = self.settings
        if settings.method != "cohort":
            return _METHODS[settings.method](data)
        selectivity = settings.selectivity or (1.0,)
        if len(selectivity) not in (1, len(self.ages)):
            data.refuse(
                f"has {len(selectivity)} values of `selectivity`. Give one per age ({len(self.ages)})."
            )
        return CohortVpa(data, np.broadcast_to(selectivity, len(self.ages))[self.worked])

    def _note_early_surveys(self, inputs: Inputs) -> None:
        if self.settings.method != "xsa" or self.worked.start:
            return
        indices = self.method.data.indices
        for fleet, values, (_, end) in zip(indices.fleets, indices.values, indices.timing, strict=True):
            if end < self.seasons.entry[0] - 1e-9 and np.isfinite(values[:, 0]).any():
                inputs.note(
                    "These surveys end before `first_season`, so their first age is taken as an index of the "
                    "numbers that enter then",
                    f"{self.name} {fleet}",
                )

    def _outside_abundance(self, inputs: Inputs) -> Grid:
        outside = grid(inputs.tables.rows("adult_abundance", species=self.name), "number", self.years)
        if fit := self.settings.fit_terminal_f:
            self.method.data.age_index("fit_terminal_f", fit.min_age, self.ages)
            if np.isnan(outside).all():
                self.method.data.refuse(
                    f"has `fit_terminal_f`, but no estimates to fit. Put numbers of age {fit.min_age} and "
                    "over in the `adult_abundance` table, or name a run with --fit-to."
                )
        return outside

    def _plus_group_source(self, inputs: Inputs) -> Cells:
        """By year, the position of the age whose F the plus group takes."""
        fished = self.annual_catch[:, :-1] > 0
        source, years = np.full(len(fished), len(self.ages) - 2), np.arange(len(fished))
        if not self.species.plus_group or self.settings.method == "separable":
            return source
        remedy = "Check that year's catches."
        if self.settings.plus_group_f == "oldest_fished_age":
            source -= fished[:, ::-1].argmax(axis=1)
        else:
            remedy = "Start the plus group younger, or set `plus_group_f: oldest_fished_age` under `vpa`."
        unexplained = (self.annual_catch[:, -1] > 0) & ~fished[years, source]
        if unexplained.any():
            raise InputError(
                f"{inputs.tables.where('catch_at_age')}: no F can explain the catch of {self.name} at age "
                f"{self.ages[-1]}+ in {spans(years[unexplained] + self.years.start)}. It takes the F of "
                f"age {self.ages[-2]}, whose catch is 0. {remedy}"
            )
        return source

    def evened(self, logs: Grid | None) -> Self:
        """With its data scaled to years of even rates. `logs` is [catch and then each survey, year, age]."""
        if logs is None:
            return self
        factors, data, stock = np.exp(logs), self.method.data, copy(self)
        stock.annual_catch = self.annual_catch * factors[0]
        indices = replace(data.indices, factor=factors[1:, :, self.worked])
        stock.method = self._method_for(
            replace(data, catch=stock.annual_catch[:, self.worked], indices=indices)
        )
        return stock

    def _evening(self, history: StockHistory) -> Grid:
        catch, timing = self.seasons.log_catch_factor(history.f, history.m), self.method.data.indices.timing
        if self.settings.method == "laurec_shepherd":  # An index is catch over effort, and effort stays.
            return np.stack([catch] * (1 + len(timing)))
        z = history.f + history.m
        return np.stack([catch, *(self.seasons.log_index_factor(z, *dates) for dates in timing)])

    def begin(self, m: Grid, limits: Limits) -> Reconstruction | None:
        """What is settled before any predation: a terminal F fitted at this natural mortality."""
        return self.solve(m, limits, None).estimate if self.settings.fit_terminal_f else None

    def solve(self, m: Grid, limits: Limits, earlier: Reconstruction | None) -> StockHistory:
        """`m` is [year, season, age], per year. The `earlier` estimate is where any iteration starts."""
        fit = self.settings.fit_terminal_f
        refit = earlier is None or bool(fit and fit.with_predation)
        if not self.uneven:
            return self._history(m, limits, earlier, refit)
        shape = (1 + len(self.method.data.indices.fleets), *self.annual_catch.shape)
        closer = replace(limits, tolerance=max(limits.tolerance / 10, min(limits.tolerance, 1e-12)))
        passes: list[int] = []

        def update(point: Grid) -> tuple[Grid, StockHistory]:
            nonlocal earlier
            history = self.evened(point.reshape(shape))._history(m, closer, earlier, refit)
            earlier = history.estimate
            passes.append(earlier.convergence.passes)
            return self._evening(history).ravel() if earlier.convergence.converged else point, history

        start = np.zeros(shape) if earlier is None or earlier.evening is None else earlier.evening
        found = iterate(update, start.ravel(), limits)
        estimate = replace(found.outcome.estimate, evening=found.point.reshape(shape))
        if not found.convergence.converged:
            _, year, age = np.unravel_index(found.convergence.worst, shape)
            moving = f"the seasonal pattern of age {self.ages[age]} in {self.years[year]}"
            estimate = replace(estimate, convergence=found.convergence, unsettled=moving)
        elif estimate.convergence.converged:
            estimate = replace(estimate, convergence=replace(estimate.convergence, passes=sum(passes)))
        return replace(found.outcome, estimate=estimate)

    def _history(self, m: Grid, limits: Limits, earlier: Reconstruction | None, refit: bool) -> StockHistory:
        annual_m = self.seasons.total(m)
        state, fit = earlier.state if earlier else None, self.settings.fit_terminal_f
        if fit and refit:
            estimate = self._fitted(annual_m, limits, state)
        else:
            estimate = self.method.solve(annual_m[:, self.worked], limits, state)
            if fit and earlier:
                estimate = replace(earlier, n=estimate.n, f=estimate.f)
        n, f = self._all_ages(estimate, annual_m)
        if self.catch.shape[1] > 1:
            return StockHistory(*self._by_season(n * np.exp(-f - annual_m), m), m, estimate, annual_m)
        # Annual catches say nothing of the seasons, so the year's rates apply evenly.
        there = (self.time > 0) / self.time.sum(axis=0)
        f, m = f[:, None] * there, annual_m[:, None] * there
        n = n[:, None] * self.seasons.survival(f + m) * (self.time > 0)
        return StockHistory(n, f, m, estimate, annual_m)

    def as_applied(self, rate: Grid) -> Grid:
        """A rate by [year, season, age]. With annual catches the year's total applies evenly."""
        if self.catch.shape[1] > 1:
            return rate
        return (rate * self.time).sum(axis=1, keepdims=True) / self.time.sum(axis=0)

    def _all_ages(self, estimate: Reconstruction, m: Grid) -> tuple[Grid, Grid]:
        n, f = np.zeros_like(m), np.zeros_like(m)
        n[:, self.worked], f[:, self.worked] = estimate.n, estimate.f
        if self.species.plus_group:
            f[:, -1] = f[np.arange(len(f)), self.plus_source]
            n[:, -1] = numbers_from_catch(self.annual_catch[:, -1], f[:, -1], m[:, -1])
            for year in self.unfished_years:
                n[year, -1] = (n[year - 1, -2:] * np.exp(-f[year - 1, -2:] - m[year - 1, -2:])).sum()
        for age in reversed(range(self.worked.start)):
            n[:-1, age] = n[1:, age + 1] * np.exp(m[:-1, age])
            n[-1, age] = n[-2, age]
        return n, f

    def _by_season(self, survivors: Grid, m: Grid) -> tuple[Grid, Grid]:
        """Exact VPA through the seasons, from the annual method's survivors of the terminal cells."""
        n, f = np.zeros_like(m), np.zeros_like(m)
        for age in reversed(range(len(self.ages))):
            alive = survivors[:, age]
            if age < self.worked.stop - 1:
                alive = np.append(n[1:, 0, age + 1], alive[-1])
            for season in np.flatnonzero(self.time[:, age])[::-1]:
                time = self.time[season, age]
                alive, fished = step_back(self.catch[:, season, age], alive, m[:, season, age] * time)
                n[:, season, age], f[:, season, age] = alive, fished / time
        return n, f

    def adults(self, estimate: Reconstruction, annual_m: Grid) -> Grid:
        """By year, the numbers that the outside estimates stand for."""
        assert self.settings.fit_terminal_f
        first = self.settings.fit_terminal_f.min_age - self.ages.start
        return self._all_ages(estimate, annual_m)[0][:, first:].sum(axis=1)

    def _fitted(self, m: Grid, limits: Limits, start: Grid | None) -> Reconstruction:
        observed = ~np.isnan(self.outside)

        def residuals(log_f: Grid) -> Grid:
            adults = self.adults(self.method.solve(m[:, self.worked], limits, log_f), m)
            return np.log(self.outside[observed] / adults[observed])

        found = fit_level(residuals, limits, start)
        estimate = self.method.solve(m[:, self.worked], limits, found.point)
        return replace(estimate, convergence=found.convergence, unsettled="the log of terminal F")

    def warnings(self, history: StockHistory) -> list[str]:
        found, data = self.method.warnings(history.estimate), self.method.data
        if (empty := by_cohort(history.estimate.n) == 0).any():
            found.append(
                f"{self.name}: the cohorts that end at {data.name_cohorts(empty)} were never caught, "
                "so their numbers are 0. Start at an older age, or use `xsa` with an index of them."
            )
        unseen = self.annual_catch[:, -1] == 0
        for year in self.unfished_years:
            unseen[year] = unseen[year - 1]
        if self.species.plus_group and unseen.any():
            closed = not self.annual_catch[0].any()
            found.append(
                f"{self.name}: the plus group has no catch in {spans(np.array(self.years)[unseen])}, so its "
                "numbers are 0 or too low there, and so is biomass. "
                + ("Start in a year with catches." if closed else "Start the plus group younger.")
            )
        if self.settings.fit_terminal_f and history.estimate.state is not None:
            level = float(np.exp(history.estimate.state[0]))
            if np.isclose(level, FITTED_F_RANGE).any():
                found.append(
                    f"{self.name}: the fitted terminal F is at its limit of {level:g}, so no F matches the "
                    "outside estimates. Check their unit and ages, and M."
                )
        return found
