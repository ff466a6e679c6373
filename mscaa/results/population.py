"""The run folder's `at_age` and `by_year` tables, from arrays. Both modes write them through here."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mscaa.data.grids import Grid

Z_95 = 1.959963984540054
_WIDEST_LOG_INTERVAL = 50.0


def interval(value: Grid, se: Grid) -> tuple[Grid, Grid]:
    """95% limits of a positive quantity whose log is normal: value exp(+-1.96 se / value)."""
    spread = np.minimum(Z_95 * se / np.where(value > 0, value, np.inf), _WIDEST_LOG_INTERVAL)
    return value * np.exp(-spread), value * np.exp(spread)


def at_age_table(
    years: range,
    species: ArrayLike,
    ages: ArrayLike,
    values: Mapping[str, Grid],
    errors: Mapping[str, Grid] | None = None,
) -> pd.DataFrame:
    """`values` and `errors` are [year, class]; `species` and `ages` label the classes. A NaN n is no row."""
    year, column = np.nonzero(~np.isnan(values["n"]))
    names = np.asarray(species, dtype=object)
    order = np.argsort(pd.factorize(names)[0][column], kind="stable")
    year, column = year[order], column[order]
    table = {"species": names[column], "year": year + years.start, "age": np.asarray(ages)[column]}
    table |= {name: grid[year, column] for name, grid in values.items()}
    for name, grid in (errors or {}).items():
        table[f"{name}_se"] = grid[year, column]
        table[f"{name}_lower"], table[f"{name}_upper"] = interval(table[name], table[f"{name}_se"])
    return pd.DataFrame(table)


def by_year_table(
    years: range, species: Sequence[str], values: Mapping[str, Grid], errors: Mapping[str, Grid] | None = None
) -> pd.DataFrame:
    """`values` and `errors` are [year, species], by quantity. A NaN value is no row."""
    value = np.stack([grid.T for grid in values.values()], axis=1)
    se = np.stack([errors[name].T for name in values], axis=1) if errors else np.full_like(value, np.nan)
    kept = ~np.isnan(value)
    name, quantity, year = np.nonzero(kept)
    lower, upper = interval(value[kept], se[kept])
    return pd.DataFrame(
        {
            "species": np.array(species, dtype=object)[name],
            "year": year + years.start,
            "quantity": np.array(list(values), dtype=object)[quantity],
            "value": value[kept],
            "se": se[kept],
            "lower": lower,
            "upper": upper,
        }
    )
