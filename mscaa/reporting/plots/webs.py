"""Figures of a food web: its balance, its vulnerabilities and its maps."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from mscaa.reporting.canvas import NothingToDraw, styled
from mscaa.reporting.panels import (
    WIDTH,
    chosen,
    colour_bar,
    legend,
    line_key,
    listed_rows,
    panels,
    patch_key,
    wrapped,
)
from mscaa.reporting.rows import Names, analysis_table, one_of, rows_of
from mscaa.reporting.style import ALERT, GREY, INK, PALE, SEQUENCE, tint
from mscaa.results.run import RunSource, any_run

_TYPES = {"producer": "#44aa99", "detritus": "#ddcc77", "consumer": "#88ccee", "fleet": "#cc6677"}
#: Links that are less than this share of a diet are not drawn.
_FAINTEST = 0.02
#: Of trophic levels: the height within which groups stand side by side.
_TIER = 0.25
_MOST_MAPS = 6


def _across(level: np.ndarray, links: np.ndarray) -> np.ndarray:
    """From 0 to 1: spread evenly within each tier, and ordered so that linked groups stand near."""
    tier, x = np.floor(level / _TIER + 1e-9), np.linspace(0, 1, len(level))
    for _ in range(20):
        pull = (links @ x + 1e-3 * x) / (links.sum(axis=1) + 1e-3)
        for each in np.unique(tier):
            own = np.flatnonzero(tier == each)
            x[own[np.argsort(pull[own])]] = (np.arange(len(own)) + 0.35 + 0.3 * (each % 2)) / len(own)
    return x


@styled
def flow_diagram(run: RunSource) -> Figure:
    """Groups and fleets by trophic level, with the flows between them."""
    run = any_run(run)
    rows = rows_of(run, "balance", "trophic_level").reset_index(drop=True)
    is_fleet, level = (rows["type"] == "fleet").to_numpy(), rows["trophic_level"].to_numpy()
    places = [{name: i for i, name in rows["group"][own].items()} for own in (~is_fleet, is_fleet)]
    links = np.zeros((len(rows), len(rows)))
    for table, source, taker, place in (
        ("predation", "prey", "predator", 0),
        ("landings", "group", "fleet", 1),
    ):
        flows = run.tables[table]
        links[flows[source].map(places[0]).to_numpy(int), flows[taker].map(places[place]).to_numpy(int)] = (
            flows["proportion"]
        )
    points = np.c_[_across(level, links + links.T), level]
    crowd = np.unique(np.floor(level / _TIER + 1e-9), return_counts=True)[1].max()

    figure, (axes,) = panels([""], xlabel="", ylabel="Trophic level", height=min(4 + len(rows) / 10, 10.5))
    figure.set_figwidth(WIDTH)
    drawn = np.argwhere(links >= _FAINTEST)
    weights = links[tuple(drawn.T)].clip(max=1)
    axes.add_collection(
        LineCollection(
            list(points[drawn]),
            linewidths=0.3 + 2.5 * weights,
            colors=[(0.4, 0.4, 0.4, 0.12 + 0.4 * each) for each in weights],
        )
    )
    size = np.log10(rows["biomass"].where(rows["biomass"] > 0))
    area = (
        25 + (450 if crowd < 7 else 200) * ((size - size.min()) / (size.max() - size.min() + 1e-9)) ** 2
    ).fillna(60)
    for kind, own in rows.groupby("type"):
        rim = [ALERT if ee > 1 + 1e-9 else "white" for ee in own["ee"]]
        (x, y), marker = points[own.index].T, "s" if kind == "fleet" else "o"
        axes.scatter(x, y, area[own.index], color=_TYPES[kind], marker=marker, edgecolors=rim, zorder=2)
    text: dict[str, Any] = {"fontsize": 8.5} if crowd < 7 else {"fontsize": 6, "rotation": 25}
    for name, point, own in zip(rows["group"], points, area, strict=True):
        axes.annotate(
            name, point, (0, own**0.5 / 2), textcoords="offset points", ha="center", va="bottom", **text
        )
    axes.set(xlim=(-0.03, 1.03), ylim=(0.8, level.max() + 0.3), xticks=[])
    axes.spines["bottom"].set_visible(False)
    legend(figure, {kind: patch_key(colour) for kind, colour in _TYPES.items() if kind in set(rows["type"])})
    return figure


@styled
def production_fates(run: RunSource) -> Figure:
    """The shares of each group's production that are eaten and caught."""
    rows = rows_of(any_run(run), "balance", "pb").query("pb > 0")
    figure, axes = listed_rows(rows["group"].tolist(), "Share of production")
    eaten, caught = rows["m2"] / rows["pb"], rows["f"] / rows["pb"]
    axes.barh(range(len(rows)), eaten, 0.7, color="#0072b2")
    axes.barh(range(len(rows)), caught, 0.7, eaten, color="#e69f00")
    axes.plot(rows["ee"], range(len(rows)), "|", color=INK, markersize=9)
    axes.axvline(1, color=GREY, linewidth=0.8)
    axes.set_xlim(0, 1.05 * max(1, rows["ee"].max(), (eaten + caught).max()))
    keys = {"eaten": patch_key("#0072b2"), "caught": patch_key("#e69f00")}
    legend(figure, keys | {"EE": line_key(color=INK, marker="|", linestyle="", markersize=9)})
    return figure


