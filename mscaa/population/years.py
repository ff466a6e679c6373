"""The population through the years. The fit, the simulator, projections and equilibria all run this."""

from typing import NamedTuple

from jaxtyping import Float

from mscaa.population.rates import Conditions, FoodWeb, Rates, rates
from mscaa.population.step import Ageing, age, survive
from mscaa.runtime import Array, jax


class Entry(NamedTuple):
    """Where each year's numbers come from: last year's survivors where `carried` is 1, and `new` fish."""

    carried: Float[Array, "year classes"]
    new: Float[Array, "year classes"]


class Population(NamedTuple):
    """Arrays are by year: numbers on 1 January, and the conditions and rates that they met."""

    n: Float[Array, "year classes"]
    conditions: Conditions
    rates: Rates
    #: On 1 January after the last year, without recruits.
    survivors: Float[Array, " classes"]


def run_years(
    survivors: Array, entry: Entry, conditions: Conditions, web: FoodWeb | None, ageing: Ageing
) -> Population:
    """From the `survivors` of the year before the first."""

    def one_year(survivors: Array, year: tuple[Entry, Conditions]) -> tuple[Array, Array]:
        entering, now = year
        numbers = survivors * entering.carried + entering.new
        mortality = rates(numbers, now, web)
        return age(survive(numbers, mortality.z), ageing), (numbers, mortality.feeding)

    survivors, (numbers, feeding) = jax.lax.scan(one_year, survivors, (entry, conditions))
    return Population(numbers, conditions, Rates(conditions.m1, conditions.f, feeding), survivors)
