"""Figures of a run's projection."""

from typing import cast

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import (
    band,
    chosen,
    colour_bar,
    from_zero,
    legend,
    line_key,
    panels,
    patch_key,
    series,
)
from mscaa.reporting.rows import Names, analysis_table, by_species, in_order, one_of
from mscaa.reporting.style import GREY, INK, quantity_label, series_styles, species_colours
from mscaa.results.projection import spread
from mscaa.results.run import RunSource, as_run

#: With more scenarios than this, only the base has its band.
_MOST_BANDS = 3
#: Ratios beyond this factor either way get the strongest colour.
_WIDEST_RATIO = 4.0


@styled
def projection(
    run: RunSource, quantity: str = "ssb", *, species: Names = None, scenarios: Names = None
) -> Figure:
    """A quantity through the run's years, and its median under each scenario."""
    run = as_run(run)
    result, rows = analysis_table(run, "projection", "summary")
    names = chosen(result.info["scenarios"], scenarios)
    if quantity not in (held := rows["quantity"].unique()):
        one_of(quantity, [*held, "ssb", "m2"], "quantity")
    rows = rows[(rows["quantity"] == quantity) & rows["scenario"].isin(names)]
    if quantity in ("m2", "eaten"):
        rows = rows[rows.groupby("species")["upper"].transform("max") > 0]
    groups = by_species(run, rows, species)
    styles = series_styles(sorted(names, key=lambda name: name != result.info["base"]))
    figure, grid = panels(list(groups), ylabel=quantity_label(quantity))
    past = run.by_year[run.by_year["quantity"] == quantity]
    for axes, (name, own) in zip(grid, groups.items(), strict=True):
        series(axes, past.loc[past["species"] == name, ["year", "value"]], color=INK, linewidth=1.1)
        for scenario, path in own.groupby("scenario", sort=False):
            banded = len(names) <= _MOST_BANDS or scenario == result.info["base"]
            drawn = path if banded else path[["year", "median"]]
            series(axes, drawn, "median", linewidth=1.2, **styles[scenario])
        from_zero(axes, reach=1.6)
    legend(figure, {"(estimate)": line_key(color=INK)} | {name: line_key(**styles[name]) for name in names})
    return figure


def _cell_text(value: float, decimals: int) -> str:
    """A small risk must not read as none."""
    if np.isnan(value):
        return "-"
    if value > 0 and round(value, decimals) == 0:
        return f"<{10.0**-decimals:g}"
    return f"{value:,.0f}" if value >= 10 else f"{value:.{decimals}f}"


def _heat_map(table: pd.DataFrame, scale: ScalarMappable, decimals: int, label: str) -> Figure:
    """Scenarios down and species across, each cell with its number."""
    figure, (axes,) = panels([""] if table.size else [], xlabel="", height=1.0 + 0.25 * max(len(table), 4))
    figure.set_figwidth(min(9.0, 3.2 + 0.8 * table.shape[1]))
    values = table.to_numpy(float)
    shown = np.clip(values, scale.norm.vmin, scale.norm.vmax)
    axes.pcolormesh(
        shown, cmap=scale.cmap, norm=cast(Normalize, scale.norm), edgecolors="white", linewidth=0.8
    )
    for (row, column), value in np.ndenumerate(values):
        dark = np.isfinite(value) and np.mean(scale.to_rgba(shown[row, column])[:3]) < 0.52
        text = _cell_text(value, decimals)
        axes.text(
            column + 0.5, row + 0.5, text, ha="center", va="center", size=8, color="white" if dark else INK
        )
    axes.set_xticks(
        np.arange(table.shape[1]) + 0.5, table.columns, rotation=30, ha="right", rotation_mode="anchor"
    )
    axes.set_yticks(np.arange(len(table)) + 0.5, table.index)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    colour_bar(figure, scale, label)
    return figure


