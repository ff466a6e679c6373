"""Scenarios as arrays by year, with every `like` followed and every name looked up."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.analysis.projection.outline import Control, controls, resolved
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.config.document import Key
from mscaa.config.scenarios import Biomass, HarvestRule, ScenarioChoice
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, spans

#: A key of the file and a name under it: ("predators", "seal"), ("other_prey", "krill") or OTHER_FOOD.
Outsider = tuple[str, str]
OTHER_FOOD: Outsider = ("other_food", "")


class OutsideAmount(NamedTuple):
    """A year's biomass of something outside the model. NaN stands for its usual biomass."""

    biomass: float
    times: float

    def factor(self, usual: float) -> float:
        """What its usual biomass, in thousand tonnes, is multiplied by."""
        return self.times * (1.0 if np.isnan(self.biomass) or usual <= 0 else self.biomass / usual)


@dataclass
class Scenario:
    """Arrays are [year, species] unless they say otherwise."""

    name: str
    years: range
    control: NDArray[np.int_]
    #: An F, a catch, next year's SSB, or a multiple.
    amount: Grid
    #: [year, species, 4]: a rule's trigger, limit, least F over full F, and 1 if it is in shares of unfished.
    rule: Grid
    recruitment_times: Grid
    #: [year, fleet], over `Plan.fleets`.
    fleet_times: Grid
    #: [year, 2]: the fields of `OutsideAmount`.
    outside: dict[Outsider, Grid]
    #: [year, age], by species and fishery. An empty fishery stands for all of the species'.
    selectivity_times: dict[tuple[str, str], Grid] = field(default_factory=dict)


def status_quo(plan: Plan, years: range) -> Scenario:
    """The last year's F, and nothing else changed."""
    shape = len(years), len(plan.species)
    return Scenario(
        "status_quo",
        years,
        np.full(shape, Control.LAST_YEAR),
        np.ones(shape),
        np.zeros((*shape, 4)),
        np.ones(shape),
        np.ones((len(years), len(plan.fleets))),
        {outsider: np.tile([np.nan, 1.0], (len(years), 1)) for outsider in _outsiders(plan)},
    )


def _outsiders(plan: Plan) -> list[Outsider]:
    config = plan.config
    found = [("predators", name) for name, species in config.species.items() if species.known]
    if config.msvpa and plan.method.reconstructs:
        found += [("predators", name) for name in config.msvpa.biomass_predators]
        found += [("other_prey", name) for name in config.msvpa.other_prey]
    return found + [OTHER_FOOD] * bool(config.predation)


def resolve(plan: Plan) -> dict[str, Scenario]:
    """The file's scenarios, in its order. Raises one `InputError` with all problems."""

    def edit(scenario: Scenario, choice: ScenarioChoice, findings: Findings) -> None:
        _Editor(plan, scenario, (plan.under, scenario.name), findings).apply(choice)

    return resolved(plan, status_quo(plan, plan.years), edit)


def resolve_one(plan: Plan, choice: ScenarioChoice, key: str) -> Scenario:
    """One that stands alone, at `key` in the file."""
    scenario, findings = status_quo(plan, plan.years), Findings()
    _Editor(plan, scenario, (key,), findings).apply(choice)
    findings.raise_problems()
    return scenario


