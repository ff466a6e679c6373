"""CSV files that we write: exact in their numbers, and with users' text that stays text in a spreadsheet."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_WHOLE_COLUMNS = ("year", "age", "season", "first_year", "last_year", "predator_age", "prey_age", "read_age")


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """The inverse of `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8, with a byte-order mark only where Excel would need one to show the names."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(protect(str(name)) for name in frame.columns)
    writer.writerows(zip(*(_cells(column) for _, column in frame.items()), strict=True))
    text = stream.getvalue()
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _cells(column: pd.Series) -> list[Any]:
    """Python's own values, which it writes faster than pandas does. None is an empty cell."""
    if column.name in _WHOLE_COLUMNS and column.dtype.kind == "f":
        column = column.astype("Int64")
    cells: list[Any] = column.to_numpy(object, na_value=None).tolist()
    if column.dtype.kind in "fiub":
        return cells
    protected = {cell: protect(cell) for cell in set(cells) if isinstance(cell, str)}
    return [protected.get(cell, cell) for cell in cells]
