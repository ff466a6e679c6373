"""Ecosim: a balanced web through time. Arrays by group may have leading axes, for the cells of a map."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mscaa.biomass.stanzas import Cohorts, Growth, age_one_month, growth_of
from mscaa.biomass.targets import taken
from mscaa.biomass.web import Web, share
from mscaa.runtime import Array, jax, jnp

#: Biomass stays within this factor of its balance.
BIOMASS_RANGE = 1e15


class Behaviour(NamedTuple):
    """The first three broadcast to [prey, predator], where the last prey is the outside of the web."""

    vulnerability: Array
    handling: Array
    #: None for 1 everywhere.
    switching: Array | None
    #: By group, or None for 0 everywhere.
    feeding_time: Array | None


class Dynamics(NamedTuple):
    """The constants of a run. Arrays are by group, unless they say otherwise."""

    biomass: Array
    #: 1 / B*, and 0 for an empty pool.
    per_biomass: Array
    #: [prey, predator]: Q*. The last row holds imports and primary production.
    flows: Array
    efficiency: Array
    #: QB, or a producer's PB.
    ration: Array
    m0: Array
    unassimilated: Array
    detritus_input: Array
    #: [group, pool], and [pool, group] to put each pool in its place.
    fate: Array
    pools: Array
    #: [fleet, group]: F at an effort of 1; and [fleet, group, pool], the part of it that is discarded there.
    fleet_f: Array
    discard_f: Array
    growth: Growth | None
    behaviour: Behaviour
    #: The length of each step of a month, in years.
    steps: Array


class Forcing(NamedTuple):
    """[year, group], unless they say otherwise. None leaves that part out of the compiled code."""

    #: [year, fleet]
    effort: Array
    #: Multiplies what the fleets take.
    times: Array
    search: Array
    #: [year, prey], with the outside last.
    availability: Array
    mortality: Array
    #: In place of what the fleets would take, where not NaN.
    f: Array
    catch: Array | None = None
    #: On top of what the fleets take. Both or neither are given.
    forced_f: Array | None = None
    forced_catch: Array | None = None


def unforced(web: Web, years: int) -> Forcing:
    groups = len(web.groups)
    sizes = (len(web.fleets), groups, groups, groups + 1, groups)
    effort, times, search, availability, mortality = (np.ones((years, size)) for size in sizes)
    return Forcing(effort, times, search, availability, mortality, np.full((years, groups), np.nan))


def dynamics_of(web: Web, behaviour: Behaviour, steps: int) -> Dynamics:
    """Of a balanced web, with so many `steps` a month."""
    per_biomass = share(np.ones(len(web.groups)), web.biomass)
    ration = np.where(web.producer_share == 1, web.pb, web.qb)
    flows = web.eaten
    flows[-1] += web.producer_share * web.biomass * ration
    dying = web.discard_fate.sum(axis=1) if web.rpath_discards else 1.0
    return Dynamics(
        biomass=web.biomass,
        per_biomass=per_biomass,
        flows=flows,
        efficiency=share(web.pb, ration),
        ration=ration,
        m0=web.m0,
        unassimilated=web.unassimilated * (web.qb > 0),
        detritus_input=web.detritus_input * web.is_pool * (not web.rpath_detritus),
        fate=web.fate,
        pools=np.eye(len(web.groups))[web.is_pool],
        fleet_f=(web.landings + web.discards * dying).T * per_biomass,
        discard_f=(web.discards.T * per_biomass)[:, :, None] * web.discard_fate[:, None, :],
        growth=growth_of(web),
        behaviour=behaviour,
        steps=np.full(steps, 1 / (12 * steps)),
    )


class Habitat(NamedTuple):
    """[cell, group]: factors on a predator's search, on the search for a prey, and on a group's gains."""

    feeding: Array
    #: With the outside last. None for 1 everywhere.
    exposure: Array | None
    production: Array


class State(NamedTuple):
    biomass: Array
    feeding_time: Array
    cohorts: Cohorts | None
    #: Of each stanza: P, the sum of n w^d. None without stanzas.
    appetite: Array


def start(dynamics: Dynamics) -> State:
    """The balance."""
    growth = dynamics.growth
    ages = (None, None) if growth is None else (growth.start, growth.base_appetite)
    return State(dynamics.biomass, np.ones(len(dynamics.biomass)), *ages)


class Month(NamedTuple):
    """What holds through a month."""

    #: One year's.
    forcing: Forcing
    f: Array
    #: [group, pool]: the share of the fleets' catch that is discarded into each pool.
    discarded: Array
    habitat: Habitat | None


def month_of(dynamics: Dynamics, forcing: Forcing, effort: Array, habitat: Habitat | None = None) -> Month:
    f = effort @ dynamics.fleet_f
    discarded = jnp.tensordot(effort, dynamics.discard_f, 1) / jnp.where(f > 0, f, 1.0)[..., None]
    return Month(forcing, forcing.times * jnp.where(jnp.isnan(forcing.f), f, forcing.f), discarded, habitat)


class Rates(NamedTuple):
    """Flows in t/km² a year: dB/dt, G, L and H."""

    change: Array
    food: Array
    loss: Array
    catch: Array


def _feeding(x: Array, y: Array, dynamics: Dynamics, exposure: Array | None) -> tuple[Array, Array]:
    """Q = Q* . y v / (v - 1 + y) . x^s D / (D - 1 + x^s), summed for each predator and for each prey."""
    v, handling, switching, _ = dynamics.behaviour
    x, y = x[..., :, None], y[..., None, :]
    x = x if switching is None else jnp.maximum(x, 1e-300) ** switching
    y = y if exposure is None else y * exposure[..., :, None]
    of_prey, of_predator = x * handling / (handling - 1 + x), y * v / (v - 1 + y)
    if of_prey.shape[-1] == of_predator.shape[-2] == 1:  # The usual case needs no array of links.
        of_prey, of_predator = of_prey[..., 0], of_predator[..., 0, :]
        return of_predator * (of_prey @ dynamics.flows), of_prey * (of_predator @ dynamics.flows.T)
    flows = dynamics.flows * of_prey * of_predator
    return flows.sum(axis=-2), flows.sum(axis=-1)


def _map_mean(values: Array) -> Array:
    return values if values.ndim == 1 else values.mean(axis=0)


def rates(state: State, dynamics: Dynamics, month: Month) -> Rates:
    biomass, forcing, habitat, growth = state.biomass, month.forcing, month.habitat, dynamics.growth
    relative = biomass * dynamics.per_biomass
    hunters = relative * forcing.search
    if growth is not None:  # A stanza hunts by its appetite, which a map shares out as it does its biomass.
        local = 1.0 if biomass.ndim == 1 else biomass / jnp.where(growth.is_stanza, _map_mean(biomass), 1.0)
        hunters = jnp.where(growth.is_stanza, local * state.appetite / growth.base_appetite, hunters)
    outside = jnp.ones_like(biomass[..., :1])
    x = jnp.concatenate([state.feeding_time * relative, outside], axis=-1) * forcing.availability
    y = state.feeding_time * hunters
    if habitat is None:
        food, eaten = _feeding(x, y, dynamics, None)
    else:
        food, eaten = _feeding(x, y * habitat.feeding, dynamics, habitat.exposure)
        food = food * habitat.production

    dead = forcing.mortality * dynamics.m0 * biomass
    natural = forcing.mortality * eaten[..., :-1] + dead
    gain = dynamics.efficiency * food
    catch = month.f * biomass
    if forcing.catch is not None:
        target = jnp.nan_to_num(forcing.catch)
        catch = jnp.where(jnp.isnan(forcing.catch), catch, taken(target, biomass))
    waste = (dead + dynamics.unassimilated * food)[..., None] * dynamics.fate + catch[
        ..., None
    ] * month.discarded
    detritus = waste.sum(axis=-2) @ dynamics.pools + dynamics.detritus_input
    if forcing.forced_f is not None:
        forced = forcing.forced_catch + forcing.forced_f * biomass
        catch = catch + jnp.maximum(jnp.minimum(forced, biomass + gain - natural), 0.0)
    return Rates(gain + detritus - natural - catch, food, natural + catch, catch)


class Course(NamedTuple):
    """Of a step, a month or a year. A year's biomass is that at the end of June."""

    biomass: Array
    #: With discards.
    catch: Array
    #: An estimate of the mean error of a step, as a share of biomass.
    error: Array


