"""The operating model: a fit taken as the truth, and each of its futures."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np

from mscaa.analysis.estimation.fitting import reopen
from mscaa.analysis.mse.outlook import OneDrawEngine, usual_recruits, with_given_recruits
from mscaa.analysis.projection.projecting import settling_years, unfished_ssb
from mscaa.analysis.projection.recruitment import deviates, fit_recruitment, for_each_draw
from mscaa.analysis.projection.scenario_file import Plan, plan_for
from mscaa.analysis.projection.scenarios import Control, Scenario, resolve, status_quo
from mscaa.analysis.projection.simulation import ProjectedYear, Sea, Simulator
from mscaa.analysis.projection.slips import note_points
from mscaa.analysis.projection.strains import Strained
from mscaa.analysis.selftest.cases import error_levels_of
from mscaa.config.document import Document
from mscaa.config.mse import MseDesign, Truth
from mscaa.config.scenarios import Assumptions, ScenarioChoice, ScenarioFile
from mscaa.config.text import name_key
from mscaa.data.grids import Grid
from mscaa.errors import InputError
from mscaa.model.simulation.any_year import Observer, Sample, Sampling
from mscaa.model.simulation.draws import with_errors
from mscaa.results.run import Run, load_run, spec_of

#: The streams of random numbers after those of a projection, which has 0 and 1.
_OBSERVATION, _IMPLEMENTATION = 2, 3
_CONDITIONS = ("recruitment_times", "predators", "other_food")
#: The least F of the future without errors, in which every open fishery must yield data.
_LEAST_F = 0.01


class OperatingModel:
    """With the parameter draws and recruitment deviates that `mscaa project` has for the same seed."""

    def __init__(self, name: str, run: Run, design: MseDesign, document: Document, seed: int) -> None:
        self.name, self.seed, choice = name, seed, design.operating_models[name]
        own = choice.model_fields_set
        self.settings = {key: getattr(choice if key in own else design, key) for key in Truth.model_fields}
        document = _preferring(document, name)
        if choice.run:
            run = _other_run(run, document, choice.run)
        shared = {key: self.settings[key] for key in Assumptions.model_fields}
        self.plan = plan = plan_for(run, document, ScenarioFile(years=design.years).model_copy(update=shared))
        note_points(plan)
        conditions = ScenarioChoice().model_copy(update={key: getattr(choice, key) for key in _CONDITIONS})
        self.scenario = scenarios_under("operating_models", {name: conditions}, plan)[name]
        self.recruitment = fit_recruitment(plan)
        self.engine = OneDrawEngine(plan, seed)
        self.model, self.values = self.engine.ahead.model, self.engine.values
        self.z = deviates(self.recruitment, design.years + 1, design.iterations, seed)
        within = ("operating_models", name) * ("errors" in own)
        levels, exact = error_levels_of(self.settings["errors"], self.model, document, within)
        self.sampling = Sampling(with_errors(self.model, self.model.values, levels), exact)
        self.overshoot = self._overshoot(design)
        #: By species. Only rules in shares of it need it: see `settle`.
        self.unfished = np.full(len(plan.species), np.nan)
        self.previous_quota = plan.estimates("catch")[-1].copy()
        for column, (quota, _) in plan.by_species(design.previous_quota, "previous_quota").items():
            self.previous_quota[column] = quota

    def _overshoot(self, design: MseDesign) -> Grid:
        """[year, future, species]: catch over quota."""
        sd, times = np.zeros(len(self.plan.species)), np.ones(len(self.plan.species))
        errors = self.plan.by_species(self.settings["implementation_error"], "implementation_error")
        for column, (error, _) in errors.items():
            sd[column], times[column] = error.sd, error.times
        z = np.random.default_rng([self.seed, _IMPLEMENTATION]).standard_normal(self.z[: design.years].shape)
        return times * np.exp(sd * z - sd**2 / 2)

    def settle(self) -> None:
        """Work out unfished SSB, as a projection does."""
        years = settling_years(self.plan, self.engine)
        simulator = Simulator.drawing(self.plan, self.engine, self.recruitment, years, self.seed)
        self.unfished = unfished_ssb(simulator, years, Strained(self.plan))

    def typical_samples(self) -> Iterator[Sample]:
        """Without errors, at the estimates, with mean recruitment and the last year's F."""
        plan, engine = self.plan, self.engine.at(self.model.values)
        simulator, scenario = with_given_recruits(plan, engine), status_quo(plan, plan.years)
        scenario.control[:], scenario.amount[:] = Control.F, np.maximum(simulator.controls.last, _LEAST_F)
        scenario.recruitment_times[:] = usual_recruits(engine.history, len(plan.config.year_range))
        sea, observer = simulator.start, Observer(self.sampling, self.model.values)
        for year in plan.years:
            before, (sea, _) = sea, simulator.year(sea, scenario)
            assert sea.passed is not None
            yield observer.sample(year, *engine.states(before.state, sea.passed, sea.f), None)


