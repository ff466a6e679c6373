"""Selected tables that cannot all be right. They stop nothing, but a run that rests on them is warned of."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mscaa.config.schema import Config
from mscaa.data.grids import grid
from mscaa.data.tables import Tables
from mscaa.data.zeros import impossible_zeros
from mscaa.errors import MOST_LISTED, listing, spans

#: A year stands out if its sum over ages is this many times off its total, where most years are within that.
_FAR_OFF, _CLOSE = 2.0, 1.15
_FEWEST_YEARS = 4
#: By table of totals: its column of values, and the keys of one of them.
_TOTALS = {
    "catch": ("catch", ["species", "fleet", "year"]),
    "survey": ("index", ["species", "survey", "year"]),
}


def contradictions(config: Config, tables: Tables) -> list[str]:
    found = list(impossible_zeros(config, tables))
    for table in _TOTALS:
        for by in ("age", "length"):
            found += _nothing_and_something(tables, table, by)
    return [*found, *_years_that_stand_out(config, tables, "catch")]


def uneven_surveys(config: Config, tables: Tables) -> Iterator[str]:
    """Less grave, since each method takes a survey's size from only one of its two tables."""
    return _years_that_stand_out(config, tables, "survey")


def catch_products(config: Config, tables: Tables) -> pd.Series:
    """Numbers times weights for each row of `catch_at_age`, NaN where either is unknown."""
    at_age = tables["catch_at_age"]
    number, products = at_age["number"].to_numpy(), np.full(len(at_age), np.nan)
    year, age = at_age["year"].to_numpy(int), at_age["age"].to_numpy(int)
    seasons = np.nan_to_num(at_age["season"].to_numpy())
    for name, rows in at_age.groupby("species").indices.items():
        biology, ages = tables.rows("biology", species=name), config.species[name].age_range
        dated = np.nan_to_num(biology["season"].to_numpy())
        for season in np.unique(seasons[rows]):
            cells = rows[seasons[rows] == season]
            choices = [biology[dated == season], biology[dated == 0]] if dated.any() else [biology]
            for column in ("catch_weight", "weight"):
                for given in choices:
                    weight = grid(given, column, config.year_range, ages)
                    cells = cells[np.isnan(products[cells])]
                    products[cells] = weight[year[cells] - config.years[0], age[cells] - ages.start]
    return pd.Series(np.where(number == 0, 0.0, products * number), at_age.index)


def _named(index: pd.MultiIndex) -> str:
    """`cod trawl in 1990-1992, herring in 1994`."""
    years: dict[str, list[int]] = {}
    for species, fleet, year, *_ in index:
        years.setdefault(f"{species} {fleet}".strip(), []).append(year)
    return listing((f"{name} in {spans(own)}" for name, own in years.items()), MOST_LISTED)


def _nothing_and_something(tables: Tables, table: str, by: str) -> Iterator[str]:
    other, (column, keys) = f"{table}_at_{by}", _TOTALS[table]
    if not (len(totals := tables[table]) and len(parts := tables[other])):
        return
    amount = np.fmax(parts["number"].to_numpy(), parts["proportion"].to_numpy())
    if not ((amount == 0).any() or (totals[column] == 0).any()):
        return
    if "season" in parts and parts["season"].notna().all() and totals["season"].notna().all():
        keys = [*keys, "season"]
    sums = parts.assign(amount=amount).groupby(keys, sort=False)[["amount", "number"]].sum(min_count=1)
    total = totals.groupby(keys, sort=False)[column].sum().reindex(sums.index)
    both = f"{tables.where(table)} and {tables.where(other)} contradict each other"
    if (found := (total == 0) & (sums["amount"] > 0)).any():
        yield (
            f"{both}: the total is 0 for {_named(sums.index[found])}, yet there are fish at {by}. If the "
            f"total is unknown, leave its cell empty. If nothing was caught, remove the rows at {by}."
        )
    if (found := (total > 0) & (sums["number"] == 0)).any():
        yield (
            f"{both}: every number at {by} is 0 for {_named(sums.index[found])}, yet the total is not. If "
            "no sample was taken, remove those zeros. For a VPA, give estimates in their place."
        )


def _years_that_stand_out(config: Config, tables: Tables, table: str) -> Iterator[str]:
    """Where numbers at age are those of the samples, no year agrees with its total, and none stands out."""
    totals, parts, (column, keys) = tables[table], tables[f"{table}_at_age"], _TOTALS[table]
    if totals.empty or parts["number"].isna().all():
        return
    amount = catch_products(config, tables) if table == "catch" else parts["number"]
    if table == "survey":  # A strong year class parts numbers from biomass.
        pairs = zip(parts["species"].tolist(), parts["survey"].tolist(), strict=True)
        amount = amount.where([config.species[name].surveys[own].unit == "numbers" for name, own in pairs])
    if amount.isna().all():
        return
    sums = parts.assign(amount=amount).groupby(keys, sort=False)["amount"].sum(skipna=False)
    ratio = sums / totals.groupby(keys, sort=False)[column].sum().reindex(sums.index)
    logs = np.log(ratio[(ratio > 0) & np.isfinite(ratio)])
    off = (logs - logs.groupby(keys[:2]).transform("median")).abs()
    series = off.groupby(keys[:2])
    regular = (series.transform("quantile", 0.7) < np.log(_CLOSE)) & (
        series.transform("size") >= _FEWEST_YEARS
    )
    if (found := regular & (off > np.log(_FAR_OFF))).any():
        what = "numbers times weights" if table == "catch" else "numbers at age"
        yield (
            f"{tables.where(table)} and {tables.where(f'{table}_at_age')} contradict each other: {what} "
            f"follow the total in most years, but are up to {np.exp(off[found].max()):.3g} times off for "
            f"{_named(off.index[found])}. Look there for a slip of unit or decimal point, or missing ages."
        )
