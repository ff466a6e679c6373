"""Setting up the age and length compositions of catches and surveys."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.fleets import CompositionError
from mscaa.data.grids import Grid
from mscaa.errors import InputError, counted, spans
from mscaa.model.equations.arrays import DataSet, Prediction
from mscaa.model.equations.likelihoods import COMPOSITIONS
from mscaa.model.setup.age_keys import length_key, read_ages
from mscaa.model.setup.context import Context
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.observations import Observed, SampleList


def set_up_compositions(context: Context, takes: NDArray[np.bool_]) -> dict[DataSet, Observed]:
    """`takes` is [year, data layer, class]: where a fleet can take any fish."""
    lists: dict[str, SampleList] = defaultdict(SampleList)
    for fleet in context.fleets:
        errors = {"age": fleet.settings.age_composition, "length": fleet.settings.length_composition}
        for by, error in errors.items():
            parts = (
                []
                if by == "age" and fleet.settings.numbers_at_age
                else fleet.by_season(context.tables, f"_at_{by}")
            )
            position = cache(partial(_dispersion, context, fleet, by, error))
            for part in parts:
                with context.findings.collecting():
                    _add(context, fleet, by, error, part, takes, lists[error.likelihood], position)
    return {
        DataSet(Prediction.AT_AGE, name): each.finished(COMPOSITIONS[name])
        for name, each in lists.items()
        if each.cells.length
    }


def _dispersion(context: Context, fleet: Fleet, by: str, error: CompositionError) -> int:
    if error.likelihood != "dirichlet_multinomial":
        return 0
    return context.parameters.add(
        f"log_{by}_theta", fleet.species, fleet=fleet.name, value=0.0, lower=-7.0, upper=7.0
    )


def sample_sizes(
    context: Context, given: Grid, fallback: float | None, rows: int, where: tuple[str, str, tuple]
) -> Grid | None:
    """Each sample's size: its rows' or else the config's. None, with a notice, if the term is not fitted.

    `where` is the table, whose data they are, and the config key of the term.
    """
    table, whose, key = where
    if fallback == 0:
        context.left_out(table, rows, whose, f"the config switches its `{key[-1]}` off")
        return None
    size = np.where(np.isnan(given), np.nan if fallback is None else fallback, given)
    if np.isnan(size).all():
        context.left_out(
            table, rows, whose, f"to fit them, add `{key[-1]}: {{sample_size: ...}}` to the config"
        )
        return None
    if np.isnan(size).any():
        raise InputError(
            f"{context.tables.where(table)}: {counted(int(np.isnan(size).sum()), 'sample')} of {whose} "
            "without a `sample_size`. Fill that in, or give one for them all as "
            f"`{'.'.join(key)}.sample_size`."
        )
    return size


def _add(
    context: Context,
    fleet: Fleet,
    by: str,
    error: CompositionError,
    part: tuple[int | None, pd.DataFrame],
    takes: NDArray,
    samples: SampleList,
    dispersion: Callable[[], int],
) -> None:
    (season, rows), table, classes = part, f"{fleet.kind}_at_{by}", context.classes
    layer = context.data_layers.of_season(fleet.layer, season)
    shape, takes = takes.shape, takes[:, layer, classes.of(fleet.species)]
    if (late := rows["year"].to_numpy() >= classes.years.stop).any():
        context.left_out(table, late.sum(), fleet.title, "compositions end with the model's last year")
        rows = rows[~late]
    if not len(rows):
        return
    if by == "age" and len(fleet.ages) == 1:
        if len(fleet.rows(context.tables)):  # Otherwise its totals are taken from these rows.
            context.left_out(table, len(rows), fleet.title, "one age makes no composition")
        return
    bins, amount, given = _tabulate(
        rows, np.minimum(rows["age"], fleet.ages[-1]) if by == "age" else rows["length"], classes.years
    )
    (sampled,) = np.nonzero(~np.isnan(amount).all(axis=1))
    where = (table, fleet.title, (*fleet.key, f"{by}_composition"))
    size = sample_sizes(context, given[sampled], error.sample_size, len(rows), where)
    if size is None:
        return

    key = _key(context, fleet, by, bins, sampled) * takes[sampled][:, :, None]
    cells = ~np.isnan(amount[sampled])
    reachable = cells & key.any(axis=1)
    usable = (size > 0) & (np.nansum(amount[sampled] * reachable, axis=1) > 0)
    why = "the sample is empty, or the fleet took no such fish that year"
    context.left_out(
        table, cells[~usable].sum(), fleet.title, f"{why} ({spans(sampled[~usable] + classes.years.start)})"
    )
    if not usable.any():
        return
    sampled, size, key, cells, reachable = (part[usable] for part in (sampled, size, key, cells, reachable))
    if (impossible := ~reachable & (amount[sampled] > 0)).any():
        context.findings.notice(
            f"{context.tables.where(table)}: {fleet.title} has fish at {by} "
            f"{spans(bins[impossible.any(axis=0)])}, where its selectivity is zero. "
            "They inflate the objective: change the selectivity or the fleet's `ages`."
        )

    sample, column = np.nonzero(cells)
    # A cell that the fleet cannot reach keeps its own age as a source, whose value is then zero.
    links = key[sample, :, column]
    if by == "age":
        (unreached,) = np.nonzero(~links.any(axis=1))
        first_age = context.config.species[fleet.species].ages[0]
        links[unreached, bins[column[unreached]].astype(int) - first_age] = 1.0
    target, age = np.nonzero(links > 1e-12)
    source = np.ravel_multi_index(
        (sampled[sample[target]], layer, classes.of(fleet.species).start + age), shape
    )
    labels = {
        "species": fleet.species,
        "fleet": fleet.name,
        "year": sampled[sample] + classes.years.start,
        "season": season or np.nan,
        by: bins[column],
    }
    samples.add(
        sample,
        amount[sampled][cells],
        size * error.multiplier,
        dispersion(),
        (target, source, links[target, age]),
        component=f"{fleet.kind}_{by}_composition",
        **labels,
    )


def _tabulate(rows: pd.DataFrame, label: pd.Series, years: range) -> tuple[NDArray, Grid, Grid]:
    """The bins; the amounts by [year, bin], NaN where missing; and each year's sample size."""
    bins, column = np.unique(label.to_numpy(), return_inverse=True)
    year = rows["year"].to_numpy().astype(int) - years.start
    number, proportion = rows["number"].to_numpy(), rows["proportion"].to_numpy()
    amount, size = np.full((len(years), len(bins)), np.nan), np.full(len(years), np.nan)
    amount[year, column] = 0.0
    np.add.at(amount, (year, column), np.where(np.isnan(number), proportion, number))
    np.fmax.at(size, year, rows["sample_size"].to_numpy())
    return bins, amount, size


def _key(context: Context, fleet: Fleet, by: str, bins: NDArray, years: NDArray) -> Grid:
    """[sample, true age, bin]: the share of each age's fish that falls in each bin."""
    if by == "age":
        return np.tile(read_ages(context, fleet, bins), (len(years), 1, 1))
    key = length_key(context, fleet, bins)[years - context.classes.during(fleet.species).start]
    covered = np.isin(context.config.species[fleet.species].age_range, fleet.covered)
    return key * covered[None, :, None] if fleet.kind == "survey" else key
