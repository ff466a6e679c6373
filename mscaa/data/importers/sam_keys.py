"""SAM's `model.cfg`: reading it, its defaults, and the settings that we lack."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.config.text import ABSENT, clean_name, read_text
from mscaa.data.cells import parse_number
from mscaa.errors import Findings, InputError, counted, listing, spans, suggest

#: Indices into one of SAM's vectors of parameters. Equal ones share a parameter, and -1 is none.
Indices = NDArray[np.int64]

#: The keys that choose among models: the values that we have, and what they mean.
_CHOICES = {
    "maxAgePlusGroup": {"0": "no plus group", "1": "a plus group"},
    "corFlag": {"0": "independent", "1": "equally correlated", "2": "AR1"},
    "obsCorStruct": {"ID": "independent", "AR": "correlated over ages"},
    "stockRecruitmentModelCode": {"0": "a random walk", "1": "Ricker", "2": "Beverton-Holt"},
    "keyBiomassTreat": {"-1": "a fleet with ages", "0": "SSB", "5": "total biomass"},
}
#: The keys of what we lack: what each switches on, and its value when off.
_LACKING = {
    "obsLikelihoodFlag": ("errors that are not lognormal", "LN"),
    "fracMixF": ("heavy-tailed steps of F", "0"),
    "fracMixN": ("heavy-tailed errors of recruitment and survival", "0"),
    "fracMixObs": ("heavy-tailed errors of observations", "0"),
    "logNMeanAssumption": ("a correction of log N for bias", "0"),
    "initState": ("a density for the first year's states", "0"),
    "stockWeightModel": ("a process model of stock weights", "0"),
    "catchWeightModel": ("a process model of catch weights", "0"),
    "matureModel": ("a process model of maturity", "0"),
    "mortalityModel": ("a process model of natural mortality", "0"),
    "predVarObsLink": ("a link from a prediction to its variance", "-1"),
    "keyXtraSd": ("extra sds for single observations", ""),
    "keyVarLogP": ("an index of stock components", ""),
    "constRecBreaks": ("periods or knots of recruitment", ""),
}
#: These act only with one of `_LACKING`, another curve of recruitment, or weights that no file can hold.
_IDLE = (
    *(
        f"key{part}{what}"
        for part in ("StockWeight", "CatchWeight", "Mortality")
        for what in ("Mean", "ObsVar")
    ),
    *("keyMatureMean", "hockeyStickCurve", "fixVarToWeight"),
)
_KEYS = (
    *("minAge", "maxAge", "fbarRange", "keyLogFsta", "keyVarF", "keyVarLogN", "keyLogFpar", "keyQpow"),
    *("keyVarObs", "keyCorObs", "noScaledYears", "keyScaledYears", "keyParScaledYA"),
    *(*_CHOICES, *_LACKING, *_IDLE),
)


class Entry(NamedTuple):
    line: int
    #: Whole numbers are spelled plainly, and `NA` as -1.
    rows: list[list[str]]

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row]


@dataclass
class Keys:
    """The keys of a file. One that it lacks takes the default that it is asked for with."""

    path: Path | None = None
    entries: dict[str, Entry] = field(default_factory=dict)
    defaulted: list[str] = field(default_factory=list)

    def about(self, key: str) -> str:
        if key in self.entries:
            return f"{self.path}, line {self.entries[key].line}: `{key}`"
        return f"SAM's default `{key}`"

    def _lacks(self, key: str) -> bool:
        if key not in self.entries and key not in self.defaulted:
            self.defaulted.append(key)
        return key not in self.entries

    def words(self, key: str, default: list[str], each: str = "") -> list[str]:
        """As many as `default` has: one for `each` fleet or age."""
        words = default if self._lacks(key) else self.entries[key].words
        if len(words) != len(default):
            raise InputError(
                f"{self.about(key)} has {counted(len(words), 'value')}. Give {len(default)}"
                + f", one for each {each}" * bool(each)
                + "."
            )
        return words

    def numbers(self, key: str, default: list[int], each: str = "") -> list[int]:
        return self._whole(key, self.words(key, list(map(str, default)), each))

    def number(self, key: str, default: int) -> int:
        return self.numbers(key, [default])[0]

    def matrix(self, key: str, default: Indices, row: str = "fleet, the catch first") -> Indices:
        if self._lacks(key):
            return default
        rows, (height, width) = self.entries[key].rows, default.shape
        if width and [len(each) for each in rows] != [width] * height:
            found = f" of {spans(map(len, rows))} values" * bool(rows)
            raise InputError(
                f"{self.about(key)} has {counted(len(rows), 'row')}{found}. Give {height} of {width}: a row "
                f"for each {row}, and a column for each age{' but the last' * (key == 'keyCorObs')}."
            )
        values = self._whole(key, self.entries[key].words if width else [])
        return np.maximum(np.array(values, dtype=np.int64).reshape(height, width), -1)

    def _whole(self, key: str, words: list[str]) -> list[int]:
        for word in words:
            if not re.fullmatch(r"-?[0-9]{1,9}", word):
                raise InputError(f"{self.about(key)} holds `{word[:20]}`. Give whole numbers, or NA.")
        return list(map(int, words))


def read_keys(path: Path) -> Keys:
    """Refuses, all at once, every key and value that we lack."""
    keys, findings, spelling = Keys(path), Findings(), {key.casefold(): key for key in _KEYS}
    rows: list[list[str]] | None = None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        text = clean_name(line).lstrip("\"'").partition("#")[0]
        words = [word for word in re.split(r"[\s,;\"'\u201c\u201d]+", text) if word]
        if words and words[0].startswith("$"):
            written, rows = words.pop(0)[1:], []
            key = spelling.get(written.casefold(), written[:60])
            if key in keys.entries:
                findings.problem(f"{keys.about(key)} stands again in line {number}. Keep one.")
            keys.entries[key] = Entry(number, rows)
        if words and rows is None:
            raise InputError(
                f"{path}, line {number}: expected a key such as `$minAge`, or a comment that begins with #. "
                "Give a file that SAM's `saveConf` wrote."
            )
        if words and rows is not None:
            rows.append(list(map(_plain, words)))
    if not keys.entries:
        raise InputError(f"{path}: has no key such as `$minAge`. Give a file that SAM's `saveConf` wrote.")
    for key, entry in keys.entries.items():
        if complaint := _complaint(key, entry.words):
            findings.problem(f"{keys.about(key)} {complaint}")
    findings.raise_problems()
    return keys


def _plain(word: str) -> str:
    number = -1.0 if word in ABSENT else parse_number(word)
    return str(int(number)) if number is not None and number.is_integer() else word.upper()


def _complaint(key: str, words: list[str]) -> str:
    if key not in _KEYS:
        hint = suggest(key, _KEYS)
        return f"is a key that mscaa lacks. {hint if hint.startswith('Did') else 'Remove it, if it is off.'}"
    if key in _CHOICES and (others := [word for word in words if word not in _CHOICES[key]]):
        choices = ", ".join(f"{value} ({meaning})" for value, meaning in _CHOICES[key].items())
        return f"has {listing(dict.fromkeys(others))}, which mscaa lacks. Choose from {choices}."
    what, off = _LACKING.get(key, ("", ""))
    if what and set(words) - {off}:
        remedy = f"set it to {off}" if off else "leave it empty"
        return f"asks for {what}, which mscaa lacks. To fit the model without, {remedy}."
    return ""


def default_indices(used: NDArray[np.bool_], *, by_age: bool) -> Indices:
    """Each fleet has one parameter; or, `by_age`, one for each age, which its last two share."""
    found = np.full(used.shape, -1, dtype=np.int64)
    for row, ages in zip(found, used, strict=True):
        count = int(ages.sum())
        row[ages] = found.max() + 1 + by_age * np.minimum(np.arange(count), max(count - 2, 0))
    return found
