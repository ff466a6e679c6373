"""Setting up numbers at age that are each lognormal, of catches and surveys."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.fleets import NumbersError
from mscaa.data.grids import Grid
from mscaa.errors import InputError, spans
from mscaa.model.setup.age_keys import read_ages
from mscaa.model.setup.context import Context
from mscaa.model.setup.fleet_arrays import FleetSetup
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.lognormals import LognormalList, groups_of_cells
from mscaa.model.setup.selectivity import group_of_age


def add_numbers(
    context: Context, fleets: FleetSetup, fleet: Fleet, error: NumbersError, cells: LognormalList
) -> None:
    table, classes = f"{fleet.kind}_at_age", context.classes
    rows = _usable(context, fleet, error, table)
    if not len(rows):
        return
    year, age = rows["year"].to_numpy(int), rows["age"].to_numpy(int)
    season = np.nan_to_num(rows["season"].to_numpy()).astype(int)
    row, layer = context.places(fleet, year - classes.years.start, season)
    if fleet.kind == "catch":
        _note_f_without_catches(context, fleets, fleet, row, season)
    own = np.arange(len(classes))[classes.of(fleet.species)]
    key = read_ages(context, fleet, age).T * fleets.takes[row, layer][:, own]
    if (unseen := ~key.any(axis=1)).any():
        raise InputError(
            f"{context.tables.where(table, rows['line'][unseen].iloc[0])}: {fleet.title} has fish at age "
            f"{spans(age[unseen])} in {spans(year[unseen])}, which it cannot take: it does not select them, "
            "its catch is 0, or they are not yet recruited. Narrow the fleet's `ages`, or correct those "
            "rows."
        )
    target, true_age = np.nonzero(key > 1e-12)
    source = np.ravel_multi_index((row[target], layer[target], own[true_age]), fleets.amount.shape)
    sd = rows["cv"].fillna(error.sd).to_numpy() * error.multiplier
    labels = {"component": table, "year": year, "season": rows["season"].to_numpy(), "age": age}
    log_sd = _estimated_sds(context, fleet, error, rows, sd) if error.estimate else (0, 0.0)
    steps = _correlations(context, fleet, error, year * 100 + season, age) if error.correlated else None
    cells.add(
        fleet,
        rows["number"].to_numpy(),
        sd,
        log_sd,
        (target, source, key[target, true_age]),
        labels,
        steps=steps,
    )


def _note_f_without_catches(
    context: Context, fleets: FleetSetup, fleet: Fleet, year: NDArray, season: NDArray
) -> None:
    """`year` and `season` are those of the cells: a position, and a number that is 0 for the whole year."""
    log_f = fleets.fishing.log_f[:, :, fleet.layer, context.classes.names.index(fleet.species)]
    seen = log_f[year, season - 1] if season.any() else log_f[year]
    bare, when = np.nonzero((log_f > 0) & ~np.isin(log_f, seen))
    if len(bare) and not getattr(fleet.settings, "random_walk", None):
        part = f"season {spans(when + 1)} of " * bool(season.any())
        context.findings.notice_of(
            f"{context.tables.where('catch_at_age')}: has no numbers of ",
            f"{fleet.title} in {part}{spans(bare + context.classes.years.start)}",
            ", so F there rests on other data. If nothing was caught, write 0.",
        )


def _usable(context: Context, fleet: Fleet, error: NumbersError, table: str) -> pd.DataFrame:
    """In order of year, season and age."""
    rows = fleet.rows(context.tables, "_at_age").sort_values(["year", "season", "age"])
    if (rows["number"].isna() & (rows["proportion"] != 0)).any() or (
        len(fleet.years) and fleet.kind == "catch" and not len(rows)
    ):
        raise InputError(
            f"{context.document.about(*fleet.key, 'numbers_at_age')} needs a `number` in every row of "
            f"{fleet.title} in {context.tables.where(table)}. Add them, or fit an `age_composition` instead."
        )
    small = ~(rows["number"] > error.omit_up_to)
    context.left_out(table, small.sum(), fleet.title, "they are 0, which has no log, or within `omit_up_to`")
    first_age = context.config.species[fleet.species].ages[0]
    unborn = ~small & (rows["year"] >= context.classes.years.stop) & (rows["age"] == first_age)
    context.left_out(table, unborn.sum(), fleet.title, "the model has no recruits after its last year")
    return rows[~small & ~unborn]


def _estimated_sds(
    context: Context, fleet: Fleet, error: NumbersError, rows: pd.DataFrame, sd: Grid
) -> tuple[NDArray, Grid]:
    """Each cell's position, and the mean log of the given sds of its group."""
    keys, group = groups_of_cells(
        season=rows["season"].to_numpy() if error.by_season else np.nan,
        age=group_of_age(error.age_groups, rows["age"].to_numpy(), fleet.ages.start),
    )
    given = np.bincount(group, np.log(sd)) / np.bincount(group)
    positions = [
        context.parameters.add_sd(
            "log_sd_at_age", fleet.species, np.exp(log), error.sd_bounds, fleet=fleet.name, **own
        )
        for log, own in zip(given, keys, strict=True)
    ]
    return np.array(positions)[group], given[group]


def _correlations(
    context: Context, fleet: Fleet, error: NumbersError, sample: NDArray, age: NDArray
) -> list[list[int]]:
    """For each cell, the positions of the steps of age from the cell before it in its sample."""
    between = [range(age[i - 1], age[i]) if i and sample[i] == sample[i - 1] else () for i in range(len(age))]
    used = np.array(sorted({step for steps in between for step in steps}))
    keys, group = groups_of_cells(age=group_of_age(error.correlation_groups, used, fleet.ages.start))
    settings: dict = {"fleet": fleet.name, "value": 0.0, "lower": -20.0, "upper": 7.0}
    positions = [
        context.parameters.add("logit_age_correlation", fleet.species, **settings, **own) for own in keys
    ]
    position_of = {step: positions[each] for step, each in zip(used, group, strict=True)}
    return [[position_of[step] for step in steps] for steps in between]
