"""The engine that projects a fit of the statistical model."""

import numpy as np
import pandas as pd

from mscaa.analysis.projection.advance import advance_each, link_sums, spawners_of_each
from mscaa.analysis.projection.draws import draw_parameters
from mscaa.analysis.projection.engine import STRAIN, History, Outcome, YearSettings
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.years_ahead import YearsAhead
from mscaa.data.grids import Grid
from mscaa.errors import listing
from mscaa.model.setup.parameters import by_name
from mscaa.runtime import Array, compiled, jax

#: Normal draws that are often off the estimate by this factor earn a warning.
_WILD = 10.0
#: Its stream of random numbers.
_SURVIVAL = 4


class StatisticalEngine:
    """Its state is the survivors[draw, class]. One compiled year serves every scenario and horizon."""

    years_to_settle, compiled = 100, True

    def __init__(self, plan: Plan, seed: int) -> None:
        self.plan, self.ahead = plan, YearsAhead(plan)
        model, classes = self.ahead.model, self.ahead.classes
        self.draws, values = draw_parameters(plan, model, seed)
        #: [iteration, parameter].
        self.values, self._seed, self._iterations = values, seed, np.arange(len(values))
        self.parameters = by_name(model.parameters, values.T)
        draws, past = self.ahead.draws(values, plan.years.start)
        self._draws, self._sums = jax.device_put((draws, link_sums(model)))
        self._patterns, self._survival = past.patterns, past.survival
        self.start = self._with_survival_errors(self._draws.survivors, plan.years.start)
        self.spawns_late = model.arrays.stock.before_spawning is not None
        self._columns, self._reported = self.ahead.columns, model.reported
        self.history = History(*(self._history_of(name, past.by_year[name]) for name in History._fields))
        if self.draws == "normal":
            self._check_normal()

        known = [name for name, species in plan.config.species.items() if species.known]
        self._rows = np.array([classes.names.index(name) for name in plan.species + known])
        self.labels = {"summary": pd.DataFrame({"species": plan.species + known})}
        if model.links:
            self.labels["predation"] = pd.DataFrame(list(model.links.place), columns=["predator", "prey"])
        if draws.pattern.shape[2] > 1:
            self.labels["fleets"] = pd.DataFrame(plan.fleets, columns=["species", "fleet"])
        if plan.settings.at_age:
            self.labels["at_age"] = pd.DataFrame({"species": classes.labels, "age": classes.age})

    def _history_of(self, quantity: str, drawn: Grid) -> Grid:
        """[year, iteration, species], from the model's [draw, year, species]."""
        every = np.where(self._reported[quantity][:, None], drawn.swapaxes(0, 1), np.nan)
        return every[..., self._columns]

    def _with_survival_errors(self, survivors: Array, year: int) -> Array:
        """Of those that enter `year`: as fitted in the run's years, and later the same in every scenario."""
        years = self.ahead.classes.years
        if self._survival is None or (year >= years.stop and not self.plan.by_chance):
            return survivors
        if year < years.stop:
            return survivors * self._survival[:, year - years.start]
        rng = np.random.default_rng([self._seed, _SURVIVAL, year])
        z = rng.standard_normal((self._iterations.max() + 1, survivors.shape[1]))[self._iterations]
        return survivors * np.exp(self.ahead.survival_sds(np.asarray(self._draws.theta)) * z)

    def _check_normal(self) -> None:
        for quantity in ("recruitment", "ssb"):
            ratio = getattr(self.history, quantity)[-1] / self.plan.estimates(quantity)[-1]
            wild = ((ratio > _WILD) | (ratio < 1 / _WILD)).mean(axis=0) > 0.05
            if wild.any() and self.plan.settings.iterations >= 100:
                self.plan.findings.notice(
                    f"Over 5% of the normal draws of the last year's {quantity} are more than {_WILD:g} "
                    f"times off the estimate, for {listing(np.array(self.plan.species)[wild])}, so the "
                    "first years' bands are unreliable. Run `mscaa sample`, or set `draws: estimate`."
                )

    def _row(self, year: int) -> int:
        """The year of the run whose species are present."""
        return min(year, self.ahead.classes.years[-1]) - self.ahead.classes.years.start

    def _for_all_species(self, values: Grid) -> Grid:
        every = np.zeros((len(values), len(self.ahead.classes.names)))
        every[:, self._columns] = np.where(np.isnan(values), 0.0, values)
        return every

    def ssb(self, state: Array, year: int, recruits: Grid) -> Grid:
        draws, recruits = self._draws._replace(survivors=state), self._for_all_species(recruits)
        ssb = compiled(spawners_of_each)(draws, recruits, self.ahead.year(year))
        return np.where(self._reported["ssb"][self._row(year)], ssb, np.nan)[:, self._columns]

    def step(self, state: Array, conditions: YearSettings, f: Grid) -> tuple[Array, Outcome]:
        classes, row, draws = (
            self.ahead.classes,
            self._row(conditions.year),
            self._draws._replace(survivors=state),
        )
        if self._patterns is not None and conditions.year in classes.years:
            draws = draws._replace(pattern=self._patterns[:, row])
        recruits, f = self._for_all_species(conditions.recruits), self._for_all_species(f)
        state, results = compiled(advance_each)(draws, recruits, f, *self.ahead.under(conditions), self._sums)
        return self._with_survival_errors(state, conditions.year + 1), self._outcome(
            jax.device_get({table: results[table] for table in (*self.labels, STRAIN)}), row
        )

    def _outcome(self, results: Outcome, row: int) -> Outcome:
        """With rows as in `labels`, and NaN where a quantity does not apply."""
        classes = self.ahead.classes
        results["summary"] = {
            quantity: np.where(applies[row], results["summary"][quantity], np.nan)[:, self._rows]
            for quantity, applies in self._reported.items()
        }
        if "fleets" in results:
            places = [(layer, classes.names.index(species)) for layer, species in self.ahead.fleets]
            results["fleets"] = {"catch": results["fleets"]["catch"][:, *np.array(places).T]}
        if "at_age" in results:
            modelled = self._reported["f"][row, classes.species]
            results["at_age"] = {
                name: np.where(classes.present[row] if name == "n" else modelled, grid, np.nan)
                for name, grid in results["at_age"].items()
            }
        return results
