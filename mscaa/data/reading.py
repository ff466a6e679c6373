"""From users' files and DataFrames to checked tables."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.config.schema import Units
from mscaa.data.columns import NAME_COLUMNS, START, TABLES, Table
from mscaa.data.tables import Tables
from mscaa.errors import InputError

DataSource = str | Path | Mapping[str, pd.DataFrame]


def read_tables(source: DataSource, units: Units) -> Tables:
    """Read a folder of CSV files, a workbook, or DataFrames by table name."""
    if isinstance(source, Mapping):
        return Tables({name: _tidy(frame, TABLES[name]) for name, frame in source.items()})
    paths = {name: path for name in TABLES if (path := Path(source) / f"{name}.csv").exists()}
    if not paths:
        raise InputError(f"{source}: holds no tables. Check `data:` in the config.")
    frames = {name: _tidy(_read(path), TABLES[name]) for name, path in paths.items()}
    return Tables(frames, {name: str(path) for name, path in paths.items()})


def read_start(source: str | Path | pd.DataFrame) -> pd.DataFrame:
    """Start values, in the form of `Tables`. Other columns of a run's `parameters.csv` are ignored."""
    return _tidy(source if isinstance(source, pd.DataFrame) else _read(Path(source)), START)


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, float_precision="round_trip")


def _tidy(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    frame = frame.reindex(columns=[*table.all_keys, *table.measurements]).reset_index(drop=True)
    for column in frame:
        frame[column] = (
            frame[column].astype(object).fillna("").astype("str")
            if column in NAME_COLUMNS
            else frame[column].astype(float)
        )
    return frame.assign(line=np.arange(len(frame)) + 2)
