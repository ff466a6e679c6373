"""The three kinds of file in the Lowestoft VPA format: tables, tuning fleets, and an index of the others."""

import math
import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.limits import LATEST_YEAR, MOST_YEARS, OLDEST_AGE
from mscaa.config.text import ABSENT, clean_name, read_text
from mscaa.data.cells import parse_number
from mscaa.errors import Findings, InputError, counted, listing

FLEETS, INDEX = "fleets", "index"
_FLEET_BASE = 100
_SEPARATOR = r"\s*[,;]\s*|\s+"
#: A table's years, its ages and its format code.
_TABLE_OPENING = re.compile(r"(\d+[ \t,;]+\d+[ \t,;]*\n){2}\d[ \t,;]*")
#: A fleet's name, its years, and its line of codes and timing.
_FLEET_OPENING = re.compile(r".*\n\d{2,4}[\s,;]+\d{2,4}[ \t,;]*\n(-?[\d.]+[ \t,;]+){3}[\d.].*")


@dataclass(frozen=True)
class AgeTable:
    """`values` is [year, age], or [year, 1] in format 5. It is NaN where the file has a negative number.

    `surplus` says what the file holds beyond its header, if anything.
    """

    content_code: int
    format_code: int
    years: range
    ages: range
    values: NDArray[np.float64]
    title: str = ""
    surplus: str = ""

    def over(self, years: range, ages: range, outside: float = np.nan) -> NDArray[np.float64]:
        """The values in these years and ages."""
        own = np.broadcast_to(self.values, (len(self.years), len(self.ages)))
        frame = pd.DataFrame(own, self.years, self.ages)
        return frame.reindex(index=years, columns=ages, fill_value=outside).to_numpy(float, copy=True)

    def series(self) -> "pd.Series[float] | None":
        """Its one value a year, or None if it has values by age.

        Some versions of FLR write a series in format 1, again and again until the rows are full.
        """
        recycled = self.values.ravel()[: len(self.years)]
        for values, spread in (
            (self.values[:, 0], self.values[:, :1]),
            (recycled, np.resize(recycled, self.values.shape)),
        ):
            if np.array_equal(np.broadcast_to(spread, self.values.shape), self.values, equal_nan=True):
                return pd.Series(values, self.years)
        return None


@dataclass(frozen=True)
class TuningFleet:
    """`catch` is [year, age], NaN where missing. A fleet of negative ages is an index of biomass."""

    name: str
    timing: tuple[float, float]
    years: range
    ages: range
    effort: NDArray[np.float64]
    catch: NDArray[np.float64]
    surplus: str = ""

    @property
    def index(self) -> NDArray[np.float64]:
        return np.asarray(self.catch / np.where(self.effort > 0, self.effort, np.nan)[:, None])


class Lines:
    """The lines of a file below its title, without blank ones and `#` comments."""

    def __init__(self, path: Path, *, from_third: bool = False) -> None:
        numbered = list(enumerate(read_text(path).split("\n"), 1))
        filled = [(number, clean_name(text)) for number, text in numbered if clean_name(text).strip(",; ")]
        # The title may be blank, or stand below blank lines.
        titled = filled and (filled[0][0] == 1 or not re.fullmatch(r"[\d\s,;]+(#.*)?", filled[0][1]))
        titled = titled and not (from_third and filled[0][0] > 2)
        texts = [(number, text.partition("#")[0].strip()) for number, text in filled[1 if titled else 0 :]]
        self.path, self.line, self.title = path, 1, filled[0][1] if titled else ""
        self._left = [(number, text) for number, text in reversed(texts) if text and number > 2 * from_third]
        self._commas = any("," in text for _, text in self._left[-3:])

    def __bool__(self) -> bool:
        return bool(self._left)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {message}")

    def text(self, what: str) -> str:
        if not self._left:
            raise self.error(f"the file ends before {what}. Complete it, or correct the range in its header.")
        self.line, text = self._left.pop()
        return text

    def ahead(self, count: int) -> list[str]:
        return [text for _, text in self._left[: -count - 1 : -1]]

    def at_fleet(self) -> bool:
        return bool(_FLEET_OPENING.fullmatch("\n".join(self.ahead(3))))

    def at_table(self) -> bool:
        return bool(_TABLE_OPENING.fullmatch("\n".join(self.ahead(3))))

    def numbers(self, count: int, what: str) -> list[float]:
        """The first `count` values of the next line."""
        text = self.text(what)
        if re.search(r"(^|[\s;])-?\d+,\d+($|[\s;])", text) and not self._commas:
            raise self.error("a comma here could mark decimals or part values. Use decimal points.")
        words = _words(text)[:count]
        if len(words) < count:
            raise self.error(
                f"expected {count} values for {what}, but found {len(words)}. Write -1 for a missing one."
            )
        values = [_number(word) for word in words]
        for word, value in zip(words, values, strict=True):
            if value is None or math.isinf(value):
                raise self.error(f"`{word[:40]}` in {what} is not a number. Write -1 for a missing value.")
        return [value for value in values if value is not None]

    def codes(self, count: int, what: str) -> list[int]:
        values = self.numbers(count, what)
        if not all(value.is_integer() for value in values):
            raise self.error(f"expected whole numbers for {what}. Is a line of the header missing?")
        return [int(value) for value in values]

    def span(self, what: str, low: int, high: int) -> range:
        first, last = self.codes(2, f"the first and last {what}")
        if not low <= first <= last <= min(high, first + MOST_YEARS):
            raise self.error(f"{first} to {last} cannot be the first and last {what}. Check the header.")
        return range(first, last + 1)

    def grid(self, rows: list[str], columns: int) -> "_Grid":
        """These rows, and the rows of numbers that follow them."""
        spare, values = [], []
        for row in rows:
            spare += [_leading_numbers(text)[columns:] for text in self.ahead(1)]
            values.append(self.numbers(columns, row))
        below = []
        while self and not self.at_fleet() and _is_row(self.ahead(1)[0]):
            below.append(_leading_numbers(self.text("a row")))
        return _Grid(np.array(values), spare, below)


