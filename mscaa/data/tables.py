"""Checked tables in their one internal form."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.data.columns import NAME_COLUMNS, TABLES, Table


def empty_frame(table: Table) -> pd.DataFrame:
    columns = {key: "str" if key in NAME_COLUMNS else "float64" for key in table.all_keys}
    columns |= dict.fromkeys(table.measurements, "float64") | {"line": "int64"}
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in columns.items()})


@cache
def _absent(name: str) -> pd.DataFrame:
    return empty_frame(TABLES[name])


class PlusMark(NamedTuple):
    """An age that a table wrote with a `+`. `fleet` is empty where the rows name no fishery or survey."""

    table: str
    species: str
    fleet: str
    age: float


@dataclass(frozen=True)
class Tables:
    """Long tables in millions, kg and thousand tonnes. Treat the frames as read-only.

    `tables[name]` always has every column of `kinds[name]`, and `line`, the row's place in its source. Names
    are strings, empty where absent. All other columns but `line` are float64, NaN where absent.
    """

    frames: Mapping[str, pd.DataFrame]
    labels: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    plus_marks: frozenset[PlusMark] = frozenset()
    kinds: Mapping[str, Table] = field(default_factory=lambda: TABLES, repr=False)
    #: What `rows` has found: each part of a model asks for the same ones.
    _found: dict[tuple, pd.DataFrame] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name in self.frames:
            return self.frames[name]
        usual = self.kinds[name] is TABLES.get(name)
        return _absent(name).copy(deep=False) if usual else empty_frame(self.kinds[name])

    def rows(self, name: str, **keys: str) -> pd.DataFrame:
        """The rows of a table whose name columns have these values."""
        frame = self[name]
        if not keys or not len(frame):
            return frame
        request = (name, *keys.items())
        if request not in self._found:
            matches = [np.asarray(frame[column].array) == value for column, value in keys.items()]
            self._found[request] = frame.take(np.flatnonzero(np.all(matches, axis=0)))
        return self._found[request].copy(deep=False)

    def where(self, name: str, line: int | None = None) -> str:
        """`tables/catch.csv, line 42`, to open a message."""
        label = self.labels.get(name, f"table `{name}`")
        return label if line is None else f"{label}, line {int(line)}"

    def having(self, **frames: pd.DataFrame) -> "Tables":
        """A copy with these tables replaced."""
        return replace(self, frames={**self.frames, **frames})
