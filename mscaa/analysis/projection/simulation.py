"""One scenario through the years: recruitment, F from its controls, and the engine's step."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mscaa.analysis.projection.engine import STRAIN, Engine, History, Outcome, YearSettings
from mscaa.analysis.projection.recruitment import FutureRecruitment, Process, deviates, for_each_draw
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.scenarios import Control, Scenario
from mscaa.data.grids import Grid
from mscaa.population.catches import take_catches

#: Recruits that change their parents' survival have settled when they move by less than this share.
_SETTLED, _MOST_ROUNDS = 1e-11, 50


class ProjectedYear(NamedTuple):
    outcome: Outcome
    #: [iteration, species]: where a target was not met.
    missed: NDArray[np.bool_]
    #: By the names in `STRAINS`, the share of iterations under that strain.
    strains: dict[str, float]


class Sea(NamedTuple):
    """All that is carried to 1 January of `year`. Nothing in it is changed, so futures may branch from it."""

    year: int
    #: The engine's.
    state: Any
    #: By year, SSB; and the F that was asked of the year before. Each is [iteration, species].
    spawned: dict[int, Grid]
    f: Grid
    #: The settings of the year before, if it was projected.
    passed: YearSettings | None = None


class Controls:
    """The F that a scenario asks for, [iteration, species], where it is not a target that sets it."""

    def __init__(self, plan: Plan, history: History) -> None:
        self._past, self._fitted = plan.config.year_range, np.nan_to_num(history.f)
        own = list(zip(plan.species, self._fitted.transpose(2, 0, 1), strict=True))
        self._recent = np.transpose([f[plan.window("selectivity", name)].mean(axis=0) for name, f in own])
        self.last = np.transpose([f[plan.config.years_of(name)[-1] - self._past.start] for name, f in own])

    def f(self, scenario: Scenario, t: int, ssb: Grid | None = None, unfished: Grid | float = 1.0) -> Grid:
        """In the year at position `t`. Harvest rules need that year's `ssb`."""
        year, control = scenario.years[t], scenario.control[t]
        shares = {
            Control.LAST_YEAR: self.last,
            Control.RECENT: self._recent,
            Control.FITTED: self._fitted[year - self._past.start] if year in self._past else self.last,
        }
        if ssb is not None:
            trigger, limit, least, relative = scenario.rule[t].T
            unit = np.where(relative > 0, unfished, 1.0)
            shares[Control.RULE] = rule_share(ssb, trigger * unit, limit * unit, least)
        return scenario.amount[t] * np.select(
            [control == kind for kind in shares], list(shares.values()), 1.0
        )


