"""Figures of residuals, and of which data there are."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.panels import legend, line_key, listed_rows, panels, whole_ticks
from mscaa.reporting.plots.fits import axis_label, compositions, mid_season, period_middle
from mscaa.reporting.rows import (
    Names,
    by_fleet,
    by_species,
    in_order,
    observations,
    one_of,
    rows_of,
)
from mscaa.reporting.style import GREY, component_name, species_colours
from mscaa.results.methods import method_of
from mscaa.results.run import RunSource, as_run

#: By `kind`: the column of `fitted`, and its name.
KINDS = {"pearson": ("residual", "Pearson residual"), "osa": ("osa", "One-step-ahead residual")}

# Of residuals below zero, above it, far below and far above.
_FACES = to_rgba_array(["#ffffff00", "#0072b299", "#d55e0099", "#0072b299"])
_RIMS = to_rgba_array(["#d55e00", "#0072b2", "black", "black"])
#: Bubbles stop growing at this residual. Those beyond it get a black rim.
_LARGEST = 4.0
#: The same for a VPA's residuals, which are logs of ratios.
_LARGEST_LOG = 1.0
#: A series with no larger residual would leave its panel blank.
_INVISIBLE = 0.01


def with_residuals(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The rows that have a residual of that kind, as their `residual`. Exact fits are left out."""
    one_of(kind, KINDS, "kind")
    if KINDS[kind][0] not in rows:
        raise NothingToDraw(f"The run has no {KINDS[kind][1].lower()}s.")
    series = rows.columns.intersection(["component", "species", "fleet"])
    largest = rows["residual"].abs().groupby([rows[name] for name in series]).transform("max")
    rows = rows.assign(residual=rows[KINDS[kind][0]].astype(float))
    return rows[rows["residual"].notna() & (largest > _INVISIBLE)]


class _Bubbles:
    """Area in proportion to the residual, on one scale for a whole figure."""

    def __init__(self, diameter: float, largest: float = _LARGEST) -> None:
        self.diameter, self.largest = diameter, largest

    def draw(self, axes: Axes, x: ArrayLike, y: ArrayLike, residual: ArrayLike) -> None:
        x, y, residual = (np.asarray(values, dtype=float) for values in (x, y, residual))
        area = self.diameter**2 * np.minimum(np.abs(residual) / self.largest, 1.0)
        order = np.argsort(-area)  # Small bubbles on top.
        kind = (residual > 0) + 2 * (np.abs(residual) > self.largest)
        faces, rims = _FACES[kind[order]], _RIMS[kind[order]]
        axes.scatter(x[order], y[order], area[order], facecolors=faces, edgecolors=rims, linewidths=0.55)

    def explain(self, figure: Figure, title: str) -> None:
        keys = {}
        for share in (-1.0, -0.5, -0.25, 0.25, 0.5, 1.0):
            face, edge = _FACES[int(share > 0)], _RIMS[int(share > 0)]
            size = self.diameter * abs(share) ** 0.5
            keys[f"{share * self.largest:+g}"] = line_key(marker="o", ls="none", ms=size, mfc=face, mec=edge)
        keys["beyond"] = line_key(marker="o", ls="none", ms=self.diameter, mfc="none", mec="black")
        legend(figure, keys, title)


def bubble_panels(
    groups: dict[str, pd.DataFrame],
    x: str,
    y: str,
    labels: tuple[str, str, str],
    largest: float = _LARGEST,
    most: int = 4,
) -> Figure:
    """`labels` are those of the x axis, the y axis and the legend. There are at `most` so many columns."""
    across, up = (max((rows[name].nunique() for rows in groups.values()), default=0) for name in (x, y))
    count = len(groups)
    wide = count == 4 or (count <= 6 and across > 30)
    columns = min(count, 2 if wide else 3 if count <= 21 else most)
    height = 3.4 if up > 20 and count <= 6 else None
    figure, grid = panels(list(groups), xlabel=labels[0], ylabel=labels[1], columns=columns, height=height)
    bubbles = _Bubbles({1: 13.0, 2: 11.0}.get(columns, 8.5), largest)
    for rows, axes in zip(groups.values(), grid, strict=True):
        bubbles.draw(axes, rows[x], rows[y], rows["residual"])
        for name, limit, share in ((x, axes.set_xlim, 0.03), (y, axes.set_ylim, 0.05)):
            low, high = float(rows[name].min()), float(rows[name].max())
            margin = max(0.7, share * (high - low))
            limit(low - margin, high + margin)
        whole_ticks(axes.yaxis)
    bubbles.explain(figure, labels[2])
    return figure


@styled
def total_residuals(run: RunSource, *, species: Names = None) -> Figure:
    """The standardised residuals of every catch and survey index: a row of bubbles for each series."""
    run = as_run(run)
    fleets = by_fleet(run, with_residuals(observations(run, "catch", "survey_index"), "pearson"), species)
    figure, axes = listed_rows([title for _, title, _ in fleets], "Year")
    rows = pd.concat(
        [own.assign(place=place, year=mid_season(own)) for place, (_, _, own) in enumerate(fleets)]
    )
    bubbles = _Bubbles(13.0)
    bubbles.draw(axes, rows["year"], rows["place"], rows["residual"])
    bubbles.explain(figure, "ln(observed / predicted) / sd")
    return figure


