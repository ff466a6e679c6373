"""A peel: the specification as it would have stood in an earlier year."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mscaa.config.document import Key
from mscaa.config.schema import Config
from mscaa.data.columns import CATCHES, SURVEYS
from mscaa.data.spec import Spec
from mscaa.errors import InputError
from mscaa.model.build import Model, build_model, plain_parameters
from mscaa.model.setup.parameters import matching

_TABLES = {"fleet": CATCHES, "survey": SURVEYS}


def peeled(spec: Spec, last_year: int) -> Spec:
    """Ending in `last_year`, and without the species that have fewer than two years by then.

    The tables stay whole: their later rows, and diet periods that reach past the end, are left out as in
    any fit.
    """
    config = spec.config
    gone = too_late(config, last_year)
    if len(gone) == len(config.species):
        raise InputError(f"No species has two years by {last_year}.")
    changes: dict[Key, Any] = {("years",): [config.years[0], last_year]}
    changes |= {("species", name): None for name in gone}
    if gone and config.predation:
        links = [link for link in config.links if not set(link) & set(gone)]
        predators = {predator for predator, _ in links}
        for predator, prey in set(config.links) - set(links):
            key: Key = ("predation", "predators", predator)
            changes[(*key, "prey", prey) if predator in predators else key] = None
        if not links:
            changes[("predation",)] = None
    return spec.edited(changes)


def too_late(config: Config, last_year: int) -> list[str]:
    """The species that a peel to `last_year` leaves out."""
    return [name for name in config.species if config.years_of(name).start >= last_year]


def peeled_model(spec: Spec, last_year: int) -> Model:
    """Without the rules under `parameters:` whose parameters have all gone with the later years."""
    tables = spec.tables
    for kind, species, fleet in lagging(spec):
        for name in set(_TABLES[kind]) & set(tables.frames):
            rows = tables[name]
            late = (rows["species"] == species) & (rows[kind] == fleet) & (rows["year"] >= last_year)
            tables = tables.having(**{name: rows[~late]})
    return build_model(without_idle_rules(peeled(replace(spec, tables=tables), last_year)), automatic=True)


def lagging(spec: Spec) -> list[tuple[str, str, str]]:
    """Where a last year has only surveys: the series that end a year sooner, as they must in a peel too.

    Each is `fleet` or `survey`, its species and its name in the tables.
    """
    config, ends = spec.config, {}
    for kind, names in _TABLES.items():
        rows = pd.concat([spec.tables[name][["species", kind, "year"]] for name in names])
        ends[kind] = rows[rows["year"] <= config.years[1]].groupby(["species", kind])["year"].max()
    uncaught = {
        name
        for name, last in ends["fleet"].groupby("species").max().items()
        if name in config.species
        and last == config.years[1] - 1
        and any(fishery.random_walk for fishery in config.species[name].fisheries.values())
    }
    return [
        (kind, species, fleet)
        for kind, own in ends.items()
        for (species, fleet), last in own.items()
        if species in uncaught and last == config.years[1] - 1
    ]


def without_idle_rules(spec: Spec) -> Spec:
    """Without the rules under `parameters:` that an edit has left with no parameter."""
    if spec.config.parameters:
        table = plain_parameters(spec)
        idle = [rule for rule in spec.config.parameters if not matching(rule, table).any()]
        spec = spec.edited({("parameters", rule): None for rule in idle})
    return spec
