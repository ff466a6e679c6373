"""From parameters to the state of the sea in every year: all that predictions are made from."""

from collections.abc import Callable
from typing import NamedTuple

from jaxtyping import Float

from mscaa.model.equations.arrays import Annual, Arrays, StockArrays
from mscaa.model.equations.conditions import conditions, entry, fishing_mortality, food_web, selectivity
from mscaa.population.rates import FoodWeb
from mscaa.population.years import Entry, Population, run_years
from mscaa.runtime import Array, jnp, stored

#: `run_years`, or a quicker way to the same population.
Years = Callable[..., Population]


class States(NamedTuple):
    population: Population
    f_by_fishery: Float[Array, "year season fishery classes"]
    selectivity: Float[Array, "year layer classes"]
    web: FoodWeb | None


def states(theta: Array, arrays: Arrays, run: Years = run_years, effects: Array | None = None) -> States:
    """The model's own years, from an empty sea. Numbers and F are read from `effects`, if it is given."""
    s, effects = stored(selectivity(theta, arrays.fleets.selectivity)), theta if effects is None else effects
    f, nothing = fishing_mortality(effects, s, arrays), jnp.zeros(len(arrays.stock.species))
    return carried_on(nothing, entry(effects, arrays.stock), f, s, theta, arrays, run)


def carried_on(
    survivors: Array,
    entering: Entry,
    f_by_fishery: Array,
    s: Array,
    theta: Array,
    arrays: Arrays,
    run: Years = run_years,
) -> States:
    """The years of `arrays` from any `survivors`, with any recruits, F and selectivity `s`."""
    now, web = conditions(theta, f_by_fishery.sum(axis=2), arrays), food_web(theta, arrays.predation)
    population = run(survivors, entering, now, web, arrays.stock.ageing)
    return States(population, f_by_fishery, s, web)


def annual(population: Population, stock: StockArrays) -> Annual:
    n, rates = population.n, population.rates
    at_spawning = n[:, 0]
    if stock.before_spawning is not None:
        fished, natural = stock.before_spawning
        at_spawning *= jnp.exp(-(fished * rates.f + natural * (rates.m1 + rates.m2)).sum(axis=1))
    totals = (
        (rate * population.conditions.years).sum(axis=1) for rate in (rates.f, rates.m1, rates.m2, rates.z)
    )
    return Annual(
        (n * stock.counted[None]).sum(axis=1),
        (n * stock.weight * stock.counted[None]).sum(axis=1),
        at_spawning,
        *totals,
    )
