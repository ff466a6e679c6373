"""Figures of biomass models through time and at equilibrium."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mscaa.biomass.indices import UNNAMED
from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import chosen, from_zero, legend, line_key, listed_rows, panels, series
from mscaa.reporting.rows import Names, analysis_table, one_of, rows_of
from mscaa.reporting.style import GREY, INK, PALE, series_styles
from mscaa.results.methods import method_of
from mscaa.results.run import Run, RunSource, any_run

_MOST_PANELS = 16
_LABELS = {
    "biomass": "Biomass ({})",
    "catch": "Catch ({} a year)",
    "f": "Catch over biomass (per year)",
    "biomass_to_msy": "Biomass over BMSY",
    "f_to_msy": "F over FMSY",
    "biomass_to_base": "Biomass over that of the base",
    "catch_to_base": "Catch over that of the base",
}


def _label(run: Run, quantity: str) -> str:
    one_of(quantity, _LABELS, "quantity")
    return _LABELS[quantity].format(method_of(run).unit)


@styled
def biomass_trends(run: RunSource, quantity: str = "biomass", *, species: Names = None) -> Figure:
    """A quantity of a fitted biomass model by year, with 95% intervals."""
    run = any_run(run)
    rows = rows_of(run, "by_year", "value").query("quantity == @quantity")
    names = chosen(rows["species"], species)
    figure, grid = panels(names, ylabel=_label(run, quantity))
    for axes, name in zip(grid, names, strict=True):
        series(axes, rows[rows["species"] == name], color="#0072b2")
        if quantity.endswith("_to_msy"):
            axes.axhline(1, color=GREY, linewidth=0.8)
        from_zero(axes)
    return figure


@styled
def biomass_fit(run: RunSource, *, species: Names = None) -> Figure:
    """Each index of a biomass model, with its prediction."""
    rows = rows_of(any_run(run), "fitted", "observed", "predicted")
    parts = list(
        rows[rows["species"].isin(chosen(rows["species"], species))].groupby(["species", "fleet"], sort=False)
    )
    figure, grid = panels(
        [name if fleet == UNNAMED else f"{name}, {fleet}" for (name, fleet), _ in parts], ylabel="Index"
    )
    styles: dict[str, Any] = {
        "predicted": {"color": "#0072b2"},
        "at_start": {"color": GREY, "linestyle": "--", "linewidth": 1},
    }
    for axes, (_, own) in zip(grid, parts, strict=True):
        axes.plot(own["year"], own["observed"], "o", color=INK, markersize=2.5)
        for column in own.columns.intersection(list(styles)):
            series(axes, own, column, **styles[column])
        from_zero(axes)
    keys = {
        "observed": line_key(color=INK, marker="o", linestyle=""),
        "fitted": line_key(**styles["predicted"]),
    }
    legend(figure, keys | ({"before fitting": line_key(**styles["at_start"])} if "at_start" in rows else {}))
    return figure


@styled
def production_yields(run: RunSource, quantity: str = "catch", *, gears: Names = None) -> Figure:
    """Equilibrium `catch` or `biomass` against each gear's effort. A cross marks where a stock is lost."""
    one_of(quantity, ("catch", "biomass"), "quantity")
    run = any_run(run)
    rows = rows_of(run, "yields", quantity)
    names, styles = chosen(rows["gear"], gears), series_styles(rows["species"])
    figure, grid = panels(names, xlabel="Effort of the gear", ylabel=_label(run, quantity))
    keys = {name: line_key(**style) for name, style in styles.items()}
    for axes, gear in zip(grid, names, strict=True):
        own, points = rows[rows["gear"] == gear], run.efforts[run.efforts["gear"] == gear]
        if quantity == "catch" and (points["f_per_effort"] > 0).sum() > 1:
            axes.plot(own.groupby("effort")["gear_catch"].sum(), color=PALE, linewidth=4)
            keys["(the gear's total)"] = line_key(color=PALE, linewidth=4)
        for name, curve in own.groupby("species", sort=False):
            series(axes, curve, quantity, x="effort", **styles[name])
        for name, effort in points[["species", "lost_at"]].dropna().to_numpy():
            axes.plot(effort, 0, "X", color=styles[name]["color"], markersize=7, clip_on=False, zorder=5)
        from_zero(axes)
    legend(figure, keys)
    return figure


@styled
def biomass_projection(
    run: RunSource, quantity: str = "biomass", *, species: Names = None, scenarios: Names = None
) -> Figure:
    """A quantity under each scenario. By default for the 16 species or groups that differ most among them."""
    run = any_run(run)
    label, (result, rows) = _label(run, quantity), analysis_table(run, "projection", "summary")
    cases = chosen(result.info["scenarios"], scenarios)
    rows = rows[(rows["quantity"] == quantity) & rows["scenario"].isin(cases)]
    medians = rows.groupby("species", sort=False)["median"]
    change = (medians.std() / medians.mean()).fillna(0)[medians.max() > 0]
    names = chosen(
        rows["species"],
        change.index[change.rank(method="first", ascending=False) <= _MOST_PANELS]
        if species is None
        else species,
    )
    figure, grid = panels(names, ylabel=label)
    styles, past = series_styles(cases), run.tables.get("by_year", rows[:0].assign(value=0.0))
    for axes, name in zip(grid, names, strict=True):
        series(
            axes,
            past.loc[(past["species"] == name) & (past["quantity"] == quantity), ["year", "value"]],
            color=INK,
            linewidth=1.1,
        )
        for case, path in rows[rows["species"] == name].groupby("scenario", sort=False):
            series(
                axes,
                path if len(cases) <= 3 or case == result.info["base"] else path[["year", "median"]],
                "median",
                **styles[case],
            )
        from_zero(axes, reach=1.6)
    legend(figure, {case: line_key(**styles[case]) for case in cases})
    return figure


@styled
def biomass_changes(run: RunSource, quantity: str = "biomass") -> Figure:
    """Each scenario's `biomass` or `catch` over that of the base, in the final years."""
    one_of(quantity, ("biomass", "catch"), "quantity")
    run = any_run(run)
    result, rows = analysis_table(run, "projection", "outcome")
    rows = rows[(rows["quantity"] == f"{quantity}_to_base") & (rows["scenario"] != result.info["base"])]
    names, styles = list(rows["species"].unique()), series_styles(result.info["scenarios"])
    figure, axes = listed_rows(names, _label(run, f"{quantity}_to_base"))
    keys, cases = {}, rows.groupby("scenario", sort=False)
    for count, (case, own) in enumerate(cases):
        y = np.array([names.index(name) for name in own["species"]]) + 0.6 * (
            (count + 0.5) / len(cases) - 0.5
        )
        mark = {
            "color": styles[case]["color"],
            "marker": "osD^vP"[count % 6],
            "linestyle": "",
            "markersize": 4,
        }
        axes.hlines(
            y, own["lower"].clip(0.1, 10), own["upper"].clip(0.1, 10), color=mark["color"], linewidth=0.8
        )
        axes.plot(own["median"].clip(0.1, 10), y, **mark)
        keys[case] = line_key(**mark)
    axes.axvline(1, color=GREY, linewidth=0.8, zorder=0)
    axes.set_xscale("log")
    legend(figure, keys)
    return figure
