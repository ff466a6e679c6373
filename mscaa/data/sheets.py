"""A CSV file, a sheet of a workbook or a DataFrame as rows of cells that know their lines."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

import pandas as pd

from mscaa.config.limits import MOST_CELLS, MOST_LINES
from mscaa.config.text import decode, read_bytes
from mscaa.data.archives import inspect_archive
from mscaa.errors import Findings, InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
#: The header is looked for in this many rows.
TOP_ROWS = 50
_DAMAGE = (zipfile.BadZipFile, zlib.error, ExpatError, OSError, EOFError, RuntimeError)

#: Text as it was typed, or a number that a workbook or DataFrame held as one.
Cell = str | float
Row = Sequence[Cell]


@dataclass(frozen=True)
class Sheet:
    """Rows may differ in length. `separator` is None unless they come from a text file."""

    label: str
    rows: Sequence[Row]
    lines: Sequence[int]
    separator: str | None = None


def text_sheet(path: Path, score: Callable[[Row], int], names: Iterable[str], findings: Findings) -> Sheet:
    """Split a file at the separator that gives the header with the best `score`."""
    text, notice = decode(read_bytes(path), str(path), names)
    if notice:
        findings.notice(notice)
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    text = "\n" + text[declared.end() :] if declared else text
    if (lines := text.count("\n")) > MOST_LINES:
        raise InputError(f"{path}: has more than the limit of {MOST_LINES:,} lines. Remove empty ones.")
    top = [line[0][:100_000] for line in islice(re.finditer(r".+", text), TOP_ROWS)]

    def merit(separator: str) -> int:
        holding = (line for line in top if separator in line)
        return max((score(next(csv.reader([line], delimiter=separator))) for line in holding), default=0)

    separator = max(",;\t|", key=merit)
    if merit(separator) < 2:  # Spaces also stand within cells, so they are the last resort.
        separator = max((separator, " "), key=merit)
    if separator != " " and lines + text.count(separator) > MOST_CELLS:
        raise InputError(f"{path}: has more than the limit of {MOST_CELLS:,} cells. Remove stray ones.")
    return _split(text, separator, str(path))


def _split(text: str, separator: str, label: str) -> Sheet:
    """Empty rows are not kept, so they take no memory."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines = [], []
    began = ended = 0
    try:
        for row in reader:
            began, ended = ended + 1, reader.line_num
            if ended - began + 1 >= TOP_ROWS:
                break
            if "".join(row).strip():
                rows.append(row)
                lines.append(began)
        else:
            if ended <= began or text.count('"') % 2 == 0:
                return Sheet(label, rows, lines, separator)
    except csv.Error:
        began = ended + 1
    raise InputError(f"{label}, line {began}: a quotation mark is never closed. Close or remove it.")


def frame_sheet(frame: Any, label: str) -> Sheet:
    """Lines count as in the frame's CSV file: the header is line 1. A named index counts as columns."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{label}: is a {type(frame).__name__}. Give a pandas DataFrame.")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns = [
        column.to_numpy(float, na_value=float("nan")).tolist()
        if column.dtype.kind in "fiu"
        else [_cell(value) for value in column.to_numpy(object, na_value="")]
        for _, column in frame.items()
    ]
    rows = [[_cell(name) for name in frame.columns], *zip(*columns, strict=True)]
    return Sheet(label, rows, range(1, len(rows) + 1))


def _cell(value: Any) -> Cell:
    if type(value) in (str, float):
        return value  # type: ignore[no-any-return]
    return float(value) if pd.api.types.is_integer(value) or pd.api.types.is_float(value) else str(value)


class Workbook:
    """An Excel or OpenDocument workbook. Formulas give the values that were saved with them."""

    def __init__(self, path: Path, findings: Findings) -> None:
        from python_calamine import CalamineWorkbook

        self.path, data = path, read_bytes(path)
        if zipfile.is_zipfile(io.BytesIO(data)):
            self._guarded(lambda: inspect_archive(data, path, findings))
        self._book = self._guarded(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))
        self.names: list[str] = self._book.sheet_names

    def label(self, name: str) -> str:
        return f"{self.path}, sheet `{name}`"

    def sheet(self, name: str) -> Sheet:
        rows = self._guarded(lambda: self._book.get_sheet_by_name(name).to_python(skip_empty_area=False))
        lines = [line for line, row in enumerate(rows, 1) if row.count("") < len(row)]
        return Sheet(self.label(name), [list(map(_cell, rows[line - 1])) for line in lines], lines)

    def _guarded(self, read: Callable[[], Any]) -> Any:
        from python_calamine import CalamineError

        try:
            return read()
        except (CalamineError, *_DAMAGE) as error:
            raise InputError(
                f"{self.path}: cannot be read as a workbook ({error}). Save it again as .xlsx, with no "
                "password."
            ) from None
