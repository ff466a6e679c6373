"""How true ages appear in data: as ages read with error, or as lengths."""

import math

import numpy as np
from numpy.typing import NDArray

from mscaa.config.fleets import Survey
from mscaa.data.grids import Grid
from mscaa.errors import InputError, listing, spans
from mscaa.model.setup.context import Context, season_at
from mscaa.model.setup.fleets import Fleet

_erfc = np.vectorize(math.erfc, otypes=[float])


def binned_normal(mean: Grid, sd: Grid, labels: NDArray) -> Grid:
    """[..., bin]: a normal's mass in bins that meet halfway between `labels`. Outer bins take the tails."""
    edges = (labels[1:] + labels[:-1]) / 2
    below = 0.5 * _erfc((mean[..., None] - edges) / np.maximum(sd[..., None], 1e-9) / math.sqrt(2))
    return np.diff(below, prepend=0.0, append=1.0, axis=-1)


def ageing_key(context: Context, name: str) -> Grid:
    """[true age, read age]: the chance of each reading. Those beyond its ages join the nearest."""
    species = context.config.species[name]
    ages = np.array(species.age_range)
    if error := species.ageing_error:
        sd = np.broadcast_to(error.sd, ages.shape) if error.sd else (error.cv or 0.0) * ages
        return binned_normal(ages.astype(float), sd, ages)
    rows = context.tables.rows("ageing_error", species=name)
    if not len(rows):
        return np.eye(len(ages))
    read = np.clip(rows["read_age"].to_numpy(), ages[0], ages[-1]) - ages[0]
    return _tabulated(context, "ageing_error", name, read, len(ages), np.ones(len(ages), dtype=bool))


def read_ages(context: Context, fleet: Fleet, bins: NDArray) -> Grid:
    """[true age, bin]: the share of each age's fish that the fleet records at each of the ages `bins`."""
    ages = np.array(context.config.species[fleet.species].age_range)
    covered = np.isin(ages, fleet.covered)[:, None]
    key = ageing_key(context, fleet.species) @ ((np.minimum(ages, fleet.ages[-1])[:, None] == bins) & covered)
    return key * covered if fleet.kind == "survey" else key


def length_key(context: Context, fleet: Fleet, lengths: NDArray) -> Grid:
    """[year, age, length] over the species' years: the chance of each of `lengths`, given age."""
    timing = float(np.mean(fleet.settings.timing)) if isinstance(fleet.settings, Survey) else 0.5
    species, biology = (
        context.config.species[fleet.species],
        context.biology[fleet.species][season_at(context.duration, timing)],
    )
    shape = (len(biology.years), len(biology.ages), len(lengths))
    used = np.isin(biology.ages, fleet.covered)
    rows = context.tables.rows("length_at_age", species=fleet.species)
    growth = species.growth
    if len(rows) and not (growth and growth.given("sd", "cv")):
        bins, position = np.unique(rows["length"].to_numpy(), return_inverse=True)
        if len(unknown := np.setdiff1d(lengths, bins)):
            raise InputError(
                f"{context.tables.where(fleet.kind + '_at_length')}: {fleet.title} has lengths that "
                f"`length_at_age` lacks ({listing(f'{x:g}' for x in unknown)}). Use the same bins in both."
            )
        key = _tabulated(context, "length_at_age", fleet.species, position, len(bins), used)
        return np.broadcast_to(key[:, np.searchsorted(bins, lengths)], shape)
    if not growth or not (growth.sd or growth.cv):
        raise InputError(
            f"{context.document.about(*fleet.key)} has length compositions, but no age-length key. "
            "Add a `length_at_age` table, or give the species `growth` with an `sd` or `cv`."
        )
    biology.required("length", used[None])
    mean = np.nan_to_num(biology.length(timing))
    sd = np.broadcast_to(growth.sd, mean.shape) if growth.sd else np.array(growth.cv) * mean
    return binned_normal(mean, sd, lengths)


def _tabulated(context: Context, table: str, name: str, column: NDArray, width: int, used: NDArray) -> Grid:
    """[age, column] from a table's proportions, scaled to sum to one at each age."""
    rows, ages = context.tables.rows(table, species=name), np.array(context.config.species[name].age_range)
    key = np.zeros((len(ages), width))
    np.add.at(
        key, (rows["age"].to_numpy().astype(int) - ages[0], column.astype(int)), rows["proportion"].to_numpy()
    )
    total = key.sum(axis=1)
    if (empty := used & (total == 0)).any():
        raise InputError(
            f"{context.tables.where(table)}: {name} has no proportions at age {spans(ages[empty])}. Add them."
        )
    return key / np.where(total > 0, total, 1.0)[:, None]
