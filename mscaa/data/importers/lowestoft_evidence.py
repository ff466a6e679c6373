"""What a Lowestoft file holds, judged from its name, content code, title, place in an index, and shape.

No one sign can be trusted: codes and titles are often copied from another file, and an index may be in any
order. So each sign is a vote, and the shape of the values is a veto.
"""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mscaa.data.importers.lowestoft_files import AgeTable

CATCH, LANDINGS, DISCARDS = "catch", "landings", "discards"
TONNES, NUMBERS, WEIGHT = "tonnes", "numbers", "weight"
#: An assessment's own F and N, which an index often lists.
RESULTS = "results"


class Signs(NamedTuple):
    codes: tuple[int, ...]
    names: str
    title: str


#: The first three are given for the catch, or for its landed or discarded part.
QUANTITIES = {
    TONNES: Signs((1, 21, 24), "la caton laton diston", r"tonnes"),
    NUMBERS: Signs(
        (2, 22, 25), "cn canum lanum disnum dinum", r"(catch|landing|discard)\w*\W+(in )?(n\b|no\b|num)"
    ),
    WEIGHT: Signs(
        (3, 23, 26),
        "cw weca lw weland wela dw wedis wedi",
        r"(catch|land|dis)[\w .]{0,8}weight|weight.* in (the )?(catch|land|disc)",
    ),
    "stock_weight": Signs((4,), "sw west", r"stock[\w .]{0,8}weight|(weight|wt).* in (the )?stock"),
    "natural_mortality": Signs((5,), "nm natmor", r"natural.mortality"),
    "maturity": Signs((6,), "mo matprop", r"matur"),
    "f_before_spawning": Signs((7,), "pf fprop", r"\bf before|prop\.f\b"),
    "m_before_spawning": Signs((8,), "pm mprop", r"\bm before|prop\.m\b"),
    "landed_share": Signs((), "lf", r"land\w*\W+(frac|share|prop)|(proportion|fraction) landed"),
    RESULTS: Signs((9, 10, 12, 13), "", r"fishing mortality|stock numbers"),
}
PARTED = (TONNES, NUMBERS, WEIGHT)
#: The order of an index. FLR's goes on with the discards and the catch, where others name the fleet file.
SLOTS = (*list(QUANTITIES)[:8], RESULTS, RESULTS)
_SHARES = ("maturity", "f_before_spawning", "m_before_spawning", "landed_share")
_PART_NAMES = {
    DISCARDS: "diston disnum dinum dw wedis wedi discards discard",
    LANDINGS: "laton lanum lw weland wela landings",
}
_PART_LETTERS = {"d": DISCARDS, "l": LANDINGS, "t": CATCH}
_WHOLE_NAME, _WORD_OF_NAME, _CODE, _TITLE, _SLOT, _HINT = 12, 6, 4, 3, 2, 2


def role_name(quantity: str, part: str = CATCH) -> str:
    """`catch` for its tonnes, `catch_numbers`, `discards_weight`; or a quantity that has no parts."""
    return quantity if quantity not in PARTED else part if quantity == TONNES else f"{part}_{quantity}"


def has_usual_name(path: Path) -> bool:
    return any(path.stem.casefold() in signs.names.split() for signs in QUANTITIES.values())


def impossible(quantity: str, table: AgeTable) -> str:
    """Why a table cannot hold a quantity, with the remedy; or nothing."""
    if quantity == TONNES and table.series() is None:
        return "landings and catches in tonnes need one value a year. Use format code 5."
    if quantity == NUMBERS and table.format_code == 5 and len(table.ages) > 1:
        return "catch numbers need a value for each age. Use format code 1."
    if quantity in _SHARES and (table.values > 1).any():
        return f"{quantity} goes above 1. Give shares, not percentages."
    return ""


@dataclass(frozen=True)
class Evidence:
    """`table` is None if the file is absent or damaged. `slot` is its place in an index."""

    path: Path
    code: int | None = None
    table: AgeTable | None = None
    slot: int | None = None

    @property
    def _words(self) -> list[str]:
        return re.findall(r"[a-z]+", self.path.stem.casefold()) or [""]

    @property
    def _title(self) -> str:
        return self.table.title.casefold()[:300] if self.table else ""

    @property
    def _holds_shares(self) -> bool:
        return self.table is not None and 0 < np.nan_to_num(self.table.values).max() <= 1

    @property
    def slot_quantity(self) -> str | None:
        return SLOTS[self.slot] if self.slot is not None and self.slot < len(SLOTS) else None

    def votes(self) -> Counter[str]:
        """For each quantity, the weight of the signs that point to it."""
        votes: Counter[str] = Counter()
        for quantity, signs in QUANTITIES.items():
            names = tuple(signs.names.split())
            if self.path.stem.casefold() in names:
                votes[quantity] += _WHOLE_NAME
            elif set(names) & set(self._words):
                votes[quantity] += _WORD_OF_NAME
            elif self._words[-1].endswith(names):
                votes[quantity] += _HINT
            votes[quantity] += _CODE * (self.code in signs.codes) + _SLOT * (quantity == self.slot_quantity)
            votes[quantity] += _TITLE * bool(re.search(signs.title, self._title))
        votes[RESULTS] += _HINT * (self._words[-1] in ("f", "n"))
        # SAM has no code for the landed share, and commonly gives it that of the landings.
        votes["landed_share"] += _HINT * (self.code == 1 and self._holds_shares)
        return +votes

    def objection(self, quantity: str) -> str:
        """Why its values do not look like a quantity, with the remedy; or nothing."""
        if quantity in (TONNES, NUMBERS) and self._holds_shares:
            return f"no value is above 1, so these look like shares, not {quantity}. Check the file."
        return impossible(quantity, self.table) if self.table else ""

    def part(self) -> str | None:
        """The catch, its landings or its discards; None where nothing tells the first two apart."""
        for part, names in _PART_NAMES.items():
            if set(names.split()) & set(self._words):
                return part
        if self.code in (24, 25, 26) or re.search(r"total catch|(incl\w*\.?|with|and|\+) disc", self._title):
            return CATCH
        if has_usual_name(self.path):
            return None
        if self.code in (21, 22, 23) or re.search(
            r"(?<!no )(?<!without )(?<!excluding )discard", self._title
        ):
            return DISCARDS
        if len(self._words) > 1 and self._words[-1] in _PART_LETTERS:
            return _PART_LETTERS[self._words[-1]]
        return None
