"""From selected rows to arrays by year and age."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.data.tables import Tables
from mscaa.errors import InputError, spans

Grid = NDArray[np.float64]


def grid(rows: pd.DataFrame, column: str, years: range, ages: range | None = None) -> Grid:
    """One column by year (and age), NaN where missing. A row without a year fills the years that have none.

    The rows must be those of one species, fleet and season. Any outside `years` and `ages` are ignored.
    """
    value, year = rows[column].to_numpy(), rows["year"].to_numpy() - years.start
    age = np.zeros(len(rows)) if ages is None else rows["age"].to_numpy() - ages.start
    result = np.full((len(years), 1 if ages is None else len(ages)), np.nan)
    usable = ~np.isnan(value) & (age >= 0) & (age < result.shape[1])
    always, dated = usable & np.isnan(year), usable & (year >= 0) & (year < len(years))
    result[:, age[always].astype(int)] = value[always]
    result[year[dated].astype(int), age[dated].astype(int)] = value[dated]
    return result[:, 0] if ages is None else result


def raised(shares: Grid, total: Grid, weight: Grid) -> Grid:
    """Numbers at age from proportions, such that they add up to each year's `total` at these weights."""
    per_fish = np.where(shares > 0, shares * weight, 0.0).sum(axis=1)
    return shares * (total / np.where(per_fish > 0, per_fish, np.nan))[:, None]


def cells_named(cells: NDArray[np.bool_], years: range, ages: range) -> str:
    """`at age 1 in 1990-1995 and at age 4-6 in 2020`. Ages that have the same years are named together."""
    by_years: dict[tuple[int, ...], list[int]] = {}
    for age in np.flatnonzero(cells.any(axis=0)):
        by_years.setdefault(tuple(np.flatnonzero(cells[:, age]) + years.start), []).append(ages[age])
    return " and ".join(f"at age {spans(own)} in {spans(when)}" for when, own in by_years.items())


def seasonal_grid(rows: pd.DataFrame, column: str, years: range, ages: range, season: float | None) -> Grid:
    """`grid` of the rows of a season, whose gaps the rows without a season fill."""
    seasons = rows["season"].to_numpy()
    annual = np.isnan(seasons)
    values = grid(rows if annual.all() else rows[annual], column, years, ages)
    if season is None or annual.all():
        return values
    seasonal = grid(rows[seasons == season], column, years, ages)
    return np.where(np.isnan(seasonal), values, seasonal)


def require(
    missing: NDArray[np.bool_], tables: Tables, table: str, what: str, years: range, ages: range, remedy: str
) -> None:
    """Refuse a grid with `missing` cells, naming their years and ages."""
    if missing.any():
        year, age = np.nonzero(missing)
        raise InputError(
            f"{tables.where(table)}: {what} is missing at age {spans(age + ages.start)} "
            f"in {spans(year + years.start)}. {remedy}"
        )
