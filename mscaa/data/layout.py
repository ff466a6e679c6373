"""Finding a table in a sheet: its header, what each heading means, and the rows that hold data."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from mscaa.config.limits import MOST_CELLS
from mscaa.config.text import name_key
from mscaa.data.cells import cell_text, is_blank, parse_number
from mscaa.data.columns import NAME_COLUMNS, START, Table
from mscaa.data.sheets import TOP_ROWS, Cell, Row, Sheet
from mscaa.errors import Findings, InputError, listing, spans

#: In a wide table, the column that says which of the table's values a row holds.
QUANTITY = "quantity"
#: The keys that a wide table may spread over its columns.
_AXES = ("age", "length", "read_age", "predator_age", "year")
#: `1`, `age1`, `Age 10+`, `12.5 cm`, and `X10.`, which is what R makes of `10+`.
_SPREAD = re.compile(r"(?:(?:age|a|x|length|len|l|year|y)[_.-]?)?(\d+(?:[.,]\d+)?)_?(\+|plus|\.)?(?:cm)?")
_ROW_NAMES = re.compile(r"|x|x_1|1|unnamed_0|index|row_?names?")
_RESULT_COLUMNS = ("se", "estimated", "at_bound", "name")


@dataclass(frozen=True)
class Layout:
    """The cells of a table by column. A wide one also has `spread`: (age, marked `+`, cells) for each age."""

    lines: list[int]
    columns: dict[str, Sequence[Cell]]
    axis: str | None
    spread: list[tuple[float, bool, Sequence[Cell]]]


@lru_cache(maxsize=4096)
def word(text: Cell) -> str:
    """A heading or file name as we would write it: `Sample size`, `sample.size` and `sample-size` are one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", cell_text(text))
    return re.sub(r"[\W_]+", "_", name_key(spaced)).strip("_")


def known_as(text: Cell, names: Sequence[str]) -> str | None:
    """Which of `names` a heading or file name is, if any."""
    bare = word(text).replace("_", "")
    return next((name for name in names if name.replace("_", "") == bare), None)


def near_miss(given: str, names: Iterable[str], *, within: bool = True) -> str | None:
    """The name that `given` may be a misspelling of or, if `within`, that it holds as a word."""
    names = list(names)
    held = [name for name in names if within and f"_{name}_" in f"_{given}_"]
    return max(held, key=len, default=None) or next(
        iter(difflib.get_close_matches(given, names, 1, 0.78)), None
    )


def header_score(row: Row, table: Table) -> int:
    """How many of the table's columns a row names."""
    names = {name.replace("_", "") for name in (*table.all_keys, *table.measurements)}
    return len(names & {word(cell).replace("_", "") for cell in row if _could_be_word(cell)})


