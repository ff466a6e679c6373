"""Figures of a run's management strategy evaluation."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import chosen, from_zero, legend, line_key, panels, series
from mscaa.reporting.rows import Names, analysis_table, by_species, one_of
from mscaa.reporting.style import GREY, INK, quantity_label, series_styles
from mscaa.results.run import RunSource, as_run

_MARKERS = "osD^vP<X>"
#: With more procedures than this, only the first has its band.
_MOST_BANDS = 3
_SHARES = {
    "risk": "Share of years under b_lim",
    "risk_worst_year": "Chance of SSB under b_lim, in the worst year",
    "risk_ever": "Chance that SSB is ever under b_lim",
    "catch_variability": "Change in catch from year to year",
    "closed": "Share of years closed",
    "quota_missed": "Share of years with a quota out of reach",
    "ssb_error": "Error in assessed SSB",
    "ssb_absolute_error": "Absolute error in assessed SSB",
    "f_error": "Error in assessed F",
}
_AMOUNTS = {
    "quota": "Quota (thousand tonnes)",
    "expected_ssb": "Expected SSB (thousand tonnes)",
    "final_ssb": "SSB in the last year (thousand tonnes)",
    "lowest_ssb": "Lowest SSB (thousand tonnes)",
}


def _label(name: str) -> str:
    return (_SHARES | _AMOUNTS).get(name) or quantity_label(name)


def _percent(share: float, _: float) -> str:
    return f"{round(100 * share, 6) + 0:g}%"


def _marks(names: list[str]) -> dict[str, dict[str, Any]]:
    styles = series_styles(names).items()
    return {
        name: {"color": style["color"], "marker": marker, "markersize": 5.5, "linestyle": "none"}
        for (name, style), marker in zip(styles, itertools.cycle(_MARKERS))
    }


def _reach(row: pd.Series, suffix: str = "") -> list[list[float]]:
    """Of an error bar, below and above."""
    middle = row[f"median{suffix}"]
    return [[max(middle - row[f"lower{suffix}"], 0.0)], [max(row[f"upper{suffix}"] - middle, 0.0)]]


@styled
def mse_trade_offs(
    run: RunSource,
    x: str = "risk_worst_year",
    y: str = "catch",
    *,
    species: Names = None,
    operating_model: str | None = None,
) -> Figure:
    """One statistic against another, a point for each procedure. By default over all operating models."""
    run = as_run(run)
    result, rows = analysis_table(run, "mse", "summary")
    if operating_model is not None:
        one_of(operating_model, result.info["draws"], "operating_model")
        rows = result.by_operating_model[result.by_operating_model["operating_model"] == operating_model]
    for argument, name in {"x": x, "y": y}.items():
        one_of(name, dict.fromkeys([*rows["statistic"], *_SHARES]), argument)
    across, up = (rows[rows["statistic"] == name] for name in (x, y))
    groups = by_species(run, across.merge(up, on=["procedure", "species"]), species)
    figure, grid = panels(list(groups), xlabel=_label(x), ylabel=_label(y), height=2.4)
    marks = _marks(result.info["procedures"])
    for axes, own in zip(grid, groups.values(), strict=True):
        for _, row in own.iterrows():
            place, mark = (row["median_x"], row["median_y"]), marks[row["procedure"]]
            bars: dict[str, Any] = {"xerr": _reach(row, "_x"), "yerr": _reach(row, "_y")}
            axes.errorbar(*place, **bars, fmt="none", ecolor=mark["color"], elinewidth=0.8, alpha=0.45)
            axes.plot(*place, **mark, zorder=3)
        for axis, name in ((axes.xaxis, x), (axes.yaxis, y)):
            if name in _SHARES:
                axis.set_major_formatter(_percent)
    legend(figure, {name: line_key(**mark) for name, mark in marks.items()})
    return figure


@styled
def mse_robustness(run: RunSource, statistic: str = "risk_worst_year", *, species: Names = None) -> Figure:
    """A statistic of each procedure in each operating model."""
    run = as_run(run)
    result, _ = analysis_table(run, "mse", "summary")
    rows, procedures = result.by_operating_model, result.info["procedures"]
    one_of(statistic, dict.fromkeys([*rows["statistic"], *_SHARES]), "statistic")
    groups, marks = (
        by_species(run, rows[rows["statistic"] == statistic], species),
        _marks(list(result.info["draws"])),
    )
    shifts = dict(zip(marks, np.linspace(-0.5, 0.5, len(marks) + 2)[1:-1], strict=True))
    height = 0.7 + max(len(procedures), 3) * (0.14 + 0.08 * len(marks))
    figure, grid = panels(list(groups), xlabel=_label(statistic), height=height)
    for axes, own in zip(grid, groups.values(), strict=True):
        for _, row in own.iterrows():
            place = procedures.index(row["procedure"]) + shifts[row["operating_model"]]
            axes.errorbar(
                row["median"], place, xerr=_reach(row), elinewidth=0.8, **marks[row["operating_model"]]
            )
        axes.set_yticks(range(len(procedures)), procedures)
        axes.set_ylim(len(procedures) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0, labelleft=axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        if statistic in _SHARES:
            axes.xaxis.set_major_formatter(_percent)
    legend(figure, {name: line_key(**mark) for name, mark in marks.items()}, "Operating model")
    return figure


@styled
def mse_trends(
    run: RunSource,
    quantity: str = "ssb",
    *,
    species: Names = None,
    procedures: Names = None,
    operating_model: str | None = None,
) -> Figure:
    """A quantity by year under each procedure, in one operating model: by default the first."""
    run = as_run(run)
    result, _ = analysis_table(run, "mse", "summary")
    name = next(iter(result.info["draws"])) if operating_model is None else operating_model
    one_of(name, result.info["draws"], "operating_model")
    one_of(quantity, dict.fromkeys([*result.by_year["quantity"], "ssb", "ssb_error", "f_error"]), "quantity")
    rows, limits = (table[table["operating_model"] == name] for table in (result.by_year, result.limits))
    rows = rows[rows["quantity"] == quantity]
    names, styles = chosen(rows["procedure"], procedures), series_styles(result.info["procedures"])
    groups = by_species(run, rows[rows["procedure"].isin(names)], species)
    figure, grid = panels(list(groups), ylabel=_label(quantity))
    keys = {each: line_key(**styles[each]) for each in names}
    limit: dict[str, Any] = {"color": GREY, "linewidth": 0.8}
    # Another fit has another past.
    own_past = "run" not in result.info["design"].get("operating_models", {}).get(name, {})
    past = run.by_year[(run.by_year["quantity"] == quantity) & own_past]
    for axes, (stock, own) in zip(grid, groups.items(), strict=True):
        for procedure, path in own.groupby("procedure", sort=False):
            banded = len(names) <= _MOST_BANDS or procedure == names[0]
            series(
                axes,
                path if banded else path[["year", "median"]],
                "median",
                linewidth=1.2,
                **styles[procedure],
            )
        if len(past):
            series(axes, past.loc[past["species"] == stock, ["year", "value"]], color=INK, linewidth=1.1)
            keys["(estimate)"] = line_key(color=INK)
        for b_lim in limits["b_lim"][(limits["species"] == stock) & (quantity == "ssb")]:
            axes.axhline(b_lim, **limit)
            keys["(b_lim)"] = line_key(**limit)
        if quantity in _SHARES:
            axes.axhline(0.0, **limit)
            axes.yaxis.set_major_formatter(_percent)
        else:
            from_zero(axes, reach=1.6)
    legend(figure, keys)
    return figure
