"""Scenarios as arrays by year, with every `like` followed and every name looked up."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.analysis.projection.scenario_file import Plan
from mscaa.config.document import Key
from mscaa.config.scenarios import Biomass, HarvestRule, ScenarioChoice, Steps
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError

#: A key of the file and a name under it: ("predators", "seal"), ("other_prey", "krill") or OTHER_FOOD.
Outsider = tuple[str, str]
OTHER_FOOD: Outsider = ("other_food", "")


class Control(IntEnum):
    """What sets a species' F in a year. With the first three, `amount` multiplies an F of the run."""

    LAST_YEAR = 0
    RECENT = 1
    FITTED = 2
    F = 3
    CATCH = 4
    RULE = 5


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
    #: An F, a catch, or a multiple.
    amount: Grid
    #: [year, species, 4]: a rule's trigger, limit, least F over full F, and 1 if it is in shares of unfished.
    rule: Grid
    recruitment_times: Grid
    #: [year, fleet], over `Plan.fleets`.
    fleet_times: Grid
    #: [year, 2]: the fields of `OutsideAmount`.
    outside: dict[Outsider, Grid]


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
    choices, findings = plan.settings.scenarios, Findings()
    if not choices:
        raise InputError(f"{plan.document.label}: has no `scenarios`. Add one, like `unfished: {{f: 0}}`.")
    done: dict[str, Scenario] = {}
    for name in choices:
        with findings.collecting():
            for link, parent in reversed(_lineage(plan, name, done)):
                done[link] = status_quo(plan, plan.years) if parent is None else deepcopy(done[parent])
                done[link].name = link
                _Editor(plan, done[link], findings).apply(choices[link])
    findings.raise_problems()
    return {name: done[name] for name in choices}


def _lineage(plan: Plan, name: str | None, done: dict[str, Scenario]) -> list[tuple[str, str | None]]:
    """A scenario and those that it is like, each with its parent, as far as one that is `done`."""
    choices = plan.settings.scenarios
    parents: dict[str, str | None] = {}
    while name is not None and name not in done:
        if name in parents:
            circle = list(parents)[list(parents).index(name) :]
            first = circle.index(min(circle, key=list(choices).index))
            circle = [*circle[first:], *circle[: first + 1]]
            raise InputError(
                f"{plan.document.about('scenarios', circle[0], 'like')} refers to itself: "
                f"{' -> '.join(circle)}. Remove one `like`."
            )
        like = choices[name].like
        parents[name] = like and plan.match(like, choices, "a scenario", ("scenarios", name, "like"))
        name = parents[name]
    return list(parents.items())


def base_of(plan: Plan) -> str:
    names, chosen = list(plan.settings.scenarios), plan.settings.base
    if chosen is not None:
        return plan.match(chosen, names, "a scenario", ("base",))
    return next((name for name in ("base", "status_quo") if name in names), names[0])


