"""Equilibrium yields of production models against each gear's effort, and the efforts that lose stocks."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from mscaa.biomass.production import Stocks, equilibria
from mscaa.biomass.production_model import ProductionModel
from mscaa.config.production import LAST_YEAR
from mscaa.config.text import position
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, listing
from mscaa.runtime import compiled

_POINTS = 201
#: A curve ends where the gear's yield has fallen to this share of its peak.
_SPENT = 0.01


def gears_of(model: ProductionModel, recent: Grid) -> dict[str, Grid]:
    """The config's gears: the F of each on each stock at an effort of 1."""
    gears, document = {}, model.spec.document
    for gear, given in model.spec.config.production.gears.items():
        gears[gear] = np.zeros(len(model.names))
        for word, f in given.items():
            key = ("production", "gears", gear, word)
            stock = position(word, model.names, "a stock", document.where(*key))
            gears[gear][stock] = recent[stock] if f == LAST_YEAR else f
            if not gears[gear][stock] > 0:
                raise InputError(
                    f"{document.about(*key)} had no catch in the last year. Give its F, like `{word}: 0.2`."
                )
    return gears


def yield_tables(
    model: ProductionModel, stocks: Stocks, recent: Grid, findings: Findings
) -> dict[str, pd.DataFrame]:
    """`yields` and `efforts`. Other gears keep an effort of 1, and stocks without a gear their `recent` F."""
    gears = gears_of(model, recent)
    if not (stocks.crowded.all() and np.isfinite(recent).all()):
        findings.notice("There are no equilibrium yields, as they need every stock to have a K.")
        return {}
    pressure = np.minimum(stocks.interaction, 0) * stocks.k / stocks.r[:, None]
    for i, j in np.argwhere(np.triu(pressure * pressure.T) > 1):
        closing = " can each exclude the other, so their yields depend on their past. Project them instead."
        findings.notice_of("The competitors ", f"{model.names[i]} and {model.names[j]}", closing)
    geared = sum(gears.values(), np.zeros(len(recent)))
    others = {gear: np.where(geared > 0, geared, recent) - q for gear, q in gears.items()}
    if not gears:
        gears = dict(zip(model.names, np.eye(len(recent)), strict=True))
        gears |= {"all": recent} if (recent > 0).sum() > 1 else {}
        others = {gear: recent * (q == 0) for gear, q in gears.items()}
    parts = [_curves(model, stocks, gear, q, others[gear]) for gear, q in gears.items()]
    yields, efforts = (pd.concat(each) for each in zip(*parts, strict=True))
    if len(unsettled := yields["gear"][~yields["stable"]].unique()):
        findings.notice(
            f"At some efforts of {listing(unsettled)} the stocks do not settle at an equilibrium. "
            "`yields` marks those rows as not `stable`."
        )
    return {"yields": yields, "efforts": efforts}


def _curves(
    model: ProductionModel, stocks: Stocks, gear: str, q: Grid, others: Grid
) -> tuple[pd.DataFrame, pd.DataFrame]:
    def biomass(effort: Grid) -> Grid:
        return np.asarray(compiled(equilibria)(stocks, others + np.outer(effort, q))[0])

    effort, best, points = _landmarks(stocks, q, biomass)
    f = others + np.outer(effort, q)
    settled, slopes = map(np.asarray, compiled(equilibria)(stocks, f))
    roots = np.linalg.eigvals(np.nan_to_num(slopes))
    growing = roots.real > 1e-9 if model.continuous else np.abs(1 + roots) > 1 + 1e-9
    columns = {"f": f, "biomass": settled, "catch": f * settled, "gear_catch": (f - others) * settled}
    columns["stable"] = ~np.any(growing, axis=1, keepdims=True) & ~np.isnan(settled)
    index = pd.MultiIndex.from_product([[gear], effort, model.names], names=["gear", "effort", "species"])
    curves = pd.DataFrame({name: grid.ravel() for name, grid in columns.items()}, index).reset_index()
    at_best = biomass(np.full(_POINTS, best))[0]
    efforts = pd.DataFrame({"gear": gear, "species": model.names, "f_per_effort": q, **points})
    efforts = efforts.assign(
        best_effort=best, biomass_at_best=at_best, catch_at_best=(others + best * q) * at_best
    )
    shown = np.array(model.names)[np.isin(model.community, model.community[q > 0])]
    return curves[curves["species"].isin(shown)], efforts[efforts["species"].isin(shown)]


def _landmarks(
    stocks: Stocks, q: Grid, biomass: Callable[[Grid], Grid]
) -> tuple[Grid, float, dict[str, Grid]]:
    """The efforts that span a gear's curve, its best one, and where each stock is lost and yields most."""

    def landed(effort: Grid) -> Grid:
        return np.nan_to_num(np.outer(effort, q) * biomass(effort))

    def last_alive(stock: int, effort: Grid) -> int:
        return int(np.flatnonzero(biomass(effort)[:, stock] > 0).max(initial=0))

    def peak(among: Grid, effort: Grid) -> int:
        return int((landed(effort) @ among).argmax())

    usual = stocks.r[q > 0] / q[q > 0]
    wide = np.r_[0, np.geomspace(usual.min() / 100, usual.max() * 100, _POINTS - 1)]
    lost, own = np.full((2, len(q)), np.nan)
    # A Fox stock only dwindles, though its biomass may round to 0.
    gone = (biomass(wide)[-1] == 0) & ((stocks.shape > 0) | (stocks.k_per >= 0))
    for stock, alone in enumerate(np.eye(len(q))):
        if gone[stock]:
            lost[stock] = _refined(wide, partial(last_alive, stock))
        if q[stock]:
            own[stock] = _refined(wide, partial(peak, alone))
    total = landed(wide).sum(axis=1)
    spent = wide[min(np.flatnonzero(total >= _SPENT * total.max())[-1] + 1, _POINTS - 1)]
    best = _refined(wide, partial(peak, np.ones(len(q))))
    return (
        np.linspace(0, 1.05 * np.nanmax([spent, *lost]), _POINTS),
        best,
        {"lost_at": lost, "own_best_effort": own},
    )


def _refined(efforts: Grid, choose: Callable[[Grid], int]) -> float:
    """The effort that `choose` picks, on ever finer grids around it."""
    at = choose(efforts)
    for _ in range(3):
        efforts = np.linspace(efforts[max(at - 1, 0)], efforts[min(at + 1, _POINTS - 1)], _POINTS)
        at = choose(efforts)
    return float(efforts[at])
