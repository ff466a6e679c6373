"""The manager of one future: from what it has been shown to each year's quotas."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.analysis.mse.assessors import Assessment
from mscaa.analysis.mse.operating import Future
from mscaa.analysis.mse.outlook import Outlook, usual_recruits
from mscaa.analysis.mse.procedures import Procedure, assessed_columns
from mscaa.analysis.projection.scenarios import Control, Scenario, status_quo
from mscaa.config.mse import IndexRule, ProcedureChoice
from mscaa.data.grids import Grid
from mscaa.errors import InputError
from mscaa.model.simulation.any_year import Sample


class Decision(NamedTuple):
    """Arrays are by species, with NaN where there is none."""

    quota: Grid
    #: The SSB that was expected in the year of the quota.
    ssb: Grid
    #: What a new assessment made of its last year, or else why it failed.
    assessed: Outlook | None = None
    problem: str = ""


class Manager:
    """It learns of the `future` through samples alone, unless its procedure has it told the truth."""

    def __init__(self, procedure: Procedure, future: Future) -> None:
        self.procedure, self.choice, self._future = procedure, procedure.choice, future
        self._plan, self._unfished = future.operating.plan, future.operating.unfished
        #: Of the run's last year, and of each since.
        self._quotas = [np.where(procedure.managed, future.operating.previous_quota, np.nan)]
        self._samples: list[Sample] = []
        self._assessment: Assessment | None = None

    def decide(self, t: int) -> Decision:
        """For the year at position `t`. Each year must be asked for in turn."""
        decision = Decision(self._quotas[-1], np.full(len(self._plan.species), np.nan))
        if t % self.choice.every == 0:
            decision = self._afresh(t, decision)
        self._quotas.append(decision.quota)
        return decision

    def _afresh(self, t: int, decision: Decision) -> Decision:
        procedure, aims, last = self.procedure, self.procedure.aims, decision.quota
        if procedure.assessor or procedure.index_rules:
            self._samples += map(self._future.sample, range(len(self._samples), t + 1 - self.choice.data_lag))
        wanted = np.where(aims.control[t] == Control.CATCH, aims.amount[t], last)
        low = np.zeros(len(wanted), dtype=bool)
        for column, (rule, real) in procedure.index_rules.items():
            key = self._plan.species[column], rule.survey
            index = np.append(real, [each.indices[key] for each in self._samples if key in each.indices])
            wanted[column], low[column] = by_index(rule, index, last[column])
        if (by_f := procedure.by_f[t]).any():
            if procedure.assessor:
                decision = self._assessed(decision)
            if not decision.problem or (self.choice.fallback == "last_assessment" and self._assessment):
                catch, ssb = self._forecast(t, wanted)
                trigger, *_, relative = aims.rule[t].T
                under = (aims.control[t] == Control.RULE) & (
                    ssb < trigger * np.where(relative, self._unfished, 1)
                )
                wanted, low, decision = (
                    np.where(by_f, catch, wanted),
                    low | (by_f & under),
                    decision._replace(ssb=ssb),
                )
        return decision._replace(quota=limited(wanted, last, low, self.choice))

    def _assessed(self, decision: Decision) -> Decision:
        assert self.procedure.assessor is not None
        try:
            self._assessment = self.procedure.assessor.assess(self._samples, self._assessment)
        except (InputError, np.linalg.LinAlgError) as error:
            return decision._replace(problem=str(error))
        return decision._replace(assessed=self._assessment.outlook)

    def _forecast(self, t: int, given: Grid) -> Grid:
        """[2, species]: catch and SSB in the year at position `t`, as far as the manager can tell.

        Since the data ended, quotas are taken to have been caught; so are those `given` by other means.
        """
        future, procedure = self._future, self.procedure
        if self._assessment is None:
            simulator, sea, scenario = future.simulator, future.seas[t], deepcopy(future.scenario)
        else:
            (simulator, sea, _), scenario = (
                self._assessment.outlook,
                self._assumed(self._assessment.outlook, t),
            )
        columns = assessed_columns(simulator.plan.species, self._plan.species)
        managed, by_f = procedure.managed[columns], procedure.by_f[t, columns]
        scenario.control[: t + 1, managed] = Control.CATCH
        scenario.amount[: t + 1, managed] = np.array([*self._quotas[1:], given])[:, columns][:, managed]
        for part in ("control", "amount", "rule"):
            getattr(scenario, part)[t, by_f] = getattr(procedure.aims, part)[t, columns][by_f]
        while sea.year <= self._plan.years[t]:
            sea, year = simulator.year(sea, scenario, self._unfished[columns])
        found = np.full((2, len(given)), np.nan)
        found[:, columns] = [simulator.total(year.outcome, quantity)[0] for quantity in ("catch", "ssb")]
        return found

    def _assumed(self, outlook: Outlook, t: int) -> Scenario:
        """The F of the assessment's last year, and the recruits of `forecast_recruits`."""
        scenario, years = status_quo(outlook.simulator.plan, self._plan.years), self.choice.forecast_recruits
        scenario.control[:], scenario.amount[:] = Control.F, outlook.history.f[-1]
        if years == "known":
            columns = assessed_columns(outlook.species, self._plan.species)
            for position in range(outlook.sea.year - self._plan.years.start, t + 1):
                scenario.recruitment_times[position] = self._future.recruits(position)[columns]
        else:
            scenario.recruitment_times[:] = usual_recruits(outlook.history, years)
        return scenario


def by_index(rule: IndexRule, index: Grid, last: float) -> tuple[float, bool]:
    """The quota from all the values of an index so far, and whether that is under its trigger."""
    now, before = index[-rule.recent :].mean(), index[-rule.recent - rule.earlier : -rule.recent]
    quota = rule.rate * now if rule.rate else last * now / before.mean() if before.any() else last
    share = min(now / rule.trigger, 1.0) if rule.trigger else 1.0
    return quota * share, share < 1


def limited(wanted: Grid, last: Grid, low: NDArray[np.bool_], choice: ProcedureChoice) -> Grid:
    """Within `max_change` of the `last` quotas, and then within `total_catch`. `low` is under its trigger.

    No share of nothing would let a closed fishery open, so after a quota of 0 there is no limit.
    """
    change = choice.max_change
    least = 0.0 if change.down is None else last * (1 - change.down)
    most = np.inf if change.up is None else last * (1 + change.up)
    quota = np.where((last > 0) & (change.below_trigger | ~low), np.clip(wanted, least, most), wanted)
    total = np.nansum(quota)
    return quota * choice.total_catch / total if choice.total_catch and total > choice.total_catch else quota
