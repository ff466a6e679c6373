"""Figures of a retrospective analysis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.panels import band, colour_bar, from_zero, legend, line_key, panels, patch_key
from mscaa.reporting.rows import Names, by_species, one_of
from mscaa.reporting.style import ALERT, GREY, INK, PALE, SEQUENCE, quantity_label, quantity_name
from mscaa.results.result import Result
from mscaa.results.run import Run, RunSource, analyses, as_run

#: How every figure marks a fit that did not converge.
FAILED: dict[str, Any] = {"color": ALERT, "marker": "x", "markersize": 6, "markeredgewidth": 1.5}
_RHO = "\N{GREEK SMALL LETTER RHO}"
#: Years of a survey shown before the first that is peeled. Trends show twice as many.
_LEAD_IN = 10


def _retro(run: Run) -> Result:
    if (found := analyses(run).get("retro")) is None:
        raise NothingToDraw("The run has no retrospective analysis. Run `mscaa retro` first.")
    return found


@styled
def retro_trends(
    run: RunSource, quantity: str = "ssb", *, species: Names = None, relative: bool = False
) -> Figure:
    """The peels of one quantity over the whole run's, with Mohn's rho; or their `relative` differences."""
    one_of(quantity, ("ssb", "f", "recruitment", "m2", "biomass"), "quantity")
    run = as_run(run)
    retro = _retro(run)
    groups = by_species(run, retro.by_year[retro.by_year["quantity"] == quantity], species)
    rho = retro.mohn[retro.mohn["quantity"] == quantity].set_index("species")["rho"].round(2) + 0.0
    titles = [name if np.isnan(rho[name]) else f"{name}, {_RHO} = {rho[name]:+.2f}" for name in groups]
    label = f"{quantity_name(quantity)}: peel against whole run (%)" if relative else quantity_label(quantity)
    figure, grid = panels(titles, ylabel=label)
    last = retro.peels.set_index("peel")["last_year"]
    scale, banded = ScalarMappable(Normalize(last.min(), max(last.max(), last.min() + 1)), SEQUENCE), False
    for (name, rows), axes in zip(groups.items(), grid, strict=True):
        rows = rows[rows["year"] >= min(last.min(), rows["year"].max()) - 2 * _LEAD_IN]
        whole = rows[rows["peel"] == 0].set_index("year")["value"]
        unit = whole.where(whole > 0) / 100 if relative else pd.Series(1.0, whole.index)
        shift = 100.0 * relative
        own = run.by_year[(run.by_year["species"] == name) & (run.by_year["quantity"] == quantity)]
        limits = own.set_index("year").reindex(whole.index)
        if not relative:
            banded |= band(axes, whole.index, limits["lower"], limits["upper"], PALE, alpha=0.7)
        axes.plot(whole.index, (whole / unit - shift).to_numpy(), color=INK, linewidth=1.3, zorder=3)
        for peel, each in rows[rows["peel"] > 0].groupby("peel"):
            values = (each.set_index("year")["value"] / unit - shift).loc[: last[peel]]
            _peel(axes, values, scale.to_rgba(last[peel]), each["converged"].all())
        if not relative:
            from_zero(axes)
    keys = {"Whole run": line_key(color=INK, linewidth=1.3)}
    keys |= {"Its 95% interval": patch_key(PALE)} if banded else {}
    if len(last) > 8:
        colour_bar(figure, scale, "Last year of the peel", whole=True)
    else:
        shown = last[retro.peels["converged"].to_numpy()]
        keys |= {f"To {year}": line_key(color=scale.to_rgba(year), marker="o") for year in shown}
    keys |= {} if retro.converged else {"Not converged": line_key(linestyle=":", **FAILED)}
    legend(figure, keys)
    return figure


def _peel(axes: Axes, values: pd.Series, colour: Any, converged: bool) -> None:
    style = {"color": colour, "marker": "o"} if converged else {"linestyle": ":", **FAILED}
    axes.plot(values.index, values.to_numpy(), linewidth=1.1, markevery=[-1], **style)


@styled
def retro_hindcast(run: RunSource, *, species: Names = None) -> Figure:
    """Each survey's last years with the peels' forecasts of them, and MASE; indices at age as a scatter."""
    run = as_run(run)
    retro = _retro(run)
    mase = retro.mase.set_index(["species", "fleet"])["mase"]
    groups = {
        (name, fleet): own
        for name, rows in by_species(run, retro.hindcast, species).items()
        for fleet, own in rows.groupby("fleet", sort=False)
    }
    titles = [" ".join(key) + ("" if np.isnan(mase[key]) else f"\nMASE {mase[key]:.2f}") for key in groups]
    at_age = retro.hindcast["age"].notna().any()
    labels = ("Observed index at age", "Forecast") if at_age else ("Year", "Index (the survey's unit)")
    figure, grid = panels(titles, xlabel=labels[0], ylabel=labels[1])
    forecast: dict[str, Any] = {"color": "#0072b2", "marker": "D", "linestyle": ""}
    seen: dict[str, Any] = {"color": GREY, "marker": "o", "markerfacecolor": "white", "linewidth": 0.8}
    for ((name, fleet), rows), axes in zip(groups.items(), grid, strict=True):
        x = "observed" if at_age else "year"
        if at_age:
            axes.plot(rows["observed"], rows["naive"], linestyle="", **seen)
            ends = rows["observed"].min(), rows["observed"].max()
            axes.plot(ends, ends, color=INK, linewidth=0.8)
            axes.set_xscale("log")
        else:
            index = run.fitted[(run.fitted["component"] == "survey_index") & (run.fitted["species"] == name)]
            index = index[(index["fleet"] == fleet) & (index["year"] >= rows["year"].min() - _LEAD_IN)]
            axes.plot(index["year"], index["observed"], **seen)
        good, failed = rows[rows["converged"]], rows[~rows["converged"]]
        axes.plot(good[x], good["predicted"], **forecast)
        axes.plot(failed[x], failed["predicted"], linestyle="", **FAILED)
        axes.set_yscale("log")
    keys = {"Naive forecast": line_key(linestyle="", **seen)} if at_age else {"Observed": line_key(**seen)}
    keys["Forecast from the year before"] = line_key(**forecast)
    keys |= {} if retro.hindcast["converged"].all() else {"Not converged": line_key(linestyle="", **FAILED)}
    legend(figure, keys)
    return figure
