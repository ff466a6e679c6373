"""Figures of each stock's history."""

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import chosen, colour_bar, from_zero, legend, panels, patch_key, series
from mscaa.reporting.rows import YEARLY, Names, by_species, not_all_zero, one_of, prey_of, rows_of, yearly
from mscaa.reporting.style import (
    GREY,
    PALE,
    SEQUENCE,
    f_meaning,
    quantity_label,
    quantity_name,
    series_styles,
    species_colours,
    species_of,
)
from mscaa.results.run import Run, RunSource, as_run, spec_of


@styled
def trends(run: RunSource, quantity: str = "ssb", *, species: Names = None) -> Figure:
    """One quantity of `by_year` over the years, with 95% intervals: a panel for each species."""
    run = as_run(run)
    groups, colours = by_species(run, yearly(run, quantity), species), species_colours(run)
    titles = [f"{name}, {f_meaning(run, name)}" if quantity == "f" else name for name in groups]
    figure, grid = panels(titles, ylabel=quantity_label(quantity))
    for (name, rows), axes in zip(groups.items(), grid, strict=True):
        series(axes, rows, color=colours[name])
        from_zero(axes)
    return figure


@styled
def stock_summary(run: RunSource, species: str) -> Figure:
    """Every yearly quantity of one species, with 95% intervals."""
    run = as_run(run)
    chosen(species_of(run), species)
    found = {quantity: yearly(run, quantity) for quantity in YEARLY}
    groups = {name: own for name, rows in found.items() if len(own := rows[rows["species"] == species])}
    figure, grid = panels([quantity_label(name).replace(" (", "\n(") for name in groups], ylabel=species)
    for rows, axes in zip(groups.values(), grid, strict=True):
        series(axes, rows, color=species_colours(run)[species])
        from_zero(axes)
    return figure


@styled
def at_age(run: RunSource, quantity: str = "m2", *, species: Names = None) -> Figure:
    """`n`, `f`, `m1`, `m2` or `z` over the years, as a line for each age."""
    one_of(quantity, ("n", "f", "m1", "m2", "z"), "quantity")
    run = as_run(run)
    rows = rows_of(run, "at_age", quantity)
    groups = by_species(run, not_all_zero(rows, quantity), species)
    figure, grid = panels(list(groups), ylabel=quantity_label(quantity))
    ages = pd.concat(groups.values())["age"]
    scale = ScalarMappable(Normalize(ages.min(), max(ages.max(), ages.min() + 1)), SEQUENCE)
    for own, axes in zip(groups.values(), grid, strict=True):
        table = own.pivot(index="year", columns="age", values=quantity)
        for age in table.columns[::-1]:
            axes.plot(table.index, table[age].to_numpy(), color=scale.to_rgba(age), linewidth=1.2)
        if quantity == "n":
            axes.set_yscale("log")
        else:
            from_zero(axes)
    colour_bar(figure, scale, "Age", whole=True)
    return figure


@styled
def mortality(run: RunSource, *, species: Names = None) -> Figure:
    """M1, M2 and F at age, stacked, as means over the years."""
    run = as_run(run)
    groups = by_species(run, not_all_zero(rows_of(run, "at_age", "m1", "m2", "f"), "z"), species)
    styles = series_styles(["f", "m2"])
    colours = {"m1": PALE, "m2": styles["m2"]["color"], "f": styles["f"]["color"]}
    if not set(groups) & set(prey_of(run)):
        del colours["m2"]
    figure, grid = panels(list(groups), xlabel="Age", ylabel="Mortality (per year)")
    for rows, axes in zip(groups.values(), grid, strict=True):
        means = rows.groupby("age")[list(colours)].mean()
        edges, below = np.append(means.index, means.index[-1] + 1) - 0.5, np.zeros(len(means))
        for rate, colour in colours.items():
            above = below + means[rate].to_numpy()
            axes.stairs(above, edges, baseline=below, fill=True, color=colour, linewidth=0)
            below = above
        axes.vlines(edges[1:-1], 0, below.max(), color="white", linewidth=0.8)
        from_zero(axes)
    legend(figure, {quantity_name(rate): patch_key(colour) for rate, colour in colours.items()})
    return figure


def spawners_and_recruits(run: Run) -> pd.DataFrame:
    """species, year (of spawning), ssb, recruitment."""
    recruits = yearly(run, "recruitment")
    first_age = {name: each.ages[0] for name, each in spec_of(run).config.species.items()}
    born = recruits.assign(year=recruits["year"] - recruits["species"].map(first_age).astype(int))
    keys = ["species", "year"]
    spawners = yearly(run, "ssb")[[*keys, "value"]].rename(columns={"value": "ssb"})
    return spawners.merge(born[[*keys, "value"]].rename(columns={"value": "recruitment"}), on=keys)


@styled
def stock_recruit(run: RunSource, *, species: Names = None) -> Figure:
    """Each year class against the spawning biomass that produced it."""
    run = as_run(run)
    rows = spawners_and_recruits(run)
    groups = by_species(run, rows, species)
    figure, grid = panels(list(groups), xlabel=quantity_label("ssb"), ylabel=quantity_label("recruitment"))
    scale = ScalarMappable(Normalize(rows["year"].min(), rows["year"].max()), SEQUENCE)
    for own, axes in zip(groups.values(), grid, strict=True):
        x, y = own["ssb"].to_numpy(), own["recruitment"].to_numpy()
        axes.plot(x, y, color=GREY, linewidth=0.4, zorder=1)
        axes.scatter(x, y, s=16, c=scale.to_rgba(own["year"].to_numpy()), linewidths=0)
        axes.set_xlim(0, 1.06 * x.max() or 1)
        from_zero(axes)
    colour_bar(figure, scale, "Year class", whole=True)
    return figure
