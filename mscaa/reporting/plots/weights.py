"""Figures of the weight that each data series has, and of the weight that its residuals imply."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.panels import legend, line_key, listed_rows
from mscaa.reporting.rows import one_of
from mscaa.reporting.style import GREY, INK, PALE
from mscaa.results.run import RunSource, as_run

_MARKS: list[dict[str, Any]] = [
    {"color": GREY, "marker": "o", "markerfacecolor": "white", "markersize": 7},
    {"color": "#0072b2", "marker": "D", "markersize": 4.5},
    {"color": INK, "marker": "|", "markersize": 9, "markeredgewidth": 1.5},
]


def series_names(rows: pd.DataFrame) -> pd.Series:
    """`cod spring, ages` for each row of a table by component, species and fleet."""
    kinds = (
        rows["component"]
        .str.removeprefix("survey_")
        .str.replace("_composition", "s")
        .str.replace("at_age", "at age")
    )
    return (rows["species"] + " " + rows["fleet"]).str.strip() + ", " + kinds.str.removeprefix("catch_")


def _dots(rows: pd.DataFrame, columns: dict[str, str], xlabel: str) -> Figure:
    figure, axes = listed_rows(series_names(rows).tolist(), xlabel)
    y, values = np.arange(len(rows)), rows[list(columns)]
    axes.hlines(y, values.min(axis=1), values.max(axis=1), color=PALE, linewidth=2)
    for column, mark in zip(columns, _MARKS, strict=False):
        axes.plot(rows[column], y, linestyle="", **mark)
    axes.set_xscale("log")
    marks = zip(columns.values(), _MARKS, strict=False)
    legend(figure, {label: line_key(linestyle="", **mark) for label, mark in marks})
    return figure


@styled
def effective_sizes(run: RunSource) -> Figure:
    """The mean sample size of each composition and diet: as assumed, and as its residuals imply."""
    rows = as_run(run).tables.get("goodness")
    if rows is None:
        raise NothingToDraw("Only a run from `mscaa fit` has effective sample sizes.")
    columns = {"assumed_size": "Assumed", "mcallister_ianelli": "McAllister-Ianelli", "francis": "Francis"}
    return _dots(rows[rows["mcallister_ianelli"].notna()], columns, "Mean sample size")


@styled
def reweighting(run: RunSource, measure: str = "sample_size") -> Figure:
    """The `sample_size` or `sd` of each series that was reweighted, before and after."""
    one_of(measure, ("sample_size", "sd"), "measure")
    rows = as_run(run).tables.get("weights")
    if rows is None:
        raise NothingToDraw("The run was not reweighted. Give the --out of `mscaa reweight`.")
    rows = rows[(rows["measure"] == measure) & (rows["multiplier_after"] != rows["multiplier_before"])]
    label = "Mean sd of the log" if measure == "sd" else "Mean sample size"
    return _dots(rows, {"assumed_before": "Before", "assumed_after": "After"}, label)
