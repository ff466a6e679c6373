"""Result tables and JSON on disk. Nothing in a run folder is pickled or evaluated."""

import io
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mscaa.config.text import read_text
from mscaa.data.csv_text import unprotect, write_csv
from mscaa.errors import InputError

#: Columns that hold names, even where a name looks like a number or like `NA`.
_TEXT = (
    *("species", "fleet", "survey", "predator", "prey", "parameter", "name"),
    *("scenario", "option", "case", "procedure", "operating_model"),
    *("group", "affected", "gear", "habitat", "computed"),
)
_WHOLE = ("year", "age", "season", "last_year", "prey_age", "predator_age")
#: A cell that is such a number, between semicolons or tabs.
_DECIMAL_COMMA = re.compile(r'[;\t\n]"?-?\d+,\d+([eE][+-]?\d+)?"?([;\t\n]|$)')


def damaged(path: Path, how: str) -> InputError:
    return InputError(f"{path}: is damaged ({how}). Restore it, or make the run again.")


def labelled(frame: pd.DataFrame) -> pd.DataFrame:
    """A result table in its one form: absent names are empty strings, and years and ages are integers."""
    frame = frame.reset_index(drop=True)
    for column in frame.columns.intersection(_TEXT):
        frame[column] = frame[column].astype(object).fillna("").astype("str")
    for column in frame.columns.intersection(_WHOLE):
        frame[column] = frame[column].astype("Int64" if frame[column].isna().any() else "int64")
    return frame


def column_kinds(frame: pd.DataFrame) -> dict[str, str]:
    """What each column holds, so that a reader can tell if a table has been changed."""

    def kind(column: pd.Series) -> str:
        return "flag" if column.dtype == bool else "number" if column.dtype.kind in "fiu" else "text"

    return {str(name): kind(column) for name, column in frame.items()}


def read_result(path: Path, kinds: Mapping[str, str]) -> pd.DataFrame:
    """A table as it was written, or as a spreadsheet saved it again. `kinds` are its `column_kinds` then."""
    frame = _parsed(path)
    found = column_kinds(frame)
    for name, kind in kinds.items():
        if name not in found:
            raise damaged(path, f"it has no column `{name}`")
        if len(frame) and kind not in ("text", found[name]):
            raise damaged(path, f"`{name}` must hold only {'True or False' if kind == 'flag' else 'numbers'}")
    return frame


def _parsed(path: Path) -> pd.DataFrame:
    text = read_text(path)
    header = text.partition("\n")[0]
    separator = max(",;\t", key=header.count)
    # A spreadsheet also saves the empty rows below a table, if they were ever used.
    end = text.find("\n", len(text.rstrip(f"{separator}\n")))
    text = text if end < 0 else text[: end + 1]
    decimal_commas = separator != "," and _DECIMAL_COMMA.search(text)
    try:
        frame = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            decimal="," if decimal_commas else ".",
            dtype=dict.fromkeys(_TEXT, "str"),
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
        )
        for column in frame.select_dtypes("str"):
            frame[column] = _unprotected(frame[column].fillna(""))
        return labelled(frame.rename(columns=unprotect))
    except (ValueError, TypeError) as error:
        raise damaged(path, str(error).strip()) from None


def _unprotected(texts: pd.Series) -> pd.Series:
    changed = {text: unprotect(text) for text in texts.unique() if unprotect(text) != text}
    return texts.map(lambda text: changed.get(text, text)).astype("str") if changed else texts


def write_results(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, frame in tables.items():
        write_csv(frame, folder / f"{name}.csv")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise damaged(path, "it is not a JSON object")
    return content


def write_json(content: Mapping[str, Any], path: Path) -> None:
    """Strict JSON, which R can read: NaN and infinities become null."""
    path.write_text(json.dumps(plain_values(content), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def plain_values(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): plain_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