@styled
def trophic_impacts(run: RunSource) -> Figure:
    """The mixed trophic impact of each group and fleet on each other."""
    rows = rows_of(any_run(run), "impacts", "impact")
    names = rows["group"].unique()
    figure, (axes,) = panels([""], xlabel="On", ylabel="Impact of", height=min(3.5 + len(names) / 8, 8.5))
    figure.set_figwidth(min(WIDTH, figure.get_figheight() + 1))
    image = axes.imshow(rows["impact"].to_numpy().reshape(len(names), -1), cmap="RdBu", vmin=-1, vmax=1)
    size = min(8.0, 420 / len(names))
    axes.set_xticks(range(len(names)), names, rotation=90, fontsize=size)
    axes.set_yticks(range(len(names)), names, fontsize=size)
    colour_bar(figure, image, "Mixed trophic impact")
    return figure


@styled
def web_vulnerability(run: RunSource) -> Figure:
    """The fitted vulnerabilities, with 95% intervals."""
    rows = rows_of(any_run(run), "vulnerability", "value")
    figure, axes = listed_rows(rows["predator"].tolist(), "Vulnerability - 1")
    axes.hlines(range(len(rows)), rows["lower"] - 1, rows["upper"] - 1, color=GREY)
    axes.plot(rows["value"] - 1, range(len(rows)), "o", color=INK)
    axes.axvline(1, color=PALE, zorder=0)
    axes.set_xscale("log")
    return figure


@styled
def web_maps(
    run: RunSource, quantity: str = "biomass", *, names: Names = None, scenarios: Names = None
) -> Figure:
    """Ecospace's `biomass` or `catch` of groups, or `effort` of fleets, over the final years.

    Each is over its mean in the base scenario. By default it shows the six that vary most.
    """
    one_of(quantity, ("biomass", "catch", "effort"), "quantity")
    result, rows = analysis_table(any_run(run), "projection", "maps")
    rows = rows[rows["quantity"] == quantity]
    usual = rows[rows["scenario"] == result.info["base"]].groupby("name")["value"].mean()
    usual = usual.where(usual > 0, rows.groupby("name")["value"].mean())
    rows = rows.assign(value=rows["value"] / rows["name"].map(usual)).dropna(subset="value")
    varied = rows.groupby("name", sort=False)["value"].std().fillna(0).nlargest(_MOST_MAPS).index
    shown, cases = (
        chosen(rows["name"], varied if names is None else names),
        chosen(result.info["scenarios"], scenarios),
    )
    if not shown:
        raise NothingToDraw(f"The maps have no {quantity}.")
    shape = rows["row"].max(), rows["column"].max()
    side = min(2.4, 7.6 / len(cases))
    titles = [f"{name}\n{case}" for name in shown for case in cases]
    figure, grid = panels(
        titles, xlabel="", columns=len(cases), height=side * min(shape[0] / shape[1], 1.3) + 0.45
    )
    figure.set_figwidth(side * len(cases) + 1.4)
    reach = np.clip(
        np.exp(np.abs(np.log(rows["value"][(rows["value"] > 0) & rows["name"].isin(shown)])).max()), 1.1, 4
    )
    scale = ScalarMappable(LogNorm(1 / reach, reach), colormaps["RdBu"])
    if quantity != "biomass":
        scale = ScalarMappable(Normalize(0, rows["value"][rows["name"].isin(shown)].quantile(0.99)), SEQUENCE)
    for axes, (name, case) in zip(grid, ((name, case) for name in shown for case in cases), strict=True):
        own, cells = (
            rows[(rows["name"] == name) & (rows["scenario"] == case)],
            result.cells[result.cells["scenario"] == case],
        )
        axes.imshow(scale.to_rgba(np.ma.masked_invalid(_on_map(own, "value", shape).clip(1e-9))))
        closed = np.pad(_on_map(cells, "closed", shape) == 1, 1).repeat(8, 0).repeat(8, 1)
        if closed.any():
            axes.contour(
                *((np.arange(size) + 0.5) / 8 - 1.5 for size in closed.shape[::-1]),
                closed,
                [0.5],
                colors=ALERT,
                linewidths=1.2,
            )
        axes.set(
            xticks=[],
            yticks=[],
            xlim=(-0.5, shape[1] - 0.5),
            ylim=(shape[0] - 0.5, -0.5),
            facecolor=tint(GREY, 0.3),
        )
        axes.set_title(wrapped(f"{name}\n{case}", side))
        axes.spines[:].set_visible(True)
    colour_bar(figure, scale, f"{quantity.capitalize()}, over its mean in {result.info['base']}")
    return figure


def _on_map(rows: pd.DataFrame, column: str, shape: tuple[int, int]) -> np.ndarray:
    values = np.full(shape, np.nan)
    values[rows["row"] - 1, rows["column"] - 1] = rows[column]
    return values
