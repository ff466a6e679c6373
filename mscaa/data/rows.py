"""A table as NumPy columns of one length, for the passes that must be quick."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.text import name_key

#: Names are objects, `line` is an integer and all else is float.
Columns = dict[str, NDArray[Any]]
Mask = NDArray[np.bool_]
Groups = NDArray[np.intp]


def columns_of(frame: pd.DataFrame) -> Columns:
    return {str(name): np.asarray(column.array) for name, column in frame.items()}


def frame_of(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(
        {name: pd.array(c, dtype="str") if c.dtype == object else c for name, c in columns.items()}
    )


def take(columns: Columns, rows: Mask | Groups) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def groups_of(columns: Columns, keys: Iterable[str]) -> Groups:
    """For each row, the index of the first row that has the same keys. NaN equals NaN."""
    group = np.zeros(len(columns["line"]), dtype=np.intp)
    for key in keys:
        codes, values = pd.factorize(columns[key])
        if len(values):
            group = pd.factorize(group * (len(values) + 1) + codes + 1)[0]
    return np.unique(group, return_index=True)[1][group]


def repeats(groups: Groups) -> Mask:
    """The rows that are not the first of their group."""
    return np.asarray(groups != np.arange(len(groups)))


def group_sum(values: NDArray[Any], groups: Groups) -> NDArray[np.float64]:
    """For each row, its group's sum, which is NaN only if all of the group's values are."""
    given = ~np.isnan(values)
    total = np.bincount(groups, np.where(given, values, 0.0), len(groups))
    return np.where(np.bincount(groups, given, len(groups)) > 0, total, np.nan)[groups]


def group_max(values: NDArray[np.float64], groups: Groups) -> NDArray[np.float64]:
    """For each row, the largest value that its group has, or NaN."""
    largest = np.full(len(groups), np.nan)
    given = ~np.isnan(values)
    np.fmax.at(largest, groups[given], values[given])
    return largest[groups]


def among(names: Any, chosen: Iterable[str]) -> Mask:
    """Which of a column's names are `chosen`, however they are spelled."""
    keys, (codes, distinct) = set(map(name_key, chosen)), pd.factorize(names)
    return np.array([name_key(name) in keys for name in distinct], dtype=bool)[codes]


def renamed(names: NDArray[np.object_], spelling: Callable[[str], str]) -> NDArray[np.object_]:
    """`spelling(name)` for each row, called once for each distinct name."""
    codes, distinct = pd.factorize(names)
    return np.array([spelling(name) for name in distinct], dtype=object)[codes]
