"""Figures of a self-test."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.panels import (
    chosen,
    from_zero,
    legend,
    line_key,
    listed_rows,
    panels,
    patch_key,
    series,
    wrapped,
)
from mscaa.reporting.rows import Names, by_species, in_order, one_of
from mscaa.reporting.style import GREY, INK, PALE, quantity_label, quantity_name, species_colours
from mscaa.results.run import Run, RunSource, analyses, as_run

#: The quantities of a self-test, by their short names.
NAMES = {
    "f": "F",
    "recruitment": "Recruitment",
    "ssb": "SSB",
    "biomass": "Biomass",
    "m2": "Largest M2",
    "m2_first_age": "M2 at first age",
    "vulnerability": "Vulnerability",
    "recruitment_sd": "Recruitment sd",
    "survival_sd": "Survival sd",
    "f_sd": "F step sd",
}
_STATISTICS = {"sme": "Bias (SME)", "cv": "CV", "coverage": "Coverage of 95% intervals"}


def _table(run: Run, name: str) -> pd.DataFrame:
    """Its rows for the cases in which any replicate converged."""
    result = analyses(run).get("selftest")
    if result is None:
        raise NothingToDraw(f"{run.path or run.name}: has no self-test. Run `mscaa selftest` first.")
    return result.tables[name].dropna(subset="sme")


def _case_rows(run: Run, quantity: str, case: str | None) -> pd.DataFrame:
    rows = _table(run, "summary")
    rows = rows[rows["case"].isin(chosen(rows["case"], case)[-1:]) & (rows["quantity"] == quantity)]
    if rows.empty:
        raise NothingToDraw(f"{run.path or run.name}: its self-test has no estimates of `{quantity}`.")
    return rows


@styled
def selftest_trends(
    run: RunSource, quantity: str = "ssb", *, case: str | None = None, species: Names = None
) -> Figure:
    """The truth against the median and middle 95% of the refits, in one case: by default the last."""
    one_of(quantity, list(NAMES)[: list(NAMES).index("vulnerability")], "quantity")
    run = as_run(run)
    groups, colours = by_species(run, _case_rows(run, quantity, case), species), species_colours(run)
    label = f"{NAMES[quantity]} (per year)" if quantity.startswith("m2") else quantity_label(quantity)
    figure, grid = panels(list(groups), ylabel=label)
    for (name, rows), axes in zip(groups.items(), grid, strict=True):
        series(axes, rows, "median", color=colours[name])
        axes.plot(rows["year"].to_numpy(float), rows["true"], color=INK, linestyle=(0, (2, 1.5)), linewidth=1)
        from_zero(axes)
    keys = {
        "Truth": line_key(color=INK, linestyle=(0, (2, 1.5)), linewidth=1),
        "Median of refits": line_key(color=GREY),
        "Middle 95% of refits": patch_key(PALE),
    }
    legend(figure, keys)
    return figure


@styled
def selftest_vulnerability(run: RunSource, *, case: str | None = None) -> Figure:
    """The refits' vulnerabilities as multiples of the true ones, in one case: by default the last."""
    run = as_run(run)
    rows, colours = _case_rows(run, "vulnerability", case), species_colours(run)
    labels = [f"{row.species} on {row.prey}" for row in rows.itertuples()]
    figure, axes = listed_rows(labels, "Estimated / true vulnerability: median and middle 95% of refits")
    lower, median, upper = (rows[column] / rows["true"] for column in ("lower", "median", "upper"))
    place, colour = np.arange(len(rows)), rows["species"].map(colours).tolist()
    axes.axvline(1, color=GREY, linewidth=0.8)
    axes.hlines(place, lower, upper, colors=colour)
    axes.scatter(median, place, c=colour, s=18, zorder=3)
    axes.set_xlim(0, max(2.0, min(1.05 * upper.max(), 5.0), 1.05 * min(median.max(), 20.0)))
    return figure


@styled
def selftest_cases(run: RunSource, statistic: str = "cv", *, species: Names = None) -> Figure:
    """`sme`, `cv` or `coverage` of each case and species, pooled over years: a panel for each quantity."""
    one_of(statistic, _STATISTICS, "statistic")
    run = as_run(run)
    rows, colours = _table(run, "by_species").dropna(subset=statistic), species_colours(run)
    rows = rows[rows["quantity"].isin(["f", "recruitment", "ssb", "m2"])]
    names, cases = chosen(in_order(run, rows["species"]), species), list(rows["case"].unique())
    groups = dict(list(rows[rows["species"].isin(names)].groupby("quantity", sort=False)))
    titles = [NAMES.get(quantity, quantity_name(quantity)) for quantity in groups]
    height = 0.7 + len(cases) * max(0.24, 0.07 * len(names))
    figure, grid = panels(titles, xlabel=_STATISTICS[statistic], columns=len(titles) or 1, height=height)
    for own, axes in zip(groups.values(), grid, strict=True):
        offset = 0.6 * (own["species"].map(names.index) - (len(names) - 1) / 2) / len(names)
        place = own["case"].map(cases.index) + offset
        axes.axvline(0.95 if statistic == "coverage" else 0, color=GREY, linewidth=0.8)
        axes.scatter(own[statistic], place, c=own["species"].map(colours).tolist(), s=14, zorder=3)
        axes.hlines(np.arange(len(cases) - 1) + 0.5, 0, 1, PALE, lw=0.5, transform=axes.get_yaxis_transform())
        axes.set_yticks(range(len(cases)), [wrapped(case, 2.0) if axes is grid[0] else "" for case in cases])
        axes.set_ylim(len(cases) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0)
        axes.margins(x=0.08)
        axes.xaxis.set_major_formatter(PercentFormatter(1.0))
    legend(figure, {name: line_key(color=colours[name], marker="o", linestyle="") for name in names})
    return figure
