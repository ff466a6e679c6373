"""Figures of a sampled posterior."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mscaa.errors import suggest
from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.panels import band, chosen, from_zero, legend, line_key, panels, patch_key, series
from mscaa.reporting.style import ALERT, GREY, INK, PALE, quantity_label, series_styles, species_colours, tint
from mscaa.results.posterior import EXTREME_P, LEAST_ESS, MOST_R_HAT
from mscaa.results.result import Result
from mscaa.results.run import Run, RunSource, analyses, as_run

Species = str | Sequence[str] | None

#: Data that the model reproduces exactly are drawn here, since a log axis has no 0.
_LEAST_RATIO = 0.1
_MARK: dict[str, Any] = {"linestyle": "none", "marker": "o"}
_ALERT_MARK: dict[str, Any] = {"linestyle": "none", "marker": "x", "color": ALERT, "markersize": 5}


def _posterior(run: Run) -> Result:
    if (posterior := analyses(run).get("posterior")) is None:
        raise NothingToDraw("The run has no posterior. Run `mscaa sample` first.")
    return posterior


@styled
def posterior_trends(run: RunSource, quantity: str = "ssb", *, species: Species = None) -> Figure:
    """One quantity over the years: the posterior's 95% intervals against those of the delta method."""
    run = as_run(run)
    table = _posterior(run).by_year
    if quantity not in set(table["quantity"]):
        raise NothingToDraw(
            f"The posterior has no `{quantity}`. {suggest(quantity, table['quantity'].unique())}"
        )
    drawn, fitted = (rows[rows["quantity"] == quantity] for rows in (table, run.by_year))
    names, colours = chosen(drawn["species"][drawn["upper"] > 0], species), species_colours(run)
    figure, grid = panels(names, ylabel=quantity_label(quantity))
    estimate: dict[str, Any] = {"color": INK, "linewidth": 0.8}
    limit: dict[str, Any] = estimate | {"linestyle": (0, (2, 1.5)), "linewidth": 0.7}
    for name, axes in zip(names, grid, strict=True):
        rows = drawn[drawn["species"] == name]
        series(axes, rows.drop(columns="lower"), "median", color=colours[name], linewidth=2)
        band(axes, rows["year"], rows["lower"], rows["upper"], colours[name], 0.3)
        rows = fitted[fitted["species"] == name]
        axes.plot(rows["year"], rows["value"], **estimate)
        axes.update_datalim(rows[["year", "upper"]].to_numpy(float))
        from_zero(axes)
        axes.plot(rows["year"], rows[["lower", "upper"]], **limit)
    keys = {
        "Posterior median": line_key(color=GREY, linewidth=2),
        "Posterior 95%": patch_key(tint(GREY, 0.7)),
        "Estimate": line_key(**estimate),
        "Delta-method 95%": line_key(**limit),
    }
    legend(figure, keys)
    return figure


@styled
def posterior_traces(run: RunSource) -> Figure:
    """Each chain's path through the parameters that mix worst, and through the log density."""
    traces = _posterior(as_run(run)).traces
    names = list(traces["name"].unique())
    titles = ["Log density" if name == "lp" else name for name in names]
    figure, grid = panels(titles, xlabel="Draw", columns=min(2, len(names)), height=1.6)
    colours = {chain: style["color"] for chain, style in series_styles(traces["chain"]).items()}
    for name, axes in zip(names, grid, strict=True):
        rows = traces[traces["name"] == name]
        for chain, path in rows.groupby("chain"):
            axes.plot(path["draw"], path["value"], color=colours[chain], linewidth=0.5, alpha=0.7)
        axes.plot(*rows.loc[rows["diverging"], ["draw", "value"]].to_numpy().T, **_ALERT_MARK)
    keys = {f"Chain {chain}": line_key(color=colour) for chain, colour in colours.items()}
    legend(figure, keys | ({"Divergent": line_key(**_ALERT_MARK)} if traces["diverging"].any() else {}))
    return figure


