"""Per-recruit reference points of a run: by species and year, and summed over the species of a fleet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mscaa.analysis.projection.plan import Plan
from mscaa.data.biology import Biology
from mscaa.data.grids import Grid
from mscaa.data.selection import select
from mscaa.data.tables import Tables
from mscaa.errors import Findings, spans
from mscaa.results.run import spec_of
from mscaa.vpa.per_recruit import PerRecruit, yield_points

_CURVE_F = np.round(np.linspace(0.0, 2.0, 51), 2)
_CURVE_EFFORT = np.round(np.linspace(0.0, 5.0, 51), 1)
#: Why a point may not exist.
_REASONS = {
    "f0.1": "the slope of yield per recruit never falls to a tenth of its first",
    "fmax": "yield per recruit rises with F and has no peak",
    "spr": "too many fish spawn before they can be caught for any F to bring SPR so low",
}


def _grid(rows: pd.DataFrame, column: str) -> Grid:
    return rows.pivot(index="year", columns="age", values=column).to_numpy(float)


def _own(plan: Plan, table: str, name: str) -> pd.DataFrame:
    rows = plan.run.tables[table]
    return rows[rows["species"] == name]


def _reported_f(plan: Plan, name: str) -> Grid:
    rows = _own(plan, "by_year", name)
    return rows.loc[rows["quantity"] == "f", "value"].to_numpy()


def _stock(plan: Plan, tables: Tables, name: str) -> PerRecruit | None:
    """Over the species' own years. A year without fishing borrows the selectivity of the nearest with it."""
    rows, level, species = _own(plan, "at_age", name), _reported_f(plan, name), plan.config.species[name]
    fished, biology = np.flatnonzero(level > 0), Biology(plan.config, tables, name)
    if not len(fished):
        plan.findings.notice(f"{name} was never fished, so has no selectivity and no per-recruit points.")
        return None
    weight = biology.weight()
    if "population" in plan.run.tables:  # A VPA's weights may be by season, or follow the food eaten.
        weight = _grid(_own(plan, "population", name), "weight")
    landed = np.where(np.isnan(biology.catch_weight()), weight, biology.catch_weight())
    spawning = weight * biology.maturity() * species.female_share
    if np.isnan(landed).any():
        plan.findings.notice(f"{name} lacks weights, so has no per-recruit points.")
        return None
    if not (spawning > 0).any():
        plan.findings.notice(
            f"{name} has no maturity, so no F at an SPR. Give it a `maturity` in the config."
        )
    nearest = fished[np.abs(np.arange(len(level))[:, None] - fished).argmin(axis=1)]
    selectivity = _grid(rows, "f")[nearest] / level[nearest, None]
    return PerRecruit(
        selectivity, _grid(rows, "m1") + _grid(rows, "m2"), landed, spawning, species.plus_group
    )


def per_recruit_tables(plan: Plan, percents: Sequence[float]) -> dict[str, pd.DataFrame]:
    """`per_recruit` and `per_recruit_curves`; `fleet_points` and `fleet_curves` of mixed fisheries."""
    spec = spec_of(plan.run)
    tables = select(spec.config, spec.tables, Findings())
    names = [name for name, species in plan.config.species.items() if not species.known]
    stocks = {name: stock for name in names if (stock := _stock(plan, tables, name))}
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for name, stock in stocks.items():
        years = np.array(plan.config.years_of(name))
        parts["per_recruit"] += _points(plan, name, stock, years, percents)
        f, year = np.meshgrid(_CURVE_F, years, indexing="ij")
        curves = {"year": year, "f": f, "ypr": stock.ypr(f), "spr": stock.spr(f)}
        parts["per_recruit_curves"].append(
            pd.DataFrame({"species": name} | {key: grid.T.ravel() for key, grid in curves.items()})
        )
    for fleet, caught in _mixed_fleets(plan, stocks).items():
        points, curve = _summed(plan, fleet, caught)
        parts["fleet_points"].append(points)
        parts["fleet_curves"].append(curve)
    return {table: pd.concat(frames) for table, frames in parts.items()}


def _points(
    plan: Plan, name: str, stock: PerRecruit, years: Grid, percents: Sequence[float]
) -> list[pd.DataFrame]:
    f_0_1, f_max = yield_points(stock.ypr, len(years))
    points = {"current": _reported_f(plan, name), "f0.1": f_0_1, "fmax": f_max}
    unfished = stock.spr(np.zeros(len(years)))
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


def _mixed_fleets(plan: Plan, stocks: dict[str, PerRecruit]) -> dict[str, dict[str, PerRecruit]]:
    """By fleet and species: one row of recent means, whose F is the fleet's effort over its recent effort.

    The other fleets' F counts as natural mortality.
    """
    found: dict[str, dict[str, PerRecruit]] = defaultdict(dict)
    for name, fleet in plan.fleets if "selectivity" in plan.run.tables else ():
        rows = _own(plan, "selectivity", name)
        rows, years = rows[rows["fleet"] == fleet], plan.config.years_of(name)
        if name not in stocks or rows.empty:
            continue
        recent = plan.window("selectivity", name)[np.isin(plan.config.year_range, years)]
        own = rows.pivot(index="year", columns="age", values="f").reindex(years, fill_value=0.0).to_numpy()
        stock = stocks[name]
        others = stock.m + _grid(_own(plan, "at_age", name), "f") - own
        means = {"selectivity": own, "m": others, "weight": stock.weight, "spawning": stock.spawning}
        if own[recent].any():
            found[fleet][name] = replace(
                stock, **{key: grid[recent].mean(axis=0)[None] for key, grid in means.items()}
            )
    return {fleet: caught for fleet, caught in found.items() if len(caught) > 1}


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
    curves = [
        pd.DataFrame(
            {"fleet": fleet, "species": name, "effort": _CURVE_EFFORT}
            | {"ypr": shares[name] * stock.ypr(_CURVE_EFFORT[:, None])[:, 0]}
        )
        for name, stock in caught.items()
    ]
    return pd.DataFrame(points), pd.concat(curves)
