"""Figures of what predators prefer, and what fleets select."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from mscaa.config.fleets import Fishery, Survey
from mscaa.config.predation import OTHER
from mscaa.predation.kernel import lognormal_preference
from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import (
    colour_bar,
    from_zero,
    legend,
    line_key,
    listed_rows,
    panels,
    whole_ticks,
)
from mscaa.reporting.rows import Names, by_fleet, by_species, in_order, rows_of
from mscaa.reporting.style import GREY, INK, SEQUENCE, species_colours
from mscaa.results.population import Z_95
from mscaa.results.run import Run, RunSource, as_run, spec_of

#: Intervals of vulnerability are cut off this far, in log, beyond the range of the estimates.
_REACH = 4.0


def size_curve(run: Run, predator: str, prey: str) -> tuple[float, float, float] | None:
    """A pair's preferred log weight ratio and its sd below and above, as fitted. None if size is ignored."""
    predation = spec_of(run).config.predation
    assert predation is not None
    settings = predation.predators[predator]
    given = settings.preference_for(prey)
    if given is None or given.mean is None or given.sd is None:
        return None
    if not given.estimate:
        return given.mean, *given.sd
    table, owner = run.parameters, prey if settings.prey[prey].size_preference else ""
    value = (
        table[(table["species"] == predator) & (table["prey"] == owner)].groupby("parameter")["value"].first()
    )
    below, above = (value.get(f"log_size_sd_{side}", value.get("log_size_sd")) for side in ("below", "above"))
    return value["size_mean"], np.exp(below), np.exp(above)


@styled
def size_preference(run: RunSource, *, species: Names = None) -> Figure:
    """Each predator's preference by weight ratio, above the range of ratios that each prey offers."""
    run = as_run(run)
    pairs = rows_of(run, "food_web", "log_weight_ratio")
    curves = {link: curve for link in spec_of(run).config.links if (curve := size_curve(run, *link))}
    pairs = pairs[[link in curves for link in zip(pairs["predator"], pairs["prey"], strict=True)]]
    groups, colours = by_species(run, pairs, species, "predator"), species_colours(run)
    figure, grid = panels(list(groups), xlabel="ln(predator weight / prey weight)", ylabel="Size preference")
    for (predator, rows), axes in zip(groups.items(), grid, strict=True):
        own = {prey: curves[predator, prey] for prey in rows["prey"].unique()}
        reach = [end for mean, below, above in own.values() for end in (mean - below, mean + above)]
        ratios, step = rows["log_weight_ratio"], min(0.06, 0.4 / len(own))
        x = np.linspace(min(ratios.min(), *reach), max(ratios.max(), *reach), 150)
        for place, (prey, met) in enumerate(ratios.groupby(rows["prey"], sort=False)):
            shared = list(own.values()).count(own[prey]) > 1
            axes.plot(x, lognormal_preference(x, *own[prey]), color=GREY if shared else colours[prey])
            level = -0.08 - step * place
            axes.plot([met.min(), met.max()], [level, level], color=colours[prey], linewidth=40 * step)
        axes.set_ylim(-0.08 - step * len(own), 1.06)
        axes.yaxis.set_major_locator(FixedLocator([0.0, 0.5, 1.0]))
    eaten = in_order(run, pd.concat(groups.values())["prey"])
    legend(figure, {prey: line_key(color=colours[prey], linewidth=2.4) for prey in eaten}, "Prey")
    return figure


@styled
def vulnerability(run: RunSource, *, species: Names = None) -> Figure:
    """Each prey's vulnerability to each predator, relative to other food, with 95% intervals."""
    run = as_run(run)
    table = rows_of(run, "parameters", "value")
    groups = by_species(run, table[table["parameter"] == "log_vulnerability"], species)
    links = [row for rows in groups.values() for row in rows.itertuples()]
    labels = [f"{link.species} eats {link.prey}" for link in links]
    figure, axes = listed_rows(labels, "Vulnerability (other food = 1)")
    colours, values = species_colours(run), [0.0, *(link.value for link in links)]
    for place, link in enumerate(links):
        colour = colours[link.species]
        if link.se > 0:
            ends = link.value + Z_95 * link.se * np.array([-1, 1])
            ends = ends.clip(min(values) - _REACH, max(values) + _REACH)
            axes.plot(np.exp(ends), [place, place], color=colour)
        face = colour if link.estimated and not link.at_bound else "white"
        axes.plot(np.exp(link.value), place, "o", color=colour, markerfacecolor=face, markersize=5)
    axes.axvline(1.0, color=GREY, linewidth=0.8, linestyle="--")
    axes.set_xscale("log")
    return figure


