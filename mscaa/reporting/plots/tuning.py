"""Figures of how a deterministic run was tuned, and of its sensitivity runs."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.panels import (
    colour_bar,
    from_zero,
    legend,
    line_key,
    listed_rows,
    panels,
    patch_key,
    series,
    whole_ticks,
)
from mscaa.reporting.rows import Names, by_fleet, by_species, observations, rows_of
from mscaa.reporting.style import GREY, INK, PALE, quantity_name, series_styles, species_colours
from mscaa.results.run import RunSource, analyses, as_run


@styled
def vpa_catchability(run: RunSource, *, species: Names = None) -> Figure:
    """Each tuning fleet's log catchability at age, with one standard error of its residuals either side."""
    run = as_run(run)
    rows = rows_of(run, "catchability", "log_q", "se")
    fleets = by_fleet(run, rows[rows["model"] != "power"], species)
    figure, grid = panels([title for _, title, _ in fleets], xlabel="Age", ylabel="Log catchability")
    for (name, _, own), axes in zip(fleets, grid, strict=True):
        axes.errorbar(
            own["age"], own["log_q"], own["se"], color=species_colours(run)[name], marker="o", elinewidth=0.8
        )
    return figure


@styled
def vpa_survivor_weights(run: RunSource, *, species: Names = None) -> Figure:
    """The weight of each fleet, and of shrinkage, in XSA's estimates of the last year's survivors."""
    run = as_run(run)
    rows = rows_of(run, "survivors", "weight")
    rows = rows[
        (rows["source"] != "combined") & (rows["year"] == rows.groupby("species")["year"].transform("max"))
    ]
    groups, fleets = (
        by_species(run, rows, species),
        rows["source"][~rows["source"].str.endswith(" shrinkage")],
    )
    colours = {name: style["color"] for name, style in series_styles(fleets).items()}
    colours |= {
        name: colour
        for name, colour in [("F shrinkage", PALE), ("P shrinkage", GREY)]
        if name in set(rows["source"])
    }
    figure, grid = panels(list(groups), xlabel="Age", ylabel="Share of weight (%)")
    for own, axes in zip(groups.values(), grid, strict=True):
        table = 100 * own.pivot_table("weight", "age", "source", fill_value=0.0)
        below = np.zeros(len(table))
        for source in (name for name in colours if name in table):
            axes.bar(table.index, table[source], bottom=below, color=colours[source], edgecolor="white")
            below = below + table[source].to_numpy()
        axes.set_ylim(0, 100)
    legend(figure, {name: patch_key(colour) for name, colour in colours.items()})
    return figure


@styled
def vpa_catch_ratios(run: RunSource, *, species: Names = None) -> Figure:
    """A separable VPA's residuals of the log ratio of each cohort's successive catches."""
    run = as_run(run)
    rows = observations(run, "catch_ratio")
    groups = by_species(run, rows, species)
    figure, grid = panels(list(groups), ylabel="Age")
    norm = CenteredNorm(halfrange=max(rows["residual"].abs().max(), 0.01))
    scale = ScalarMappable(norm, "RdBu_r")
    for own, axes in zip(groups.values(), grid, strict=True):
        table = own.pivot(index="age", columns="year", values="residual")
        axes.pcolormesh(
            table.columns.to_numpy(float),
            table.index.to_numpy(float),
            table,
            cmap=scale.cmap,
            norm=norm,
        )
        whole_ticks(axes.yaxis)
    colour_bar(figure, scale, "Residual")
    return figure


@styled
def vpa_abundance_fit(run: RunSource, *, species: Names = None) -> Figure:
    """The outside estimates of adult numbers that terminal F was fitted to, and the run's own."""
    run = as_run(run)
    groups = by_species(run, observations(run, "adult_abundance"), species)
    figure, grid = panels(list(groups), ylabel="Adults (millions)")
    dots = {"color": INK, "marker": "o", "linestyle": "none"}
    for (name, rows), axes in zip(groups.items(), grid, strict=True):
        series(axes, rows, "predicted", color=species_colours(run)[name])
        series(axes, rows, "observed", **dots)
        from_zero(axes)
    legend(figure, {"Outside estimate": line_key(**dots), "This run": line_key(color=GREY)})
    return figure


@styled
def vpa_sensitivity(run: RunSource, quantity: str = "mean_m2", *, species: Names = None) -> Figure:
    """The mean relative error of one response in each sensitivity run."""
    run = as_run(run)
    result = analyses(run).get("sensitivity")
    if result is None:
        raise NothingToDraw(
            f"{run.path or run.name}: has no sensitivity runs. Run `mscaa sensitivity` first."
        )
    rows = result.summary[(result.summary["quantity"] == quantity) & result.summary["age"].isna()]
    labels = [
        row.case
        + f" {row.level:g}" * bool(np.isfinite(row.level))
        + f", {row.applied_to}" * (row.applied_to != "all")
        for row in rows.itertuples()
    ]
    order, colours = list(dict.fromkeys(labels)), species_colours(run)
    groups = by_species(run, rows.assign(place=[order.index(label) for label in labels]), species)
    what = "mean M2" if quantity == "mean_m2" else quantity_name(quantity).lower()
    figure, axes = listed_rows(order, f"Change in {what} (%)")
    axes.axvspan(-3, 3, color=PALE, alpha=0.5, linewidth=0)
    axes.axvline(0, color=GREY, linewidth=0.8)
    marks: dict[str, dict[str, Any]] = {
        name: {"color": colours[name], "marker": "o", "markersize": 5, "linestyle": "none"} for name in groups
    }
    for index, (name, own) in enumerate(groups.items()):
        axes.plot(own["mre"], own["place"] + 0.5 * ((index + 0.5) / len(groups) - 0.5), **marks[name])
    legend(figure, {name: line_key(**mark) for name, mark in marks.items()})
    return figure