def _step(state: State, dynamics: Dynamics, month: Month, h: Array) -> tuple[State, Array, Array]:
    """The classical Runge-Kutta rule. Also the step's catch, and the size of its fourth-order term."""
    biomass = state.biomass

    def change(shift: Array) -> Array:
        return rates(state._replace(biomass=biomass + shift), dynamics, month).change

    first = rates(state, dynamics, month)
    second = change(h / 2 * first.change)
    third = change(h / 2 * second)
    fourth = change(h * third)
    after = biomass + h / 6 * (first.change + 2 * second + 2 * third + fourth)
    after = jnp.clip(after, dynamics.biomass / BIOMASS_RANGE, dynamics.biomass * BIOMASS_RANGE)
    catch = h * first.catch / jnp.where(biomass > 0, biomass, 1.0) * (biomass + after) / 2
    error = h / 6 * jnp.abs(first.change - 2 * third + fourth) * dynamics.per_biomass
    time = state.feeding_time
    if dynamics.behaviour.feeding_time is not None:
        rate, fed = 12 * h * dynamics.behaviour.feeding_time, first.food > 0
        hunger = dynamics.ration * biomass / jnp.where(fed, first.food, 1.0)
        time = jnp.where(fed, jnp.minimum(2.0, 0.1 + 0.9 * time * (1 - rate + rate * hunger)), time)
    return (
        state._replace(biomass=after, feeding_time=time),
        catch,
        error / (biomass * dynamics.per_biomass + 1e-3),
    )


