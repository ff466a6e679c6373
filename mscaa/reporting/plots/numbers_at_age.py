"""Figures of catches and surveys that are fitted as lognormal numbers at age."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.panels import from_zero, legend, line_key, panels, whole_ticks
from mscaa.reporting.plots.fits import OBSERVED, observed_and_predicted, points_and_line, with_intervals
from mscaa.reporting.plots.residuals import KINDS, bubble_panels, with_residuals
from mscaa.reporting.rows import Names, by_fleet, by_species, observations, one_of, rows_of
from mscaa.reporting.style import GREY, PALE, species_colours
from mscaa.results.methods import method_of
from mscaa.results.run import Run, RunSource, as_run


def _numbers(run: Run, *sources: str) -> pd.DataFrame:
    for source in sources:
        one_of(source, ("catch", "survey"), "source")
    if not method_of(run).has_objective:
        raise NothingToDraw("Only a run from `mscaa fit` has numbers at age with an error model.")
    rows = observations(run, *(f"{source}_at_age" for source in sources))
    return rows if "season" in rows else rows.assign(season=np.nan)


def _in_season(title: str, season: float) -> str:
    return title if pd.isna(season) else f"{title}, season {season:g}"


def _with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for every year, so that a line breaks where nothing was observed."""
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    return rows.set_index("year").reindex(years).rename_axis("year").reset_index()


@styled
def numbers_fit(run: RunSource, source: str = "catch", *, species: Names = None) -> Figure:
    """Observed and predicted log numbers of the `catch` or a `survey`: a row for each age, about its mean."""
    run = as_run(run)
    fleets, colours = by_fleet(run, _numbers(run, source), species), species_colours(run)
    most = max((rows["age"].nunique() for *_, rows in fleets), default=0)
    figure, grid = panels([title for _, title, _ in fleets], ylabel="Age", height=max(2.0, 0.8 + 0.27 * most))
    for (name, _, rows), axes in zip(fleets, grid, strict=True):
        logs = np.log(rows.groupby(["age", "year"])[["observed", "predicted"]].sum().astype(float))
        logs = logs.sub(logs["observed"].groupby("age").transform("mean"), axis=0)
        # All ages of a panel share one scale, on which 19 in 20 observations keep to their own row.
        logs *= 0.5 / max(logs["observed"].abs().quantile(0.95), 1e-3)
        for age, own in logs.reset_index().groupby("age"):
            own = _with_gaps(own)
            axes.axhline(age, color=PALE, linewidth=0.5, zorder=0)
            axes.plot(
                own["year"], age + own["predicted"], color=colours[name], linewidth=1.1, marker=".", ms=1.5
            )
            axes.plot(own["year"], age + own["observed"], **OBSERVED)[0].set_markersize(2.0)
        axes.set_yticks(np.unique(rows["age"].to_numpy(int)))
    observed_and_predicted(figure)
    return figure


@styled
def numbers_by_age(run: RunSource, species: str, fleet: str) -> Figure:
    """One fleet's observed and predicted numbers, in a panel for each age and season."""
    run = as_run(run)
    rows = by_species(run, _numbers(run, "catch", "survey"), species)[species]
    rows = with_intervals(by_species(run, rows, fleet, "fleet")[fleet])
    groups = dict(list(rows.groupby([rows["age"], rows["season"].fillna(0)])))
    ages, seasons = (sorted({key[axis] for key in groups}) for axis in (0, 1))
    titles = [
        _in_season(f"Age {age:g}", season or np.nan) if (age, season) in groups else None
        for age in ages
        for season in seasons
    ]
    unit = "millions" if rows["component"].iloc[0] == "catch_at_age" else "the survey's own unit"
    columns = len(seasons) if 1 < len(seasons) <= 4 else None
    figure, grid = panels(titles, ylabel=f"Numbers of {species}, {fleet} ({unit})", columns=columns)
    for own, axes in zip(groups.values(), grid, strict=True):
        points_and_line(axes, _with_gaps(own), species_colours(run)[species])
        axes.set_yscale("log")
    observed_and_predicted(figure)
    return figure


@styled
def numbers_residuals(
    run: RunSource, source: str = "catch", *, species: Names = None, kind: str = "pearson"
) -> Figure:
    """Residuals of numbers at age as bubbles by year and age, in a panel for each fleet and season."""
    run = as_run(run)
    groups: dict[str, pd.DataFrame] = {}
    for _, title, rows in by_fleet(run, with_residuals(_numbers(run, source), kind), species):
        seasons = rows.groupby("season", dropna=False)
        groups |= {_in_season(title, season) if len(seasons) > 1 else title: own for season, own in seasons}
    label = "ln(observed / predicted) / sd" if kind == "pearson" else KINDS[kind][1]
    return bubble_panels(groups, "year", "age", ("Year", "Age", label))


@styled
def catchability_at_age(run: RunSource, *, species: Names = None) -> Figure:
    """The index for each million fish, by age, of the surveys that are fitted as numbers at age."""
    run = as_run(run)
    _numbers(run, "survey")
    rows = rows_of(run, "catchability", "age", "q", "last_year")
    rows = rows.merge(run.selectivity.drop(columns="f"), how="left", on=["species", "fleet", "year", "age"])
    rows["q"] *= rows["selectivity"].fillna(1.0)
    fleets = by_fleet(run, rows[rows.groupby(["species", "fleet"])["age"].transform("nunique") > 1], species)
    figure, grid = panels(
        [title for _, title, _ in fleets], xlabel="Age", ylabel="Catchability x selectivity"
    )
    blocked = False
    for (name, _, own), axes in zip(fleets, grid, strict=True):
        blocks = own.groupby(own.sort_values("year").groupby("age").cumcount(ascending=False))
        blocked |= len(blocks) > 1
        for earlier, block in blocks:
            block = block.sort_values("age")
            axes.plot(
                block["age"], block["q"], marker="o", color=GREY if earlier else species_colours(run)[name]
            )
        from_zero(axes)
        whole_ticks(axes.xaxis)
    legend(figure, {"Earlier blocks of years": line_key(color=GREY, marker="o")} if blocked else {})
    return figure
