"""A CSV file, a sheet of a workbook or a DataFrame as rows of cells that know their lines."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from mscaa.config.limits import MOST_CELLS, MOST_FILE_MB
from mscaa.config.text import decode, read_bytes
from mscaa.errors import Findings, InputError, counted

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
#: The header is looked for in this many rows.
TOP_ROWS = 50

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
    top = text[:100_000].split("\n", TOP_ROWS)[:TOP_ROWS]

    def merit(separator: str) -> int:
        holding = (line for line in top if separator in line and re.search("[A-Za-z]", line))
        return max((score(next(csv.reader([line], delimiter=separator))) for line in holding), default=0)

    separator = max(",;\t|", key=merit)
    if merit(separator) < 2:  # Spaces also stand within cells, so they are the last resort.
        separator = max((separator, " "), key=merit)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error:
        lines.append(lines[-1] + TOP_ROWS)
    runaway = next((a for a, b in pairwise(lines) if b - a >= TOP_ROWS), None)
    if not runaway and text.count('"') % 2 and lines[-1] - lines[-2] > 1:
        runaway = lines[-2]
    if runaway:
        raise InputError(f"{path}, line {runaway}: a quotation mark is never closed. Close or remove it.")
    return Sheet(str(path), rows, lines[:-1], separator)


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
            self._guarded(lambda: _inspect_archive(data, path, findings))
        self._book = self._guarded(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))
        self.names: list[str] = self._book.sheet_names

    def label(self, name: str) -> str:
        return f"{self.path}, sheet `{name}`"

    def sheet(self, name: str) -> Sheet:
        rows = self._guarded(lambda: self._book.get_sheet_by_name(name).to_python(skip_empty_area=False))
        return Sheet(self.label(name), [list(map(_cell, row)) for row in rows], range(1, len(rows) + 1))

    def _guarded(self, read: Callable[[], Any]) -> Any:
        from python_calamine import CalamineError

        try:
            return read()
        except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
            raise InputError(
                f"{self.path}: cannot be read as a workbook ({error}). Save it again as .xlsx, with no "
                "password."
            ) from None


def _inspect_archive(data: bytes, path: Path, findings: Findings) -> None:
    """Find what the workbook reader would hide or choke on: error cells, and sheets of vast extent."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > 4 * MOST_FILE_MB * 2**20:
            raise InputError(
                f"{path}: unpacks to over {4 * MOST_FILE_MB} MB, the limit. Remove unused sheets."
            )
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            xml = archive.read(name)
            filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', xml)
            letters = max((column for column, _ in filled), key=lambda text: (len(text), text), default=b"")
            width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            if width * max((int(row) for _, row in filled), default=0) > MOST_CELLS:
                raise InputError(
                    f"{path}: a sheet spans more than the limit of {MOST_CELLS:,} cells, out to column "
                    f"{letters.decode()}. Delete stray cells far from its table."
                )
            errors = re.findall(rb'<c r="(\w+)"[^>]* t="e"[^>]*>[^#]{0,999}<v>(#(?!N/A)[^<]*)', xml)
            if errors:
                cell, error = (part.decode(errors="replace") for part in errors[0])
                findings.notice(
                    f"{path}: {counted(len(errors), 'cell')} with a formula error, such as {error} in {cell} "
                    f"of {Path(name).stem}, read as empty. Mend the formula if a value belongs there."
                )
