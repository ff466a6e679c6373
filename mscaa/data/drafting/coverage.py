"""What the tables cover: species, their years and ages, and the units that they seem to be in."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mscaa.config.schema import Units
from mscaa.data.columns import CATCHES, SURVEYS
from mscaa.data.grids import Grid, cells_named, grid
from mscaa.data.plausibility import HEAVIEST_FISH, LARGEST_CATCH
from mscaa.data.reading import UNIT_POWERS
from mscaa.data.tables import Tables


def distinct(tables: Tables, names: Iterable[str], column: str, **keys: str) -> list[Any]:
    """The values that a column takes in these tables' rows, in their order."""
    values = [value for name in names for value in tables.rows(name, **keys)[column].dropna().unique()]
    return list(dict.fromkeys(values))


def span(values: Iterable[float]) -> range:
    numbers = [int(value) for value in values]
    return range(min(numbers), max(numbers) + 1) if numbers else range(0)


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def ends(values: range) -> list[int]:
    return [values[0], values[-1]]


def biology_of(tables: Tables, name: str, column: str, years: range, ages: range) -> Grid:
    rows = tables.rows("biology", species=name)
    return grid(rows[rows.season.isna()], column, years, ages)


def years_of(tables: Tables, name: str, known: bool) -> range:
    """The years of its catches, or else its surveys, as far as it has weights."""
    sources = [["abundance"]] if known else [["catch"], CATCHES, SURVEYS]
    years = next(filter(None, (span(distinct(tables, each, "year", species=name)) for each in sources)))
    weighed = tables.rows("biology", species=name).dropna(subset="weight").year
    if weighed.empty or weighed.isna().any():
        return years
    return common if len(common := overlap(years, span(weighed))) > 1 else years


def ages_of(tables: Tables, name: str, known: bool, years: range) -> tuple[range, str]:
    """The ages of its data, and why the oldest of them are pooled, if they are."""
    aged = ["abundance"] if known else ["catch_at_age", "survey_at_age", "length_at_age"]
    ages = span(distinct(tables, aged, "age", species=name))
    weighed = span(tables.rows("biology", species=name).dropna(subset="weight").age)
    if not known and not distinct(tables, ["catch_at_age", "length_at_age"], "age", species=name):
        ages = weighed or ages
    marks = [m.age for m in tables.plus_marks if (m.table, m.species) == ("catch_at_age", name)]
    caught = span(distinct(tables, ["catch_at_age"], "age", species=name))
    if caught and not known:  # Catches say nothing of older fish than their own plus group.
        ages = range(ages.start, int(min([caught[-1], *marks])) + 1)
    if known or not ages:
        return ages, ""
    weight = biology_of(tables, name, "weight", years, ages)
    (given,), (positive,) = np.nonzero(~np.isnan(weight).any(axis=0)), np.nonzero((weight > 0).all(axis=0))
    if len(positive) < 2:
        return ages, ""
    usable = range(ages[given[0]], ages[positive[-1]] + 1)
    if usable == ages:
        return ages, ""
    lacking = cells_named(~(weight > 0) & ~np.isin(ages, usable), years, ages)
    return usable, (
        f"The data of {name} run from age {ages[0]} to {ages[-1]}, but its weight is 0 or missing "
        f"{lacking}. So its ages are {usable[0]} to {usable[-1]}, and the last holds all older fish. "
        "To keep the others, give those weights and widen `ages`."
    )


def likely_units(tables: Tables) -> Units:
    """The defaults, unless sizes rule them out. Numbers are those that make the sum of products the catch."""
    catch, biology = tables["catch"], tables["biology"]
    weight = "g" if biology.groupby("species").weight.median().max() > HEAVIEST_FISH else "kg"
    largest = catch.groupby("species").catch.median().max()
    biomass = (
        "kg" if largest > 1000 * LARGEST_CATCH else "tonnes" if largest > LARGEST_CATCH else "thousand_tonnes"
    )
    weights = (
        biology.assign(weight=biology.catch_weight.fillna(biology.weight)).groupby(["species", "age"]).weight
    )
    caught = tables["catch_at_age"].join(weights.mean(), on=["species", "age"])
    products = (caught.number * caught.weight).groupby([caught.species, caught.year]).sum()
    ratio: pd.Series = products / catch.groupby(["species", "year"]).catch.sum()
    ratio = ratio[(ratio > 0) & np.isfinite(ratio)]
    numbers = "millions"
    if len(ratio):
        power = UNIT_POWERS["biomass"][biomass] - UNIT_POWERS["weight"][weight] - np.log10(ratio.median())
        if power > 1.5 and biomass == "thousand_tonnes":  # Likelier a small catch in tonnes than billions.
            biomass, power = "tonnes", power - 3
        numbers = min(UNIT_POWERS["numbers"], key=lambda unit: abs(UNIT_POWERS["numbers"][unit] - power))
    return Units.model_validate({"numbers": numbers, "weight": weight, "biomass": biomass})
