"""Checks of the settings that name seasons against the config's `seasons`."""

from collections.abc import Iterable, Iterator
from math import isclose

from mscaa.config.document import Key
from mscaa.config.predation import OTHER, Predator
from mscaa.config.schema import Config
from mscaa.config.seasons import SeasonalFishing
from mscaa.errors import counted, suggest

Complaints = Iterator[tuple[Key, str]]


def seasonal_complaints(config: Config) -> Complaints:
    ours, theirs = config.seasons, config.msvpa.seasons if config.msvpa else ()
    if (
        len(ours) > 1
        and len(theirs) > 1
        and not (len(ours) == len(theirs) and all(map(isclose, ours, theirs)))
    ):
        yield ("msvpa", "seasons"), "differs from the config's own `seasons`. Remove it."
    for name, species in config.species.items():
        key: Key = ("species", name)
        yield from _beyond(
            (*key, "recruitment_season"), [species.recruitment_season], max(ours, theirs, key=len)
        )
        if species.vpa and 1 < min(both := (species.recruitment_season, species.vpa.first_season)) < max(
            both
        ):
            yield (*key, "vpa", "first_season"), "differs from `recruitment_season`. Remove it."
        if species.known and species.recruitment_season > 1:
            yield (*key, "recruitment_season"), "does not go with known abundance. Remove it."
        for fleet, fishery in species.fisheries.items():
            yield from _fishing((*key, "fisheries", fleet, "seasons"), fishery.seasons, species.ages[1], ours)
    for name, predator in config.predation.predators.items() if config.predation else ():
        yield from _overlaps(("predation", "predators", name), predator, ours)


def _beyond(key: Key, named: Iterable[int], seasons: tuple[float, ...]) -> Complaints:
    if (last := max(named, default=1)) > len(seasons):
        has = counted(len(seasons), "season")
        yield key, f"names season {last}, but the model has {has}. Correct it, or set `seasons`."


def _fishing(key: Key, choice: SeasonalFishing, last_age: int, seasons: tuple[float, ...]) -> Complaints:
    for year, closed in choice.closures.items():
        yield from _beyond((*key, "closures", year), closed, seasons)
    lengths = {len(values) for values in (choice.pattern or {}).values()}
    for length in sorted(lengths - {len(seasons)}) if len(seasons) > 1 else ():
        has = counted(length, "value")
        yield (*key, "pattern"), f"has {has} in a list. Give one for each of the {len(seasons)} `seasons`."
    for age, values in (choice.pattern or {}).items():
        if not any(values):
            yield (*key, "pattern"), f"closes every season from age {age}. Open one, or narrow the `ages`."
        if age > last_age:
            yield (*key, "pattern"), f"has a group from age {age}, above the last age, {last_age}. Remove it."
    if choice.blocks and not choice.estimate:
        yield (*key, "blocks"), "goes with `estimate: true`. Add that, or remove it."
    if len(seasons) == 1 and (choice.estimate or choice.pattern):
        yield key, "has a pattern, but the model is annual. Set `seasons`, or remove it."


def _overlaps(key: Key, predator: Predator, seasons: tuple[float, ...]) -> Complaints:
    seen: set[tuple[str, int]] = set()
    foods = [*predator.prey, OTHER]
    for entry in predator.overlap:
        yield from _beyond((*key, "overlap"), entry.seasons, seasons)
        for prey in entry.prey:
            if prey not in foods:
                yield (
                    (*key, "overlap"),
                    f"names `{prey}`, which is not among its prey. {suggest(prey, foods)}",
                )
            if seen & (cells := {(prey, season) for season in entry.seasons}):
                yield (*key, "overlap"), f"has `{prey}` twice in one season. Keep one."
            seen |= cells
    if predator.stomachs.likelihood != "dirichlet" and predator.stomachs.estimate:
        yield (*key, "stomachs"), "can `estimate` its precision only with `likelihood: dirichlet`."
