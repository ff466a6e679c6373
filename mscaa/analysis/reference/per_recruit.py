"""Per-recruit reference points of a run: by species and year, and summed over the species of a fleet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mscaa.analysis.projection.engine import YearSettings
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.data.grids import Grid
from mscaa.data.selection import select
from mscaa.errors import Findings, spans
from mscaa.population.per_recruit import PerRecruit, nearest_fished, yield_points
from mscaa.results.per_recruit import curves, per_recruit_model
from mscaa.results.run import spec_of
from mscaa.results.stock_seasons import StockSeasons

_CURVE_F = np.round(np.linspace(0.0, 2.0, 51), 2)
_CURVE_EFFORT = np.round(np.linspace(0.0, 5.0, 51), 1)
#: Why a point may not exist.
_REASONS = {
    "f0.1": "the slope of yield per recruit never falls to a tenth of its first",
    "fmax": "yield per recruit rises with F and has no peak",
    "spr": "too many fish spawn before they can be caught for any F to bring SPR so low",
}


def _stock(plan: Plan, seasons: StockSeasons) -> PerRecruit | None:
    """Over the species' own years."""
    stock, name = per_recruit_model(seasons), seasons.name
    if seasons.is_vpa and not seasons.has("population", "catch_weight"):
        plan.findings.notice(
            "The run's `benchmarks` come from an earlier release, which assumed flat-topped selectivity and "
            "no catch weights, so they differ from these points. Run `mscaa msvpa` again for the two to "
            "agree."
        )
    if not (stock.f > 0).any():
        plan.findings.notice(f"{name} was never fished, so has no selectivity and no per-recruit points.")
        return None
    if np.isnan(stock.catch_weight).any():
        plan.findings.notice(f"{name} lacks weights, so has no per-recruit points.")
        return None
    if not (stock.spawning > 0).any():
        plan.findings.notice(
            f"{name} has no maturity, so no F at an SPR. Give it a `maturity` in the config."
        )
    return stock


def _reselected(seasons: StockSeasons, stock: PerRecruit, given: YearSettings) -> PerRecruit:
    """Under `selectivity_times`. A fishery's factors count by its share of each year's F at age."""
    name, fleets, times = seasons.name, seasons.species.fisheries, given.at_age(seasons.name)
    if any(species == name and fleet for species, fleet in given.selectivity_times):
        f = {fleet: seasons.f_of(fleet) for fleet in fleets}
        total = np.sum(list(f.values()), axis=0)
        changed = np.sum([f[fleet] * given.at_age(name, fleet) for fleet in fleets], axis=0)
        times = (changed / np.where(total > 0, total, np.inf))[nearest_fished(stock.f)]
    return replace(stock, selectivity=stock.selectivity * times)


def per_recruit_tables(plan: Plan, percents: Sequence[float], given: YearSettings) -> dict[str, pd.DataFrame]:
    """`per_recruit` and `per_recruit_curves`; `fleet_points` and `fleet_curves` of mixed fisheries."""
    spec = spec_of(plan.run)
    tables = select(spec.config, spec.tables, Findings())
    names = [name for name, species in plan.config.species.items() if not species.known]
    seasons = {name: StockSeasons(plan.config, tables, name, plan.run.tables) for name in names}
    stocks = {name: stock for name in names if (stock := _stock(plan, seasons[name]))}
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for name in stocks:
        stock = _reselected(seasons[name], stocks[name], given)
        years = plan.config.years_of(name)
        parts["per_recruit"] += _points(plan, name, stock, np.array(years), percents)
        table = curves(stock, years, _CURVE_F)
        parts["per_recruit_curves"].append(table.assign(species=name)[["species", *table]])
    for fleet, caught in _mixed_fleets(plan, seasons, stocks, given).items():
        points, curve = _summed(plan, fleet, caught)
        parts["fleet_points"].append(points)
        parts["fleet_curves"].append(curve)
    return {table: pd.concat(frames) for table, frames in parts.items()}


