"""The population through the years. The fit, the simulator, projections and equilibria all run this."""

from typing import NamedTuple

from jaxtyping import Float

from mscaa.population.rates import Conditions, FoodWeb, Rates, rates
from mscaa.population.step import Ageing, age, survive
from mscaa.runtime import Array, jax, jnp


class Entry(NamedTuple):
    """A period's numbers are the last one's survivors where `carried` is 1, and `new` fish."""

    carried: Float[Array, "year season classes"]
    new: Float[Array, "year season classes"]


class Population(NamedTuple):
    """Arrays are by year and season: the numbers at its start, and the conditions and rates that they met."""

    n: Float[Array, "year season classes"]
    conditions: Conditions
    rates: Rates


def run_years(
    survivors: Array, entry: Entry, conditions: Conditions, web: FoodWeb | None, ageing: Ageing
) -> Population:
    """From the `survivors` of the year before the first. Fish age after the last season."""
    years, seasons = entry.new.shape[:2]
    ends_year = None if seasons == 1 else jnp.tile(jnp.arange(seasons) == seasons - 1, years)

    def one_period(survivors: Array, period: Array) -> tuple[Array, Array]:
        entering, now, is_last = period
        numbers = survivors * entering.carried + entering.new
        mortality = rates(numbers, now, web)
        alive = survive(numbers, mortality.z, now.years)
        older = age(alive, ageing)
        return older if is_last is None else jnp.where(is_last, older, alive), (numbers, mortality.feeding)

    periods = jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), (entry, conditions))
    # Over many periods, working a food web out again for the gradient is quicker than keeping it.
    step = one_period if seasons == 1 else jax.checkpoint(one_period, prevent_cse=False)
    found = jax.lax.scan(step, survivors, (*periods, ends_year))[1]
    numbers, feeding = jax.tree.map(lambda leaf: leaf.reshape(years, seasons, *leaf.shape[1:]), found)
    return Population(numbers, conditions, Rates(conditions.m1, conditions.f, feeding))


def year_end(population: Population, ageing: Ageing) -> Float[Array, "year classes"]:
    """Each year's survivors on the next 1 January, without recruits."""
    return age(survive(population.n, population.rates.z, population.conditions.years)[:, -1], ageing)
