"""Setting up catches and survey indices."""

import numpy as np
from numpy.typing import NDArray

from mscaa.config.fleets import CatchError, Fishery, Survey, SurveyError
from mscaa.data.grids import Grid, grid
from mscaa.errors import InputError, spans
from mscaa.model.setup.context import Context
from mscaa.model.setup.fleet_arrays import FleetSetup
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.lognormals import LognormalList

#: Where an estimated sd starts, if neither the config nor the rows give one.
_START_SD = 0.3


def add_totals(context: Context, fleets: FleetSetup, fleet: Fleet, cells: LognormalList) -> None:
    settings = fleet.settings
    error = settings.catch if isinstance(settings, Fishery) else settings.index
    if settings.numbers_at_age and not (error.sd or error.weight or error.estimate):
        count = int((fleet.rows(context.tables)["catch" if fleet.kind == "catch" else "index"] > 0).sum())
        context.left_out(fleet.kind, count, fleet.title, "its `numbers_at_age` are fitted instead")
        return
    values, cv = _series(context, fleets, fleet, "catch" if fleet.kind == "catch" else "index")
    if isinstance(settings, Fishery):
        _check_catches(context, fleets, fleet, values)
    else:
        _replace_zeros(context, fleet, settings, values)
    year, part = np.nonzero(values > 0)
    label = year + context.classes.years.start
    sd = _sd(context, fleet, error, cv[year, part], label) if len(year) else None
    if sd is None:
        return
    log_sd, given = 0, 0.0
    if error.estimate:
        given = float(np.log(sd).mean())
        log_sd = context.parameters.add_sd("log_sd", fleet.species, np.exp(given), None, fleet=fleet.name)
    row, layer = context.places(fleet, year, part)
    shape = (*fleets.amount.shape[:2], len(context.classes.names))
    source = np.ravel_multi_index((row, layer, context.classes.names.index(fleet.species)), shape)
    component = "catch" if fleet.kind == "catch" else "survey_index"
    labels = {"component": component, "year": label, "season": np.where(part > 0, part, np.nan)}
    entries, offset = (np.arange(len(year)), source, 1.0), getattr(error, "offset", 0.0)
    cells.add(fleet, values[year, part], sd, (log_sd, given), entries, labels, offset=offset)


def _series(context: Context, fleets: FleetSetup, fleet: Fleet, column: str) -> Grid:
    """The totals and their cv, each [year, whole year or season]. Without any, numbers at age are summed.

    The last year is the one after the model's.
    """
    years = range(context.classes.years.start, context.classes.years.stop + 1)
    found = np.full((2, len(years), len(context.seasons) + 1), np.nan)
    parts = fleet.by_season(context.tables)
    for season, rows in parts:
        found[:, :, season or 0] = grid(rows, column, years), grid(rows, "cv", years)
    for season, rows in () if parts else fleet.by_season(context.tables, "_at_age"):
        number = grid(rows, "number", years, context.config.species[fleet.species].age_range)
        found[0, :, season or 0] = _summed(context, fleets, fleet, number, season or 0)
    if not parts and not np.isnan(found).all():
        context.findings.notice_of(
            f"{context.tables.where(fleet.kind + '_at_age')}: the {column} of ",
            fleet.title,
            f" is summed from these numbers, because the `{fleet.kind}` table has none.",
        )
    if not np.isnan(found[0, -1]).all():
        _refuse_unknown_recruits(context, fleet)
    return found


def _summed(context: Context, fleets: FleetSetup, fleet: Fleet, number: Grid, part: int) -> Grid:
    """The prediction then leaves out the ages that the sum lacks."""
    ages, own = context.config.species[fleet.species].age_range, context.classes.of(fleet.species)
    number[:, ~np.isin(ages, fleet.covered)] = np.nan
    counted = ~np.isnan(number)
    pooled = slice(ages.index(fleet.ages[-1]), ages.index(fleet.covered[-1]) + 1)
    counted[:, pooled] = counted[:, pooled].any(axis=1, keepdims=True)
    (year,), totals = np.nonzero(counted.any(axis=1)), np.full(len(number), np.nan)
    row, layer = context.places(fleet, year, np.full(len(year), part))
    fleets.amount[row, layer, own] *= counted[year]
    for season in context.seasons if fleet.kind == "catch" and not part else ():
        # Every season then has the weights that the numbers are summed with.
        fleets.amount[row, context.data_layers.of_season(fleet.layer, season), own] = fleets.amount[
            row, layer, own
        ]
    totals[year] = np.nansum(number[year] * fleets.amount[row, layer, own], axis=1)
    return totals


