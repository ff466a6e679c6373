"""Warnings of scenario settings that are valid, but have no effect or are far off the run's scale."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from mscaa.analysis.projection.engine import estimated_history
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.scenarios import OTHER_FOOD, Control, Outsider, Scenario
from mscaa.analysis.projection.simulation import Controls
from mscaa.config.scenarios import SSB_POINTS
from mscaa.errors import listing
from mscaa.predation.other_food import other_food_by_year
from mscaa.results.run import spec_of

#: An amount is far off scale if it is this many times above the run's largest, or below its smallest.
_FAR = 50.0
_ABSURD_F = 10.0


def note_slips(plan: Plan, scenarios: Mapping[str, Scenario]) -> None:
    """Each is said once, with the scenarios that have it."""
    controls, found = Controls(plan, estimated_history(plan)), dict[str, list[str]]()
    for name, scenario in scenarios.items():
        f = np.vstack([controls.f(scenario, t) for t in range(len(scenario.years))])
        for slip in (
            *_of_species(plan, scenario, f),
            *_of_fleets(plan, scenario, f),
            *_outside(plan, scenario),
        ):
            found.setdefault(slip, []).append(f"`{name}`")
    for slip, names in found.items():
        plan.findings.notice(f"{plan.document.label}: in {listing(names)}, {slip}")
    if plan.settings.start_year in (None, plan.config.years[1] + 1) and plan.settings.biology == "fitted":
        plan.findings.notice(
            f"{plan.document.about('biology')} has no effect, unless `start_year` is in the past."
        )


def note_points(plan: Plan) -> None:
    """Of `reference_points` in another unit. Raises if they do not suit the run."""
    for point in SSB_POINTS:
        for column, ssb in plan.points(point).items():
            what = f"the `{point}` of {plan.species[column]}"
            for slip in off_scale(what, np.array([ssb]), plan.estimates("ssb")[:, column]):
                plan.findings.notice(f"{plan.document.where('reference_points')}: {slip}")


def off_scale(what: str, given: np.ndarray, usual: np.ndarray, *, above: bool = True) -> Iterator[str]:
    given, usual = given[given > 0], usual[usual > 0]
    if len(given) and len(usual):
        far = given[(given < usual.min() / _FAR) | (above & (given > usual.max() * _FAR))]
        if len(far):
            yield (
                f"{what} is {far[0]:g}, where the run has {usual.min():.3g} to {usual.max():.3g}. "
                "The unit is thousand tonnes."
            )


def _of_species(plan: Plan, scenario: Scenario, f: np.ndarray) -> Iterator[str]:
    ssb, catch = plan.estimates("ssb"), plan.estimates("catch")
    for column, name in enumerate(plan.species):
        control, amount = scenario.control[:, column], scenario.amount[:, column]
        trigger, _, _, relative = scenario.rule[control == Control.RULE, column].T
        yield from off_scale(f"the rule's `trigger` for {name}", trigger[relative == 0], ssb[:, column])
        if (trigger[relative > 0] > 2).any():
            yield f"the rule's `trigger` for {name} is {trigger.max():g} times unfished SSB. Give a share."
        # A target that is too large has a warning of its own.
        targets = amount[control == Control.CATCH]
        yield from off_scale(f"the catch target of {name}", targets, catch[:, column], above=False)
        yield from off_scale(f"the SSB target of {name}", amount[control == Control.SSB], ssb[:, column])
        if (
            highest := f[~np.isin(control, (Control.CATCH, Control.SSB)), column].max(initial=0.0)
        ) > _ABSURD_F:
            yield f"the F of {name} reaches {highest:.3g}. F and `times` are plain numbers, not percentages."
        if ((control < Control.F) & (amount != 1) & (amount > 0)).any() and not f[:, column].any():
            yield f"`times` has no effect on {name}, whose F in the run is 0. Give it an `f`."
        if (control == Control.FITTED).any() and plan.years.start > plan.config.years[1]:
            yield "`f: fitted` is the last year's F, unless `start_year` is in the past."


def _of_fleets(plan: Plan, scenario: Scenario, f: np.ndarray) -> Iterator[str]:
    if not plan.method.has_objective or plan.years[-1] <= plan.config.years[1]:
        return
    for column, name in enumerate(plan.species):
        shares, last = plan.fishing_years(name), plan.config.years_of(name)[-1]
        times = {fleet: scenario.fleet_times[:, plan.fleets.index((name, fleet))] for fleet in shares}
        open_ = [fleet for fleet, years in shares.items() if years.any()]
        if not f[:, column].any():
            continue
        if not shares:
            yield f"{name} has no fishery in the config, so stays unfished."
        elif all(last not in plan.config.years_of(name, fleet) for fleet in open_):
            yield f"{name} is fished by {listing(open_)}, though the config ends that fishery before {last}."
        if closed := [fleet for fleet in shares if fleet not in open_]:
            yield (
                f"{name} is not fished by {listing(closed)}, which had stopped by the end of the years of "
                f"`average`. Its F goes to {listing(open_)}."
            )
        quota = len(open_) == 1 and (scenario.control[:, column] == Control.CATCH).all()
        if quota and not np.isin(times[open_[0]], (0, 1)).all():
            yield f"`fleet_times` has no effect on {name}, whose one fishery takes a catch target."


def _outside(plan: Plan, scenario: Scenario) -> Iterator[str]:
    for outsider, levels in scenario.outside.items():
        if not np.isnan(levels[:, 0]).all():
            what = "`other_food`" if outsider == OTHER_FOOD else f"the biomass of {outsider[1]}"
            for slip in off_scale(what, levels[:, 0], _usual(plan, outsider)):
                yield f"{slip} For a multiple, write `{{times: ...}}`."


def _usual(plan: Plan, outsider: Outsider) -> np.ndarray:
    """Its biomasses in the run."""
    if outsider == OTHER_FOOD and plan.config.predation:
        return other_food_by_year(plan.config.predation.other_food, plan.config.year_range)
    by_year, tables, name = plan.run.by_year, spec_of(plan.run).tables, outsider[1]
    parts = [
        by_year["value"][(by_year["species"] == name) & (by_year["quantity"] == "biomass")],
        tables.rows("predator_biomass", predator=name)["biomass"],
        tables.rows("other_prey", prey=name)["biomass"],
    ]
    return pd.concat(parts).to_numpy(float)