def through_month(
    state: State, dynamics: Dynamics, month: Month, move: Callable[[Array], Array] = lambda biomass: biomass
) -> tuple[State, Course]:
    """`move` disperses biomass for half a step."""

    def step(carried: tuple[State, Array, Array], h: Array) -> tuple[tuple[State, Array, Array], None]:
        state, caught, errors = carried
        state, catch, error = _step(state._replace(biomass=move(state.biomass)), dynamics, month, h)
        return (state._replace(biomass=move(state.biomass)), caught + catch, errors + 12 * h * error), None

    nothing = jnp.zeros_like(state.biomass)
    (state, catch, error), _ = jax.lax.scan(step, (state, nothing, nothing), dynamics.steps)
    state = _aged(state, dynamics, month)
    return state, Course(state.biomass, catch, error)


def _aged(state: State, dynamics: Dynamics, month: Month) -> State:
    """With its stanzas a month older. On a map they have one age structure, and each cell keeps its share."""
    growth = dynamics.growth
    if growth is None or state.cohorts is None:
        return state
    now, mean = rates(state, dynamics, month), jnp.where(growth.is_stanza, _map_mean(state.biomass), 1.0)
    z, ration = _map_mean(now.loss) / mean, _map_mean(now.food) / state.appetite
    cohorts, biomass, appetite = age_one_month(state.cohorts, growth, z, ration)
    biomass = jnp.maximum(biomass, dynamics.biomass / BIOMASS_RANGE)
    appetite = jnp.where(growth.is_stanza, jnp.maximum(appetite, growth.base_appetite / BIOMASS_RANGE), 1.0)
    biomass = jnp.where(growth.is_stanza, biomass * state.biomass / mean, state.biomass)
    return State(biomass, state.feeding_time, cohorts, appetite)


def year_of(months: Course) -> Course:
    return Course(months.biomass[5], months.catch.sum(axis=0), months.error.mean(axis=0))


def simulate(dynamics: Dynamics, forcing: Forcing, first: State) -> tuple[State, Course]:
    """The state after the years of `forcing`, and the course to it."""

    def year(state: State, forcing: Forcing) -> tuple[State, Course]:
        month = month_of(dynamics, forcing, forcing.effort)

        def advance(state: State, _: None) -> tuple[State, Course]:
            return through_month(state, dynamics, month)

        # A gradient is quicker if it works each month out again than if it keeps every stage of every step.
        state, months = jax.lax.scan(jax.checkpoint(advance, prevent_cse=False), state, length=12)
        return state, year_of(months)

    return jax.lax.scan(year, first, forcing)