class _Editor:
    """Applies one scenario's own settings to what it inherits."""

    def __init__(self, plan: Plan, scenario: Scenario, findings: Findings) -> None:
        self.plan, self.scenario, self.findings = plan, scenario, findings
        self.key = ("scenarios", scenario.name)

    def apply(self, choice: ScenarioChoice) -> None:
        for part in (self._controls, self._multiples, self._fleets, self._outside):
            with self.findings.collecting():
                part(choice)

    def _steps(self, steps: Steps, key: Key) -> list[tuple[int, float | str]]:
        """Each value with the position of the year from which it holds, in order."""
        years = self.plan.years
        if not isinstance(steps, dict):
            steps = dict(enumerate(steps if isinstance(steps, tuple) else (steps,), years.start))
        if min(steps) < years.start:
            raise InputError(
                f"{self.plan.document.about(*key)} has the year {min(steps)}, but the projection starts in "
                f"{years.start}. Give calendar years from then on, or set `start_year`."
            )
        if max(steps) >= years.stop:
            self.plan.findings.notice(
                f"{self.plan.document.about(*key)} has values after {years[-1]}, the last projected year."
            )
        return sorted((year - years.start, value) for year, value in steps.items())

    def _series(self, steps: Steps, key: Key, before: Grid | float = 1.0) -> Grid:
        values = np.ones(len(self.plan.years)) * before
        for start, value in self._steps(steps, key):
            values[start:] = value
        return values

    def _controls(self, choice: ScenarioChoice) -> None:
        """Each of `f`, `catch` and `rule` holds until another begins. In one year, a name beats `default`."""
        plan, scenario = self.plan, self.scenario
        changes: dict[tuple[int, int, bool], tuple[Control, float | str | HarvestRule, Key]] = {}
        for control in (Control.F, Control.CATCH, Control.RULE):
            word = control.name.lower()
            for column, (entry, key) in plan.by_species(getattr(choice, word), *self.key, word).items():
                own = str(key[-1]).lower() != "default"
                is_rule = isinstance(entry, HarvestRule)
                steps = {entry.from_year or plan.years.start: 0.0} if is_rule else entry
                for start, step in self._steps(steps, key):
                    if (column, start, own) in changes:
                        raise InputError(
                            f"{plan.document.about(*key)} begins in {plan.years.start + start}, as does "
                            f"`{changes[column, start, own][2][2]}` for that species. Keep one, or give each "
                            "its own years."
                        )
                    changes[column, start, own] = control, entry if is_rule else step, key
        self._note_overruled(changes)
        for (column, start, _), (control, value, key) in sorted(changes.items()):
            cells = slice(start, None), column
            if isinstance(value, HarvestRule):
                plan.needs_ssb(column, key, "a harvest rule", "give it an `f`")
                least = value.min_f / value.f if value.f else 0.0
                scenario.rule[cells] = value.trigger, value.limit, least, value.unit == "unfished"
                value = value.f
            elif isinstance(value, str):
                control, value = Control[value.upper()], 1.0
            scenario.control[cells], scenario.amount[cells] = control, value

    def _note_overruled(self, changes: Mapping[tuple[int, int, bool], tuple[Control, object, Key]]) -> None:
        """Of settings that never hold, and of a `default` that both precedes a species' own and ends it."""
        plan, keys = self.plan, {place: key for place, (*_, key) in changes.items()}
        holding = {
            key for (column, start, own), key in keys.items() if own or (column, start, True) not in keys
        }
        for key in dict.fromkeys(key for key in keys.values() if key not in holding):
            plan.findings.notice(
                f"{plan.document.about(*key)} has no effect: each species has another setting."
            )
        for column, name in enumerate(plan.species):
            steps = [(start, own, key) for (each, start, own), key in sorted(keys.items()) if each == column]
            for (_, was_own, ended), (start, own, key) in pairwise(steps):
                overruled = (column, start, True) in keys
                if was_own and not (own or overruled or steps[0][1]) and start < len(plan.years):
                    plan.findings.notice(
                        f"{plan.document.about(*key)} ends the `{ended[2]}` of {name} in "
                        f"{plan.years[start]}, since later years win. To keep it, name the others instead."
                    )

    def _multiples(self, choice: ScenarioChoice) -> None:
        targets = {"times": self.scenario.amount, "recruitment_times": self.scenario.recruitment_times}
        for word, values in targets.items():
            for column, (steps, key) in self.plan.by_species(getattr(choice, word), *self.key, word).items():
                values[:, column] *= self._series(steps, key)

    def _fleets(self, choice: ScenarioChoice) -> None:
        names = np.array([[fleet, f"{species}/{fleet}"] for species, fleet in self.plan.fleets], dtype=object)
        for word, steps in choice.fleet_times.items():
            key = (*self.key, "fleet_times", word)
            name = self.plan.match(word, dict.fromkeys(names.T.ravel()), "a fishery", key)
            self.scenario.fleet_times[:, (names == name).any(axis=1)] *= self._series(steps, key)[:, None]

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
            for start, value in self._steps(choice.biomass, key):
                levels[start:] = value, 1.0
        if choice.times is not None:
            levels[:, 1] *= self._series(choice.times, key)
