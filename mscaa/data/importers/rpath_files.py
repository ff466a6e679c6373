"""Finding Rpath's files in a folder or a workbook by what they hold, and reading their cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mscaa.data.cells import cell_text, decimal_mark, is_blank, names_of, parse_number
from mscaa.data.grids import Grid
from mscaa.data.layout import word
from mscaa.data.sheets import (
    TEXT_SUFFIXES,
    TOP_ROWS,
    WORKBOOK_SUFFIXES,
    Cell,
    Row,
    Sheet,
    Workbook,
    text_sheet,
)
from mscaa.errors import Findings, InputError, listing, suggest

ROLES = ("model", "diet", "stanza_groups", "stanzas")
_ROW_NAMES = ("", "x", "v1", "1", "x1", "unnamed0", "index", "rownames")


def bare(text: Cell) -> str:
    """A name as it survives R's `make.names`: its letters and digits alone."""
    return word(text).replace("_", "")


@dataclass(frozen=True)
class Matrix:
    """A sheet's header and the columns below it, without row numbers, empty rows and empty margins."""

    sheet: Sheet
    header: list[str]
    columns: list[Sequence[Cell]]
    lines: list[int]

    def where(self, row: int) -> str:
        return f"{self.sheet.label}, line {self.lines[row]}"

    def find(self, *headings: str) -> int | None:
        keys = [bare(heading) for heading in self.header]
        return next((keys.index(bare(heading)) for heading in headings if bare(heading) in keys), None)

    def names(self, column: int) -> list[str]:
        return names_of(self.columns[column], protected=self.sheet.separator is not None).tolist()

    def numbers(self, columns: Sequence[int]) -> Grid:
        """[row, column], NaN where empty."""
        mark, findings = (
            decimal_mark(self.sheet, [self.columns[each] for each in columns], self.lines),
            Findings(),
        )
        values = np.full((len(self.lines), len(columns)), np.nan)
        for place, column in enumerate(columns):
            for row, cell in enumerate(self.columns[column]):
                number = parse_number(cell, mark) if isinstance(cell, str) else cell
                if number is None or np.isinf(number):
                    findings.problem(
                        f"{self.where(row)}: `{cell_text(cell)[:40]}`, under `{self.header[column]}`, is not "
                        "a number. Give a number alone, or leave the cell empty."
                    )
                values[row, place] = np.nan if number is None else number
        findings.raise_problems()
        return values


def _is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(parse_number(cell, mark) is not None for mark in ".,")


def _words(row: Row) -> int:
    return sum(not _is_number(cell) and not is_blank(cell) for cell in row)


def _merit(row: Row) -> int:
    """Of a separator. A wrong one leaves quotation marks within cells."""
    return 0 if any('"' in str(cell) for cell in row) else _words(row)


def is_text(column: Sequence[Cell]) -> bool:
    """Whether a column holds words, and no number."""
    return _words(column) > 0 and _words(column) == sum(name != "" for name in names_of(column, False))


def _matrix(sheet: Sheet) -> Matrix | None:
    """The header is the first of the top rows with the most words."""
    if not sheet.rows:
        return None
    start = int(np.argmax([_words(row) for row in sheet.rows[:TOP_ROWS]]))
    body = [
        (line, row)
        for line, row in zip(sheet.lines[start + 1 :], sheet.rows[start + 1 :], strict=True)
        if not all(map(is_blank, row))
        and not (str(row[0]).startswith(("#", "```")) and all(map(is_blank, row[1:])))
    ]
    if not body:
        return None
    header, rows = [cell_text(cell) for cell in sheet.rows[start]], [row for _, row in body]
    if all(len(row) == len(header) + 1 for row in rows) and not all(is_blank(row[-1]) for row in rows):
        header.insert(0, "")  # R's write.table gives row names no heading.
    width = max(len(header), *map(len, rows))
    columns = list(zip(*([*row, *[""] * (width - len(row))] for row in [header, *rows]), strict=True))
    while len(columns) > 1 and bare(columns[0][0]) in _ROW_NAMES and not _words(columns[0][1:]):
        del columns[0]
    columns.sort(key=lambda column: bare(column[0]) != "group")
    while len(columns) > 1 and all(map(is_blank, columns[-1])):
        del columns[-1]
    return Matrix(
        sheet, [str(each[0]) for each in columns], [each[1:] for each in columns], [line for line, _ in body]
    )