@styled
def posterior_mixing(run: RunSource) -> Figure:
    """R-hat and effective sample size of every parameter, by species, against their limits."""
    run = as_run(run)
    table, colours = _posterior(run).parameters, species_colours(run)
    table = table.assign(ess=table[["ess_bulk", "ess_tail"]].min(axis=1))
    names = list(table["species"].unique())
    titles = ["R-hat", "Effective sample size (bulk or tail)"]
    figure, grid = panels(titles, xlabel="", height=0.7 + 0.3 * len(names))
    for axes, column, limit in zip(grid, ("r_hat", "ess"), (MOST_R_HAT, LEAST_ESS), strict=True):
        for place, name in enumerate(names):
            values = table.loc[table["species"] == name, column].to_numpy()
            heights = place + np.linspace(-0.3, 0.3, len(values) + 2)[1:-1]
            poor = values > limit if column == "r_hat" else values < limit
            axes.plot(values[~poor], heights[~poor], color=colours[name], markersize=2, **_MARK)
            axes.plot(values[poor], heights[poor], **_ALERT_MARK)
        axes.axvline(limit, color=GREY, linewidth=0.8, linestyle="--")
        axes.set_yticks(range(len(names)), names if column == "r_hat" else [""] * len(names))
        axes.set_ylim(len(names) - 0.5, -0.5)
    grid[1].set_xlim(left=0)
    return figure


@styled
def posterior_indices(run: RunSource, *, species: Species = None) -> Figure:
    """Each survey index against the interval that holds 95% of its posterior predictive replicates."""
    run = as_run(run)
    cells, colours = _posterior(run).predictive, species_colours(run)
    cells = cells[cells["component"] == "survey_index"]
    cells = cells[cells["species"].isin(chosen(cells["species"], species))]
    surveys = list(cells.groupby(["species", "fleet"], sort=False))
    figure, grid = panels([f"{name}, {fleet}" for (name, fleet), _ in surveys], ylabel="Survey index")
    for ((name, _), rows), axes in zip(surveys, grid, strict=True):
        series(axes, rows, "median", color=colours[name])
        inside = rows["observed"].between(rows["lower"], rows["upper"])
        axes.plot(rows["year"][inside], rows["observed"][inside], color=INK, markersize=2.5, **_MARK)
        axes.plot(rows["year"][~inside], rows["observed"][~inside], **_ALERT_MARK)
        from_zero(axes)
    keys = {
        "Replicates: 95%": patch_key(PALE),
        "Observed, inside": line_key(color=INK, **_MARK),
        "Observed, outside": line_key(**_ALERT_MARK),
    }
    legend(figure, keys)
    return figure


@styled
def posterior_checks(run: RunSource) -> Figure:
    """For each source of data, the size of its residuals as a multiple of that of its replicates."""
    run = as_run(run)
    checks, colours = _posterior(run).checks, species_colours(run)
    checks = checks[checks["rms_replicated"] > 0]
    checks = checks.assign(ratio=(checks["rms_observed"] / checks["rms_replicated"]).clip(lower=_LEAST_RATIO))
    kinds, names = list(checks["component"].unique()), list(checks["species"].unique())
    figure, grid = panels(
        [kind.replace("_", " ").capitalize() for kind in kinds],
        xlabel="RMS residual, observed over replicated",
        height=0.7 + 0.2 * len(names),
    )
    for kind, axes in zip(kinds, grid, strict=True):
        for name, rows in checks[checks["component"] == kind].groupby("species"):
            heights = names.index(name) + np.linspace(-0.5, 0.5, len(rows) + 2)[1:-1]
            usual = rows["p_value"].between(EXTREME_P, 1 - EXTREME_P).to_numpy()
            axes.plot(rows["ratio"][usual], heights[usual], color=colours[name], markersize=4.5, **_MARK)
            axes.plot(rows["ratio"][~usual], heights[~usual], **_ALERT_MARK)
        axes.axvline(1, color=GREY, linewidth=0.8, linestyle="--")
        first = axes.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        axes.set_yticks(range(len(names)), names if first else [""] * len(names))
        limits = min(0.45, axes.dataLim.x0 / 1.3), max(2.2, 1.3 * axes.dataLim.x1)
        axes.set(ylim=(len(names) - 0.5, -0.5), xscale="log", xlim=limits)
    extreme = f"p under {EXTREME_P} or over {1 - EXTREME_P}"
    legend(
        figure,
        {"A fleet, or a predator's diet": line_key(color=GREY, **_MARK), extreme: line_key(**_ALERT_MARK)},
    )
    return figure