def _could_be_word(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 40 and not cell[:1].isdigit()


def find_layout(sheet: Sheet, table: Table, findings: Findings) -> Layout:
    """Columns that the table does not have get a notice, or an error if they may be misspelled."""
    start = _header_row(sheet, table)
    header, lines, cells = _body(sheet, start, findings)
    where = f"{sheet.label}, line {sheet.lines[start]}"
    names = [*table.all_keys, *table.measurements]
    present = {known_as(heading, names) for heading in header}
    axis = _axis(header, table, present)
    names += [QUANTITY] if axis else []

    columns: dict[str, Sequence[Cell]] = {}
    spread: dict[float, tuple[float, bool, Sequence[Cell]]] = {}
    problems, misspelled = [], set()
    for position, (heading, column) in enumerate(zip(header, cells, strict=True)):
        name, shown = known_as(heading, names), cell_text(heading)
        match = _SPREAD.fullmatch(name_key(shown)) if axis and not name else None
        value = float(match[1].replace(",", ".")) if match else None
        if name in columns or value in spread:
            problems.append(f"{where}: column `{shown}` is there twice. Keep one.")
        elif name:
            columns[name] = column
        elif match and value is not None:
            spread[value] = (value, bool(match[2]), column)
        elif _is_harmless(heading, column, position, table, sheet):
            continue
        elif not shown:
            problems.append(_unheaded(sheet, position, column, lines))
        elif meant := near_miss(word(heading), [name for name in names if name not in present]):
            misspelled.add(meant)
            unit = (
                " Units are set by `units:` in the config." if word(heading).startswith(f"{meant}_") else ""
            )
            problems.append(f"{where}: unknown column `{shown}`. Rename it `{meant}`, or remove it.{unit}")
        else:
            findings.notice_of(
                f"{sheet.label}: column ", f"`{shown}`", " is not one that this table has, and is not used."
            )
    problems += _lacking(where, table, {*columns, *misspelled}, axis)
    if problems:
        raise InputError(*problems)
    return Layout(lines, columns, axis, [spread[at] for at in sorted(spread)])


def _header_row(sheet: Sheet, table: Table) -> int:
    top = sheet.rows[:TOP_ROWS]
    scores = [header_score(row, table) for row in top]
    if all(is_blank(cell) for row in top for cell in row):
        raise InputError(f"{sheet.label}: is empty. Fill it in, or remove it.")
    if not any(scores):
        wanted = listing([*table.keys, next(iter(table.values))])
        raise InputError(f"{sheet.label}: has no header. Put the column names above the data: {wanted}.")
    start = max(range(len(top)), key=lambda i: (scores[i], _filled(top[i])))
    for row, line in zip(top[:start], sheet.lines, strict=False):
        if _filled(row) >= _filled(top[start]) and sum(map(_is_number, row)) > 1:
            raise InputError(f"{sheet.label}, line {line}: holds data above the header. Move the header up.")
    return start


def _filled(row: Row) -> int:
    return sum(not is_blank(cell) for cell in row)


def _is_number(cell: Cell) -> bool:
    return not is_blank(cell) and (not isinstance(cell, str) or parse_number(cell) is not None)


def _is_data(row: Row) -> bool:
    """Empty rows, `#` comments and the fences of pasted code are not."""
    first = row[0] if row else ""
    if isinstance(first, str) and first[:1].isalnum():
        return True
    if isinstance(first, str) and first.startswith(("#", "```")):
        return any(map(_is_number, row))
    return not all(map(is_blank, row))


def _body(sheet: Sheet, start: int, findings: Findings) -> tuple[list[Cell], list[int], list[Sequence[Cell]]]:
    """The header, and the lines and columns of the data rows below it, all of one width."""
    header = list(sheet.rows[start])
    kept = [index for index in range(start + 1, len(sheet.rows)) if _is_data(sheet.rows[index])]
    rows, lines = [sheet.rows[index] for index in kept], [sheet.lines[index] for index in kept]
    widths = set(map(len, rows))
    if widths == {len(header) + 1} and _has_r_row_names(sheet, header, rows):
        header.insert(0, "")
    width = max(widths | {len(header)})
    if width * len(rows) > MOST_CELLS:
        raise InputError(
            f"{sheet.label}: has more than the limit of {MOST_CELLS:,} cells. Remove stray ones."
        )
    if widths - {width}:
        _note_short_rows(sheet, header, rows, lines, findings)
        rows = [[*row, *[""] * (width - len(row))] for row in rows]
    header += [""] * (width - len(header))
    return header, lines, list(zip(*rows, strict=True)) if rows else [()] * width


def _note_short_rows(
    sheet: Sheet, header: Row, rows: Sequence[Row], lines: list[int], findings: Findings
) -> None:
    """Some programs omit a row's last empty cells. Where spaces part the cells, any one may be lacking."""
    width = max(position for position, heading in enumerate(header, 1) if not is_blank(heading))
    short = [line for row, line in zip(rows, lines, strict=True) if len(row) < width]
    if short and sheet.separator == " ":
        raise InputError(
            f"{sheet.label}, line {spans(short)}: has too few cells. Write NA for a missing one."
        )
    if short:
        findings.notice(
            f"{sheet.label}, line {spans(short)}: has fewer cells than the header. The last are read as "
            "empty."
        )


def _has_r_row_names(sheet: Sheet, header: Row, rows: Sequence[Row]) -> bool:
    """R's `write.table` gives row names no heading at all. Decimal commas must not pass for that."""
    numbered = all(str(row[0]).isdigit() for row in rows) and len({row[0] for row in rows}) == len(rows)
    trailing = all(is_blank(row[-1]) for row in rows)
    return numbered and not trailing and (sheet.separator != "," or word(header[0]) in NAME_COLUMNS)


def _axis(header: Row, table: Table, present: set[str | None]) -> str | None:
    """The key whose values head the columns, if the table is wide."""
    matches = [_SPREAD.fullmatch(name_key(cell_text(heading))) for heading in header]
    numbers = [float(match[1].replace(",", ".")) for match in matches if match]
    if not numbers or present & set(table.values) or table is START:
        return None
    absent = [key for key in _AXES if key in table.all_keys and key not in present]
    return next((key for key in absent if (key == "year") == (min(numbers) > 1000)), None)


def _is_harmless(heading: Cell, column: Sequence[Cell], position: int, table: Table, sheet: Sheet) -> bool:
    """Whether a column is empty, row names, or one that mscaa itself adds."""
    name = word(heading)
    if (table is START and name in _RESULT_COLUMNS) or (name == "line" and sheet.separator is None):
        return True
    if not name and all(map(is_blank, column)):
        return True
    leading = position == 0 or (position == 1 and bool(name))
    return leading and bool(_ROW_NAMES.fullmatch(name)) and len(set(column)) == len(column)


def _unheaded(sheet: Sheet, position: int, column: Sequence[Cell], lines: list[int]) -> str:
    row = next(row for row, cell in enumerate(column) if not is_blank(cell))
    remedy = "Give the column a heading, or remove it."
    if sheet.separator == "," and cell_text(column[row])[:1].isdigit():
        remedy = "If a comma within a number has split it, write the number with a decimal point alone."
    return (
        f"{sheet.label}, line {lines[row]}: `{cell_text(column[row])[:40]}` stands in column {position + 1}, "
        f"which has no heading. {remedy}"
    )


def _lacking(where: str, table: Table, columns: set[str], axis: str | None) -> list[str]:
    problems = [
        f"{where}: has no column `{key}`. Add it." for key in table.keys if key not in columns and key != axis
    ]
    values = listing(f"`{name}`" for name in table.values)
    if not axis and not columns & set(table.values):
        problems.append(
            f"{where}: has no column of values. Add {'one of ' * (len(table.values) > 1)}{values}."
        )
    if axis and QUANTITY not in columns and len(table.values) > 1 and "proportion" not in table.values:
        problems.append(
            f"{where}: has a column for each {axis}, but does not say what they hold. "
            f"Add a column `{QUANTITY}` that gives each row one of {values}."
        )
    return problems
