"""Setting up each species' numbers and biology."""

import numpy as np

from mscaa.config.species import Species
from mscaa.data.grids import Grid, seasonal_grid
from mscaa.errors import InputError, spans
from mscaa.model.equations.arrays import StockArrays
from mscaa.model.setup.context import Context, season_at
from mscaa.population.step import Ageing

#: ln of millions: far less than one fish. An age that the data would empty stops here.
_FEWEST = -25.0


def set_up_stock(context: Context) -> StockArrays:
    classes = context.classes
    grids = ("weight", "m1", "carried", "initial", "recruited", "known")
    stock = StockArrays(
        species=classes.species,
        ageing=Ageing(np.zeros(len(classes)), np.zeros(len(classes))),
        duration=context.duration,
        spawning_weight=np.zeros(classes.present.shape),
        before_spawning=np.stack([context.zeros(len(classes))] * 2),
        log_m1=np.zeros(len(classes), dtype=int),
        log_initial_n=np.zeros(len(classes), dtype=int),
        log_recruitment=np.zeros((len(classes.years), len(classes.names)), dtype=int),
        log_n=np.zeros(classes.present.shape, dtype=int),
        counted=np.zeros((len(context.seasons), len(classes))),
        fbar=np.zeros(len(classes)),
        **{name: context.zeros(len(classes)) for name in grids},
    )
    for name, species in context.config.species.items():
        with context.findings.collecting():
            (_add_known if species.known else _add_modelled)(context, stock, name, species)
    unused: dict = {
        key: None for key in ("log_m1", "log_n", "before_spawning") if not getattr(stock, key).any()
    }
    return stock._replace(**unused)


def has_ssb(context: Context, name: str) -> bool:
    """Whether a species has any maturity. It then needs one at every age."""
    given = (not np.isnan(biology.maturity()).all() for biology in context.biology[name])
    return not context.config.species[name].known and any(given)


def _add_known(context: Context, stock: StockArrays, name: str, species: Species) -> None:
    years, rows = context.config.years_of(name), context.tables.rows("abundance", species=name)
    number = np.stack(
        [seasonal_grid(rows, "number", years, species.age_range, s) for s in context.seasons], axis=1
    )
    absent, where = np.isnan(number).all(axis=(1, 2)), context.tables.where("abundance")
    if absent.all():
        raise InputError(f"{where}: has no numbers of {name}, whose abundance is `known`. Add them.")
    if absent.any():
        context.findings.notice(
            f"{where}: has no {name} in {spans(np.array(years)[absent])}, so it eats nothing then."
        )
    stock.known[context.cells(name)] = np.nan_to_num(number)
    stock.weight[context.cells(name)] = context.by_season(name, "weight", number > 0)
    stock.counted[:, context.classes.of(name)] = context.duration[:, None]


def _add_modelled(context: Context, stock: StockArrays, name: str, species: Species) -> None:
    classes, parameters, cells = context.classes, context.parameters, context.cells(name)
    years, _, ages = cells
    later, entry = (
        slice(years.start + 1, years.stop),
        species.first_season - 1 if len(context.seasons) > 1 else 0,
    )
    stock.ageing.follows[ages.start + 1 : ages.stop] = 1.0
    stock.ageing.keeps[ages.stop - 1] = species.plus_group
    stock.counted[entry, ages.start] = stock.counted[0, ages.start + 1 : ages.stop] = 1.0
    stock.initial[years.start, :, ages] = stock.counted[:, ages]
    stock.recruited[later, entry, ages.start] = stock.carried[later, :, ages] = stock.carried[
        years, 1:, ages
    ] = 1.0
    stock.log_initial_n[ages] = parameters.add_each(
        "log_initial_n", name, "age", species.age_range, lower=_FEWEST
    )
    recruits = parameters.add_each("log_recruitment", name, "year", context.config.years_of(name)[1:])
    stock.log_recruitment[years, classes.names.index(name)] = [stock.log_initial_n[ages.start], *recruits]
    if species.survival and stock.log_n is not None:
        stock.carried[later, 0, ages.start + 1 : ages.stop] = 0.0
        stock.log_n[later, ages.start + 1 : ages.stop] = [
            parameters.add_each("log_n", name, "age", species.age_range[1:], year=year)
            for year in context.config.years_of(name)[1:]
        ]
    if species.fbar_ages:
        counted = np.isin(species.age_range, range(species.fbar_ages[0], species.fbar_ages[1] + 1))
        stock.fbar[ages] = counted / counted.sum()

    with context.findings.collecting():
        stock.m1[cells] = _m1(context, stock, name, species)
    stock.weight[cells] = context.by_season(name, "weight")
    if (species.recruitment and species.recruitment.has_curve) or has_ssb(context, name):
        _add_spawning(context, stock, name, species)


def _add_spawning(context: Context, stock: StockArrays, name: str, species: Species) -> None:
    """With the weight and maturity of the season of spawning, or else the maturity of the first season."""
    (years, _, ages), biology = context.cells(name), context.biology[name]
    season, adults = season_at(context.duration, species.spawning_time or 0.0), context.in_sea(name)[0]
    own = biology[season].maturity()
    maturity = np.where(np.isnan(own), biology[0].required("maturity", adults & np.isnan(own)), own)
    stock.spawning_weight[years, ages] = (
        stock.weight[years, season, ages] * maturity * adults * species.female_share
    )
    assert stock.before_spawning is not None
    stock.before_spawning[:, years, :, ages] = biology[0].before_spawning(context.duration)


def _m1(context: Context, stock: StockArrays, name: str, species: Species) -> Grid:
    m1 = context.by_season(name, "m1")
    if not species.m1.estimate:
        return m1
    if not m1.any():
        raise InputError(
            f"{context.document.about('species', name, 'm1')} is 0, so has no log to estimate. "
            "Start it above 0."
        )
    mean = np.average(m1.mean(axis=0), weights=context.in_sea(name) * context.duration[:, None])
    level = float(np.log(mean))
    assert stock.log_m1 is not None
    stock.log_m1[context.classes.of(name)] = context.parameters.add(
        "log_m1",
        name,
        value=level,
        given=True,
        lower=min(level, np.log(0.001)),
        upper=max(level, np.log(5.0)),
    )
    return m1 / mean
