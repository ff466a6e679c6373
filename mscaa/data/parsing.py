"""From the cells of a sheet, long or wide, to the columns of a long table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mscaa.data.cells import cell_text, decimal_mark, holds, names_of, parse_number, plain_numbers
from mscaa.data.columns import NAME_COLUMNS, Table
from mscaa.data.layout import QUANTITY, Layout, find_layout, known_as
from mscaa.data.rows import Columns, Mask, group_sum, groups_of, renamed, take
from mscaa.data.sheets import Cell, Sheet
from mscaa.data.validation import Complaints, composition_keys
from mscaa.errors import Findings, suggest

#: Beside a table's own columns while it is read: the age was marked `+`; a cell could not be read.
PLUS, UNREAD = "marked_plus", "unread"


def parse(sheet: Sheet, table: Table, findings: Findings) -> Columns:
    """Every column of `table`, and `line`, `PLUS` and `UNREAD`. Unreadable cells are noted as problems."""
    layout = find_layout(sheet, table, findings)
    count = len(layout.lines)
    columns: Columns = {"line": np.array(layout.lines, dtype=np.int64)}
    columns |= {PLUS: np.zeros(count, bool), UNREAD: np.zeros(count, bool)}
    reader = _NumberReader(sheet, layout, columns, findings)
    for name in (*table.all_keys, *table.measurements):
        cells = layout.columns.get(name)
        if name in NAME_COLUMNS:
            columns[name] = names_of(cells or [""] * count, protected=sheet.separator is not None)
        else:
            columns[name] = reader.numbers(name, cells) if cells else np.full(count, np.nan)
    if layout.axis:
        values = [reader.numbers(f"{layout.axis} {at:g}", cells) for at, _, cells in layout.spread]
        return _lengthened(columns, np.column_stack(values), layout, table, sheet.label, findings)
    return columns


class _NumberReader:
    def __init__(self, sheet: Sheet, layout: Layout, columns: Columns, findings: Findings) -> None:
        self.sheet, self.layout, self.columns = sheet, layout, columns
        self.complaints = Complaints(sheet.label, columns, findings)
        self.mark: str | None = None

    def numbers(self, name: str, cells: Sequence[Cell]) -> NDArray[np.float64]:
        plain = plain_numbers(cells) if self.sheet.separator != ";" else None
        if plain is not None and (self.sheet.separator is None or self._is_pointed()):
            return plain
        mark, aged = self._mark(), name.endswith("age")
        read: dict[Cell, float | None] = {}
        for cell in set(cells):
            text = cell.strip().removesuffix("+") if aged and isinstance(cell, str) else cell
            read[cell] = parse_number(text, mark) if isinstance(text, str) else text
        if name == "age":
            self.columns[PLUS] |= np.array([str(cell).strip().endswith("+") for cell in cells], dtype=bool)
        unread = np.array([read[cell] is None for cell in cells], dtype=bool)
        self.columns[UNREAD] |= unread
        self.complaints.about(unread, lambda row: _not_a_number(name, cell_text(cells[row])))
        return np.array([read[cell] for cell in cells], dtype=float)

    def _numeric_cells(self) -> list[Sequence[Cell]]:
        named = [c for name, c in self.layout.columns.items() if name not in (*NAME_COLUMNS, QUANTITY)]
        return named + [cells for _, _, cells in self.layout.spread]

    def _is_pointed(self) -> bool:
        """Whether decimals are points, settled at a glance where no number holds a comma."""
        if self.mark is None and not any(holds(cells, ",") for cells in self._numeric_cells()):
            self.mark = "."
        return self._mark() == "."

    def _mark(self) -> str:
        self.mark = self.mark or decimal_mark(self.sheet, self._numeric_cells(), self.layout.lines)
        return self.mark


def _not_a_number(column: str, text: str) -> str:
    remedy = "Give a number alone, or leave the cell empty if it is missing."
    if text in ("-", "\u2013", "\u2014"):
        remedy = "Write 0 if it is zero, or leave the cell empty if it is missing. Remove any row of units."
    elif text.endswith("%"):
        remedy = "Give a share, such as 0.2 for 20%."
    elif text.startswith("#"):
        remedy = "It is a spreadsheet's error. Mend the formula, or leave the cell empty."
    elif text[:1].isdigit() and sum(map(text.count, "-/")) == 2:
        remedy = (
            "A spreadsheet may have turned it into a date. Format the column as numbers and type it again."
        )
    elif not any(map(str.isdigit, text)):
        remedy += " Remove any row of units, totals or notes."
    return f"{column} is `{text[:40]}`, which is not a number. {remedy}"


def _lengthened(
    wide: Columns, values: NDArray[np.float64], layout: Layout, table: Table, label: str, findings: Findings
) -> Columns:
    """A row for each cell of a wide table that is not empty."""
    row, column = np.nonzero(~np.isnan(values))
    long, value = take(wide, row), values[row, column]
    long[str(layout.axis)] = np.array([at for at, _, _ in layout.spread])[column]
    if layout.axis == "age":
        long[PLUS] = np.array([plus for _, plus, _ in layout.spread])[column]
    if QUANTITY not in layout.columns:
        long[_implied_value(long, value, table, label, findings)] = value
        return long

    given = names_of(layout.columns[QUANTITY], protected=False)
    quantity = renamed(given, lambda name: known_as(name, list(table.values)) or "")
    Complaints(label, wide, findings).about(
        quantity == "", lambda row: f"{QUANTITY} is `{given[row]}`. {suggest(given[row], table.values)}"
    )
    long[QUANTITY] = quantity[row]
    return _gathered(long, value, table)


def _gathered(long: Columns, value: NDArray[np.float64], table: Table) -> Columns:
    """Join the quantities of one year and age into one row. A repeated one stays, to be refused."""
    groups = groups_of(long, table.all_keys)
    index = np.arange(len(groups))
    again: Mask = groups_of(long, [*table.all_keys, QUANTITY]) != index
    target, quantity = np.where(again, index, groups), long.pop(QUANTITY)
    for name in table.values:
        long[name][target[quantity == name]] = value[quantity == name]
    return take(long, target == index)


def _implied_value(
    long: Columns, value: NDArray[np.float64], table: Table, label: str, findings: Findings
) -> str:
    """A wide composition holds numbers, unless every year's cells sum to 1 or to 100."""
    first = next(iter(table.values))
    if first != "number" or "proportion" not in table.values:
        return first
    sums = group_sum(value, groups_of(long, composition_keys(table)))
    sums = sums[sums > 0]
    for whole in (1, 100):
        if len(sums) and np.allclose(sums, whole, rtol=0.03, atol=0):
            findings.notice(
                f"{label}: every year sums to {whole}, so its values are read as proportions. "
                f"If they are numbers, add a column `{QUANTITY}` that says `number`."
            )
            return "proportion"
    return first
