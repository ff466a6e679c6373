"""Figures of how much is eaten, and by whom."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.page import number
from mscaa.reporting.panels import from_zero, legend, line_key, panels, patch_key, series, wrapped
from mscaa.reporting.rows import Names, by_species, in_order, rows_of, yearly
from mscaa.reporting.style import INK, quantity_label, series_styles, species_colours
from mscaa.results.run import Run, RunSource, as_run, spec_of


def stacks(
    run: Run, tables: dict[str, pd.DataFrame], key: str, *, xlabel: str = "Year", ylabel: str
) -> Figure:
    """A panel for each table, with its columns stacked in species' colours. `key` titles the legend."""
    figure, grid = panels(list(tables), xlabel=xlabel, ylabel=ylabel)
    names = in_order(run, [name for table in tables.values() for name in table])
    colours = colours_of(run, names)
    for table, axes in zip(tables.values(), grid, strict=True):
        shown = [name for name in names if name in table]
        x, layers = table.index.to_numpy(float), table[shown].fillna(0.0).to_numpy().T
        if len(x) == 1:
            x, layers = x + np.array([-0.4, 0.4]), layers.repeat(2, axis=1)
        axes.stackplot(x, layers, colors=[colours[name] for name in shown], edgecolor="white", linewidth=0.3)
        axes.margins(x=0)
        from_zero(axes)
    legend(figure, {name: patch_key(colours[name]) for name in names}, key)
    return figure


def colours_of(run: Run, names: list[str]) -> dict[str, str]:
    """The species' colours, and others for any prey that only a VPA's diets name."""
    known = species_colours(run)
    spare = series_styles(name for name in names if name not in known)
    return known | {name: style["color"] for name, style in spare.items()}


def _eaten(run: Run) -> pd.DataFrame:
    rows = rows_of(run, "predation", "m2", "eaten")
    return rows[rows.groupby(["predator", "prey"])["m2"].transform("max") > 0]


def mean_eaten(run: Run) -> pd.Series:
    """Thousand tonnes a year by (predator, prey), as means over the years of each prey."""
    rows = _eaten(run)
    years = rows.groupby("prey")["year"].nunique()
    return rows.groupby(["predator", "prey"], sort=False)["eaten"].sum().div(years, level="prey")


@styled
def m2_by_predator(run: RunSource, *, species: Names = None, age: int | None = None) -> Figure:
    """M2 at one age, split by predator. By default that is each prey's age of highest mean M2."""
    run, tables = as_run(run), {}
    for name, rows in by_species(run, _eaten(run), species, "prey").items():
        shown = rows.groupby("prey_age")["m2"].sum().idxmax() if age is None else age
        if len(own := rows[rows["prey_age"] == shown]):
            tables[f"{name}, age {shown}"] = own.pivot_table("m2", "year", "predator", aggfunc="sum")
    return stacks(run, tables, "Predator", ylabel=quantity_label("m2"))


@styled
def eaten_and_caught(run: RunSource, *, species: Names = None) -> Figure:
    """The biomass of each prey that predators ate, beside what fisheries caught."""
    run = as_run(run)
    groups, caught = by_species(run, yearly(run, "eaten"), species), yearly(run, "catch")
    styles = series_styles(["caught", "eaten"])
    eaten_style = {"color": styles["eaten"]["color"], "linewidth": 2.0}
    caught_style = {"color": styles["caught"]["color"], "linestyle": styles["eaten"]["linestyle"]}
    figure, grid = panels(list(groups), ylabel="Biomass (thousand tonnes a year)")
    for (name, rows), axes in zip(groups.items(), grid, strict=True):
        series(axes, rows, **eaten_style)
        series(axes, caught[caught["species"] == name], **caught_style)
        from_zero(axes)
    legend(figure, {"Eaten by predators": line_key(**eaten_style), "Caught": line_key(**caught_style)})
    return figure


@styled
def consumption(run: RunSource, *, species: Names = None) -> Figure:
    """The biomass of modelled prey that each predator ate, by prey."""
    run = as_run(run)
    config, tables = spec_of(run).config, {}
    for name, rows in by_species(run, _eaten(run), species, "predator").items():
        # A biomass predator is not among the species, and eats in every year.
        modelled = rows["year"].isin(config.years_of(name) if name in config.species else config.year_range)
        tables[name] = rows[modelled].pivot_table("eaten", "year", "prey", aggfunc="sum")
    return stacks(run, tables, "Prey", ylabel="Prey eaten (thousand tonnes a year)")


@styled
def diet_by_age(run: RunSource, *, species: Names = None) -> Figure:
    """Each predator's modelled diet at age, as means over the years."""
    run, tables = as_run(run), {}
    for name, rows in by_species(run, rows_of(run, "diet", "proportion"), species, "predator").items():
        tables[name] = 100 * rows.pivot_table("proportion", "predator_age", "prey", aggfunc="mean")
    return stacks(run, tables, "Prey", xlabel="Age of predator", ylabel="Share of diet by weight (%)")


@styled
def food_web(run: RunSource) -> Figure:
    """Who eats whom: ribbons as wide as the mean biomass eaten a year."""
    run = as_run(run)
    flows = mean_eaten(run)
    if not flows.sum() > 0:
        raise NothingToDraw(f"{run.path or run.name}: nothing is eaten in it.")
    table = flows.unstack(fill_value=0.0)
    table = table.loc[in_order(run, table.index), in_order(run, table.columns)]
    colours, height = colours_of(run, list(table.columns)), 2.4 + 0.42 * max(table.shape)
    figure, (axes,) = panels([""], xlabel="", height=height)
    figure.set_figwidth(8.0)
    axes.set(xlim=(-0.55, 1.55), ylim=(1.02, -0.08))
    axes.set_axis_off()
    room = 0.36 / height  # For two lines of text.
    scale = (1.0 - room * max(table.shape)) / flows.sum()
    left = _nodes(axes, table.sum(axis=1), scale, colours, "Predator")
    right = _nodes(axes, table.sum(axis=0), scale, colours, "Prey")
    x = np.linspace(0.0, 1.0, 40)
    for (predator, prey), flow in table.stack().items():
        if (predator, prey) in flows.index:
            top = left[predator] + (right[prey] - left[predator]) * x**2 * (3 - 2 * x)
            axes.fill_between(x, top, top + scale * flow, color=colours[predator], alpha=0.5, linewidth=0.4)
            left[predator] += scale * flow
            right[prey] += scale * flow
    return figure


def _nodes(
    axes: Axes, totals: pd.Series, scale: float, colours: dict[str, str], side: str
) -> dict[str, float]:
    """Draw one side's bars, evenly spaced, and return the top of each."""
    edge, text, align = (-0.03, -0.05, "right") if side == "Predator" else (1.0, 1.05, "left")
    axes.text(text, -0.04, side, ha=align, va="center", weight="bold")
    gap = (1.0 - scale * totals.sum()) / len(totals)
    tops, top = {}, gap / 2
    for name, total in totals.items():
        axes.add_patch(Rectangle((edge, top), 0.03, scale * total, color=colours[name], linewidth=0.6))
        label = f"{wrapped(name, 1.8)}\n{number(total)} thousand t a year"
        axes.text(text, top + scale * total / 2, label, ha=align, va="center", color=INK, size=8.5)
        tops[name], top = top, top + scale * total + gap
    return tops
