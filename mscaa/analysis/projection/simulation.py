"""One scenario through the years: recruitment, F from its controls, and the engine's step."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.analysis.projection.engine import STRAIN, Conditions, Engine, History, Outcome
from mscaa.analysis.projection.plan import Plan
from mscaa.analysis.projection.recruitment import Recruitment
from mscaa.analysis.projection.scenarios import Control, Level, Scenario
from mscaa.data.grids import Grid

#: Of ln(catch / target).
_TOLERANCE = 1e-9
_MOST_TRIALS = 60
_LONGEST_STEP = 5.0


class Year(NamedTuple):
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

    def __init__(self, plan: Plan, engine: Engine, recruitment: list[Recruitment], z: Grid) -> None:
        self.plan, self.engine, self.recruitment, self.z = plan, engine, recruitment, z
        self.past, self.shape = plan.config.year_range, z.shape[1:]
        self.controls = Controls(plan, engine.history)
        self._years = [plan.config.years_of(name) for name in plan.species]

    def run(self, scenario: Scenario, unfished: Grid) -> Iterator[Year]:
        """Year by year. `unfished` is the SSB by species that relative harvest rules refer to."""
        engine, state, none = self.engine, self.engine.start, np.zeros(self.shape)
        spawned = dict(zip(self.past, engine.history.ssb, strict=True))
        f = np.broadcast_to(self.controls.last, self.shape)
        for t, year in enumerate(scenario.years):
            if any(each.lag == 0 for each in self.recruitment):
                spawned[year] = engine.ssb(state, year, none)
            recruits = self._recruits(t, year, spawned, scenario.recruitment_times[t])
            ssb = engine.ssb(state, year, recruits) if (scenario.control[t] == Control.RULE).any() else None
            outside = {name: Level(*levels[t]) for name, levels in scenario.outside.items()}
            conditions = Conditions(year, recruits, scenario.fleet_times[t], outside)
            targets = np.where(scenario.control[t] == Control.CATCH, scenario.amount[t], np.nan)
            f = np.where(np.isnan(targets), self.controls.f(scenario, t, ssb, unfished), f)
            step = partial(engine.step, state, conditions)
            state, outcome, f, missed = take_catches(step, f, targets, self.plan.settings.max_f)
            spawned[year] = outcome["summary"]["ssb"][:, : self.shape[1]]
            strains = {name: flags.mean() for name, flags in outcome.pop(STRAIN, {}).items()}
            yield Year(outcome, missed, strains)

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


def take_catches(
    step: Callable[[Grid], tuple[Any, Outcome]], f: Grid, targets: Grid, max_f: float
) -> tuple[Any, Outcome, Grid, NDArray[np.bool_]]:
    """A year's step at the F that takes all `targets` (by species, NaN for none) at once; that F; the misses.

    Every trial is a whole step, so M2 follows each change of F. Each species moves by the secant of ln catch
    on ln F, starting from `f`.
    """
    if np.isnan(targets).all():
        return *step(f), f, np.zeros(f.shape, dtype=bool)
    sought = np.broadcast_to(targets > 0, f.shape)
    f = np.where(sought, np.clip(f, min(0.01, max_f), max_f), np.where(targets == 0, 0.0, f))
    slope, moved, before = np.full(f.shape, 0.8), np.zeros(f.shape), np.zeros(f.shape)
    for trial in range(_MOST_TRIALS):
        state, outcome = step(f)
        catch = outcome["summary"]["catch"][:, : f.shape[1]]
        gap = np.where(sought, np.log(np.fmax(catch, 1e-300)) - np.log(np.where(sought, targets, 1.0)), 0.0)
        open_ = (gap > _TOLERANCE) | ((gap < -_TOLERANCE) & (f < max_f))
        if not open_.any() or trial == _MOST_TRIALS - 1:
            break
        # A species that barely moved learns nothing of its own slope: the others' moves changed its catch.
        telling = np.abs(moved) > np.maximum(0.2 * np.abs(moved).max(axis=1, keepdims=True), 1e-12)
        slope = np.where(telling, np.clip((gap - before) / np.where(telling, moved, 1.0), 0.01, 1.5), slope)
        new = np.minimum(f * np.exp(np.clip(-gap / slope, -_LONGEST_STEP, _LONGEST_STEP)), max_f)
        new = np.where(open_, new, f)
        moved, before, f = np.log(np.where(open_, new, 1.0) / np.where(open_, f, 1.0)), gap, new
    return state, outcome, f, np.abs(gap) > 1e-6
