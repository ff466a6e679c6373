"""Figures that set the observations beside what the model predicts."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mscaa.config.predation import OTHER
from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import from_zero, legend, line_key, panels, patch_key
from mscaa.reporting.plots.predation import colours_of
from mscaa.reporting.rows import Names, by_fleet, by_species, in_order, observations, one_of
from mscaa.reporting.style import GREY, INK, PALE, quantity_label, species_colours
from mscaa.results.population import Z_95
from mscaa.results.run import Run, RunSource, as_run

OBSERVED: dict[str, Any] = {
    "color": INK,
    "marker": "o",
    "linestyle": "none",
    "markersize": 2.8,
    "markeredgewidth": 0,
}
_OBSERVED_PREY: dict[str, Any] = {"marker": "o", "ls": "none", "ms": 4, "mew": 0, "clip_on": False}
#: What tells one predator's diet samples apart.
_SAMPLE = ["year", "last_year", "season", "age", "length"]
_DIET_AXES = {"age": "Age of predator", "year": "Year", "prey_age": "Age of prey"}


def mid_season(rows: pd.DataFrame) -> np.ndarray:
    """The year; where a series has several seasons, these are spread over it in order."""
    year = rows["year"].to_numpy(float)
    if "season" not in rows or rows["season"].nunique() < 2:
        return year
    season = rows["season"].to_numpy(float, na_value=np.nan)
    return year + np.nan_to_num((season - 0.5) / np.nanmax(season) - 0.5)


def points_and_line(axes: Axes, rows: pd.DataFrame, colour: str) -> None:
    """Observations by year with any `lower` and `upper`, and the line of their predictions."""
    year = mid_season(rows)
    if "lower" in rows:
        axes.vlines(year, rows["lower"].to_numpy(), rows["upper"].to_numpy(), color=GREY, linewidth=0.6)
    marker = "_" if len(rows) == 1 else ""
    axes.plot(year, rows["predicted"].to_numpy(), color=colour, marker=marker, markersize=12)
    axes.plot(year, rows["observed"].to_numpy(), **OBSERVED)


def observed_and_predicted(figure: Figure) -> None:
    legend(figure, {"Observed": line_key(**OBSERVED), "Predicted": line_key(color=GREY)})


def with_intervals(rows: pd.DataFrame) -> pd.DataFrame:
    """With the 95% limits of each lognormal observation, if it has an sd."""
    if "sd" not in rows:
        return rows
    spread = np.exp(Z_95 * rows["sd"].clip(upper=10.0))
    return rows.assign(lower=rows["observed"] / spread, upper=rows["observed"] * spread)


def _totals(run: Run, component: str, species: Names, label: str, log: bool = False) -> Figure:
    rows = with_intervals(observations(run, component))
    fleets, colours = by_fleet(run, rows, species), species_colours(run)
    figure, grid = panels([title for _, title, _ in fleets], ylabel=label)
    for (name, _, own), axes in zip(fleets, grid, strict=True):
        points_and_line(axes, own, colours[name])
        if log:
            axes.set_yscale("log")
        else:
            from_zero(axes, reach=1.5)
    observed_and_predicted(figure)
    return figure


@styled
def catch_fit(run: RunSource, *, species: Names = None) -> Figure:
    """Observed catches, with the 95% intervals of their sd, and the predicted ones."""
    return _totals(as_run(run), "catch", species, quantity_label("catch"))


@styled
def survey_fit(run: RunSource, *, species: Names = None, log: bool = False) -> Figure:
    """Observed survey indices, with the 95% intervals of their sd, and the predicted ones."""
    return _totals(as_run(run), "survey_index", species, "Index (each survey's own unit)", log)


def compositions(run: Run, source: str, by: str) -> pd.DataFrame:
    one_of(source, ("catch", "survey"), "source")
    one_of(by, ("age", "length"), "by")
    return observations(run, f"{source}_{by}_composition")


def axis_label(by: str) -> str:
    return "Age" if by == "age" else "Length (the tables' unit)"


@styled
def composition_fit(
    run: RunSource, source: str = "catch", by: str = "age", *, species: Names = None
) -> Figure:
    """Compositions of the `catch` or a `survey`, by `age` or `length`, pooled over years by sample size."""
    run = as_run(run)
    fleets, colours = by_fleet(run, compositions(run, source, by), species), species_colours(run)
    figure, grid = panels([title for _, title, _ in fleets], xlabel=axis_label(by), ylabel="Share (%)")
    for (name, _, rows), axes in zip(fleets, grid, strict=True):
        counts = rows[["observed", "predicted"]].mul(rows["sample_size"], axis=0).groupby(rows[by]).sum()
        shares, x = 100 * counts / counts.sum(), counts.index.to_numpy(float)
        axes.fill_between(x, shares["observed"].to_numpy(), color=PALE, linewidth=0)
        axes.plot(x, shares["predicted"].to_numpy(), color=colours[name])
        axes.plot(x, shares["observed"].to_numpy(), **OBSERVED)
        from_zero(axes)
    observed_and_predicted(figure)
    return figure


def yearly_means(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """One fleet's observed and predicted mean age or length, and the 95% limits of its sample size."""
    x, predicted = rows[by].to_numpy(float), rows["predicted"]
    moments = {"observed": rows["observed"] * x, "predicted": predicted * x, "square": predicted * x**2}
    sample = pd.Series(mid_season(rows), rows.index, name="year")
    means = pd.DataFrame(moments).groupby(sample).sum()
    variance = (means["square"] - means["predicted"] ** 2).clip(lower=0.0)
    size = "effective_size" if "effective_size" in rows else "sample_size"
    half = Z_95 * np.sqrt(variance / rows.groupby(sample)[size].first())
    return means.assign(lower=means["observed"] - half, upper=means["observed"] + half).reset_index()


