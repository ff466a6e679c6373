"""Figures of each stock's history."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import chosen, from_zero, panels, series
from mscaa.reporting.style import quantity_label, species_colours
from mscaa.results.run import RunSource, as_run


@styled
def trends(run: RunSource, quantity: str = "ssb", *, species: str | Sequence[str] | None = None) -> Figure:
    """One quantity of `by_year` over the years, with 95% intervals: a panel for each species."""
    run = as_run(run)
    rows = run.by_year[run.by_year["quantity"] == quantity]
    names, colours = chosen(rows["species"], species), species_colours(run)
    figure, grid = panels(names, ylabel=quantity_label(quantity))
    for name, axes in zip(names, grid, strict=True):
        series(axes, rows[rows["species"] == name], color=colours[name])
        from_zero(axes)
    return figure
