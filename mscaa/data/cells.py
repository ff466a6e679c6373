"""Cells as numbers and names, however a locale or a spreadsheet spelled them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from mscaa.config.text import ABSENT, clean_name
from mscaa.data.csv_text import unprotect
from mscaa.data.sheets import Cell, Sheet
from mscaa.errors import InputError

_MISSING = {word.casefold() for word in ABSENT} | {"null", "."}
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
#: `1,234` is a fraction in one country and a whole number in the next.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '\u2019]\d{3})+(,\d*)?"),
}
_MARK_NAMES = {".": "point", ",": "comma"}


def is_blank(cell: Cell) -> bool:
    return not clean_name(cell) if isinstance(cell, str) else math.isnan(cell)


def cell_text(cell: Cell) -> str:
    """A cell as its user sees it. A workbook's 101.0 is `101`."""
    return clean_name(cell) if isinstance(cell, str) else "" if math.isnan(cell) else f"{cell:.15g}"


def names_of(cells: Sequence[Cell], protected: bool) -> NDArray[np.object_]:
    """Cleaned names, empty where absent. `protected` text may carry the apostrophe of `csv_text.protect`."""
    names = {}
    for cell in set(cells):
        name = unprotect(cell_text(cell)) if protected else cell_text(cell)
        names[cell] = "" if name in ABSENT else name
    return np.array([names[cell] for cell in cells], dtype=object)


def _tidied(text: str) -> str:
    return clean_name(unicodedata.normalize("NFKC", text)).replace("\u2212", "-")


def parse_number(text: str, mark: str = ".") -> float | None:
    """The number that `text` spells with this decimal mark, NaN if it spells a missing one, or else None."""
    text = _tidied(text)
    if text.casefold() in _MISSING:
        return math.nan
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^\d{mark}+-]", "", text)
    elif mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def plain_numbers(cells: Sequence[Cell]) -> NDArray[np.float64] | None:
    """A column that needs no more than Python's own reading of numbers, or else None."""
    try:
        numbers = np.array([math.nan if cell == "" else float(cell) for cell in cells], dtype=float)
    except ValueError:
        return None
    return None if holds(cells, "_") else numbers


def holds(cells: Sequence[Cell], character: str) -> bool:
    try:
        return character in "".join(cells)  # type: ignore[arg-type]
    except TypeError:
        return any(character in cell for cell in cells if isinstance(cell, str))


def decimal_mark(sheet: Sheet, columns: Iterable[Sequence[Cell]], lines: Sequence[int]) -> str:
    """The decimal mark of a sheet's columns of numbers. It is never guessed: doubt is an error."""
    marked: dict[str, int] = {}
    for cells in columns:
        for cell, line in zip(cells, lines, strict=True):
            if isinstance(cell, str) and ("," in cell or "." in cell):
                marked.setdefault(cell, line)
    proof: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for cell in marked:
        text = _tidied(cell)
        if _EITHER.fullmatch(text):
            doubtful.setdefault(text[-4], cell)
        elif len(marks := [mark for mark in ".," if parse_number(text, mark) is not None]) == 1:
            proof.setdefault(marks[0], cell)
    if len(proof) == 2:
        point, comma = proof["."], proof[","]
        raise InputError(
            f"{sheet.label}, line {marked[comma]}: `{comma}` has a decimal comma, but `{point}` on line "
            f"{marked[point]} has a decimal point. Use one of them throughout."
        )
    mark = next(iter(proof), "," if sheet.separator == ";" else ".")
    other = "." if mark == "," else ","
    # Thousands marks are believed where the same file shows its decimal mark, and English custom agrees
    # or another number shows them beyond doubt.
    grouped = any(other in cell and not _EITHER.fullmatch(_tidied(cell)) for cell in marked)
    if other in doubtful and not (proof and (grouped or sheet.separator == "," == other)):
        cell = doubtful[other]
        raise InputError(
            f"{sheet.label}, line {marked[cell]}: in `{cell}` the {_MARK_NAMES[other]} could mark decimals "
            "or thousands. Save the table with commas between cells, decimal points and no thousands marks."
        )
    return mark