class Simulator:
    """Runs scenarios on shared random draws: the engine's parameters, and recruitment deviates `z`.

    An SSB target looks a year ahead, so needs `z` for one year more than the scenario has.
    """

    def __init__(self, plan: Plan, engine: Engine, recruitment: list[FutureRecruitment], z: Grid) -> None:
        self.plan, self.engine, self.recruitment, self.z = plan, engine, recruitment, z
        self.past, self.shape = plan.config.year_range, z.shape[1:]
        self.controls = Controls(plan, engine.history)
        self._born_this_year = any(each.lag == 0 for each in recruitment)
        self._years = [plan.config.years_of(name) for name in plan.species]

    @classmethod
    def drawing(
        cls, plan: Plan, engine: Engine, recruitment: list[FutureRecruitment], years: int, seed: int
    ) -> Self:
        """With deviates for so many `years`, and each parameter draw's own `recruitment`."""
        z = deviates(recruitment, years, plan.settings.iterations, seed)
        if engine.draws != "estimate":
            recruitment = for_each_draw(plan, recruitment, engine.history, engine.parameters)
        return cls(plan, engine, recruitment, z)

    @property
    def start(self) -> Sea:
        spawned = dict(zip(self.past, self.engine.history.ssb, strict=True))
        return Sea(
            self.plan.years.start, self.engine.start, spawned, np.broadcast_to(self.controls.last, self.shape)
        )

    def run(self, scenario: Scenario, unfished: Grid) -> Iterator[ProjectedYear]:
        """Year by year. `unfished` is the SSB by species that relative harvest rules refer to."""
        sea = self.start
        for _ in scenario.years:
            sea, year = self.year(sea, scenario, unfished)
            yield year

    def year(
        self, sea: Sea, scenario: Scenario, unfished: Grid | float = np.nan
    ) -> tuple[Sea, ProjectedYear]:
        """One of the scenario's years, with F from its controls."""
        t, settings = sea.year - scenario.years.start, self.settings(sea, scenario)
        control = scenario.control[t]
        ssb = self.engine.ssb(sea.state, sea.year, settings.recruits) if Control.RULE in control else None
        if ssb is not None and self.engine.spawns_late:
            self.plan.findings.notice(
                "Harvest rules read the spawners of 1 January, which are more than the SSB that is reported "
                "at spawning time. Set their triggers and limits for that date."
            )
        leave = control == Control.SSB
        targets = np.where(leave | (control == Control.CATCH), scenario.amount[t], np.nan)
        f = np.where(np.isnan(targets), self.controls.f(scenario, t, ssb, unfished), sea.f)

        def fish(f: Grid) -> tuple[tuple[Sea, Outcome], Grid]:
            after, outcome = self._step(sea, scenario, settings, f)
            found = self.total(outcome, "catch")
            if leave.any():
                found = np.where(leave, self.total(self.held(after, scenario)[1], "ssb"), found)
            return (after, outcome), found

        (after, outcome), _, missed = take_catches(fish, f, targets, self.plan.settings.max_f, leave)
        strains = {name: flags.mean() for name, flags in outcome.pop(STRAIN, {}).items()}
        return after, ProjectedYear(outcome, missed, strains)

    def held(self, sea: Sea, scenario: Scenario) -> tuple[Sea, Outcome]:
        """A year at the F of the one before, which moves its SSB if fish are caught before they spawn."""
        return self._step(sea, scenario, self.settings(sea, scenario), sea.f)

    def total(self, outcome: Outcome, quantity: str) -> Grid:
        """[iteration, species] of the outcome's `summary`."""
        return outcome["summary"][quantity][:, : self.shape[1]]

    def settings(self, sea: Sea, scenario: Scenario, ssb: Grid | None = None) -> YearSettings:
        """After the scenario's last year, that year's. Age 0 comes of `ssb`, by default that of 1 January."""
        t, spawned = min(sea.year, scenario.years[-1]) - scenario.years.start, sea.spawned
        if self._born_this_year:
            ssb = self.engine.ssb(sea.state, sea.year, np.zeros(self.shape)) if ssb is None else ssb
            spawned = spawned | {sea.year: ssb}
        recruits = self._recruits(
            sea.year - self.plan.years.start, sea.year, spawned, scenario.recruitment_times[t]
        )
        return YearSettings.of(scenario, t, sea.year, recruits)

    def _step(self, sea: Sea, scenario: Scenario, settings: YearSettings, f: Grid) -> tuple[Sea, Outcome]:
        """Where fish die before they spawn, the year is repeated until age 0 agrees with its parents."""
        state, outcome = self.engine.step(sea.state, settings, f)
        for _ in range(_MOST_ROUNDS * (self._born_this_year and self.engine.spawns_late)):
            born = self.settings(sea, scenario, self.total(outcome, "ssb"))
            if np.allclose(born.recruits, settings.recruits, rtol=_SETTLED, atol=0.0, equal_nan=True):
                break
            settings = born
            state, outcome = self.engine.step(sea.state, settings, f)
        spawned = sea.spawned | {sea.year: self.total(outcome, "ssb")}
        return Sea(sea.year + 1, state, spawned, f, settings), outcome

    def _recruits(self, t: int, year: int, spawned: dict[int, Grid], times: Grid) -> Grid:
        """The run's own stand in its first projected year, and where it has no SSB for their parents."""
        recruits = np.zeros(self.shape)
        for column, each in enumerate(self.recruitment):
            own = self._years[column]
            replayed = each.choice.form == "fitted" or year - each.lag < own.start
            if year in own and (t == 0 or replayed or year == own.start):
                recruits[:, column] = self.engine.history.recruitment[year - self.past.start, :, column]
                recruits[:, column] *= times[column] if t and year > own.start else 1.0
            elif year in own or (year >= own.stop == self.past.stop):
                ssb = np.broadcast_to(spawned[max(year - each.lag, own.start)], self.shape)[:, column]
                recruits[:, column] = self._drawn(column, t, ssb) * times[column]
        return recruits

    def _drawn(self, column: int, t: int, ssb: Grid) -> Grid:
        """A process goes on from the last recruits that are the run's own."""
        each, own, start = self.recruitment[column], self._years[column], self.plan.years.start
        if not isinstance(each.model, Process):
            return each.recruits(ssb, self.z[t, :, column])
        known = min(max(start, own.start, own.start + each.lag - 1), own[-1])
        last = self.engine.history.recruitment[known - self.past.start, :, column]
        return each.model.after(last, ssb, self.z[known + 1 - start : t + 1, :, column], each.choice.random)


def rule_share(ssb: Grid, trigger: Grid, limit: Grid, least: Grid) -> Grid:
    """F over a rule's full F: `least` up to `limit`, 1 from `trigger` on, and a straight line between."""
    rise = np.clip((ssb - limit) / np.where(trigger > limit, trigger - limit, np.inf), 0.0, 1.0)
    return np.where(ssb >= trigger, 1.0, least + (1 - least) * rise)