@styled
def projection_trade_offs(run: RunSource, quantity: str = "ssb") -> Figure:
    """Scenario by species: `ssb` or `catch` over the final years, as a multiple of the base scenario's."""
    one_of(quantity, ("ssb", "catch"), "quantity")
    result, rows = analysis_table(as_run(run), "projection", "outcome")
    table = spread(rows[rows["quantity"] == f"{quantity}_to_base"], "scenario", "species", "median")
    scale = ScalarMappable(LogNorm(1 / _WIDEST_RATIO, _WIDEST_RATIO), colormaps["RdBu"])
    label = f"{'SSB' if quantity == 'ssb' else 'Catch'} relative to {result.info['base']}"
    return _heat_map(table if len(table) > 1 else table[:0], scale, 2, label)


@styled
def projection_risk(run: RunSource, *, threshold: float | None = None) -> Figure:
    """Scenario by species: the chance in the final years that SSB is under a share of unfished SSB."""
    _, rows = analysis_table(as_run(run), "projection", "status")
    threshold = rows["threshold"].max() if threshold is None else threshold
    one_of(f"{threshold:g}", [f"{each:g}" for each in rows["threshold"].unique()], "threshold")
    table = spread(rows[np.isclose(rows["threshold"], threshold)], "scenario", "species", "final")
    scale = ScalarMappable(Normalize(0, 100), colormaps["Oranges"])
    label = f"Chance (%) that SSB is under\n{100 * threshold:g}% of unfished"
    return _heat_map(100 * table, scale, 0, label)


@styled
def projection_predation(run: RunSource, quantity: str = "eaten", *, species: Names = None) -> Figure:
    """Each prey's `eaten` or `m2` over the final years, by predator and scenario."""
    one_of(quantity, ("eaten", "m2"), "quantity")
    run = as_run(run)
    result, rows = analysis_table(run, "projection", "predation_outcome")
    rows, scenarios = rows[rows["quantity"] == quantity], result.info["scenarios"]
    groups, colours = by_species(run, rows, species, "prey"), species_colours(run)
    figure, grid = panels(
        list(groups), xlabel=quantity_label(quantity), height=0.8 + 0.15 * max(len(scenarios), 5)
    )
    for axes, own in zip(grid, groups.values(), strict=True):
        table = spread(own, "scenario", "predator", "median").reindex(scenarios).fillna(0.0)
        table = table[in_order(run, own["predator"])]
        for predator, ends in table.cumsum(axis=1).items():
            axes.barh(
                range(len(table)), table[predator], left=ends - table[predator], color=colours[predator]
            )
        axes.set_yticks(range(len(scenarios)), scenarios)
        axes.set(xlim=(0, None), ylim=(len(scenarios) - 0.4, -0.6))
        axes.tick_params(axis="y", length=0)
    eaters = in_order(run, pd.concat(groups.values())["predator"])
    legend(figure, {name: patch_key(colours[name]) for name in eaters}, "Predator")
    return figure


@styled
def projection_recruitment(run: RunSource, analysis: str = "projection", *, species: Names = None) -> Figure:
    """The recruitment models of the `projection` or the `reference_points`, over the run's estimates."""
    one_of(analysis, ("projection", "reference_points"), "analysis")
    run = as_run(run)
    result, curves = analysis_table(run, analysis, "recruitment_curves")
    groups, colours = by_species(run, curves, species), species_colours(run)
    forms = result.recruitment.set_index("species")["form"].str.replace("_", " ")
    titles = [f"{name}\n{forms[name]}" for name in groups]
    figure, grid = panels(titles, xlabel=quantity_label("ssb"), ylabel=quantity_label("recruitment"))
    for axes, (name, curve) in zip(grid, groups.items(), strict=True):
        pairs = result.stock_recruit[result.stock_recruit["species"] == name]
        band(axes, curve["ssb"], curve["lower"], curve["upper"], colours[name])
        axes.plot(curve["ssb"], curve["mean"], color=colours[name])
        for used, own in pairs.groupby("used"):
            axes.plot(
                own["ssb"], own["recruitment"], "o", color=INK if used else GREY, mfc=INK if used else "none"
            )
        axes.set_xlim(left=0)
        from_zero(axes)
    return figure