@styled
def composition_means(
    run: RunSource, source: str = "catch", by: str = "age", *, species: Names = None
) -> Figure:
    """The mean age or length of each year's composition, observed and predicted."""
    run = as_run(run)
    fleets, colours = by_fleet(run, compositions(run, source, by), species), species_colours(run)
    figure, grid = panels([title for _, title, _ in fleets], ylabel=f"Mean {axis_label(by).lower()}")
    for (name, _, rows), axes in zip(fleets, grid, strict=True):
        points_and_line(axes, yearly_means(rows, by), colours[name])
    observed_and_predicted(figure)
    return figure


@styled
def composition_by_year(run: RunSource, species: str, fleet: str, by: str = "age") -> Figure:
    """One fleet's observed and predicted composition, in a panel for each year."""
    run = as_run(run)
    rows = pd.concat([compositions(run, source, by) for source in ("catch", "survey")])
    rows = by_species(run, rows, species)[species]
    rows = by_species(run, rows, fleet, "fleet")[fleet]
    years = rows.groupby([rows["year"], rows["season"].fillna(0) if "season" in rows else 0 * rows["year"]])
    titles = [f"{year}, season {season}" if season else str(year) for (year, season), _ in years]
    figure, grid = panels(
        titles, xlabel=axis_label(by), ylabel=f"Share of {species}, {fleet} (%)", height=1.3
    )
    for (_, own), axes in zip(years, grid, strict=True):
        x = own[by].to_numpy(float)
        axes.plot(x, 100 * own["predicted"].to_numpy(), color=species_colours(run)[species])
        axes.plot(x, 100 * own["observed"].to_numpy(), **OBSERVED)
        from_zero(axes)
    observed_and_predicted(figure)
    return figure


def period_middle(rows: pd.DataFrame) -> pd.Series:
    return (rows["year"] + rows["last_year"]).astype(float) / 2


def mean_diets(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """One predator's observed and predicted shares by (prey, `by`), as means over its samples.

    A prey that a sample does not list counts as zero in it.
    """
    rows = rows.assign(
        sample=rows.groupby(rows.columns.intersection(_SAMPLE).tolist(), dropna=False).ngroup()
    )
    rows["year"] = period_middle(rows)
    sums = rows.groupby(["prey", by])[["observed", "predicted"]].sum()
    if by == "prey_age":
        return sums / rows["sample"].nunique()
    return sums.div(rows.groupby(by)["sample"].nunique(), axis=0, level=by)


@styled
def diet_fit(run: RunSource, by: str = "age", *, species: Names = None) -> Figure:
    """Observed and predicted shares of prey in each predator's diet, by its `age`, `year` or `prey_age`."""
    one_of(by, _DIET_AXES, "by")
    run = as_run(run)
    rows = observations(run, "diet")
    if len(rows):
        rows = rows[rows.groupby("species")[by].transform("nunique") > (by == "year")]
    return shares_of_prey(run, by_species(run, rows, species), by, _DIET_AXES[by])


def shares_of_prey(run: Run, groups: dict[str, pd.DataFrame], by: str, xlabel: str) -> Figure:
    """A panel for each predator's rows of `fitted`."""
    figure, grid = panels(list(groups), xlabel=xlabel, ylabel="Share of diet by weight (%)")
    eaten = [name for name in in_order(run, pd.concat(groups.values())["prey"]) if name != OTHER]
    colours = colours_of(run, eaten)
    for own, axes in zip(groups.values(), grid, strict=True):
        for prey, shares in (100 * mean_diets(own, by)).groupby("prey"):
            if prey != OTHER:
                x = shares.index.get_level_values(by).to_numpy(float)
                marker = "_" if len(x) == 1 else ""
                axes.plot(x, shares["predicted"].to_numpy(), color=colours[prey], marker=marker, ms=12)
                axes.plot(x, shares["observed"].to_numpy(), **_OBSERVED_PREY, color=colours[prey])
        from_zero(axes)
    keys = {prey: patch_key(colours[prey]) for prey in eaten}
    legend(figure, keys, "Prey: dots are observed and lines predicted")
    return figure
