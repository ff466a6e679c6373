"""Figures of a deterministic run's seasons, feeding, growth and per-recruit benchmarks."""

import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import colour_bar, from_zero, legend, line_key, panels, series, whole_ticks
from mscaa.reporting.plots.predation import stacks
from mscaa.reporting.rows import Names, by_species, one_of, rows_of
from mscaa.reporting.style import INK, SEQUENCE, quantity_label, series_styles
from mscaa.results.run import Run, RunSource, as_run

_BENCHMARKS = {
    "f": {"f": "This run", "f_max": "Fmax", "f_0_1": "F0.1", "f_10_percent": "F10%", "f_3_percent": "F3%"},
    "ypr": {"ypr": "This run", "ypr_max": "At Fmax"},
    "spr": {"spr": "This run", "spr_unfished": "Unfished"},
}
_PER_RECRUIT = {"f": "F (per year)", "ypr": "Yield per recruit (kg)", "spr": "Spawners per recruit (kg)"}


def _lines(tables: dict[str, pd.DataFrame], key: str, *, xlabel: str = "Year", ylabel: str) -> Figure:
    """A panel for each table, with a line for each of its columns, which are numbers that `key` names."""
    figure, grid = panels(list(tables), xlabel=xlabel, ylabel=ylabel)
    values = [value for table in tables.values() for value in table.columns]
    scale = ScalarMappable(Normalize(min(values), max(max(values), min(values) + 1)), SEQUENCE)
    for table, axes in zip(tables.values(), grid, strict=True):
        for value in table.columns[::-1]:
            axes.plot(table.index, table[value].to_numpy(), color=scale.to_rgba(value), linewidth=1.2)
        from_zero(axes)
    colour_bar(figure, scale, key, whole=True)
    return figure


def _predators(run: Run, table: str, column: str, species: Names) -> dict[str, pd.DataFrame]:
    return by_species(run, rows_of(run, table, column), species, "predator")


@styled
def vpa_consumption(
    run: RunSource, by: str = "year", *, species: Names = None, share: bool = False
) -> Figure:
    """All that each predator ate, by prey and by `year` or `season`; with `share`, as its diet."""
    one_of(by, ("year", "season"), "by")
    run, tables = as_run(run), {}
    for name, rows in _predators(run, "meals", "eaten", species).items():
        table = rows.pivot_table("eaten", by, "prey", aggfunc="sum")
        table = table / (rows["year"].nunique() if by == "season" else 1)
        tables[name] = 100 * table.div(table.sum(axis=1), axis=0) if share else table
    label = "Share of diet by weight (%)" if share else "Food eaten (thousand tonnes)"
    figure = stacks(run, tables, "Prey", xlabel=by.capitalize(), ylabel=label)
    for axes in figure.axes if by == "season" else ():
        whole_ticks(axes.xaxis)
    return figure


@styled
def vpa_food_availability(run: RunSource, *, species: Names = None, per_head: bool = False) -> Figure:
    """Each predator class's suitable food over its mean, in total or `per_head` of predator biomass."""
    run, column = as_run(run), "availability_per_head" if per_head else "availability"
    groups = _predators(run, "feeding", column, species)
    tables = {name: rows.pivot_table(column, "year", "predator_age") for name, rows in groups.items()}
    return _lines(tables, "Age or size class", ylabel=f"Food {'per head ' * per_head}over its mean")


@styled
def seasonal_rates(run: RunSource, quantity: str = "m2", *, species: Names = None) -> Figure:
    """`m2` or `f` through the seasons, as a mean over the years, with a line for each age."""
    one_of(quantity, ("m2", "f"), "quantity")
    run = as_run(run)
    rows = rows_of(run, "by_season", quantity)
    rows = rows[(rows.groupby("species")[quantity].transform("max") > 0) & (rows["season"].max() > 1)]
    tables = {
        name: own.pivot_table(quantity, "season", "age")
        for name, own in by_species(run, rows, species).items()
    }
    return _lines(tables, "Age", xlabel="Season", ylabel=quantity_label(quantity))


vpa_seasons = seasonal_rates


@styled
def vpa_growth(run: RunSource, quantity: str = "weight", *, species: Names = None) -> Figure:
    """The `weight` or `length` at age, in the first season, of predators whose growth follows their food."""
    one_of(quantity, ("weight", "length"), "quantity")
    run = as_run(run)
    rows = rows_of(run, "by_season", quantity).query("season == 1")
    tables = {
        name: rows[rows["species"] == name].pivot_table(quantity, "year", "age")
        for name in _predators(run, "feeding", "growth", species)
    }
    return _lines(tables, "Age", ylabel="Weight (kg)" if quantity == "weight" else "Length (cm)")


@styled
def vpa_per_recruit(run: RunSource, quantity: str = "ypr", *, species: Names = None) -> Figure:
    """Yield (`ypr`) or spawners (`spr`) per recruit against F, with a line for each year."""
    one_of(quantity, ("ypr", "spr"), "quantity")
    run = as_run(run)
    groups = by_species(run, rows_of(run, "per_recruit", quantity), species)
    tables = {name: rows.pivot(index="f", columns="year", values=quantity) for name, rows in groups.items()}
    return _lines(tables, "Year", xlabel=_PER_RECRUIT["f"], ylabel=_PER_RECRUIT[quantity])


@styled
def vpa_benchmarks(run: RunSource, quantity: str = "f", *, species: Names = None) -> Figure:
    """Each year's F (`f`), or yield (`ypr`) or spawners (`spr`) per recruit, and its benchmarks."""
    one_of(quantity, _BENCHMARKS, "quantity")
    run, names = as_run(run), _BENCHMARKS[quantity]
    groups = by_species(run, rows_of(run, "benchmarks", quantity), species)
    styles = {quantity: {"color": INK, "linewidth": 2.0}} | series_styles(list(names)[1:])
    figure, grid = panels(list(groups), ylabel=_PER_RECRUIT[quantity])
    for rows, axes in zip(groups.values(), grid, strict=True):
        for column, style in styles.items():
            series(axes, rows, column, **style)
        from_zero(axes)
        # A benchmark far above any real F would flatten the rest.
        if quantity == "f" and rows["f"].max() > 0:
            axes.set_ylim(0, min(axes.get_ylim()[1], max(3 * rows["f"].max(), 1.0)))
    legend(figure, {names[column]: line_key(**style) for column, style in styles.items()})
    return figure