class _Editor:
    """Applies one scenario's own settings to what it inherits."""

    def __init__(self, plan: Plan, scenario: Scenario, key: tuple[str, ...], findings: Findings) -> None:
        self.plan, self.scenario, self.key, self.findings = plan, scenario, key, findings

    def apply(self, choice: ScenarioChoice) -> None:
        for part in (self._controls, self._multiples, self._fleets, self._selectivity, self._outside):
            with self.findings.collecting():
                part(choice)

    def _controls(self, choice: ScenarioChoice) -> None:
        for cells, control, value, key in controls(self.plan, choice, *self.key):
            if isinstance(value, HarvestRule):
                self.plan.needs_ssb(cells[1], key, "a harvest rule", "give it an `f`")
                least = value.min_f / value.f if value.f else 0.0
                self.scenario.rule[cells] = value.trigger, value.limit, least, value.unit == "unfished"
                value = value.f
            elif control == Control.SSB:
                self.plan.needs_ssb(cells[1], key, "an SSB target", "give it an `f`")
            self.scenario.control[cells], self.scenario.amount[cells] = control, value

    def _multiples(self, choice: ScenarioChoice) -> None:
        targets = {"times": self.scenario.amount, "recruitment_times": self.scenario.recruitment_times}
        for word, values in targets.items():
            for column, (steps, key) in self.plan.by_species(getattr(choice, word), *self.key, word).items():
                series = self.plan.series(steps, key)
                held = (self.scenario.control[:, column] == Control.SSB) & (word == "times") & (series != 1)
                if held.any():
                    self.plan.findings.notice(
                        f"{self.plan.document.about(*key)} has no effect on the SSB target of "
                        f"{self.plan.species[column]}."
                    )
                values[:, column] *= np.where(held, 1.0, series)

    def _fleets(self, choice: ScenarioChoice) -> None:
        """A value for one species' fishery, once it begins, replaces that for the fleet of its name."""
        if choice.fleet_times:
            self._needs_fisheries((*self.key, "fleet_times"), "Use `times`")
        names = [(fleet, f"{species}/{fleet}") for species, fleet in self.plan.fleets]
        known = dict.fromkeys(name for kind in zip(*names, strict=True) for name in kind)
        given = {}
        for word, steps in choice.fleet_times.items():
            key = (*self.key, "fleet_times", word)
            given[self.plan.match(word, known, "a fishery", key)] = steps, key
        for column, pair in enumerate(names):
            times: Grid | float = 1.0
            for name in pair:
                if name in given:
                    times = self.plan.series(*given[name], times)
            self.scenario.fleet_times[:, column] *= times

    def _selectivity(self, choice: ScenarioChoice) -> None:
        plan = self.plan
        parts = {name: (name, "") for name in plan.species} | {"/".join(each): each for each in plan.fleets}
        for word, change in choice.selectivity_times.items():
            key = (*self.key, "selectivity_times", word)
            name, fleet = parts[plan.match(word, parts, "a species or one of its fisheries", key)]
            if fleet:
                self._needs_fisheries(key, f"Name `{name}` alone")
            ages = plan.config.species[name].age_range
            if others := set(change.ages) - set(ages):
                raise InputError(
                    f"{plan.document.about(*key)} has age {spans(others)}, but {name} has {spans(ages)}. "
                    "Give factors at those ages, and any year as `from_year`."
                )
            ((start, _),) = plan.steps({change.from_year or plan.years.start: 0.0}, key)
            unchanged = np.ones((len(plan.years), len(ages)))
            times = self.scenario.selectivity_times.setdefault((name, fleet), unchanged)
            times[start:] *= [change.ages.get(age, 1.0) for age in ages]

    def _needs_fisheries(self, key: Key, remedy: str) -> None:
        if not self.plan.method.has_objective:
            raise InputError(
                f"{self.plan.document.about(*key)} needs F by fishery, which a VPA does not have. {remedy}."
            )

    def _outside(self, choice: ScenarioChoice) -> None:
        outside = self.scenario.outside
        for word, kind in {"predators": "a predator of known biomass", "other_prey": "an other prey"}.items():
            names = [name for group, name in outside if group == word]
            for name, level in getattr(choice, word).items():
                key: Key = (*self.key, word, name)
                known_as = self.plan.match(name, names, f"{kind} in the run", key)
                self._set_level(outside[word, known_as], level, key)
        if choice.other_food:
            key = (*self.key, "other_food")
            if OTHER_FOOD not in outside:
                raise InputError(f"{self.plan.document.about(*key)} is set, but the run has none. Remove it.")
            self._set_level(outside[OTHER_FOOD], choice.other_food, key)
            if (outside[OTHER_FOOD] == 0).any():
                raise InputError(f"{self.plan.document.about(*key)} falls to 0. Keep it above 0.")

    def _set_level(self, levels: Grid, choice: Biomass, key: Key) -> None:
        if choice.biomass is not None:
            for start, value in self.plan.steps(choice.biomass, key):
                levels[start:] = value, 1.0
        if choice.times is not None:
            levels[:, 1] *= self.plan.series(choice.times, key)
