"""Result tables and JSON on disk. Nothing in a run folder is pickled or evaluated."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mscaa.config.text import read_text
from mscaa.data.csv_text import unprotect, write_csv
from mscaa.errors import InputError

#: Columns that hold names, even where a name looks like a number or like `NA`.
_TEXT = ("species", "fleet", "survey", "predator", "prey", "parameter", "scenario", "case", "name")
_WHOLE = ("year", "age", "season", "last_year", "prey_age", "predator_age")


def labelled(frame: pd.DataFrame) -> pd.DataFrame:
    """A result table in its one form: absent names are empty strings, and years and ages are integers."""
    frame = frame.reset_index(drop=True)
    for column in frame.columns.intersection(_TEXT):
        frame[column] = frame[column].astype(object).fillna("").astype("str")
    for column in frame.columns.intersection(_WHOLE):
        frame[column] = frame[column].astype("Int64" if frame[column].isna().any() else "int64")
    return frame


def read_result(path: Path) -> pd.DataFrame:
    try:
        frame = pd.read_csv(
            path,
            dtype=dict.fromkeys(_TEXT, "str"),
            keep_default_na=False,
            na_values=[""],
            encoding="utf-8-sig",
            low_memory=False,
        )
        for column in frame.select_dtypes("str"):
            frame[column] = frame[column].fillna("").map(unprotect).astype("str")
        return labelled(frame.rename(columns=unprotect))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path}: is damaged ({error}). Restore it, or make the run again.") from None


def write_results(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, frame in tables.items():
        write_csv(frame, folder / f"{name}.csv")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise InputError(f"{path}: is damaged. Restore it, or make the run again.")
    return content


def write_json(content: Mapping[str, Any], path: Path) -> None:
    """Strict JSON, which R can read: NaN and infinities become null."""
    path.write_text(json.dumps(_finite(content), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
