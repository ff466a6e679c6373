"""Warnings of values that are valid but unlikely: most are a table in another unit than the config says."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mscaa.config.schema import Config
from mscaa.data.columns import TABLES
from mscaa.data.contradictions import catch_products, contradictions, uneven_surveys
from mscaa.data.rows import columns_of, group_sum, groups_of
from mscaa.data.selection import has_plus_group
from mscaa.data.tables import Tables
from mscaa.data.validation import composition_keys
from mscaa.data.zeros import empty_ages, empty_years
from mscaa.errors import MOST_LISTED, Findings, listing

#: Units differ tenfold or more, so half an order of magnitude parts a wrong unit from a rough estimate.
_MOST_DISAGREEMENT = 3.0
#: Fulton's condition factor, 100 g / cm^3, runs from about 0.1 in eels to 3 in deep-bodied fish.
_CONDITION = (0.02, 20.0)
#: In kg and thousand tonnes: more than is typical of any assessed stock.
HEAVIEST_FISH, LARGEST_CATCH = 150.0, 15_000.0
#: Table, column, the median by species above which it is doubted, and the likely cause.
_CEILINGS = (
    ("biology", "weight", HEAVIEST_FISH, "kg a fish. If it is in grams, set `units: {weight: g}`"),
    ("biology", "catch_weight", HEAVIEST_FISH, "kg a fish. If it is in grams, set `units: {weight: g}`"),
    ("biology", "landings_weight", HEAVIEST_FISH, "kg a fish. Give it in the unit of `weight`"),
    ("biology", "discards_weight", HEAVIEST_FISH, "kg a fish. Give it in the unit of `weight`"),
    ("biology", "m1", 3.0, "a year. Give an instantaneous rate, not a percentage"),
    ("biology", "consumption", 50.0, "body weights a year. Give food eaten per year over body weight"),
    (
        "catch",
        "catch",
        LARGEST_CATCH,
        "thousand tonnes a year. If it is in tonnes, set `units: {biomass: tonnes}`; likewise for kg",
    ),
    ("catch", "cv", 3.0, "as the sd of the log. Write 0.2 for 20%"),
    ("survey", "cv", 3.0, "as the sd of the log. Write 0.2 for 20%"),
)
#: Body weights a year. A predator of known abundance may be a bird or mammal, and eat its own weight a day.
_MOST_OF_WARM_BLOODED = 365.0
#: Body weights a year. No fish lives on less, so the rate is probably per day.
_LEAST_CONSUMPTION = 0.05


def warn_of_mistakes(config: Config, tables: Tables, findings: Findings) -> None:
    """Add a notice for each likely mistake in the `tables` that `select` chose for `config`."""
    for check in (
        contradictions,
        uneven_surveys,
        empty_years,
        empty_ages,
        _too_large,
        _sums_of_products,
        _weights,
        _rations,
        _stomachs,
        _food_supply,
        _percentages,
        _plus_groups,
    ):
        for message in check(config, tables):
            findings.notice(message)


def _medians(values: pd.Series, species: pd.Series) -> pd.Series:
    """By species, over the values that are positive and finite."""
    return values.where((values > 0) & np.isfinite(values)).groupby(species, sort=False).median().dropna()


def _described(medians: pd.Series) -> str:
    return listing(f"{value:.3g} for {name}" for name, value in medians.items())


def _too_large(config: Config, tables: Tables) -> Iterator[str]:
    for table, column, ceiling, cause in _CEILINGS:
        if table in tables.frames and (tables[table][column] > ceiling).any():
            medians = _medians(tables[table][column], tables[table].species)
            if column == "consumption":
                known = [config.species[name].known for name in medians.index]
                medians = medians[(medians > _MOST_OF_WARM_BLOODED) | ~np.array(known, dtype=bool)]
            if (medians > ceiling).any():
                found = _described(medians[medians > ceiling])
                yield f"{tables.where(table)}: `{column}` is typically {found}, read as {cause}."


def _sums_of_products(config: Config, tables: Tables) -> Iterator[str]:
    """Numbers caught times their weights should come to the catch."""
    catch, at_age = tables["catch"], tables["catch_at_age"]
    if catch.empty or at_age.number.isna().all():
        return
    keys = ["species", "fleet", "year"]
    summed = at_age.assign(product=catch_products(config, tables)).groupby(keys)["product"].sum(skipna=False)
    ratio = (summed / catch.groupby(keys).catch.sum()).reset_index(name="ratio")
    medians = _medians(ratio.ratio, ratio.species)
    if len(odd := medians[~medians.between(1 / _MOST_DISAGREEMENT, _MOST_DISAGREEMENT)]):
        found = listing((f"{name} are typically {median:.3g}" for name, median in odd.items()), MOST_LISTED)
        yield (
            f"{tables.where('catch_at_age')}: numbers times weights of {found} times its catch. Check the "
            "units of catch, numbers and weights. If the numbers are only relative, name their column "
            "`proportion`."
        )


def _weights(config: Config, tables: Tables) -> Iterator[str]:
    biology, where = tables["biology"], tables.where("biology")
    ratio = _medians(biology.catch_weight / biology.weight, biology.species)
    if (odd := (ratio > 10) | (ratio < 0.1)).any():
        yield (
            f"{where}: `catch_weight` over `weight` is typically {_described(ratio[odd])}. "
            "Give both in one unit."
        )
    condition = _medians(1e5 * biology.weight / biology.length**3, biology.species)
    if (odd := ~condition.between(*_CONDITION)).any():
        yield (
            f"{where}: weight and length do not agree: 100 g / cm^3 is near 1 for most fish, but "
            f"{_described(condition[odd])}. Give lengths in cm, and check `units: weight`."
        )


def _rations(config: Config, tables: Tables) -> Iterator[str]:
    biology = tables["biology"]
    ration = _medians(biology.consumption, biology.species)
    if (odd := ration < _LEAST_CONSUMPTION).any():
        yield (
            f"{tables.where('biology')}: `consumption` is typically {_described(ration[odd])}, read as "
            "body weights a year. If it is a daily ration, multiply it by 365."
        )


def _stomachs(config: Config, tables: Tables) -> Iterator[str]:
    if "stomach" in tables.frames:
        stomach, biology = tables["stomach"], tables["biology"]
        share = _medians(stomach.stomach_weight, stomach.species) / _medians(biology.weight, biology.species)
        if (odd := share > 0.5).any():
            yield (
                f"{tables.where('stomach')}: stomach contents over body weight are typically "
                f"{_described(share[odd])}. Give both in the unit of `units: weight`."
            )


def _food_supply(config: Config, tables: Tables) -> Iterator[str]:
    """An ecosystem holds more than is caught from it in a year."""
    total = config.predation and config.predation.other_food and config.predation.other_food.ecosystem_biomass
    caught = tables["catch"].groupby("year").catch.sum().max() if total else 0.0
    if total and caught > total:
        yield (
            f"{tables.where('catch')}: {caught:.4g} thousand tonnes are caught in one year, more than the "
            f"`ecosystem_biomass` of {total:.4g}. That setting is always in thousand tonnes."
        )


def _percentages(config: Config, tables: Tables) -> Iterator[str]:
    """Diets are not looked at here: `select` rescales them, and says so."""
    for name, frame in tables.frames.items():
        if name != "diet" and "proportion" in frame and (frame.proportion > 1).any():
            rows = columns_of(frame)
            keys = composition_keys(TABLES[name]) if "year" in rows else ["species", "age"]
            row = int(np.nanargmax(rows["proportion"]))
            total = group_sum(rows["proportion"], groups_of(rows, keys))[row]
            if total > 1.05:
                kind = "percentages" if 50 < total < 105 else "counts"
                yield (
                    f"{tables.where(name, rows['line'][row])}: proportions sum to {total:.4g}, so look like "
                    f"{kind}. Only their relative sizes are used; check that they are the right column."
                )


def _plus_groups(config: Config, tables: Tables) -> Iterator[str]:
    """An age written `10+` should be one that the config treats as a plus group."""
    for mark in sorted(tables.plus_marks):
        species = config.species.get(mark.species)
        if species is None or mark.table not in ("catch_at_age", "survey_at_age"):
            continue
        fleets = species.fisheries if mark.table == "catch_at_age" else species.surveys
        fleet = fleets.get(mark.fleet) if mark.fleet else next(iter(fleets.values()), None)
        if fleet is None and mark.fleet:
            continue
        last = (fleet.ages if fleet and fleet.ages else species.ages)[1]
        plus = has_plus_group(species, fleet) if fleet else species.plus_group
        own_range = bool(fleet and fleet.plus_group and not fleet.ages and mark.table == "survey_at_age")
        if (mark.age < last and not own_range) or (mark.age == last and not plus):
            yield (
                f"{tables.where(mark.table)}: age {mark.age:g}+ of {mark.species} is read as the one age "
                f"{mark.age:g}. To make it a plus group, end `ages` at {mark.age:g} and set `plus_group: "
                f"true` for {mark.fleet or mark.species}."
            )
