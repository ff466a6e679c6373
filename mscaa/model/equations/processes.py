"""The densities of the random effects: each is normal about what the years before lead one to expect."""

from typing import NamedTuple

from jaxtyping import Float

from mscaa.model.equations.arrays import ProcessArrays, StockArrays
from mscaa.model.equations.penalties import log_expected_recruits
from mscaa.model.equations.states import annual
from mscaa.model.layouts.shares import TINY
from mscaa.population.indexing import pick
from mscaa.population.years import Population, year_end
from mscaa.runtime import Array, jnp


class ProcessErrors(NamedTuple):
    """[year, series]. All are 0 where an effect has no density."""

    #: On the log scale; and in sds, less what the errors of the correlated walks before it explain.
    error: Array
    standardised: Array
    #: standardised^2 / 2 + ln(its sd / the given sd).
    misfit: Array


def effects_and_origins(
    theta: Array, population: Population, stock: StockArrays, processes: ProcessArrays
) -> tuple[Float[Array, "year series"], Float[Array, "year series"]]:
    """Each year's effects, and what that year passes on to a later one: itself, survivors or recruits."""
    effects = pick(theta, processes.position)
    survivors = jnp.log(year_end(population, stock.ageing) + TINY)
    recruits = log_expected_recruits(theta, processes.curves, stock, annual(population, stock))
    return effects, pick(jnp.concatenate([effects, survivors, recruits], axis=1), processes.origin)


def process_errors(theta: Array, effects: Array, expected: Array, processes: ProcessArrays) -> ProcessErrors:
    """`expected` holds each effect's origin, from its `origin_year`."""
    mean, phi = theta[processes.mean][None], jnp.tanh(theta[processes.autocorrelation])[None]
    is_ar1, stationary = processes.autocorrelation[None] > 0, processes.stationary
    error = processes.counted * (
        effects - jnp.where(is_ar1, mean + (1 - stationary) * phi * (expected - mean), expected)
    )
    log_sd = processes.log_sd.at(theta)[None] - 0.5 * jnp.log1p(-stationary * phi**2)
    z = error * jnp.exp(-log_sd)
    if processes.depends_on is not None:
        # Given k equally correlated steps. For AR1 over the ages, k is at most 1.
        rho, k = jnp.tanh(theta[processes.correlation]), processes.depends_on.sum(axis=0)
        slope = rho / (1 + (jnp.maximum(k, 1) - 1) * rho)
        log_left = 0.5 * jnp.log1p(-k * rho * slope)[None]
        z, log_sd = (z - slope[None] * (z @ processes.depends_on)) * jnp.exp(-log_left), log_sd + log_left
    return ProcessErrors(error, z, 0.5 * z**2 + processes.counted * (log_sd - processes.given_log_sd[None]))