class Future:
    """One iteration of an operating model. Its random numbers do not depend on how it is managed."""

    def __init__(self, operating: OperatingModel, number: int) -> None:
        """`number` counts from 0."""
        self.operating, self.number, values = operating, number, operating.values[number]
        self.engine = engine = operating.engine.at(values, number)
        plan, recruitment = operating.plan, operating.recruitment
        if engine.draws != "estimate":
            recruitment = for_each_draw(plan, recruitment, engine.history, engine.parameters)
        self.simulator = Simulator(plan, engine, recruitment, operating.z[:, number : number + 1])
        self.scenario: Scenario = deepcopy(operating.scenario)
        self._observer = Observer(operating.sampling, values)
        #: On 1 January of each year so far.
        self.seas: list[Sea] = [self.simulator.start]

    def recruits(self, t: int) -> Grid:
        """By species, in the year at position `t`, which has begun."""
        return self.simulator.settings(self.seas[t], self.scenario).recruits[0]

    def fish(self, quota: Grid) -> ProjectedYear:
        """Pass a year. A species whose quota is NaN has the F of the run's last year."""
        t, managed = len(self.seas) - 1, ~np.isnan(quota)
        self.scenario.control[t, managed] = Control.CATCH
        self.scenario.amount[t, managed] = (quota * self.operating.overshoot[t, self.number])[managed]
        sea, year = self.simulator.year(self.seas[t], self.scenario)
        self.seas.append(sea)
        return year

    def sample(self, t: int) -> Sample:
        """The data of the year at position `t`, which has passed."""
        before, after = self.seas[t : t + 2]
        assert after.passed is not None
        rng = np.random.default_rng([self.operating.seed, _OBSERVATION, self.number, t])
        return self._observer.sample(
            before.year, *self.engine.states(before.state, after.passed, after.f), rng
        )


def scenarios_under(key: str, choices: dict[str, ScenarioChoice], plan: Plan) -> dict[str, Scenario]:
    """The parts of a design that speak the language of a scenario file."""
    return resolve(replace(plan, under=key, settings=plan.settings.model_copy(update={"scenarios": choices})))


def _preferring(document: Document, name: str) -> Document:
    """So that a message about a key gives the line of this operating model's own, if it has one."""
    within = ("operating_models", name_key(name))
    own = {key[2:]: line for key, line in document.lines.items() if key[:2] == within and key[2:]}
    shared = {key: line for key, line in document.lines.items() if key[:1] not in own}
    return replace(document, lines=shared | own)


def _other_run(run: Run, document: Document, path: str) -> Run:
    try:
        other = load_run(document.beside(path))
        reopen(other, "mse", to_attach=False)
    except InputError as error:
        raise InputError(
            *(f"{document.about('run')} cannot be used. {each}" for each in error.problems)
        ) from None
    theirs, ours = (spec_of(each).config.years[1] for each in (other, run))
    if theirs != ours:
        raise InputError(
            f"{document.about('run')} ends in {theirs}, and the run in {ours}. Fit both to one last year."
        )
    return other
