"""Figures of stomachs that are sampled by the predator's length."""

import pandas as pd
from matplotlib.figure import Figure

from mscaa.config.predation import OTHER
from mscaa.reporting.canvas import styled
from mscaa.reporting.plots.fits import shares_of_prey
from mscaa.reporting.plots.residuals import KINDS, bubble_panels, with_residuals
from mscaa.reporting.rows import Names, by_species, in_order, observations, one_of
from mscaa.results.run import Run, RunSource, as_run

_AXES = {"length": "Length of predator (the tables' unit)", "season": "Season", "year": "Year"}


def _samples(run: Run, by: str) -> pd.DataFrame:
    """The rows of the predators whose samples differ in `by`. By length, those of all."""
    one_of(by, _AXES, "by")
    rows = observations(run, "stomachs")
    rows = rows.assign(season=rows.get("season", 1), last_year=rows["year"])
    return rows[rows.groupby("species")[by].transform("nunique") > (by != "length")] if len(rows) else rows


@styled
def stomach_fit(run: RunSource, by: str = "length", *, species: Names = None) -> Figure:
    """Observed and predicted shares of prey in a predator's stomachs, by `length`, `season` or `year`."""
    run = as_run(run)
    return shares_of_prey(run, by_species(run, _samples(run, by), species), by, _AXES[by])


@styled
def stomach_residuals(
    run: RunSource, by: str = "length", *, species: Names = None, kind: str = "pearson"
) -> Figure:
    """Each prey's residuals by `length`, `season` or `year`: their sum over the root of their number."""
    run, groups, foods = as_run(run), {}, []
    for name, rows in by_species(run, with_residuals(_samples(run, by), kind), species).items():
        foods.append(sorted(in_order(run, rows["prey"]), key=lambda prey: prey == OTHER))
        cells = rows.groupby([by, rows["prey"].map(foods[-1].index)])["residual"]
        groups[name] = (cells.sum() / cells.size() ** 0.5).reset_index()
    figure = bubble_panels(
        groups, by, "prey", (_AXES[by], "", f"{KINDS[kind][1]}s: sum / root of number"), most=3
    )
    for names, axes in zip(foods, figure.axes, strict=True):
        axes.set_yticks(range(len(names)), names)
        axes.invert_yaxis()
    return figure
