"""One scenario through the years: recruitment, F from its controls, and the engine's step."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.analysis.projection.engine import STRAIN, Engine, History, Outcome, YearSettings
from mscaa.analysis.projection.recruitment import FutureRecruitment
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.scenarios import Control, OutsideAmount, Scenario
from mscaa.data.grids import Grid
from mscaa.population.catches import take_catches


class ProjectedYear(NamedTuple):
    outcome: Outcome
    #: [iteration, species]: where a catch target was not taken.
    missed: NDArray[np.bool_]
    #: By the names in `STRAINS`, the share of iterations under that strain.
    strains: dict[str, float]


class Controls:
    """The F that a scenario asks for, [iteration, species], where it is not a catch that sets it."""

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
    """Runs scenarios on shared random draws: the engine's parameters, and recruitment deviates `z`."""

    def __init__(self, plan: Plan, engine: Engine, recruitment: list[FutureRecruitment], z: Grid) -> None:
        self.plan, self.engine, self.recruitment, self.z = plan, engine, recruitment, z
        self.past, self.shape = plan.config.year_range, z.shape[1:]
        self.controls = Controls(plan, engine.history)
        self._years = [plan.config.years_of(name) for name in plan.species]

    def run(self, scenario: Scenario, unfished: Grid) -> Iterator[ProjectedYear]:
        """Year by year. `unfished` is the SSB by species that relative harvest rules refer to."""
        engine, state, none = self.engine, self.engine.start, np.zeros(self.shape)
        spawned = dict(zip(self.past, engine.history.ssb, strict=True))
        f = np.broadcast_to(self.controls.last, self.shape)
        for t, year in enumerate(scenario.years):
            if any(each.lag == 0 for each in self.recruitment):
                spawned[year] = engine.ssb(state, year, none)
            recruits = self._recruits(t, year, spawned, scenario.recruitment_times[t])
            ssb = engine.ssb(state, year, recruits) if (scenario.control[t] == Control.RULE).any() else None
            outside = {name: OutsideAmount(*levels[t]) for name, levels in scenario.outside.items()}
            conditions = YearSettings(year, recruits, scenario.fleet_times[t], outside)
            targets = np.where(scenario.control[t] == Control.CATCH, scenario.amount[t], np.nan)
            f = np.where(np.isnan(targets), self.controls.f(scenario, t, ssb, unfished), f)
            fish = partial(self._fish, state, conditions)
            (state, outcome), f, missed = take_catches(fish, f, targets, self.plan.settings.max_f)
            spawned[year] = outcome["summary"]["ssb"][:, : self.shape[1]]
            strains = {name: flags.mean() for name, flags in outcome.pop(STRAIN, {}).items()}
            yield ProjectedYear(outcome, missed, strains)

    def _fish(self, state: Any, conditions: YearSettings, f: Grid) -> tuple[tuple[Any, Outcome], Grid]:
        state, outcome = self.engine.step(state, conditions, f)
        return (state, outcome), outcome["summary"]["catch"][:, : f.shape[1]]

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
                recruits[:, column] = each.recruits(ssb, self.z[t, :, column]) * times[column]
        return recruits


def rule_share(ssb: Grid, trigger: Grid, limit: Grid, least: Grid) -> Grid:
    """F over a rule's full F: `least` up to `limit`, 1 from `trigger` on, and a straight line between."""
    rise = np.clip((ssb - limit) / np.where(trigger > limit, trigger - limit, np.inf), 0.0, 1.0)
    return np.where(ssb >= trigger, 1.0, least + (1 - least) * rise)
