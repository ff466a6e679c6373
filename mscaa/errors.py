"""The one error that users are meant to see, and the means to word it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral

MOST_PROBLEMS_SHOWN = 40
#: In one notice that stands for many.
MOST_LISTED = 30


class InputError(ValueError):
    """Bad input. Each of `problems` names the file, the place and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        hidden = len(self.problems) - MOST_PROBLEMS_SHOWN
        rest = [f"... and {hidden} more."] if hidden > 0 else []
        return "\n".join(self.problems[:MOST_PROBLEMS_SHOWN] + rest)


class Findings:
    """Collects problems, so that a user hears of all of them at once, and notices, which stop nothing."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.notices: list[str] = []
        #: By the words around a list: the place of its notice, and its items.
        self._lists: dict[tuple[str, str], tuple[int, list[str]]] = {}

    def problem(self, message: str) -> None:
        if message not in self.problems:
            self.problems.append(message)

    def notice(self, message: str) -> None:
        if message not in self.notices:
            self.notices.append(message)

    def notice_of(self, opening: str, item: str, closing: str) -> None:
        """Notices that differ only in their `item` become one, which lists the items."""
        place, items = self._lists.setdefault((opening, closing), (len(self.notices), []))
        if item not in items:
            items.append(item)
            self.notices[place : place + 1] = [opening + listing(items, most=MOST_LISTED) + closing]

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an `InputError` raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            for message in error.problems:
                self.problem(message)

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)


def suggest(word: object, choices: Iterable[object]) -> str:
    """A sentence offering the nearest of `choices`, or listing them if none is near."""
    names = [str(choice) for choice in choices]
    lowered = {name.lower(): name for name in reversed(names)}
    nearest = difflib.get_close_matches(str(word).strip().lower(), lowered, n=1)
    if nearest:
        return f"Did you mean `{lowered[nearest[0]]}`?"
    return f"Choose from {listing(names, most=20)}." if names else "There are none to choose from."


class Failure(str):
    """A warning that says why something has not converged."""


def gravest_first(warnings: Iterable[str]) -> list[str]:
    return sorted(warnings, key=lambda warning: not isinstance(warning, Failure))


def has_failure(warnings: Iterable[str]) -> bool:
    return any(isinstance(warning, Failure) for warning in warnings)


def check_seed(seed: object) -> None:
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"--seed is {seed!r}. Give a whole number, 0 or more.")


def listing(items: Iterable[object], most: int = 6) -> str:
    """`a, b, c and 4 more`."""
    words = [str(item) for item in items]
    shown = ", ".join(words[:most])
    return shown if len(words) <= most else f"{shown} and {len(words) - most} more"


def spans(numbers: Iterable[int]) -> str:
    """`1990-1992, 1995` for those four years."""
    runs: list[list[int]] = []
    for number in sorted({int(n) for n in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return listing(f"{first}-{last}" if last > first else first for first, last in runs)


def counted(count: int, noun: str) -> str:
    """`1 row`, `2 rows`."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
