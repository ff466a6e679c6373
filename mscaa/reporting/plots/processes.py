"""Figures of a state-space fit's process errors."""

from matplotlib import colormaps
from matplotlib.figure import Figure

from mscaa.reporting.canvas import styled
from mscaa.reporting.panels import legend, line_key, panels, patch_key
from mscaa.reporting.plots.residuals import bubble_panels
from mscaa.reporting.rows import Names, by_fleet, one_of, rows_of
from mscaa.reporting.style import GREY, INK, PALE
from mscaa.results.run import RunSource, as_run

_LABELS = {
    "recruitment": "ln(recruits / expected)",
    "survival": "ln(numbers / survivors) / sd",
    "f": "ln(F / F of the year before)",
}


@styled
def process_errors(run: RunSource, process: str = "survival", *, species: Names = None) -> Figure:
    """The errors of `survival` as bubbles by year and age, or those of `recruitment` or `f` by year."""
    one_of(process, _LABELS, "process")
    run = as_run(run)
    rows = rows_of(run, "process_errors", "error", "sd")
    rows = rows.assign(residual=rows["error"] / rows["sd"])[rows["component"] == process]
    groups = {title: own for _, title, own in by_fleet(run, rows, species)}
    if process == "survival":
        return bubble_panels(groups, "year", "age", ("Year", "Age", _LABELS[process]))
    figure, grid = panels(list(groups), ylabel=_LABELS[process])
    ages = sorted({age for own in groups.values() if own["age"].nunique() > 1 for age in own["age"]})
    colours = {age: colormaps["viridis"](0.85 * rank / (len(ages) - 1)) for rank, age in enumerate(ages)}
    for own, axes in zip(groups.values(), grid, strict=True):
        axes.axhspan(-own["sd"].max(), own["sd"].max(), color=PALE, alpha=0.5, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        for age, walk in own.groupby("age", dropna=False):
            colour = colours[age] if own["age"].nunique() > 1 else INK
            axes.plot(walk["year"].to_numpy(float), walk["error"], "o-", color=colour, ms=2.5, linewidth=0.9)
    keys = {f"From age {age:g}": line_key(color=colour) for age, colour in colours.items()}
    legend(figure, keys | {"Within the largest sd" if ages else "Within one sd": patch_key(PALE, alpha=0.5)})
    return figure
