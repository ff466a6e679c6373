"""Figures that set several runs, or several optima of one, side by side."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from mscaa.errors import InputError
from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import chosen, from_zero, legend, line_key, panels, series
from mscaa.reporting.rows import YEARLY, Names, not_all_zero, one_of, rows_of, yearly
from mscaa.reporting.style import quantity_label, run_labels, series_styles, species_of
from mscaa.results.run import Run, RunSource, as_run

#: Several runs: a list, or a mapping from the labels to show.
Runs = Sequence[RunSource] | Mapping[str, RunSource]

_MOST_OPTIMA = 6


def labelled_runs(runs: Runs) -> dict[str, Run]:
    """By label. One that has not converged says so in it."""
    if not isinstance(runs, Sequence | Mapping) or isinstance(runs, str) or not runs:
        raise InputError("Give the runs to compare as a list, or as a mapping from their labels.")
    opened = [as_run(run) for run in (runs.values() if isinstance(runs, Mapping) else runs)]
    labels = list(map(str, runs)) if isinstance(runs, Mapping) else run_labels(opened)
    return {
        label if run.converged else f"{label} (not converged)": run
        for label, run in zip(labels, opened, strict=True)
    }


def _overlay(tables: dict[str, pd.DataFrame], names: list[str], x: str, ylabel: str) -> Figure:
    """A panel for each species, with a line for each table."""
    figure, grid = panels(names, xlabel=x.capitalize(), ylabel=ylabel)
    styles, shown = series_styles(tables), set()
    for name, axes in zip(names, grid, strict=True):
        for label, rows in tables.items():
            if len(own := rows[rows["species"] == name]):
                series(axes, own, x=x, **styles[label])
                shown.add(label)
        from_zero(axes)
    legend(figure, {label: line_key(**style) for label, style in styles.items() if label in shown})
    return figure


def _compared(runs: dict[str, Run], tables: dict[str, pd.DataFrame], wanted: Names) -> list[str]:
    """By default the species that more than one run has, and that at least one of the tables holds."""
    held = {name for rows in tables.values() for name in rows["species"].unique()}
    names = [name for name in species_of(*runs.values()) if name in held]
    if wanted is not None:
        return chosen(names, wanted)
    lists = [species_of(run) for run in runs.values()]
    return [name for name in names if sum(name in each for each in lists) >= min(2, len(runs))]


@styled
def compare(runs: Runs, quantity: str = "ssb", *, species: Names = None) -> Figure:
    """One quantity of `by_year` from several runs, with 95% intervals, for the species they share."""
    opened = labelled_runs(runs)
    tables = {label: yearly(run, quantity) for label, run in opened.items()}
    return _overlay(tables, _compared(opened, tables, species), "year", quantity_label(quantity))


@styled
def compare_mortality(runs: Runs, *, species: Names = None) -> Figure:
    """Natural mortality at age, M1 + M2, from several runs, as means over each run's years."""
    opened, tables = labelled_runs(runs), {}
    for label, run in opened.items():
        rows = run.at_age.assign(value=run.at_age["m1"] + run.at_age["m2"]).dropna(subset="value")
        tables[label] = not_all_zero(rows, "value").groupby(["species", "age"])["value"].mean().reset_index()
    return _overlay(tables, _compared(opened, tables, species), "age", "Natural mortality M1 + M2 (per year)")


@styled
def optima(run: RunSource, quantity: str = "biomass", *, species: Names = None) -> Figure:
    """One quantity at each of the six best optima that `--starts` found."""
    one_of(quantity, YEARLY, "quantity")
    run = as_run(run)
    rows = rows_of(run, "optima_by_year", "value")
    rows = not_all_zero(rows[rows["quantity"] == quantity], "value")
    tables = {}
    for found in run.optima.head(_MOST_OPTIMA).itertuples():
        label = "Best" if found.optimum == 1 else f"Optimum {found.optimum} (+{found.above_best:.3g})"
        tables[label] = rows[rows["optimum"] == found.optimum]
    return _overlay(tables, chosen(rows["species"], species), "year", quantity_label(quantity))
