"""One view of the stocks that can be carried through the years: the truth, or what an assessment believes."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from mscaa.analysis.projection.advance import one_year
from mscaa.analysis.projection.engine import Engine, History, YearSettings
from mscaa.analysis.projection.recruitment import Empirical, FutureRecruitment
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.simulation import Sea, Simulator
from mscaa.analysis.projection.statistical import StatisticalEngine
from mscaa.config.scenarios import RecruitmentChoice
from mscaa.data.grids import Grid
from mscaa.model.equations.arrays import Arrays
from mscaa.model.equations.states import States
from mscaa.model.setup.parameters import by_name
from mscaa.runtime import Array, compiled, jax


class Outlook(NamedTuple):
    """Of one iteration. `sea` is at the start of the first year that is not known."""

    simulator: Simulator
    sea: Sea
    #: Up to the year before that.
    history: History

    @property
    def species(self) -> list[str]:
        return self.simulator.plan.species


class OneDrawEngine(StatisticalEngine):
    """An engine that can be set to one vector of parameters, and then shows its years to an observer."""

    def at(self, values: Grid, iteration: int = 0) -> Self:
        """With the survival errors of that `iteration` of a projection."""
        engine = copy(self)
        engine._draws, past = self.ahead.draw(values)
        engine._survival, engine._iterations = past.survival, np.array([iteration])
        engine.start = engine._with_survival_errors(engine._draws.survivors, self.plan.years.start)
        engine.parameters = by_name(self.ahead.model.parameters, values[:, None])
        engine.history = History(*(self._history_of(name, past.by_year[name]) for name in History._fields))
        return engine

    def states(self, state: Array, conditions: YearSettings, f: Grid) -> tuple[States, Arrays]:
        """Of the year that `step` takes."""
        year, fleets = self.ahead.under(conditions)
        draw = jax.tree.map(lambda leaf: np.asarray(leaf)[0], self._draws._replace(survivors=state))
        recruits, f = (self._for_all_species(each)[0] for each in (conditions.recruits, f))
        return compiled(one_year)(draw, recruits, f, year, fleets), year


def with_given_recruits(plan: Plan, engine: Engine) -> Simulator:
    """A simulator of one iteration, whose recruits are its scenario's `recruitment_times`."""
    choice, one = RecruitmentChoice(form="empirical", random=False), Empirical(np.ones(1), None)
    recruitment = [FutureRecruitment(name, choice, False, 1, pd.DataFrame(), one) for name in plan.species]
    return Simulator(plan, engine, recruitment, np.zeros((len(plan.years), 1, len(plan.species))))


def usual_recruits(history: History, years: int) -> Grid:
    """By species, the geometric mean of so many last years."""
    return np.exp(np.nanmean(np.log(np.maximum(history.recruitment[-years:, 0], 1e-300)), axis=0))
