"""Size preference from the weights of predators and of the prey in their stomachs (Curti 2012)."""

import os
import warnings
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from mscaa.config.text import name_key
from mscaa.data.columns import Table, Value
from mscaa.data.grids import Grid
from mscaa.data.layout import header_score
from mscaa.data.parsing import UNREAD, parse
from mscaa.data.sheets import WORKBOOK_SUFFIXES, Sheet, Workbook, frame_sheet, text_sheet
from mscaa.data.validation import Complaints
from mscaa.errors import Findings, InputError, counted

_WEIGHTS = ("predator_weight", "prey_weight")
_RECORDS = Table(("predator",), ("prey",), dict.fromkeys(_WEIGHTS, Value()), {"count": Value()})
#: Modes tried before the best is refined. The likelihood of two sds can have several peaks.
_MODES_TRIED = 201


def fit_size_preference(
    weights: str | Path | pd.DataFrame, *, by: Literal["predator", "pair"] = "predator", sds: int = 1
) -> pd.DataFrame:
    """Fit the lognormal size preference to observed ln(predator weight / prey weight), by maximum likelihood.

    Args:
        weights: A CSV file, a workbook of one sheet or a DataFrame, with a row for each prey found:
            `predator`, `predator_weight`, `prey_weight` in the same unit, and optionally `prey` and
            `count`, the number of prey that the row stands for.
        by: One preference for each predator, or for each pair of predator and prey.
        sds: 1 for a symmetric curve, or 2 for one sd below the preferred ratio and another above.

    Returns:
        A row for each fit: `predator`, `prey` (by pair), `count`, `mean`, `sd_below`, `sd_above`, `aic`,
        and `size_preference`, the text to paste after that key in a config.
    """
    if by not in ("predator", "pair") or sds not in (1, 2):
        raise InputError(f"`by` is {by!r} and `sds` is {sds!r}. Give 'predator' or 'pair', and 1 or 2.")
    keys, findings = ["predator", "prey"] if by == "pair" else ["predator"], Findings()
    sheet = _sheet(weights, findings)
    fits = []
    for names, rows in _records(sheet, keys, findings).groupby(keys, sort=False):
        with findings.collecting():
            whose = f"{sheet.label}: {' eating '.join(names)}"
            fit = _fit(rows["ratio"].to_numpy(), rows["count"].to_numpy(), sds, whose)
            fits.append(dict(zip(keys, names, strict=True)) | fit)
    findings.raise_problems()
    for notice in findings.notices:
        warnings.warn(notice, stacklevel=2)
    return pd.DataFrame(fits)


def _sheet(source: str | Path | pd.DataFrame, findings: Findings) -> Sheet:
    if not isinstance(source, str | os.PathLike):
        return frame_sheet(source, "the weights")
    path = Path(source)
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return text_sheet(path, partial(header_score, table=_RECORDS), [], findings)
    book = Workbook(path, findings)
    if len(book.names) != 1:
        raise InputError(f"{path}: has {counted(len(book.names), 'sheet')}. Save the weights on their own.")
    return book.sheet(book.names[0])


def _records(sheet: Sheet, keys: list[str], findings: Findings) -> pd.DataFrame:
    """The `keys`, `ratio` and `count` of each row that has both weights."""
    columns = parse(sheet, _RECORDS, findings)
    complaints = Complaints(sheet.label, columns, findings)
    for key in keys:
        complaints.about(columns[key] == "", partial(_empty, key))
        spellings: dict[str, str] = {}
        columns[key] = np.array([spellings.setdefault(name_key(name), name) for name in columns[key]], object)
    for name in (*_WEIGHTS, "count"):
        values = columns[name]
        bad = np.isinf(values) | (values < 0) | ((values == 0) & (name != "count"))
        complaints.about(bad & ~columns[UNREAD], partial(_not_positive, name, values))
    findings.raise_problems()
    ratio = np.log(columns["predator_weight"] / columns["prey_weight"])
    if np.isnan(ratio).all():
        raise InputError(
            f"{sheet.label}: has no row with both `predator_weight` and `prey_weight`. Add them."
        )
    if lacking := int(np.isnan(ratio).sum()):
        findings.notice(f"{sheet.label}: {counted(lacking, 'row')} left out, for lacking a weight.")
    records = {key: columns[key] for key in keys} | {"ratio": ratio, "count": columns["count"]}
    return pd.DataFrame(records).fillna({"count": 1.0}).dropna()


def _empty(key: str, row: int) -> str:
    return f"{key} is empty. Fill it in on every row."


def _not_positive(name: str, values: Grid, row: int) -> str:
    return f"{name} is {values[row]:g}. Give a value above 0, or leave the cell empty if it is missing."


def _fit(ratio: Grid, count: Grid, sds: int, whose: str) -> dict[str, float | str]:
    ratio, count = ratio[count > 0], count[count > 0]
    if len(np.unique(ratio.round(9))) <= sds:
        raise InputError(f"{whose} has too few different weight ratios. Add rows, or pool its prey.")
    if sds == 1:
        mean = float(np.average(ratio, weights=count))
        below = above = float(np.sqrt(np.average((ratio - mean) ** 2, weights=count)))
    else:
        mean, below, above = _two_piece_normal(ratio, count, whose)
    # At the maximum, the squared standardised ratios average 1.
    deviance = count.sum() * (1 + np.log(np.pi / 2) + 2 * np.log(below + above))
    sd = f"{below:.4g}" if sds == 1 else f"[{below:.4g}, {above:.4g}]"
    return {
        "count": count.sum(),
        "mean": mean,
        "sd_below": below,
        "sd_above": above,
        "aic": deviance + 2 * (1 + sds),
        "size_preference": f"{{mean: {mean:.4g}, sd: {sd}}}",
    }


def _two_piece_normal(ratio: Grid, count: Grid, whose: str) -> tuple[float, float, float]:
    """The mode and both sds. With r the cube root of each side's mean square, the mode minimises sum r."""

    def roots(mode: float) -> Grid:
        sides = np.bincount(ratio >= mode, count * (ratio - mode) ** 2, minlength=2)
        return np.cbrt(sides / count.sum())

    modes = np.linspace(ratio.min(), ratio.max(), _MODES_TRIED)
    best = int(np.argmin([roots(mode).sum() for mode in modes]))
    if best in (0, len(modes) - 1):
        raise InputError(f"{whose} has weight ratios that peak at one end, so one sd is 0. Use `sds=1`.")
    between = modes[best - 1], modes[best + 1]
    mode = minimize_scalar(lambda mode: roots(mode).sum(), bounds=between, options={"xatol": 1e-9}).x
    below, above = roots(mode) * np.sqrt(roots(mode).sum())
    return float(mode), float(below), float(above)
