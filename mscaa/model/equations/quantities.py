"""What a run reports of the population."""

from typing import NamedTuple

from jaxtyping import Float

from mscaa.model.equations.arrays import Arrays, StockArrays
from mscaa.model.equations.conditions import with_zero
from mscaa.model.equations.states import annual, states
from mscaa.model.layouts.species_axis import largest_over_ages, sum_over_ages
from mscaa.population.step import deaths
from mscaa.population.years import Population
from mscaa.runtime import Array, jnp


class Quantities(NamedTuple):
    #: [year, class]: n, f, m1, m2, z.
    at_age: dict[str, Array]
    #: [year, species]: biomass, ssb, recruitment, f, m2, catch, eaten, consumption.
    by_year: dict[str, Array]


def reported_f(f: Float[Array, "year classes"], stock: StockArrays) -> Float[Array, "year species"]:
    """The mean over `fbar_ages`, or else the largest at age."""
    has_ages = sum_over_ages(stock.fbar, stock)[None] > 0
    return jnp.where(has_ages, sum_over_ages(f * stock.fbar[None], stock), largest_over_ages(f, stock))


def summarise(population: Population, arrays: Arrays) -> Quantities:
    stock, (n, now, rates) = arrays.stock, population
    years, dying = annual(population, stock), deaths(n, 1.0, rates.z, now.years)
    eats = 0.0 * n if rates.feeding is None else now.consumption * rates.feeding.biomass * now.years
    sums = {
        "biomass": years.biomass,
        "ssb": years.at_spawning * stock.spawning_weight,
        "recruitment": years.n * (1.0 - stock.ageing.follows[None]),
        "catch": (dying * rates.f * arrays.fleets.catch_weight).sum(axis=1),
        "eaten": (dying * rates.m2 * stock.weight).sum(axis=1),
        "consumption": eats.sum(axis=1),
    }
    by_year = dict(zip(sums, sum_over_ages(jnp.stack(list(sums.values())), stock), strict=True))
    by_year |= {"f": reported_f(years.f, stock), "m2": largest_over_ages(years.m2, stock)}
    return Quantities({name: getattr(years, name) for name in ("n", "f", "m1", "m2", "z")}, by_year)


def quantities(values: Array, arrays: Arrays) -> Quantities:
    return summarise(states(with_zero(values), arrays).population, arrays)
