"""Checks of a table's rows that need no config."""

import re
from collections.abc import Callable

import numpy as np

from mscaa.config.limits import LATEST_YEAR, MOST_SEASONS, OLDEST_AGE
from mscaa.data.columns import NAME_COLUMNS, Table, Value
from mscaa.data.rows import Columns, Mask, group_max, group_sum, groups_of, repeats
from mscaa.errors import Findings, counted, spans

_MOST_ROWS_SHOWN = 4
#: The keys that run within one composition, whose rows share a sample size.
_PARTS = ("age", "length", "prey", "prey_age", "prey_length")
_NEGATIVE_CODE = re.compile(r"-(1|9+(\.9+)?)")
_POSITIVE_CODES = (999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0, 9999999.0)


class Complaints:
    """Words one kind of problem for the first few rows that have it, and counts the rest."""

    def __init__(self, label: str, columns: Columns, findings: Findings) -> None:
        self.label, self.columns, self.findings = label, columns, findings

    def about(self, bad: Mask, message: Callable[[int], str]) -> None:
        rows, lines = np.flatnonzero(bad), self.columns["line"]
        for row in rows[:_MOST_ROWS_SHOWN]:
            self.findings.problem(f"{self.label}, line {lines[row]}: {message(row)}")
        if len(rest := rows[_MOST_ROWS_SHOWN:]):
            more = counted(len(rest), "more row")
            self.findings.problem(f"{self.label}: {more} like that, at line {spans(lines[rest])}.")


def composition_keys(table: Table) -> list[str]:
    """The keys that the rows of one composition, or one diet, share."""
    return [key for key in table.all_keys if key not in _PARTS]


def validate(columns: Columns, unread: Mask, table: Table, label: str, findings: Findings) -> None:
    """Note every invalid key and value. Rows that are `unread` have had their message."""
    complaints = Complaints(label, columns, findings)
    broken = unread.copy()
    for key in table.all_keys:
        broken |= _check_key(complaints, key, key in table.keys, unread)
    for name, value in table.measurements.items():
        _check_value(complaints, name, value)
        _note_positive_codes(complaints, name)

    first, lines = groups_of(columns, table.all_keys), columns["line"]
    complaints.about(
        repeats(first) & ~broken,
        lambda row: f"the row{_whose(columns, row)} is repeated from line {lines[first[row]]}. Keep one.",
    )
    if "first_year" in columns and "last_year" in columns:
        backwards = columns["first_year"] > columns["last_year"]
        complaints.about(backwards & ~broken, lambda _: "first_year is after last_year. Swap them.")
    if "sample_size" in table.extras and not broken.any():
        _check_compositions(complaints, table)


def _whose(columns: Columns, row: int) -> str:
    """` of cod in 1994 at age 3`."""
    names = [columns[key][row] for key in NAME_COLUMNS if key in columns and columns[key][row]]
    words = f" of {', '.join(names)}" if names else ""
    for key, before in (("year", "in"), ("first_year", "from"), ("age", "at age"), ("length", "at length")):
        if (
            key in columns
            and np.isfinite(columns[key][row])
            and not (key == "length" and "weight" in columns)
        ):
            words += f" {before} {columns[key][row]:g}"
    return words


def _key_range(key: str) -> tuple[int, float]:
    if key.endswith("year"):
        return 0, LATEST_YEAR
    if key.endswith("age"):
        return 0, OLDEST_AGE
    return (1, MOST_SEASONS) if key == "season" else (0, 1e6)


def _check_key(complaints: Complaints, key: str, required: bool, unread: Mask) -> Mask:
    values = complaints.columns[key]
    absent = values == "" if key in NAME_COLUMNS else np.isnan(values)
    bad = absent & required & ~unread
    complaints.about(
        bad, lambda _: f"{key} is empty. Fill it in on every row, and remove any row of totals or notes."
    )
    if key in NAME_COLUMNS:
        return np.asarray(bad)
    low, high = _key_range(key)
    invalid = ~absent & (
        (values < low) | (values > high) | ((values != np.floor(values)) & (not key.endswith("length")))
    )
    kind = "number" if key.endswith("length") else "whole number"
    remedy = f"Give a {kind} from {low} to {high:.0f}{'' if required else ', or leave the cell empty'}."
    complaints.about(invalid, lambda row: f"{key} is {values[row]:.15g}. {remedy}")
    return np.asarray(bad | invalid)


def _check_value(complaints: Complaints, name: str, valid: Value) -> None:
    values = complaints.columns[name]
    low = values <= valid.low if valid.above_low else values < valid.low
    coded = np.isin(-values, _POSITIVE_CODES) | (np.isin(values, _POSITIVE_CODES) & (name == "proportion"))

    def message(row: int) -> str:
        value, shown = values[row], f"{values[row]:.15g}"
        if np.isinf(value):
            remedy = "Give a finite number, or leave the cell empty if it is missing."
        elif coded[row] or _NEGATIVE_CODE.fullmatch(shown):
            remedy = "That looks like a code for a missing value. Leave the cell empty if it is missing."
        elif low[row]:
            bound = f"above {valid.low:g}" if valid.above_low else f"{valid.low:g} or more"
            bound += ", not negative" if value < 0 == valid.low else ""
            remedy = f"It must be {bound}. Correct it, or leave the cell empty if it is missing."
        elif valid.high == 1:
            remedy = "Give a share from 0 to 1, not a percentage."
        else:
            remedy = f"It must be {valid.high:g} or less. Check its unit."
        return f"{name}{_whose(complaints.columns, row)} is {shown}. {remedy}"

    complaints.about(low | (values > valid.high) | np.isinf(values) | coded, message)


def _note_positive_codes(complaints: Complaints, name: str) -> None:
    """9999 may be measured. It is doubted where it is a column's largest, and repeats or stands apart."""
    values = complaints.columns[name]
    largest = np.fmax.reduce(values, initial=0.0)
    if largest in _POSITIVE_CODES and name != "proportion":
        rows = values == largest
        if rows.sum() > 1 or largest > 3 * np.fmax.reduce(values[~rows], initial=0.0):
            complaints.findings.notice(
                f"{complaints.label}, line {spans(complaints.columns['line'][rows])}: {name} is "
                f"{largest:.15g}, which looks like a code for a missing value but is used as given. Empty "
                "the cell if it is one."
            )


def _check_compositions(complaints: Complaints, table: Table) -> None:
    columns = complaints.columns
    size = columns["sample_size"]
    both = "number" in columns and not (
        np.isnan(columns["number"]).all() or np.isnan(columns["proportion"]).all()
    )
    if not both and np.isnan(size).all():
        return
    groups = groups_of(columns, composition_keys(table))
    largest = group_max(size, groups)
    complaints.about(
        (size < largest) & (size >= 0),
        lambda row: (
            f"sample_size{_whose(columns, row)} is {size[row]:g}, but {largest[row]:g} on another row of the "
            "same composition. Give the size of the whole sample on each of its rows, or on just one."
        ),
    )
    if both:
        number, share = np.isnan(columns["number"]), np.isnan(columns["proportion"])
        mixed = number & ~share & (group_sum(~number * 1.0, groups) > 0)
        complaints.about(
            mixed,
            lambda _: "has only a proportion, but other rows of its year have numbers. Use one of the two.",
        )
