"""Assessments within the loop: from the data so far to an outlook on the stocks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.fitting import fit_model
from mscaa.analysis.estimation.refitting import Refitter
from mscaa.analysis.mse.inputs import ending_in
from mscaa.analysis.mse.operating import OperatingModel
from mscaa.analysis.mse.outlook import OneDrawEngine, Outlook, with_given_recruits
from mscaa.analysis.msvpa.running import run_msvpa
from mscaa.analysis.projection.engine import History, estimated_history
from mscaa.analysis.projection.forecast import ForecastEngine
from mscaa.analysis.projection.scenario_file import Plan, plan_for
from mscaa.analysis.projection.simulation import Controls, Sea
from mscaa.analysis.selftest.cases import fitted_series
from mscaa.analysis.selftest.replicates import problem_of, roomy
from mscaa.config.text import name_key
from mscaa.data.selection import select
from mscaa.data.spec import Spec
from mscaa.errors import Findings, InputError, listing
from mscaa.model.build import Model, build_model
from mscaa.model.setup.observations import COMPONENTS
from mscaa.model.setup.parameters import KEYS
from mscaa.model.simulation.any_year import Sample
from mscaa.population.years import year_end
from mscaa.results.run import Run


class Assessment(NamedTuple):
    outlook: Outlook
    #: Estimates by name, from which the next may start.
    parameters: pd.DataFrame | None = None


class Assessor:
    """`assess` raises an `InputError` if an assessment fails. Making one does if it cannot even begin."""

    def __init__(self, spec: Spec, operating: OperatingModel) -> None:
        self.spec, self._truth = spec, operating.plan
        self._specs = [
            ending_in(spec, year) for year in range(spec.config.years[1], operating.plan.years[-1])
        ]
        #: The assessment of the real data alone.
        self.plan = self._plan_of(self._first(operating))
        self.controls = Controls(self.plan, estimated_history(self.plan))

    def _first(self, operating: OperatingModel) -> Run:
        raise NotImplementedError

    def assess(self, samples: Sequence[Sample], last: Assessment | None) -> Assessment:
        """With the `samples` of each year after the run's, and nothing else of those years."""
        raise NotImplementedError

    def _plan_of(self, run: Run) -> Plan:
        if not run.converged:
            raise InputError(
                f"It does not converge: {run.warnings[0] if run.warnings else 'no reason is known.'}"
            )
        own = {"iterations": 1, "draws": "estimate", "reference_points": {}, "recruitment": {}}
        plan = plan_for(run, self._truth.document, self._truth.settings.model_copy(update=own))
        return replace(plan, by_chance=False)

    def _having(self, samples: Sequence[Sample]) -> Spec:
        spec, parts = self._specs[len(samples)], dict[str, list[pd.DataFrame]]()
        for name, rows in (item for sample in samples for item in sample.tables.items()):
            parts.setdefault(name, [spec.tables[name]]).append(rows)
        frames = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
        return replace(spec, tables=spec.tables.having(**frames))


class FitAssessor(Assessor):
    """Refits of the statistical model. All run on the code that is compiled for the longest."""

    def _first(self, operating: OperatingModel) -> Run:
        model = build_model(self.spec, automatic=True)
        _check_simulated(fitted_series(model), operating)
        run = fit_model(model.starting_at(operating.plan.run.parameters))
        return run if run.converged else fit_model(model)

    def __init__(self, spec: Spec, operating: OperatingModel) -> None:
        super().__init__(spec, operating)
        self._engine = OneDrawEngine(self.plan, 0)
        samples = list(operating.typical_samples())[:-1]
        longest = _continuing(build_model(self._having(samples), automatic=True), self.plan.run.parameters)
        fitted = Estimator(longest).estimate()
        longest = longest.starting_at(longest.parameters.assign(value=fitted.values))
        self._refitter = Refitter(
            roomy(longest), fitted.optimum.hessian if fitted.optimum.stationary else None
        )

    def assess(self, samples: Sequence[Sample], last: Assessment | None) -> Assessment:
        model = build_model(self._having(samples), automatic=True, advising=False)
        start = _continuing(model, self.plan.run.parameters if last is None else last.parameters).parameters
        refit = self._refitter.fit(model, start=start)
        if not refit.estimate.converged:
            raise InputError(problem_of(refit.estimator, refit.estimate))
        first, parameters = self._engine.ahead.model, refit.parameters
        engine = self._engine.at(
            _by_name(first.parameters, parameters).fillna(first.parameters["value"]).to_numpy()
        )
        simulator = with_given_recruits(self.plan, engine)
        simulator.controls, columns = self.controls, engine.ahead.columns
        history = History(
            *(
                np.where(model.reported[name], refit.quantities.by_year[name], np.nan)[:, None, columns]
                for name in History._fields
            )
        )
        survivors = year_end(refit.evaluation.state.population, model.arrays.stock.ageing)[-1:]
        years = model.classes.years
        sea = Sea(years.stop, survivors, dict(zip(years, history.ssb, strict=True)), history.f[-1])
        return Assessment(Outlook(simulator, sea, history), parameters)


class VpaAssessor(Assessor):
    """VPAs and MSVPAs, each made afresh."""

    def _first(self, operating: OperatingModel) -> Run:
        used = select(self.spec.config, self.spec.tables, Findings())
        series: set[tuple[str, ...]] = set()
        for component in ("catch_age_composition", "survey_age_composition"):
            rows = used[COMPONENTS[component].table].rename(columns={"survey": "fleet"})
            ages = rows.groupby(["species", "fleet"])["age"].nunique()
            series |= {
                (name_key(species), name_key(fleet), component) for species, fleet in ages.index[ages > 1]
            }
        _check_simulated(series, operating)
        return run_msvpa(self.spec)

    def assess(self, samples: Sequence[Sample], last: Assessment | None) -> Assessment:
        plan = self._plan_of(run_msvpa(self._having(samples)))
        engine = ForecastEngine(plan)
        simulator = with_given_recruits(plan, engine)
        sea, simulator.controls = simulator.start, self.controls
        return Assessment(Outlook(simulator, sea, engine.history))


def assessor_for(spec: Spec, operating: OperatingModel) -> Assessor:
    return (FitAssessor if "fit" in spec.config.modes else VpaAssessor)(spec, operating)


def _check_simulated(series: set[tuple[str, ...]], operating: OperatingModel) -> None:
    if real := sorted(series - fitted_series(operating.model)):
        raise InputError(
            "It uses data that the operating model does not fit, and so cannot simulate: "
            f"{listing(map(' '.join, real))}. Switch them off in its config, or fit them in the run."
        )


def _by_name(table: pd.DataFrame, source: pd.DataFrame) -> pd.Series:
    """For each parameter of `table`, its value in `source`, or NaN."""
    return table["name"].map(source["value"].set_axis(source["name"]))


def _continuing(model: Model, earlier: pd.DataFrame) -> Model:
    """Starting at the `earlier` estimates, with each new year like the last that they have."""
    table = model.parameters
    values = _by_name(table, earlier)
    series = values.groupby([table[key] for key in KEYS if key != "year"], dropna=False)
    return model.starting_at(table.assign(value=values.fillna(series.ffill().where(table["year"].notna()))))
