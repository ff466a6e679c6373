"""From users' files and DataFrames to checked tables."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.config.limits import MOST_SPECIES
from mscaa.config.schema import Units
from mscaa.config.text import name_key
from mscaa.data.columns import NAME_COLUMNS, START, TABLES, Table
from mscaa.data.layout import header_score, known_as, near_miss, word
from mscaa.data.parsing import PLUS, UNREAD, parse
from mscaa.data.rows import Columns, frame_of, renamed
from mscaa.data.sheets import (
    TEXT_SUFFIXES,
    TOP_ROWS,
    WORKBOOK_SUFFIXES,
    Sheet,
    Workbook,
    frame_sheet,
    text_sheet,
)
from mscaa.data.tables import PlusMark, Tables
from mscaa.data.validation import validate
from mscaa.errors import Findings, InputError, listing, suggest

DataSource = str | Path | Mapping[str, pd.DataFrame]

#: The power of ten that takes each unit to millions of fish, kg or thousand tonnes.
UNIT_POWERS = {
    "numbers": {"individuals": -6, "thousands": -3, "millions": 0, "billions": 3},
    "weight": {"g": -3, "kg": 0},
    "biomass": {"kg": -6, "tonnes": -3, "thousand_tonnes": 0, "million_tonnes": 3},
}
#: For each table, its label and the means to load it.
_Sources = dict[str, tuple[str, Callable[[], Sheet]]]


def read_tables(
    source: DataSource, units: Units, *, names: Iterable[str] = (), kinds: Mapping[str, Table] = TABLES
) -> Tables:
    """Read a folder of CSV files, a workbook, or DataFrames by table name.

    `names` are the species and fleets that are expected. They settle the code page of a file that has one.
    `kinds` are the tables to look for.
    """
    reader = _Reader(names, kinds)
    findings = reader.findings
    frames, labels = {}, {}
    for name, (label, load) in reader.sources(source).items():
        with findings.collecting():
            columns = reader.checked(load(), name, kinds[name])
            frames[name], labels[name] = frame_of(_converted(columns, kinds[name], units)), label
    findings.raise_problems()
    return Tables(frames, labels, tuple(findings.notices), frozenset(reader.plus_marks), kinds)


def read_start(
    source: str | Path | pd.DataFrame, *, names: Iterable[str] = (), findings: Findings | None = None
) -> pd.DataFrame:
    """Start values, in the form of `Tables`, from a file, a DataFrame or a run folder's `parameters.csv`.

    Species and fleets are spelled as in `names`. Notices go to `findings`.
    """
    reader = _Reader(names)
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        sheet = reader.file_sheet(path / "parameters.csv" if path.is_dir() else path, "start", START)
    else:
        sheet = frame_sheet(source, "the start values")
    with reader.findings.collecting():
        columns = reader.checked(sheet, "start", START)
    reader.findings.raise_problems()
    if findings is not None:
        findings.notices += reader.findings.notices
    return frame_of(columns)


def _converted(columns: Columns, table: Table, units: Units) -> Columns:
    for name, value in table.measurements.items():
        power = UNIT_POWERS[value.unit][getattr(units, value.unit)] if value.unit else 0
        columns[name] = columns[name] * 10.0**power if power >= 0 else columns[name] / 10.0**-power
    return columns


class _Reader:
    """What the tables of one reading share: their findings, and one spelling of each name."""

    def __init__(self, names: Iterable[str], kinds: Mapping[str, Table] = TABLES) -> None:
        self.findings, self.names, self.kinds = Findings(), list(names), kinds
        self.spellings = {name_key(name): name for name in reversed(self.names)}
        self.plus_marks: set[PlusMark] = set()

    def checked(self, sheet: Sheet, name: str, table: Table) -> Columns:
        columns = parse(sheet, table, self.findings)
        for key in (key for key in table.all_keys if key in NAME_COLUMNS):
            if len(set(columns[key])) > MOST_SPECIES:
                raise InputError(
                    f"{sheet.label}: `{key}` has more than the limit of {MOST_SPECIES} different names. "
                    "Check that it is the right column, and keep only the rows that the model needs."
                )
            columns[key] = renamed(columns[key], name_key if key == "parameter" else self._spelling)
        validate(columns, columns[UNREAD], table, sheet.label, self.findings)
        if not len(columns["line"]):
            self.findings.notice_of("", sheet.label, ": has no rows.")
        fleets = columns.get("fleet", columns.get("survey"))
        for row in np.flatnonzero(columns[PLUS] & ~columns[UNREAD]) if "species" in columns else ():
            fleet = "" if fleets is None else fleets[row]
            self.plus_marks.add(PlusMark(name, columns["species"][row], fleet, columns["age"][row]))
        return {key: columns[key] for key in (*table.all_keys, *table.measurements, "line")}

    def _spelling(self, name: str) -> str:
        return self.spellings.setdefault(name_key(name), name) if name else name

    def sources(self, source: DataSource) -> _Sources:
        if isinstance(source, Mapping):
            label, found = "the data", self._frames(source)
        elif not isinstance(source, str | os.PathLike):
            raise InputError(
                f"the data: is a {type(source).__name__}. Give a path, or DataFrames by table name."
            )
        elif (path := Path(source)).is_dir():
            label, found = str(path), self._folder(path)
        elif not path.exists():
            raise InputError(f"{path}: does not exist. Check `data:` in the config, or --data.")
        elif path.suffix.lower() in WORKBOOK_SUFFIXES:
            label, found = str(path), self._workbook(path)
        else:
            raise InputError(f"{path}: is neither a folder of tables nor a workbook. Give the folder.")
        if not found:
            self.findings.problem(f"{label}: holds no tables. They are named {listing(self.kinds)}.")
        return {name: found[name] for name in self.kinds if name in found}

    def _frames(self, frames: Mapping[str, pd.DataFrame]) -> _Sources:
        for given in frames:
            if not known_as(str(given), list(self.kinds)):
                self.findings.problem(f"the data: there is no table `{given}`. {suggest(given, self.kinds)}")
        chosen = self._matched(
            {given: str(given) for given in frames if known_as(str(given), list(self.kinds))}
        )
        labels = {name: f"table `{name}`" for name in chosen}
        return {
            name: (labels[name], partial(frame_sheet, frames[given], labels[name]))
            for name, given in chosen.items()
        }

    def _workbook(self, path: Path) -> _Sources:
        book = Workbook(path, self.findings)
        sheets = {book.label(sheet): sheet for sheet in book.names}
        chosen = self._matched(sheets)
        return {name: (label, partial(book.sheet, sheets[label])) for name, label in chosen.items()}

    def _folder(self, folder: Path) -> _Sources:
        try:
            files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
        except OSError as error:
            raise InputError(f"{folder}: cannot be read ({error.strerror}). Check its permissions.") from None
        texts = {word(path.stem) for path in files if path.suffix.lower() in TEXT_SUFFIXES}
        stems = {}
        for path in files:
            suffix, stem = path.suffix.lower(), word(path.name.partition(".")[0])
            if suffix in WORKBOOK_SUFFIXES and word(path.stem) in texts:
                self.findings.notice_of("", str(path), ": is not used, since a text file has the same name.")
            elif suffix in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES) and stem not in ("readme", "notes"):
                stems[str(path)] = path.stem
            elif stem in self.kinds and stem not in texts and not path.is_dir():
                self.findings.notice_of("", str(path), ": is not used. A table's file name ends in .csv.")
        return {
            name: (label, partial(self.file_sheet, Path(label), name, self.kinds[name]))
            for name, label in self._matched(stems).items()
        }

    def _matched(self, given: Mapping[str, str]) -> dict[str, str]:
        """From the names of files or sheets by label, the label of each table."""
        found: dict[str, str] = {}
        known = {label: known_as(name, list(self.kinds)) for label, name in given.items()}
        for label, name in known.items():
            absent = [table for table in self.kinds if table not in known.values()]
            if name in found:
                self.findings.problem(f"{label}: is table `{name}`, and so is {found[name]}. Keep one.")
            elif name:
                found[name] = label
            elif (meant := near_miss(word(given[label]), self.kinds, within=False)) in absent:
                self.findings.problem(
                    f"{label}: is not a table's name. Rename it `{meant}`, or move it away."
                )
            else:
                self.findings.notice_of("", label, ": does not have a table's name, and is not used.")
        return found

    def file_sheet(self, path: Path, name: str, table: Table) -> Sheet:
        """The one table in a text file or a workbook."""
        score = partial(header_score, table=table)
        if path.suffix.lower() not in WORKBOOK_SUFFIXES:
            return text_sheet(path, score, self.names, self.findings)
        book = Workbook(path, self.findings)
        named = [sheet for sheet in book.names if known_as(sheet, [name])]
        sheets = [book.sheet(sheet) for sheet in named or book.names]
        holding = [sheet for sheet in sheets if max(map(score, sheet.rows[:TOP_ROWS]), default=0) > 1]
        if len(holding) > 1 or not sheets:
            raise InputError(f"{path}: it is not clear which sheet to read. Name that sheet `{name}`.")
        return (holding or sheets)[0]
