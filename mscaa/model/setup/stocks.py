"""Setting up each species' numbers and biology."""

import numpy as np

from mscaa.config.species import Species
from mscaa.data.grids import Grid, grid
from mscaa.errors import InputError, spans
from mscaa.model.equations.arrays import StockArrays
from mscaa.model.setup.context import Context
from mscaa.population.step import Ageing

#: ln of millions: far less than one fish. An age that the data would empty stops here.
_FEWEST = -25.0


def set_up_stock(context: Context) -> StockArrays:
    classes = context.classes
    shape = (len(classes.years), len(classes))
    grids = ("weight", "spawning_weight", "m1", "carried", "initial", "recruited", "known")
    stock = StockArrays(
        species=classes.species,
        ageing=Ageing(np.zeros(len(classes)), np.zeros(len(classes))),
        log_m1=np.zeros(len(classes), dtype=int),
        log_initial_n=np.zeros(len(classes), dtype=int),
        log_recruitment=np.zeros((len(classes.years), len(classes.names)), dtype=int),
        fbar=np.zeros(len(classes)),
        **{name: np.zeros(shape) for name in grids},
    )
    for name, species in context.config.species.items():
        with context.findings.collecting():
            (_add_known if species.known else _add_modelled)(context, stock, name, species)
    return stock if np.any(stock.log_m1) else stock._replace(log_m1=None)


def has_ssb(context: Context, name: str) -> bool:
    """Whether a species has any maturity. It then needs one at every age."""
    return not context.config.species[name].known and not np.isnan(context.biology[name].maturity()).all()


def _add_known(context: Context, stock: StockArrays, name: str, species: Species) -> None:
    biology, cells = context.biology[name], (context.classes.during(name), context.classes.of(name))
    number = grid(context.tables.rows("abundance", species=name), "number", biology.years, biology.ages)
    absent, where = np.isnan(number).all(axis=1), context.tables.where("abundance")
    if absent.all():
        raise InputError(f"{where}: has no numbers of {name}, whose abundance is `known`. Add them.")
    if absent.any():
        context.findings.notice(
            f"{where}: has no {name} in {spans(np.array(biology.years)[absent])}, so it eats nothing then."
        )
    stock.known[cells] = np.nan_to_num(number)
    stock.weight[cells] = biology.required("weight", number > 0)


def _add_modelled(context: Context, stock: StockArrays, name: str, species: Species) -> None:
    classes, biology, parameters = context.classes, context.biology[name], context.parameters
    years, ages = classes.during(name), classes.of(name)
    later = slice(years.start + 1, years.stop)
    stock.ageing.follows[ages.start + 1 : ages.stop] = 1.0
    stock.ageing.keeps[ages.stop - 1] = species.plus_group
    stock.initial[years.start, ages] = stock.recruited[later, ages.start] = stock.carried[later, ages] = 1.0
    stock.log_initial_n[ages] = parameters.add_each("log_initial_n", name, "age", biology.ages, lower=_FEWEST)
    recruits = parameters.add_each("log_recruitment", name, "year", biology.years[1:])
    stock.log_recruitment[years, classes.names.index(name)] = [stock.log_initial_n[ages.start], *recruits]
    if species.fbar_ages:
        counted = np.isin(biology.ages, range(species.fbar_ages[0], species.fbar_ages[1] + 1))
        stock.fbar[ages] = counted / counted.sum()

    with context.findings.collecting():
        stock.m1[years, ages] = _m1(context, stock, name, species)
    stock.weight[years, ages] = biology.required("weight")
    curved = species.recruitment is not None and species.recruitment.form != "mean"
    if curved or has_ssb(context, name):
        stock.spawning_weight[years, ages] = (
            stock.weight[years, ages] * biology.required("maturity") * species.female_share
        )


def _m1(context: Context, stock: StockArrays, name: str, species: Species) -> Grid:
    m1 = context.biology[name].required("m1")
    if not species.m1.estimate:
        return m1
    if not m1.any():
        raise InputError(
            f"{context.document.about('species', name, 'm1')} is 0, so has no log to estimate. "
            "Start it above 0."
        )
    level = float(np.log(m1.mean()))
    assert stock.log_m1 is not None
    stock.log_m1[context.classes.of(name)] = context.parameters.add(
        "log_m1",
        name,
        value=level,
        given=True,
        lower=min(level, np.log(0.001)),
        upper=max(level, np.log(5.0)),
    )
    return m1 / m1.mean()
