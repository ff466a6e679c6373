"""A layer of a map: its rows as a scenario file gives them, or a CSV file of cells without headings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mscaa.config.document import Document, Key
from mscaa.data.cells import cell_text, decimal_mark, names_of, parse_number
from mscaa.data.grids import Grid
from mscaa.data.sheets import Row, Sheet, text_sheet
from mscaa.errors import Findings, InputError


def _width(row: Row) -> int:
    """The merit of a separator. Commas may be decimal marks, so another that is left within a cell wins."""
    return 0 if any(";" in str(cell) or "\t" in str(cell) for cell in row) else len(row)


def _sheet(layer: str | Sequence[Any], document: Document, key: Key, findings: Findings) -> Sheet:
    if isinstance(layer, str):
        sheet = text_sheet(document.beside(layer), _width, (), findings)
        rows = [[cell_text(cell) for cell in row] for row in sheet.rows]
        if rows and "V1" in rows[0][:2]:  # What R's write.csv puts around a matrix.
            rows = [row[len(row) - sum(map(bool, rows[0])) :] for row in rows[1:]]
        elif rows and sheet.lines[-1] - sheet.lines[0] >= len(rows):
            raise InputError(f"{sheet.label}: has an empty row within the map. Write `.` for its land.")
        lines = sheet.lines[len(sheet.lines) - len(rows) :]
        sheet = Sheet(sheet.label, rows, lines, sheet.separator)
    else:
        rows = [_cells(row, document.about(*key, index)) for index, row in enumerate(layer)]
        sheet = Sheet(document.about(*key), rows, range(1, len(rows) + 1), ",")
    if not rows:
        raise InputError(f"{sheet.label}: is empty. Give it the rows of the map.")
    if len(widths := {len(row) for row in rows}) != 1:
        raise InputError(
            f"{sheet.label}: has rows of {sorted(widths)} cells. Give every row the same number."
        )
    return sheet


def _cells(row: Any, about: str) -> list[str]:
    if isinstance(row, list | tuple):
        return ["" if cell is None else str(cell) for cell in row]
    if not isinstance(row, str):
        raise InputError(f"{about} is {row!r}. Put quotes around the row, or spaces between its cells.")
    return row.split() if len(row.split()) > 1 else list(row.strip())


def layer_names(
    layer: str | Sequence[Any], document: Document, key: Key, findings: Findings
) -> NDArray[np.object_]:
    """[row, column]. A cell that is `.` or absent is empty."""
    names = np.array([names_of(row, False) for row in _sheet(layer, document, key, findings).rows])
    return np.where(names == ".", "", names)


def layer_numbers(
    layer: str | Sequence[Any], water: NDArray[np.bool_], document: Document, key: Key, findings: Findings
) -> Grid:
    """Those of the `water` cells, in reading order."""
    sheet = _sheet(layer, document, key, findings)
    cells = np.array(sheet.rows, dtype=object)
    if not cells[:, water.shape[1] :].any():  # A spreadsheet may add empty columns.
        cells = cells[:, : water.shape[1]]
    if cells.shape != water.shape:
        raise InputError(
            f"{sheet.label}: has {len(cells)} rows of {cells.shape[1]} cells, but the map has "
            f"{len(water)} of "
            f"{water.shape[1]}. Give a cell for each, land included, and no headings."
        )
    mark = decimal_mark(sheet, cells.T.tolist(), sheet.lines)
    values = np.array([parse_number(cell, mark) for cell in cells[water]], dtype=float)
    if len(bad := np.argwhere(water)[~(np.isfinite(values) & (values >= 0))]):
        row, column = bad[0]
        raise InputError(
            f"{sheet.label}: row {row + 1}, column {column + 1} is water, but has `{cells[row, column]}`. "
            "Give a number, 0 or more."
        )
    return values
