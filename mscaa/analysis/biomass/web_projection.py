"""`mscaa project` for a food web: Ecosim, or with a map Ecospace."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.analysis.biomass.ecosim_checks import drift, more_steps, step_error
from mscaa.analysis.biomass.maps import Chart
from mscaa.analysis.biomass.projecting import (
    Removals,
    draws_of,
    projection_of,
    read_outline,
    series_by_name,
    unchanged,
)
from mscaa.analysis.biomass.web_fitting import Past, past_of
from mscaa.analysis.progress import Progress
from mscaa.analysis.projection.outline import Control, Outline, resolved
from mscaa.analysis.projection.scenario_file import ScenarioSource
from mscaa.biomass.behaviour import behaviour_of
from mscaa.biomass.building import build_web
from mscaa.biomass.ecopath import balanced
from mscaa.biomass.ecosim import Behaviour, Dynamics, Forcing, State, dynamics_of, simulate, start
from mscaa.biomass.ecospace import simulate_map
from mscaa.biomass.web import OUTSIDE, Web, share
from mscaa.config.biomass_scenarios import WebChoice, WebScenarios
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError
from mscaa.results.methods import method_of
from mscaa.results.result import Result
from mscaa.results.run import Run, biomass_spec_of
from mscaa.runtime import compiled

#: The scenario keys that multiply what they inherit, and those that replace it.
_FACTORS, _FORCED = ("search", "availability", "mortality"), ("forced_f", "forced_catch")


@dataclass
class _Scenario(Removals):
    #: By key of `_FACTORS` and `_FORCED`.
    series: dict[str, Grid]
    #: Its own settings, after those of the scenarios that it is like.
    choices: list[tuple[str, WebChoice]]


class _Origin(NamedTuple):
    """Where a projection starts, for one draw of the parameters."""

    state: State
    behaviour: Behaviour
    effort: Grid
    search: Grid
    #: The last F of groups that were fitted with their catch, and otherwise NaN.
    f: Grid


def project_web(run: Run, source: ScenarioSource, seed: int, progress: Progress) -> Result:
    spec = biomass_spec_of(run)
    web, steps = balanced(build_web(spec, Findings())), spec.config.food_web.steps_per_month
    plan = read_outline(run, source, WebScenarios, web.groups)
    scenarios = _scenarios(plan, web)
    chart = None if plan.settings.map is None else Chart(plan, web, steps)
    closures = {name: _closures(plan, each, chart) for name, each in scenarios.items()}
    past = past_of(spec, web, Findings()) if method_of(run).has_objective else None
    draws, values = draws_of(plan, None if past is None else past.parameters, seed, possible=chart is None)
    dynamics = dynamics_of(web, behaviour_of(web, spec.config.food_web, spec.document, ("food_web",)), steps)
    progress("Compiling", 0, 0)
    origins = [_origin(dynamics, past, each) for each in values]
    for warning in drift(web, dynamics):
        plan.findings.notice(warning)

    paths, maps = {}, []
    for done, (name, scenario) in enumerate(scenarios.items()):
        progress(f"Projecting {name}", done, len(scenarios))
        courses = []
        for origin in origins:
            behaviour, forcing = _conditions(plan, web, scenario, origin, dynamics.fleet_f)
            now = dynamics._replace(behaviour=behaviour)
            if chart is None:
                courses.append(np.array(compiled(simulate)(now, forcing, origin.state)[1]))
            else:
                cells, effort = compiled(simulate_map)(
                    now, forcing, origin.state, chart.seascape, closures[name]
                )
                courses.append(np.array(cells).mean(axis=2))
                courses[-1][2] = np.max(cells.error, axis=1)
                maps.append(chart.table(name, cells, effort))
        biomass, catch, error = np.swapaxes(courses, 0, 1)
        if not np.isfinite(biomass).all():
            place = plan.document.about("scenarios", name)
            raise InputError(
                f"{place} changes faster than the time step can follow. {more_steps(web, steps)}"
            )
        for warning in step_error(web, error, steps, f"`{name}`"):
            plan.findings.notice(warning)
        paths[name] = {"biomass": biomass, "catch": catch, "f": share(catch, biomass)}
    info = {"draws": draws, "seed": seed, "model": "Ecosim" if chart is None else "Ecospace"}
    result = projection_of(plan, scenarios, paths, info)
    if chart is None:
        return result
    return Result(result.tables | {"maps": pd.concat(maps), "cells": chart.cells(closures)}, result.info)


def _scenarios(plan: Outline[WebScenarios], web: Web) -> dict[str, _Scenario]:
    names = {key: web.groups + [OUTSIDE] * (key == "availability") for key in (*_FACTORS, *_FORCED)}
    usual = {key: np.full((len(plan.years), len(own)), float(key in _FACTORS)) for key, own in names.items()}

    def edit(scenario: _Scenario, choice: WebChoice, _: Findings) -> None:
        scenario.edit(plan, choice, web.fleets)
        scenario.choices.append((scenario.name, choice))
        behaviour_of(web, choice, plan.document, ("scenarios", scenario.name))
        for key, before in scenario.series.items():
            arguments = plan, getattr(choice, key), names[key], "a group", ("scenarios", scenario.name, key)
            scenario.series[key] = (
                before * series_by_name(*arguments) if key in _FACTORS else series_by_name(*arguments, before)
            )
        for life in web.life_histories:
            for group in life.groups[(scenario.series["search"][:, life.groups] != 1).any(axis=0)]:
                plan.findings.notice_of(
                    "As in Rpath, `search` does not act on stanzas: ", web.groups[group], "."
                )

    return resolved(plan, _Scenario(*unchanged(plan, web.fleets), usual, []), edit)


def _closures(plan: Outline[WebScenarios], scenario: _Scenario, chart: Chart | None) -> NDArray[np.bool_]:
    """Where each fleet may fish. Also refuses what needs a map, or cannot go with one."""
    for name, choice in scenario.choices:
        if chart is None and choice.closed:
            raise InputError(f"{plan.document.about('scenarios', name, 'closed')} needs a `map`. Add one.")
        for key in ("f", "catch", *_FORCED) if chart else ():
            if getattr(choice, key):
                raise InputError(
                    f"{plan.document.about('scenarios', name, key)} belongs to no fleet, so has no place on "
                    "a map. Use `fleet_times` or `times`."
                )
    return np.zeros(0, bool) if chart is None else chart.open_to_fishing(scenario.choices)


def _origin(dynamics: Dynamics, past: Past | None, values: Grid) -> _Origin:
    fleets, groups = dynamics.fleet_f.shape
    if past is None:
        return _Origin(
            start(dynamics), dynamics.behaviour, np.ones(fleets), np.ones(groups), np.full(groups, np.nan)
        )
    behaviour, forcing = past.fitted(values), past.forcing
    state, course = compiled(simulate)(dynamics._replace(behaviour=behaviour), forcing, start(dynamics))
    biomass, catch, _ = np.array(course)[:, -1]
    given = np.zeros(groups, bool) if forcing.catch is None else ~np.isnan(forcing.catch[-1])
    return _Origin(
        state,
        behaviour,
        forcing.effort[-1],
        forcing.search[-1],
        np.where(given, share(catch, biomass), np.nan),
    )


def _conditions(
    plan: Outline, web: Web, scenario: _Scenario, origin: _Origin, fleet_f: Grid
) -> tuple[Behaviour, Forcing]:
    behaviour = origin.behaviour
    for name, choice in scenario.choices:
        behaviour = behaviour_of(web, choice, plan.document, ("scenarios", name), behaviour)
    # A group that was fitted with its catch keeps its last F, which its fleets share as in the balance.
    usual, as_before = origin.effort @ fleet_f, scenario.control == Control.LAST_YEAR
    level = np.where(np.isnan(origin.f) | (usual == 0), 1.0, share(origin.f, usual))
    fleetless = np.where((usual == 0) & as_before & (plan.settings.map is None), origin.f, np.nan)
    series, catch = scenario.series, scenario.under(Control.CATCH, np.nan)
    forced = {key: series[key] for key in _FORCED if any(series[each].any() for each in _FORCED)}
    return behaviour, Forcing(
        effort=origin.effort * scenario.fleet_times,
        times=np.where(as_before, level * scenario.amount, 1.0),
        search=origin.search * series["search"],
        availability=series["availability"],
        mortality=series["mortality"],
        f=np.where(as_before, fleetless, scenario.under(Control.F, np.nan)),
        catch=None if np.isnan(catch).all() else catch,
        **forced,
    )
