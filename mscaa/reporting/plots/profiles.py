"""Figures of profiles."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mscaa.config.text import name_key
from mscaa.errors import suggest
from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.panels import legend, line_key, panels
from mscaa.reporting.plots.retrospective import FAILED
from mscaa.reporting.rows import one_of
from mscaa.reporting.style import GREY, INK, component_name, quantity_name, series_styles, species_colours
from mscaa.results.result import Result
from mscaa.results.run import Run, RunSource, analyses, as_run

_TOTAL: dict[str, Any] = {"color": INK, "linewidth": 2.2, "marker": "o"}
_FIT: dict[str, Any] = {"color": GREY, "linewidth": 0.8}
_LIMIT: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "linestyle": (0, (4, 3))}
#: A part whose range is under this share of the largest is left out.
_SLIGHT = 0.01


def profiles_of(run: Run) -> dict[str, Result]:
    """By the name of what each runs over."""
    return {
        each.info["parameter"]: each for name, each in analyses(run).items() if name.startswith("profile/")
    }


def _profile(run: Run, parameter: str | None) -> Result:
    held = profiles_of(run)
    if not held:
        raise NothingToDraw("The run has no profile. Run `mscaa profile` first.")
    names = [name for name in held if parameter is None or name_key(name) == name_key(parameter)]
    if len(names) != 1:
        lack = "several profiles, so name one" if parameter is None else f"no profile of `{parameter}`"
        raise NothingToDraw(f"The run has {lack}. {suggest(parameter or '', held)}")
    return held[names[0]]


def _axis_label(profile: Result) -> str:
    return profile.info["parameter"] + (f" ({profile.info['unit']})" if profile.info["unit"] else "")


def _curve(axes: Axes, profile: Result, values: pd.Series, **style: Any) -> None:
    """`values` by the profiled value. The line breaks where a point did not converge."""
    good = profile.points["converged"].to_numpy()
    axes.plot(profile.points["value"], np.where(good, values.to_numpy(), np.nan), **style)


@styled
def profile_objective(run: RunSource, parameter: str | None = None, *, by: str = "component") -> Figure:
    """A profile's objective and its parts `by` component, species or series, each above its own lowest."""
    one_of(by, ("component", "species", "series"), "by")
    run = as_run(run)
    profile = _profile(run, parameter)
    rows, good = profile.components, profile.points["converged"].to_numpy()
    names = {
        "component": rows["component"].map(component_name),
        "species": rows["species"].replace("", "other"),
    }
    names["series"] = (
        (rows["species"] + " " + rows["fleet"]).str.strip() + ": " + names["component"].str.lower()
    )
    parts = rows.groupby([rows["value"], names[by]], sort=False)["change"].sum().unstack(sort=False)
    parts -= parts[good].min()
    reach = parts[good].max()
    largest = reach[reach > _SLIGHT * reach.max()].nlargest(7 if by == "series" else len(reach)).index
    shown = [name for name in parts if name in largest]
    colours = species_colours(run)
    styles = {name: {"color": colours[name]} for name in shown} if by == "species" else series_styles(shown)
    figure, grid = panels(["Total", f"By {by}"], xlabel=_axis_label(profile), ylabel="Rise of the objective")
    change = profile.points["change"]
    total = change - np.min(change[good].to_numpy(), initial=0.0)
    _curve(grid[0], profile, total, **_TOTAL)
    grid[0].axhline(1.92, **_LIMIT)
    for name in shown:
        _curve(grid[1], profile, parts[name], marker=".", **styles[name])
    keys = {"The fit": line_key(**_FIT), "95% limit": line_key(**_LIMIT)}
    keys |= {name: line_key(**style) for name, style in styles.items()}
    if not good.all():  # At the top edge, since their objective may be anything.
        failed, edge = profile.points["value"][~good], grid[0].get_xaxis_transform()
        grid[0].plot(failed, np.ones(len(failed)), linestyle="", transform=edge, clip_on=False, **FAILED)
        keys["Not converged"] = line_key(linestyle="", **FAILED)
    for axes in grid:
        axes.axvline(profile.info["fitted"], **_FIT)
    legend(figure, keys)
    return figure


@styled
def profile_outputs(run: RunSource, parameter: str | None = None) -> Figure:
    """Each species' last-year stock size, F and M2 along a profile, as a change from the fit."""
    run = as_run(run)
    profile, colours = _profile(run, parameter), species_colours(run)
    fitted = run.by_year[run.by_year["year"] == run.by_year.groupby("species")["year"].transform("max")]
    fitted = fitted[fitted["value"] > 0].rename(columns={"value": "fitted"})
    size = "ssb" if (fitted["quantity"] == "ssb").any() else "biomass"
    shown = [name for name in (size, "f", "m2") if (fitted["quantity"] == name).any()]
    titles = [quantity_name(name) for name in shown]
    label = "Change in the last year (%)"
    figure, grid = panels(titles, xlabel=_axis_label(profile), ylabel=label, height=2.6)
    drawn = set()
    for quantity, axes in zip(shown, grid, strict=True):
        rows = profile.outputs.merge(fitted[fitted["quantity"] == quantity], on=["species", "year"])
        axes.axvline(profile.info["fitted"], **_FIT)
        axes.locator_params(axis="x", nbins=4)
        for name, own in rows.groupby("species", sort=False):
            change = (100 * (own[quantity] / own["fitted"] - 1)).set_axis(own["value"])
            _curve(axes, profile, change.reindex(profile.points["value"]), marker=".", color=colours[name])
            drawn.add(name)
    keys = {name: line_key(color=colour) for name, colour in colours.items() if name in drawn}
    legend(figure, {"The fit": line_key(**_FIT)} | keys)
    return figure