@dataclass(frozen=True)
class _Grid:
    """The values that a header declares, those to the right of each row, and the rows below."""

    declared: NDArray[np.float64]
    right: list[list[float]]
    below: list[list[float]]

    @property
    def values(self) -> NDArray[np.float64]:
        return np.where(self.declared < 0, np.nan, self.declared)

    @property
    def surplus(self) -> str:
        counts = {"row": len(self.below), "column": max(map(len, self.right))}
        return " and ".join(counted(count, noun) for noun, count in counts.items() if count)

    def refuse_labels(self, years: range, ages: range, where: str) -> None:
        """Labels push the data to the right or down, so every value would be read in the wrong cell."""
        if all(self.right) and len(years) > 1 and self.declared[:, 0].tolist() == list(years):
            raise InputError(f"{where}: each row begins with its year. Remove that column.")
        if self.below and len(ages) > 1 and self.declared[0, -len(ages) :].tolist() == list(ages):
            raise InputError(f"{where}: the first row holds the ages. Remove that row.")


def _words(text: str) -> list[str]:
    return re.split(_SEPARATOR, text.rstrip(",; "))


def _number(word: str) -> float | None:
    word = word.strip('"')
    return math.nan if word and word in ABSENT else parse_number(word)


def _leading_numbers(text: str) -> list[float]:
    values = takewhile(lambda value: value is not None, map(_number, _words(text)))
    return [value for value in values if value is not None]


def _is_row(text: str) -> bool:
    """Whether a line holds mostly numbers, as no name of a fleet or remark does."""
    return 2 * len(_leading_numbers(text)) > len(_words(text))


def kind_of(path: Path) -> int | str | None:
    """A table's content code, `fleets` or `index`; or None if the file is none of these."""
    try:
        lines = Lines(path)
        words = _words(lines.text("the codes"))
    except InputError:
        return None
    if not lines or lines.title.startswith("$"):  # SAM's settings can look like an index.
        return None
    codes = [parse_number(word) for word in words[:2]]
    if lines.at_fleet() and not _is_row(lines.ahead(1)[0]):
        return FLEETS
    if codes[0] is None or not codes[0].is_integer():
        return None
    if _FLEET_BASE < codes[0] < 10 * _FLEET_BASE:
        return FLEETS
    if not re.match(r"\d+[\s,;]", lines.ahead(1)[0]):
        return INDEX if len(words) == 1 else None
    return int(codes[1]) if len(codes) > 1 and codes[1] is not None and codes[1].is_integer() else None