def _points(
    plan: Plan, name: str, stock: PerRecruit, years: Grid, percents: Sequence[float]
) -> list[pd.DataFrame]:
    f_0_1, f_max = yield_points(stock.ypr, len(years))
    points = {"current": stock.f, "f0.1": f_0_1, "fmax": f_max}
    unfished = stock.unfished_spr
    if (unfished > 0).any():
        points |= {f"f{percent:g}%": stock.f_at_spr(percent / 100) for percent in percents}
    frames = []
    for point, f in points.items():
        reason = _REASONS.get(point, _REASONS["spr"])
        if np.isnan(f).any():
            plan.findings.notice(
                f"{name} has no {point.capitalize()} in {spans(years[np.isnan(f)])}: {reason}."
            )
        values = {"f": f, "ypr": stock.ypr(f), "spr": stock.spr(f)}
        values["spr_ratio"] = values["spr"] / np.where(unfished > 0, unfished, np.nan)
        keys = {"species": name, "year": years, "point": point}
        frames.append(pd.DataFrame(keys | values | {"note": np.where(np.isnan(f), reason, "")}))
    return frames


def _mixed_fleets(
    plan: Plan, seasons: dict[str, StockSeasons], stocks: dict[str, PerRecruit], given: YearSettings
) -> dict[str, dict[str, PerRecruit]]:
    """By fleet and species: one row of recent means, whose F is the fleet's effort over its recent effort.

    The other fleets' F counts as natural mortality. As in a projection, a fleet that has closed has none.
    """
    found: dict[str, dict[str, PerRecruit]] = defaultdict(dict)
    for name in plan.species if "selectivity" in plan.run.tables else ():
        if name not in stocks:
            continue
        stock = stocks[name]
        fishing = {
            fleet: f * given.at_age(name, fleet) for fleet, f in _recent_f(plan, seasons[name]).items()
        }
        recent = plan.window("selectivity", name)[np.isin(plan.config.year_range, plan.config.years_of(name))]
        m, weight, spawning = (
            values[recent].mean(axis=0)[None] for values in (stock.m, stock.catch_weight, stock.spawning)
        )
        before = stock.before_spawning[:, recent].mean(axis=1, keepdims=True)
        for fleet, f in fishing.items():
            others = sum(fishing.values()) - f
            found[fleet][name] = PerRecruit(
                np.ones(1), f, m + others, weight, spawning, before, stock.plus_group
            )
    return {fleet: caught for fleet, caught in found.items() if len(caught) > 1}


def _recent_f(plan: Plan, seasons: StockSeasons) -> dict[str, Grid]:
    """F [1, season, age] of each fleet that still fishes the species."""
    own, found = np.isin(plan.config.year_range, seasons.years), {}
    for fleet, chosen in plan.fishing_years(seasons.name).items():
        if (f := seasons.f_of(fleet)[chosen[own]]).any():
            found[fleet] = f.sum(axis=0)[None] / chosen.sum()
    return found


def _summed(plan: Plan, fleet: str, caught: dict[str, PerRecruit]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each species' yield per recruit counts by its share of their mean recruitment."""
    recruits = pd.Series(np.nanmean(plan.estimates("recruitment"), axis=0), plan.species)[list(caught)]
    shares = recruits / recruits.sum()

    def total(effort: Grid) -> Grid:
        return np.sum([shares[name] * stock.ypr(effort) for name, stock in caught.items()], axis=0)

    f_0_1, f_max = yield_points(total, 1)
    names, effort = ["current", "f0.1", "fmax"], np.array([[1.0], f_0_1, f_max])
    notes = [
        _REASONS[name] if np.isnan(value) else "" for name, value in zip(names, effort[:, 0], strict=True)
    ]
    points = {
        "fleet": fleet,
        "point": names,
        "effort": effort[:, 0],
        "ypr": total(effort)[:, 0],
        "note": notes,
    }
    parts = [
        pd.DataFrame(
            {"fleet": fleet, "species": name, "effort": _CURVE_EFFORT}
            | {"ypr": shares[name] * stock.ypr(_CURVE_EFFORT[:, None])[:, 0]}
        )
        for name, stock in caught.items()
    ]
    return pd.DataFrame(points), pd.concat(parts)
