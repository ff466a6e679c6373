"""Figures of a run's reference points."""

from typing import Any

from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import chosen, colour_bar, from_zero, legend, line_key, panels, patch_key, series
from mscaa.reporting.rows import Names, analysis_table, by_species, in_order, one_of
from mscaa.reporting.style import GREY, INK, SEQUENCE, quantity_label, series_styles, species_colours
from mscaa.results.projection import spread
from mscaa.results.run import RunSource, as_run


@styled
def per_recruit_points(run: RunSource, *, species: Names = None) -> Figure:
    """F0.1, Fmax and F at each SPR under each year's M2, beside that year's F."""
    run = as_run(run)
    _, rows = analysis_table(run, "reference_points", "per_recruit")
    groups = by_species(run, rows, species)
    styles = {"current": {"color": INK, "linewidth": 1.0}} | series_styles(
        rows["point"][rows["point"] != "current"]
    )
    figure, grid = panels(list(groups), ylabel=quantity_label("f"))
    for axes, own in zip(grid, groups.values(), strict=True):
        for point, path in own.groupby("point", sort=False):
            series(axes, path, "f", marker=".", markersize=2, **styles[point])
        axes.set_ylim(0, 1.06 * min(own["f"].max(), 4 * own.groupby("point")["f"].median().max()) or 1)
    names = {"current": "Estimated F"}
    legend(
        figure, {names.get(point, point.capitalize()): line_key(**style) for point, style in styles.items()}
    )
    return figure


@styled
def per_recruit_curves(run: RunSource, quantity: str = "ypr", *, species: Names = None) -> Figure:
    """Yield (`ypr`) or SSB (`spr`) per recruit against F, with a line for each year's M2."""
    labels = {"ypr": "Yield per recruit (kg)", "spr": "SSB per recruit (kg)"}
    one_of(quantity, labels, "quantity")
    run = as_run(run)
    _, rows = analysis_table(run, "reference_points", "per_recruit_curves")
    groups = by_species(run, rows.dropna(subset=quantity), species)
    scale = ScalarMappable(Normalize(rows["year"].min(), rows["year"].max()), SEQUENCE)
    figure, grid = panels(list(groups), xlabel=quantity_label("f"), ylabel=labels[quantity])
    for axes, own in zip(grid, groups.values(), strict=True):
        for year, curve in own.groupby("year"):
            axes.plot(curve["f"], curve[quantity], color=scale.to_rgba(year), linewidth=0.8)
        from_zero(axes)
    colour_bar(figure, scale, "Year", whole=True)
    return figure


@styled
def per_recruit_by_fleet(run: RunSource) -> Figure:
    """Yield per recruit summed over the species that a fleet catches, against its effort."""
    run = as_run(run)
    result, rows = analysis_table(run, "reference_points", "fleet_curves")
    fleets, colours = rows.groupby("fleet", sort=False), species_colours(run)
    figure, grid = panels(
        [fleet for fleet, _ in fleets],
        xlabel="Effort, relative to recent years",
        ylabel="Yield per recruit (kg)",
    )
    for axes, (fleet, own) in zip(grid, fleets, strict=True):
        table = spread(own, "effort", "species", "ypr")
        axes.stackplot(table.index, table.T, colors=[colours[name] for name in table], linewidth=0)
        points = result.fleet_points[result.fleet_points["fleet"] == fleet]
        for point in points[points["effort"] <= table.index[-1]].itertuples():
            axes.plot(point.effort, point.ypr, "o", color=INK)
            offset = (0, 14 if point.point == "current" else 5)
            place = point.effort, point.ypr
            axes.annotate(
                point.point.capitalize(), place, offset, textcoords="offset points", ha="center", size=8
            )
        axes.margins(x=0, y=0.2)
    legend(figure, {name: patch_key(colours[name]) for name in in_order(run, rows["species"])})
    return figure


@styled
def equilibrium_yield(run: RunSource, *, species: Names = None) -> Figure:
    """Each species' equilibrium yield against its own F, with the others' F held, and its FMSY."""
    run = as_run(run)
    result, rows = analysis_table(run, "reference_points", "yield_curves")
    groups, colours = by_species(run, rows[rows["species"] == rows["varied"]], species), species_colours(run)
    marks: dict[str, dict[str, Any]] = {"given": {"marker": "o", "mfc": "white"}, "fmsy": {"marker": "D"}}
    figure, grid = panels(list(groups), xlabel=quantity_label("f"), ylabel="Yield (thousand tonnes)")
    points = result.equilibrium
    for axes, (name, own) in zip(grid, groups.items(), strict=True):
        axes.plot(own["f"], own["catch"], color=colours[name])
        for point, mark in marks.items():
            row = points[(points["species"] == name) & (points["point"] == point)]
            axes.plot(row["f"], row["catch"], color=INK, markersize=4.5, **mark)
        from_zero(axes)
    keys = zip(("Given F", "FMSY"), marks.values(), strict=True)
    legend(
        figure, {label: line_key(color=INK, linestyle="none", markersize=4.5, **mark) for label, mark in keys}
    )
    return figure


@styled
def equilibrium_effects(run: RunSource, *, species: Names = None) -> Figure:
    """What fishing one species does to the equilibrium biomass of all, relative to that at the given F."""
    run = as_run(run)
    result, rows = analysis_table(run, "reference_points", "yield_curves")
    points = result.equilibrium
    given = points[(points["point"] == "given") & (points["biomass"] > 0)].set_index("species")["biomass"]
    rows = rows[rows["species"].isin(given.index)]
    varied, colours = chosen(rows["varied"], species), species_colours(run)
    titles = [f"Fishing {name}" for name in varied]
    figure, grid = panels(titles, xlabel=quantity_label("f"), ylabel="Biomass, relative to the given F")
    for axes, name in zip(grid, varied, strict=True):
        axes.axhline(1.0, color=GREY, linewidth=0.6)
        for other, own in rows[rows["varied"] == name].groupby("species", sort=False):
            axes.plot(own["varied_f"], own["biomass"] / given[other], color=colours[other], linewidth=1.2)
        axes.set_ylim(0, min(1.06 * axes.dataLim.y1, 4.0))
    legend(figure, {name: line_key(color=colours[name]) for name in given.index})
    return figure