def read_table(path: Path, *, as_sam: bool = False) -> AgeTable:
    lines, content = Lines(path, from_third=as_sam), 0
    if not (as_sam and lines.at_table()):
        lines = Lines(path)
        content = lines.codes(2, "the sex and content codes")[1]
    years, ages = lines.span("year", 0, LATEST_YEAR), lines.span("age", 0, OLDEST_AGE)
    (code,) = lines.codes(1, "the format code")
    if code not in (1, 2, 3, 5):
        raise lines.error(f"the format code is {code}. It must be 1, 2, 3 or 5.")
    if code == 1 and len(ages) > 1 and {len(_words(text)) for text in lines.ahead(len(years))} == {1}:
        code = 5
    rows = [f"the year {year}" for year in years] if code in (1, 5) else ["the values"]
    grid = lines.grid(rows, len(ages) if code in (1, 2) else 1)
    grid.refuse_labels(years, ages, str(path))
    _refuse_wrong_format(grid, code, len(ages), path)
    values = np.broadcast_to(grid.values, (len(years), 1 if code == 5 else len(ages)))
    return AgeTable(content, code, years, ages, values, lines.title, grid.surplus)


def _refuse_wrong_format(grid: _Grid, code: int, ages: int, path: Path) -> None:
    """A format that repeats a value cannot be right for a file whose further values differ from it."""
    first, width = grid.declared[0].tolist(), grid.declared.shape[1]
    by_year = code in (2, 3) and any(row[:width] != first for row in grid.below)
    by_age = code in (3, 5) and any(
        len(right) >= ages - 1 and set(right[: ages - 1]) - {row[0]}
        for row, right in zip(grid.declared, grid.right, strict=True)
    )
    if by_year or by_age:
        suited = {(True, True): 1, (True, False): 5, (False, True): 2}[
            by_year or code == 5, by_age or code == 2
        ]
        raise InputError(
            f"{path}: format code {code} repeats its values for every {'year' if by_year else 'age'}, but "
            f"the file holds others. Write format code {suited}, or remove them."
        )


def read_fleets(path: Path, findings: Findings | None = None, *, as_sam: bool = False) -> list[TuningFleet]:
    """As many fleets as the file declares. SAM ignores that count, so if it cannot be right, all are read."""
    findings, lines, written = findings or Findings(), Lines(path, from_third=as_sam), ""
    if not (as_sam and lines.at_fleet()):
        lines = Lines(path)
        written = lines.text("the number of fleets")
    declared = next(iter(_leading_numbers(written)), 0) - _FLEET_BASE
    count = declared if declared >= 1 and not as_sam else math.inf
    fleets = [_read_fleet(lines, 1)]
    while len(fleets) < count and len(lines.ahead(2)) == 2:
        fleets.append(_read_fleet(lines, len(fleets) + 1))
    if len(fleets) != count and not as_sam:
        findings.notice(
            f"{path.name} gives `{written[:20]}` for {_FLEET_BASE} plus its number of fleets, but holds "
            f"{len(fleets)}. They are read to the end of the file."
        )
    further = []
    while lines:
        opens, text = lines.at_fleet(), lines.text("a fleet")
        further += [f"`{text.strip(',; ')}`"] * opens
    if further:
        findings.notice(
            f"{path.name} holds {counted(len(further), 'fleet')} beyond the {len(fleets)} that it declares, "
            f"left out: {listing(further)}. To use all, write {_FLEET_BASE + len(fleets) + len(further)} "
            "below its title."
        )
    return fleets


def _read_fleet(lines: Lines, number: int) -> TuningFleet:
    name = lines.text(f"fleet {number}").strip(",; ")
    years = lines.span("year", 0, LATEST_YEAR)
    start, end = lines.numbers(4, f"the two codes and the timing of {name}")[2:]
    if not 0 <= start <= end <= 1:
        raise lines.error(f"{name} runs from {start:g} to {end:g}. Give fractions of the year, in order.")
    ages = lines.span("age", -9, OLDEST_AGE)
    grid = lines.grid([f"{name} in {year}" for year in years], 1 + len(ages))
    if len(years) > 1 and grid.declared[:, 0].tolist() == list(years):
        raise InputError(
            f"{lines.path}: each row of {name} begins with its year. Begin it with the effort, or with 1."
        )
    grid.refuse_labels(years, ages, f"{lines.path}, {name}")
    return TuningFleet(name, (start, end), years, ages, grid.values[:, 0], grid.values[:, 1:], grid.surplus)


def read_index(path: Path) -> list[str | None]:
    """The file name in each slot, or None where the slot is unused."""
    lines, names = Lines(path), []
    lines.text("the sex code")
    while lines:
        name = lines.text("a file name").strip("\"' ")
        names.append(name if name.strip("*") else None)
    return names