def _refuse_unknown_recruits(context: Context, fleet: Fleet) -> None:
    if (
        fleet.ages.start == context.config.species[fleet.species].ages[0]
        and context.in_sea(fleet.species)[0, 0]
    ):
        raise InputError(
            f"{context.document.about(*fleet.key, 'after_last_year')} is true, but the index covers the "
            "first age, whose recruits the model lacks for that year. Narrow its `ages`, or fit "
            "`numbers_at_age`."
        )


def _check_catches(context: Context, fleets: FleetSetup, fleet: Fleet, catch: Grid) -> None:
    where, years = context.tables.where("catch"), np.array(context.classes.years)
    if len(fleet.years) and np.isnan(catch).all():
        raise InputError(
            f"{where}: has no catch of {fleet.title} in {spans(fleet.years)}. "
            "Add it, or remove the fishery from the config."
        )
    fished = fleets.fishing.log_f[:, :, fleet.layer, context.classes.names.index(fleet.species)] > 0
    walks = getattr(fleet.settings, "random_walk", None)
    if (
        not walks
        and (gaps := (fished & np.isnan(catch[:-1, :1]) & np.isnan(catch[:-1, 1:])).any(axis=1)).any()
    ):
        context.findings.notice_of(
            f"{where}: the catch of ",
            f"{fleet.title} is missing in {spans(years[gaps])}",
            ", so F there rests on other data. If nothing was caught, write 0.",
        )
    if isinstance(fleet.settings, Fishery) and fleet.settings.catch.estimate and not walks:
        context.findings.notice(
            f"{context.document.about(*fleet.key, 'catch', 'estimate')} is true, but F is free to fit "
            "each year's catch, so the sd tends to its lower bound and standard errors come out too "
            f"small. Give the sd, or a tight prior on `log_sd/{fleet.species}/{fleet.name}`."
        )


def _replace_zeros(context: Context, fleet: Fleet, settings: Survey, index: Grid) -> None:
    if (zeros := index == 0).any():
        keep = settings.index.zeros == "half_minimum" and (index > 0).any()
        index[zeros] = index[index > 0].min() / 2 if keep else np.nan
        fate = "replaced by half of its smallest positive value" if keep else "left out"
        context.findings.notice_of(
            f"{context.tables.where('survey')}: ",
            f"{fleet.title} is 0 in {spans(np.nonzero(zeros)[0] + context.classes.years.start)}",
            f", which has no log and is {fate}. `index: {{zeros: ...}}` sets the rule.",
        )


def _sd(
    context: Context, fleet: Fleet, error: CatchError | SurveyError, cv: Grid, years: NDArray
) -> Grid | None:
    """Each row's sd, or None if the term is not fitted."""
    key = "catch" if fleet.kind == "catch" else "index"
    if error.weight == 0:
        context.left_out(fleet.kind, len(cv), fleet.title, f"the config switches its `{key}` off")
        return None
    stated = (2 * error.weight) ** -0.5 if error.weight else error.sd
    fallback = stated or (_START_SD if error.estimate else np.nan)
    sd = np.where(np.isnan(cv), fallback, cv) * error.multiplier
    if np.isnan(sd).any():
        raise InputError(
            f"{context.document.about(*fleet.key)} has no error for its {key} in "
            f"{spans(years[np.isnan(sd)])}. Add `{key}: {{sd: 0.2}}` or a `cv` in the table, or leave it "
            f"out with `{key}: false`."
        )
    return sd
