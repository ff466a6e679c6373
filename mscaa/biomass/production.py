"""Surplus production: Pella-Tomlinson stocks that may interact, through time and at equilibrium."""

from typing import NamedTuple

import numpy as np

from mscaa.biomass.targets import taken
from mscaa.runtime import Array, jax, jnp

#: A year's step leaves about this share of a stock, whatever the catch.
_LEAST_LEFT = 0.01
_STEPS = 24
#: The steps of a relaxation that starts like a run through time, and ends as Newton's method.
_FIRST_STEP, _LAST_STEP, _LENGTHENING = 0.1, 1e12, 1.3


class Stocks(NamedTuple):
    """Arrays are by stock."""

    r: Array
    k: Array
    #: p: 1 is Schaefer, and 0 Fox.
    shape: Array
    #: [of, per]: a_ij, the change in a stock's growth rate for each unit of another's biomass.
    interaction: Array
    #: False for classical Lotka-Volterra, which has no K.
    crowded: Array
    #: The stock of whose biomass `k` is a multiple, or -1.
    k_per: Array


def capacity(stocks: Stocks, biomass: Array) -> Array:
    return stocks.k * jnp.where(stocks.k_per < 0, 1.0, biomass[stocks.k_per])


def _over_shape(values: Array, limit: Array, shape: Array) -> Array:
    """values / p, or the series `limit` where p is all but 0."""
    return jnp.where(shape > 1e-6, values / jnp.maximum(shape, 1e-6), limit)


def growth_rate(stocks: Stocks, biomass: Array) -> Array:
    """(r / p) (1 - (B / K)^p) + sum of a_ij B_j."""
    held = jnp.maximum(biomass, 1e-100)
    p, fill = stocks.shape, jnp.log(held / capacity(stocks, held))
    room = _over_shape(-jnp.expm1(p * fill), -fill * (1 + p * fill / 2), p)
    return stocks.r * jnp.where(stocks.crowded, room, 1.0) + stocks.interaction @ biomass


class Path(NamedTuple):
    """[year, stock]. Biomass is at the start of the year, and has one more year."""

    biomass: Array
    catch: Array
    #: Above 0 where the stock cannot supply the catch, or falls faster than a year's step can follow.
    strain: Array


def _annual(stocks: Stocks, biomass: Array, catch: Array, f: Array) -> Path:
    grown, wanted = 1 + growth_rate(stocks, biomass), catch / biomass + f
    strain = jnp.log1p(jnp.maximum(1 - (grown - wanted) / _LEAST_LEFT, 0.0))
    left = jnp.where(strain > 0, _LEAST_LEFT / (1 + strain), grown - wanted)
    caught = jnp.where(strain > 0, biomass * jnp.maximum(grown - left, 0.0), catch + f * biomass)
    return Path(jnp.maximum(biomass * left, 1e-60), caught, strain)


def _continuous(stocks: Stocks, biomass: Array, catch: Array, f: Array) -> Path:
    """The Runge-Kutta rule, on log biomass and on the catch so far."""

    def change(state: Array) -> Array:
        now = jnp.exp(state[0])
        caught = taken(catch, now) + f * now
        return jnp.stack([growth_rate(stocks, now) - caught / now, caught])

    def step(state: Array, _: None) -> tuple[Array, None]:
        first = change(state) / _STEPS
        second = change(state + first / 2) / _STEPS
        third = change(state + second / 2) / _STEPS
        state += (first + 2 * second + 2 * third + change(state + third) / _STEPS) / 6
        return state.at[0].max(-60.0), None

    state = jax.lax.scan(step, jnp.stack([jnp.log(biomass), 0 * biomass]), length=_STEPS)[0]
    missed = 1 - state[1] / jnp.where(catch > 0, catch, 1.0)
    return Path(jnp.exp(state[0]), state[1], jnp.where(catch > 0, 10 * jnp.maximum(missed - 0.01, 0.0), 0.0))


def simulate(stocks: Stocks, first: Array, catch: Array, f: Array, continuous: bool, modelled: Array) -> Path:
    """Each year removes `catch` and `f` times the biomass. A stock stays as it is while not `modelled`.

    All three are [year, stock].
    """

    def year(biomass: Array, given: tuple[Array, Array, Array]) -> tuple[Array, Path]:
        after = (_continuous if continuous else _annual)(stocks, biomass, *given[:2])
        after = Path(jnp.where(given[2], after.biomass, biomass), after.catch, after.strain * given[2])
        return after.biomass, after

    path = jax.lax.scan(year, first, (catch, f, modelled))[1]
    return path._replace(biomass=jnp.concatenate([first[None], path.biomass]))


def _sustained(stocks: Stocks, biomass: Array, f: Array) -> Array:
    """The biomass at which each stock would settle if the others stayed as they are. 0 if it is lost."""
    p, gain = stocks.shape, (stocks.interaction @ biomass - f) / stocks.r
    lost = 1 + p * gain <= 0
    fill = _over_shape(jnp.log1p(jnp.where(lost, 0.0, p * gain)), gain * (1 - p * gain / 2), p)
    return jnp.where(lost, 0.0, capacity(stocks, biomass) * jnp.exp(fill))


def equilibrium(stocks: Stocks, f: Array) -> Array:
    """Of crowded stocks, some of which may be lost. NaN if there is none, as when they grow without end."""

    def relax(stocks: Stocks, biomass: Array, step: Array) -> Array:
        slopes = jax.jacfwd(_sustained, 1)(stocks, biomass, f)
        gap = _sustained(stocks, biomass, f) - biomass
        return jnp.maximum(biomass + jnp.linalg.solve((1 + 1 / step) * jnp.eye(len(f)) - slopes, gap), 0.0)

    held = jax.lax.stop_gradient(stocks)
    alone = capacity(held, held.k)

    def is_moving(state: tuple[Array, Array]) -> Array:
        return (jnp.abs(_sustained(held, state[0], f) - state[0]) > 1e-9 * alone).any() & (
            state[1] < _LAST_STEP
        )

    biomass, _ = jax.lax.while_loop(
        is_moving, lambda state: (relax(held, *state), state[1] * _LENGTHENING), (alone, _FIRST_STEP)
    )
    biomass = relax(stocks, jax.lax.stop_gradient(biomass), np.inf)  # One Newton step gives the derivative.
    settled = _sustained(stocks, _sustained(stocks, biomass, f), f)
    return jnp.where((jnp.abs(settled - biomass) <= 1e-6 * alone).all(), settled, jnp.nan)


def equilibria(stocks: Stocks, f: Array) -> tuple[Array, Array]:
    """For each row of `f`: the equilibrium, and the Jacobian of dB/dt there among the stocks that remain."""

    def one(f: Array) -> tuple[Array, Array]:
        biomass = equilibrium(stocks, f)
        slopes = jax.jacfwd(lambda now: now * (growth_rate(stocks, now) - f))(biomass)
        return biomass, jnp.where(jnp.outer(biomass > 0, biomass > 0), slopes, 0.0)

    return jax.vmap(one)(f)


def msy_alone(stocks: Stocks) -> tuple[Array, Array]:
    """B_MSY and F_MSY of stocks that do not interact."""
    p = stocks.shape
    return stocks.k * jnp.exp(-_over_shape(jnp.log1p(p), 1 - p / 2, p)), stocks.r / (1 + p)