def _matrices(path: Path, findings: Findings) -> Iterator[tuple[str, Matrix]]:
    """Each with the name of its file or sheet."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        book = Workbook(path, findings)
        sheets = {name if len(book.names) > 1 else path.stem: book.sheet(name) for name in book.names}
    else:
        sheets = {path.stem: text_sheet(path, _merit, (), findings)}
    for name, sheet in sheets.items():
        if (matrix := _matrix(sheet)) and len(matrix.header) > 1:
            yield name, matrix


def _roles(name: str, matrix: Matrix, groups: set[str]) -> Iterator[str]:
    has = {bare(heading) for heading in matrix.header}
    if has & {"vbgfksp", "vbgfd", "wmat"}:
        yield "stanza_groups"
    if len(has & {"first", "last", "z", "leading"}) > 2:
        yield "stanzas"
    if "pedigree" in bare(name) or {"biomass", "diet"} <= has or len(has & {"stgroupnum", "wmat", "leading"}):
        return
    types = {cell_text(cell) for cell in matrix.columns[1]}
    if len(has) >= 10 and ("type" in has or ("0" in types and types & {"2", "3"} and types <= set("0123"))):
        yield "model"
    elif 2 * len(has & groups) > len(has) or ("diet" in bare(name) and len(matrix.lines) <= len(groups) + 1):
        yield "diet"


def find_files(path: Path, given: Mapping[str, str | Path | None], findings: Findings) -> dict[str, Matrix]:
    """By role. `given` overrules the search, with paths that may be relative to the folder, or None."""
    if not path.exists():
        raise InputError(f"{path}: does not exist. Give the folder that holds Rpath's model and diet files.")
    folder = path if path.is_dir() or path.suffix.lower() in WORKBOOK_SUFFIXES else path.parent
    files = sorted(folder.iterdir()) if folder.is_dir() else [path]
    found, unread = [], Findings()
    for file in files:
        if file.suffix.lower() in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES) and file.name[0] not in ".~":
            with unread.collecting():
                found += list(_matrices(file, findings))
    if unknown := [role for role in given if role not in ROLES]:
        raise InputError(f"`{unknown[0]}` is not a role of an Rpath file. {suggest(unknown[0], ROLES)}")

    chosen: dict[str, Matrix] = {}
    for role in ROLES:
        if role in given and given[role] is None:
            continue
        groups = set(map(bare, chosen["model"].columns[0])) if "model" in chosen else set()
        fitting = [(name, each) for name, each in found if role in _roles(name, each, groups)]
        if role in given:
            name = str(given[role])
            fitting = [each for each in found if each[0] == name] or list(
                _matrices(folder / name if (folder / name).exists() else Path(name), findings)
            )
        named = [each for each in fitting if bare(each[0]) == bare(role)]
        if len(named or fitting) > 1:
            raise InputError(
                f"{folder}: {listing(name for name, _ in fitting)} could each be the {role} file. Choose "
                f"one with `--role {role}=FILE`."
            )
        if fitting:
            chosen[role] = (named or fitting)[0][1]
        elif role in ROLES[:2]:
            needs = (
                "Group, Type, Biomass, PB, QB, EE and so on" if role == "model" else "named for the consumers"
            )
            raise InputError(
                *unread.problems,
                f"{folder}: holds no Rpath {role} file, whose columns are {needs}. Give the folder that "
                f"holds it, as CSV or a workbook, or name it with `--role {role}=FILE`.",
            )
    if damaged := [problem for problem in unread.problems if "stanza" in problem.lower()]:
        raise InputError(*damaged)
    used = [each.sheet.label for each in chosen.values()]
    for name in [name for name, each in found if each.sheet.label not in used] + unread.problems:
        findings.notice_of("Not used: ", name, ".")
    return chosen