@styled
def suitability(run: RunSource, *, species: Names = None) -> Figure:
    """Mean suitability by predator age and prey age, as a share of each pair's highest."""
    run = as_run(run)
    rows = rows_of(run, "food_web", "suitability", "prey_age")
    rows = rows[
        (rows["prey"] != OTHER) & (rows.groupby(["predator", "prey"])["suitability"].transform("max") > 0)
    ]
    tables = {
        f"{predator} eats {prey}": pair.pivot_table("suitability", "prey_age", "predator_age")
        for predator, own in by_species(run, rows, species, "predator").items()
        for prey, pair in own.groupby("prey", sort=False)
    }
    figure, grid = panels(list(tables), xlabel="Age of predator", ylabel="Age of prey")
    scale = ScalarMappable(Normalize(0, 1), "Blues")
    for table, axes in zip(tables.values(), grid, strict=True):
        _tiles(axes, table / table.max(axis=None), scale)
    colour_bar(figure, scale, "Suitability (share of highest)")
    return figure


def _tiles(axes: Axes, table: pd.DataFrame, scale: ScalarMappable) -> None:
    x, y = (np.arange(ages.min(), ages.max() + 2) for ages in (table.columns, table.index))
    values = table.reindex(index=y[:-1], columns=x[:-1]).to_numpy(float)
    axes.pcolormesh(x - 0.5, y - 0.5, values, cmap=scale.cmap, vmin=0, vmax=1, edgecolors="face")
    whole_ticks(axes.yaxis)


def _yearly_selectivity(run: Run) -> pd.DataFrame:
    """A fishery whose ages have seasonal patterns of their own selects as its yearly F does.

    A survey of numbers at age that has no selectivity is left out: its catchability has the shape.
    """
    rows = rows_of(run, "selectivity", "selectivity").copy()
    for name, species in spec_of(run).config.species.items() if len(rows) else ():
        for fleet, settings in species.fleets.items():
            own = (rows["species"] == name) & (rows["fleet"] == fleet)
            if isinstance(settings, Fishery) and len(settings.seasons.pattern or ()) > 1:
                f = rows["f"][own]
                rows.loc[own, "selectivity"] = f / f.groupby(rows["year"][own]).transform("max")
            elif isinstance(settings, Survey) and settings.numbers_at_age and not settings.selectivity:
                rows = rows[~own]
    return rows.dropna(subset="selectivity")


@styled
def selectivity(run: RunSource, *, species: Names = None) -> Figure:
    """Each fleet's selectivity at age. Where it changes, there is a line for each period."""
    run = as_run(run)
    rows = _yearly_selectivity(run)
    rows = rows[rows.groupby(["species", "fleet"])["age"].transform("nunique") > 1]
    fleets = by_fleet(run, rows, species)
    figure, grid = panels([title for _, title, _ in fleets], xlabel="Age", ylabel="Selectivity")
    scale, changes = ScalarMappable(Normalize(rows["year"].min(), rows["year"].max()), SEQUENCE), False
    colours = species_colours(run)
    for (name, _, own), axes in zip(fleets, grid, strict=True):
        curves = own.pivot(index="year", columns="age", values="selectivity").round(9).drop_duplicates()
        for year, curve in curves.iterrows():
            line: dict[str, Any] = {"color": scale.to_rgba(year), "linewidth": 1.0}
            if len(curves) == 1:
                line = {"color": colours.get(name, INK), "marker": "o", "markersize": 3}
            axes.plot(curves.columns, curve.to_numpy(), **line)
        changes |= len(curves) > 1
        from_zero(axes)
    if changes:
        colour_bar(figure, scale, "First year of period", whole=True)
    return figure
