"""CSV files that we write: exact in their numbers, and with users' text that stays text in a spreadsheet."""

import re
from pathlib import Path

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
    frame = frame.copy()
    for column in frame:
        if column in _WHOLE_COLUMNS and frame[column].dtype.kind == "f":
            frame[column] = frame[column].astype("Int64")
        elif frame[column].dtype.kind not in "fiub":
            texts = [text for text in frame[column].unique() if isinstance(text, str)]
            frame[column] = frame[column].replace({t: protect(t) for t in texts if protect(t) != t})
    text = frame.rename(columns=lambda name: protect(str(name))).to_csv(index=False, lineterminator="\n")
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