@styled
def composition_residuals(
    run: RunSource, source: str = "catch", by: str = "age", *, species: Names = None, kind: str = "pearson"
) -> Figure:
    """Residuals of compositions as bubbles by year and age or length. `kind` is `pearson` or `osa`."""
    run = as_run(run)
    fleets = by_fleet(run, with_residuals(compositions(run, source, by), kind), species)
    groups = {title: rows.assign(year=mid_season(rows)) for _, title, rows in fleets}
    return bubble_panels(groups, "year", by, ("Year", axis_label(by), KINDS[kind][1]))


@styled
def survey_at_age_residuals(run: RunSource, *, species: Names = None) -> Figure:
    """A tuned VPA's log catchability residuals, as bubbles by year and age."""
    run = as_run(run)
    if method_of(run).has_objective:
        raise NothingToDraw("That figure is of a VPA. For a fit, use `numbers_residuals(run, 'survey')`.")
    fleets = by_fleet(run, with_residuals(observations(run, "survey_at_age"), "pearson"), species)
    labels = ("Year", "Age", "ln(observed / predicted)")
    return bubble_panels({title: rows for _, title, rows in fleets}, "year", "age", labels, _LARGEST_LOG)


@styled
def diet_residuals(
    run: RunSource, by: str = "year", *, species: Names = None, kind: str = "pearson"
) -> Figure:
    """Residuals of diets as bubbles: by `year` for prey species, or by `prey_age` for prey ages."""
    one_of(by, ("year", "prey_age"), "by")
    run = as_run(run)
    rows_of(run, "fitted", "sample_size")  # A VPA's diets have no error model.
    rows = with_residuals(observations(run, "diet"), kind)
    rows = rows[rows["prey_age"].isna() == (by == "year")]
    middle = period_middle(rows)
    if by == "prey_age":  # Periods stand side by side within each prey age.
        periods = middle.groupby(rows["species"])
        middle = rows["prey_age"] + 0.8 * ((periods.rank("dense") - 0.5) / periods.transform("nunique") - 0.5)
    groups = {
        f"{predator} eats {prey}": own[own["prey"] == prey]
        for predator, own in by_species(run, rows.assign(x=middle), species).items()
        for prey in in_order(run, own["prey"])
    }
    xlabel = "Year (middle of period)" if by == "year" else "Age of prey"
    return bubble_panels(groups, "x", "age", (xlabel, "Age of predator", KINDS[kind][1]))


@styled
def residual_qq(run: RunSource, *, species: Names = None, kind: str = "osa") -> Figure:
    """Each species' residuals against a standard normal's quantiles, in a panel for each kind of data."""
    run = as_run(run)
    rows_of(run, "parameters", "value")  # A VPA's residuals are not standardised.
    rows = with_residuals(rows_of(run, "fitted", "observed", "predicted"), kind)
    groups = by_species(run, rows[rows["component"] != "catch"], species)  # Each catch has its own F.
    components = list(dict.fromkeys(name for rows in groups.values() for name in rows["component"].unique()))
    titles = [component_name(name) for name in components]
    figure, grid = panels(titles, xlabel="Quantile of the standard normal", ylabel=KINDS[kind][1])
    colours = species_colours(run)
    for component, axes in zip(components, grid, strict=True):
        for name, rows in groups.items():
            found = np.sort(rows.loc[rows["component"] == component, "residual"].to_numpy())
            expected = [NormalDist().inv_cdf((rank + 0.5) / len(found)) for rank in range(len(found))]
            axes.plot(expected, found, "o", color=colours[name], markersize=2.4, markeredgewidth=0)
        axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    keys = {name: line_key(color=colours[name], marker="o", linestyle="none", ms=5) for name in groups}
    legend(figure, keys if len(keys) > 1 else {})
    return figure


@styled
def data_coverage(run: RunSource, *, species: Names = None) -> Figure:
    """The years that each fitted series of data covers."""
    run = as_run(run)
    rows = rows_of(run, "fitted", "year")
    rows = rows.assign(fleet=rows.get("fleet", ""), last_year=rows.get("last_year", np.nan))
    lines = [
        (name, f"{title}: {component_name(component).lower()}", own)
        for name, title, fleet in by_fleet(run, rows, species)
        for component, own in fleet.groupby("component", sort=False)
    ]
    figure, axes = listed_rows([label for _, label, _ in lines], "Year")
    colours = species_colours(run)
    for place, (name, _, own) in enumerate(lines):
        first = own["year"].to_numpy(float)
        last = np.fmax(first, own["last_year"].to_numpy(float, na_value=np.nan))
        spans = [
            (start - 0.42, end - start + 0.84) for start, end in sorted(set(zip(first, last, strict=True)))
        ]
        axes.broken_barh(spans, (place - 0.3, 0.6), color=colours[name], linewidth=0)
    return figure
