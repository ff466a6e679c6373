"""From the feeding behaviour in a config or a scenario to Ecosim's arrays."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from mscaa.biomass.ecosim import Behaviour
from mscaa.biomass.web import OUTSIDE, Web
from mscaa.config import food_web
from mscaa.config.document import Document, Key
from mscaa.config.scenarios import DEFAULT
from mscaa.config.text import name_key, position
from mscaa.data.grids import Grid
from mscaa.errors import InputError

USUAL = Behaviour(np.full((1, 1), 2.0), np.full((1, 1), 1000.0), None, None)


def addressed(
    words: Iterable[str], names: list[str], kind: str, document: Document, key: Key
) -> Iterator[tuple[str, int | slice]]:
    """Each word with its place among `names`. `default` comes first, and has them all."""
    for word in sorted(words, key=lambda word: name_key(word) != DEFAULT):
        is_default = name_key(word) == DEFAULT
        yield word, slice(None) if is_default else position(word, names, kind, document.where(*key, word))


def behaviour_of(
    web: Web, given: food_web.Behaviour, document: Document, key: Key, before: Behaviour = USUAL
) -> Behaviour:
    """`before`, with the settings found at `key`. An axis along which nothing varies is left at length 1."""
    links = web.diet > 0
    links[-1] |= web.producer_share > 0

    def by_link(setting: str, values: Grid) -> Grid:
        entries: Mapping[str, Mapping[str, float]] = getattr(given, setting)
        values = np.asarray(values) * np.ones(links.shape)
        for predator, column in addressed(entries, web.groups, "a group", document, (*key, setting)):
            here = (*key, setting, predator)
            for prey, row in addressed(entries[predator], [*web.groups, OUTSIDE], "a group", document, here):
                if not links[row, column].any():
                    raise InputError(
                        f"{document.about(*here)} is no link of the web: {predator} does not eat "
                        f"{prey if isinstance(row, int) else 'anything'}. Name the predator, then its prey."
                    )
                values[row, column] = entries[predator][prey]
        values = values[:1] if (values == values[:1]).all() else values
        return values[:, :1] if (values == values[:, :1]).all() else values

    rate = np.zeros(len(web.groups)) + (0.0 if before.feeding_time is None else before.feeding_time)
    for word, group in addressed(given.feeding_time, web.groups, "a group", document, (*key, "feeding_time")):
        rate[group] = given.feeding_time[word]
    switching = by_link("switching", np.ones(1) if before.switching is None else before.switching)
    return Behaviour(
        by_link("vulnerability", before.vulnerability) * np.ones(len(web.groups)),
        by_link("handling", before.handling),
        None if (switching == 1).all() else switching,
        rate if rate.any() else None,
    )
