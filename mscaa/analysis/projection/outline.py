"""What scenario files mean for a run of any method: names, values by year, `like`, and what sets F."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from mscaa.config.base import Section
from mscaa.config.document import Document, Key
from mscaa.config.scenarios import DEFAULT, HarvestRule, Steps
from mscaa.config.text import name_key, position
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError
from mscaa.results.run import Run


class _Named(Protocol):
    name: str


Item = TypeVar("Item")
Settings = TypeVar("Settings", bound=Section)
Resolved = TypeVar("Resolved", bound=_Named)


@dataclass(frozen=True)
class Outline(Generic[Settings]):
    """The settings and axes of a projection. Every species axis runs over `species`."""

    run: Run
    document: Document
    settings: Settings
    #: The projected years.
    years: range
    species: list[str]
    #: Notices, which become the result's warnings.
    findings: Findings = field(default_factory=Findings)
    #: The key in the file under which the settings' `scenarios` stand.
    under: str = "scenarios"

    def match(self, word: str, names: Iterable[str], kind: str, key: Key) -> str:
        """The one of `names` that `word` spells, found at `key` in the file."""
        names = list(names)
        return names[position(word, names, kind, self.document.where(*key))]

    def by_species(self, entries: Mapping[str, Item], *key: str) -> dict[int, tuple[Item, Key]]:
        """Each entry and its key, by the position of its species. `default` stands for those without one."""
        named: dict[int, tuple[Item, Key]] = {}
        rest: dict[int, tuple[Item, Key]] = {}
        for word, item in entries.items():
            entry = item, (*key, word)
            if name_key(word) == DEFAULT and word not in self.species:
                rest = dict.fromkeys(range(len(self.species)), entry)
                continue
            column = self.species.index(self.match(word, self.species, "a projected species", entry[1]))
            if column in named:
                raise InputError(f"{self.document.about(*key)} names {self.species[column]} twice. Keep one.")
            named[column] = entry
        return rest | named

    def steps(self, steps: Steps, key: Key) -> list[tuple[int, float | str]]:
        """Each value with the position of the year from which it holds, in order."""
        years = self.years
        if not isinstance(steps, dict):
            steps = dict(enumerate(steps if isinstance(steps, tuple) else (steps,), years.start))
        if min(steps) < years.start:
            raise InputError(
                f"{self.document.about(*key)} has the year {min(steps)}, but the projection starts in "
                f"{years.start}. Give calendar years from then on, or set `start_year`."
            )
        if max(steps) >= years.stop:
            self.findings.notice(
                f"{self.document.about(*key)} has values after {years[-1]}, the last projected year."
            )
        return sorted((year - years.start, value) for year, value in steps.items())

    def series(self, steps: Steps, key: Key, before: Grid | float = 1.0) -> Grid:
        values = np.ones(len(self.years)) * before
        for start, value in self.steps(steps, key):
            values[start:] = value
        return values


class Control(IntEnum):
    """What sets a species' F in a year. With the first three, `amount` multiplies an F of the run."""

    LAST_YEAR = 0
    RECENT = 1
    FITTED = 2
    F = 3
    CATCH = 4
    RULE = 5
    SSB = 6


class Change(NamedTuple):
    #: Of an array by year and species.
    cells: tuple[slice, int]
    control: Control
    value: float | HarvestRule
    key: Key


def controls(plan: Outline, choice: Section, *within: str) -> Iterator[Change]:
    """`f`, `catch`, `ssb` and `rule` hold until another begins. In one year, a name beats `default`."""
    changes: dict[tuple[int, int, bool], tuple[Control, float | str | HarvestRule, Key]] = {}
    for control in (Control.F, Control.CATCH, Control.SSB, Control.RULE):
        word = control.name.lower()
        for column, (entry, key) in plan.by_species(getattr(choice, word, {}), *within, word).items():
            own = str(key[-1]).lower() != "default"
            is_rule = isinstance(entry, HarvestRule)
            steps = {entry.from_year or plan.years.start: 0.0} if is_rule else entry
            for start, step in plan.steps(steps, key):
                if (column, start, own) in changes:
                    raise InputError(
                        f"{plan.document.about(*key)} begins in {plan.years.start + start}, as does "
                        f"`{changes[column, start, own][2][-2]}` for that species. Keep one, or give each "
                        "its own years."
                    )
                changes[column, start, own] = control, entry if is_rule else step, key
    _note_overruled(plan, changes)
    for (column, start, _), (control, value, key) in sorted(changes.items()):
        if isinstance(value, str):
            yield Change((slice(start, None), column), Control[value.upper()], 1.0, key)
        else:
            yield Change((slice(start, None), column), control, value, key)


def _note_overruled(
    plan: Outline, changes: Mapping[tuple[int, int, bool], tuple[Control, object, Key]]
) -> None:
    """Of settings that never hold, and of a `default` that both precedes a species' own and ends it."""
    keys = {place: key for place, (*_, key) in changes.items()}
    holding = {key for (column, start, own), key in keys.items() if own or (column, start, True) not in keys}
    for key in dict.fromkeys(key for key in keys.values() if key not in holding):
        plan.findings.notice(f"{plan.document.about(*key)} has no effect: each species has another setting.")
    for column, name in enumerate(plan.species):
        steps = [(start, own, key) for (each, start, own), key in sorted(keys.items()) if each == column]
        for (_, was_own, ended), (start, own, key) in pairwise(steps):
            overruled = (column, start, True) in keys
            if was_own and not (own or overruled or steps[0][1]) and start < len(plan.years):
                plan.findings.notice(
                    f"{plan.document.about(*key)} ends the `{ended[-2]}` of {name} in "
                    f"{plan.years[start]}, since later years win. To keep it, name the others instead."
                )


def resolved(
    plan: Outline, usual: Resolved, edit: Callable[[Resolved, Any, Findings], None]
) -> dict[str, Resolved]:
    """The file's scenarios, in its order: each a copy of `usual`, or of the one it is like, after `edit`."""
    choices, findings = plan.settings.scenarios, Findings()
    if not choices:
        raise InputError(f"{plan.document.label}: has no `scenarios`. Add one, like `unfished: {{f: 0}}`.")
    done: dict[str, Resolved] = {}
    for name in choices:
        with findings.collecting():
            for link, parent in reversed(_lineage(plan, name, done)):
                done[link] = deepcopy(usual if parent is None else done[parent])
                done[link].name = link
                edit(done[link], choices[link], findings)
    findings.raise_problems()
    return {name: done[name] for name in choices}


def _lineage(plan: Outline, name: str | None, done: Container[str]) -> list[tuple[str, str | None]]:
    """A scenario and those that it is like, each with its parent, as far as one that is `done`."""
    choices = plan.settings.scenarios
    parents: dict[str, str | None] = {}
    while name is not None and name not in done:
        if name in parents:
            circle = list(parents)[list(parents).index(name) :]
            first = circle.index(min(circle, key=list(choices).index))
            circle = [*circle[first:], *circle[: first + 1]]
            raise InputError(
                f"{plan.document.about(plan.under, circle[0], 'like')} refers to itself: "
                f"{' -> '.join(circle)}. Remove one `like`."
            )
        like = choices[name].like
        parents[name] = like and plan.match(like, choices, "a scenario", (plan.under, name, "like"))
        name = parents[name]
    return list(parents.items())


def base_of(plan: Outline) -> str:
    names, chosen = list(plan.settings.scenarios), plan.settings.base
    if chosen is not None:
        return plan.match(chosen, names, "a scenario", ("base",))
    return next((name for name in ("base", "status_quo") if name in names), names[0])
