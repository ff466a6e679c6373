"""The three kinds of file in the Lowestoft VPA format: tables, tuning fleets, and an index of the others."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mscaa.config.limits import LATEST_YEAR, MOST_YEARS, OLDEST_AGE
from mscaa.config.text import clean_name, read_text
from mscaa.data.cells import parse_number
from mscaa.errors import InputError

_FLEET_BASE = 100


@dataclass(frozen=True)
class AgeTable:
    """`values` is [year, age], or [year, 1] in format 5. It is NaN where the file has a negative number."""

    content_code: int
    format_code: int
    years: range
    ages: range
    values: NDArray[np.float64]


@dataclass(frozen=True)
class TuningFleet:
    """`catch` is [year, age], NaN where missing. A fleet of negative ages is an index of biomass."""

    name: str
    timing: tuple[float, float]
    years: range
    ages: range
    effort: NDArray[np.float64]
    catch: NDArray[np.float64]

    @property
    def index(self) -> NDArray[np.float64]:
        return np.asarray(self.catch / np.where(self.effort > 0, self.effort, np.nan)[:, None])


class Lines:
    """The lines of a file below its title, without blank ones and `#` comments."""

    def __init__(self, path: Path) -> None:
        numbered = list(enumerate(read_text(path).split("\n"), 1))
        filled = [(number, clean_name(text)) for number, text in numbered if clean_name(text).strip(",; ")]
        # The title may be blank, or stand below blank lines.
        titled = filled and (filled[0][0] == 1 or not re.fullmatch(r"[\d\s,;]+(#.*)?", filled[0][1]))
        texts = [(number, text.partition("#")[0].strip()) for number, text in filled[1 if titled else 0 :]]
        self.path, self.line = path, 1
        self._left = [(number, text) for number, text in reversed(texts) if text]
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

    def numbers(self, count: int, what: str) -> list[float]:
        """The first `count` values of the next line."""
        text = self.text(what)
        if re.search(r"(^|[\s;])-?\d+,\d+($|[\s;])", text) and not self._commas:
            raise self.error("a comma here could mark decimals or part values. Use decimal points.")
        words = re.split(r"\s*[,;]\s*|\s+", text.rstrip(",; "))[:count]
        if len(words) < count:
            raise self.error(
                f"expected {count} values for {what}, but found {len(words)}. Write -1 for a missing one."
            )
        values = [parse_number(word.strip('"')) for word in words]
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

    def grid(self, rows: list[str], columns: int) -> NDArray[np.float64]:
        values = np.array([self.numbers(columns, row) for row in rows])
        return np.where(values < 0, np.nan, values)


def kind_of(path: Path) -> int | str | None:
    """A table's content code, `fleets` or `index`; or None if the file is none of these."""
    try:
        lines = Lines(path)
        words = re.split(r"[\s,;]+", lines.text("the codes").rstrip(",; "))
        following = lines.text("the data")
    except InputError:
        return None
    codes = [parse_number(word) for word in words[:2]]
    if codes[0] is None or not codes[0].is_integer():
        return None
    if _FLEET_BASE < codes[0] < 10 * _FLEET_BASE:
        return "fleets"
    if not re.match(r"\d+[\s,;]", following):
        return "index" if len(words) == 1 else None
    return int(codes[1]) if len(codes) > 1 and codes[1] is not None and codes[1].is_integer() else None


def read_table(path: Path) -> AgeTable:
    lines = Lines(path)
    content = lines.codes(2, "the sex and content codes")[1]
    years, ages = lines.span("year", 0, LATEST_YEAR), lines.span("age", 0, OLDEST_AGE)
    (code,) = lines.codes(1, "the format code")
    if code not in (1, 2, 3, 5):
        raise lines.error(f"the format code is {code}. It must be 1, 2, 3 or 5.")
    rows = [f"the year {year}" for year in years] if code in (1, 5) else ["the values"]
    values = lines.grid(rows, len(ages) if code in (1, 2) else 1)
    return AgeTable(
        content, code, years, ages, np.broadcast_to(values, (len(years), 1 if code == 5 else len(ages)))
    )


def read_fleets(path: Path) -> list[TuningFleet]:
    lines = Lines(path)
    count = lines.codes(1, "the number of fleets")[0] - _FLEET_BASE
    if count < 0:
        raise lines.error(f"expected {_FLEET_BASE} plus the number of fleets. Is this the fleet file?")
    return [_read_fleet(lines, number + 1) for number in range(count)]


def _read_fleet(lines: Lines, number: int) -> TuningFleet:
    name = lines.text(f"fleet {number}").strip(",; ")
    # Rows beyond the years that the fleet before declared.
    while number > 1 and re.fullmatch(r"[-+\d.eE]+([\s,;]+[-+\d.eE]+)+", name):
        name = lines.text(f"fleet {number}").strip(",; ")
    years = lines.span("year", 0, LATEST_YEAR)
    start, end = lines.numbers(4, f"the two codes and the timing of {name}")[2:]
    if not 0 <= start <= end <= 1:
        raise lines.error(f"{name} runs from {start:g} to {end:g}. Give fractions of the year, in order.")
    ages = lines.span("age", -9, OLDEST_AGE)
    values = lines.grid([f"{name} in {year}" for year in years], 1 + len(ages))
    return TuningFleet(name, (start, end), years, ages, values[:, 0], values[:, 1:])


def read_index(path: Path) -> list[str | None]:
    """The file name in each slot, or None where the slot is unused."""
    lines, names = Lines(path), []
    lines.text("the sex code")
    while lines:
        name = lines.text("a file name").strip("\"' ")
        names.append(name if name.strip("*") else None)
    return names
