"""Ecospace: Ecosim in each water cell of a grid, with dispersal between neighbours and mobile fleets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mscaa.biomass.ecosim import Course, Dynamics, Forcing, Habitat, State, month_of, through_month, year_of
from mscaa.data.grids import Grid
from mscaa.runtime import Array, jax, jnp


class Dispersal(NamedTuple):
    """Movement over a fixed time, solved exactly: a Poisson number of jumps, at each of which some stay."""

    #: [side, cell]: the cell beyond each of four sides, or the cell itself at a coast.
    neighbours: Array
    #: [cell, group]: the share that crosses each side in one jump.
    crossing: Array
    #: The probability of 0, 1, 2, ... jumps.
    jumps: Array


def dispersal_of(water: NDArray[np.bool_], rate: Grid, duration: float) -> Dispersal:
    """`water` is [row, column]. `rate` is m, [cell, group] a year, with cells in reading order."""
    cells = np.arange(water.sum())
    number = np.full(np.add(water.shape, 2), -1)
    number[1:-1, 1:-1][water] = cells
    beyond = np.array([np.roll(number, shift, axis)[number >= 0] for axis in (0, 1) for shift in (1, -1)])
    pace = max(4 * rate.max(), 1e-300)
    count = np.arange(int(pace * duration + 10 * np.sqrt(pace * duration) + 20))
    jumps = np.exp(special.xlogy(count, pace * duration) - pace * duration - special.gammaln(count + 1))
    jumps = jumps[: np.flatnonzero(jumps > 1e-14)[-1] + 1]
    return Dispersal(np.where(beyond < 0, cells, beyond), rate / pace, jumps / jumps.sum())


def disperse(biomass: Array, dispersal: Dispersal) -> Array:
    """[cell, group]. What meets a coast comes back, so totals are kept and nothing turns negative."""

    def jump(moved: Array, chance: Array) -> tuple[Array, None]:
        leaving = dispersal.crossing * moved
        arriving = sum(leaving[side] for side in dispersal.neighbours)
        return chance * biomass + moved - 4 * leaving + arriving, None

    return jax.lax.scan(jump, jnp.zeros_like(biomass), dispersal.jumps, reverse=True)[0]


class Seascape(NamedTuple):
    habitat: Habitat
    #: For half a step.
    dispersal: Dispersal
    #: [fleet, group]
    price: Array
    #: [cell, fleet]
    cost: Array


def spread_effort(effort: Array, biomass: Array, is_open: Array, value: Array, cost: Array) -> Array:
    """[cell, fleet]: the gravity model. `value` is price times F, [fleet, group]."""
    pull = is_open * (biomass @ value.T) / cost
    mean = pull.mean(axis=0)
    return effort * pull / jnp.where(mean > 0, mean, 1.0)


def simulate_map(
    dynamics: Dynamics, forcing: Forcing, first: State, sea: Seascape, is_open: Array
) -> tuple[Course, Array]:
    """The course by [year, cell, group], and mean effort by [year, cell, fleet].

    Every cell starts in the state `first`. `is_open` is [year, month, cell, fleet].
    """

    value = sea.price * dynamics.fleet_f

    def year(state: State, conditions: tuple[Forcing, Array]) -> tuple[State, tuple[Course, Array]]:
        forcing, open_by_month = conditions

        def advance(state: State, is_open: Array) -> tuple[State, tuple[Course, Array]]:
            effort = spread_effort(forcing.effort, state.biomass, is_open, value, sea.cost)
            month = month_of(dynamics, forcing, effort, sea.habitat)
            state, course = through_month(state, dynamics, month, lambda each: disperse(each, sea.dispersal))
            return state, (course, effort)

        state, months = jax.lax.scan(advance, state, open_by_month)
        return state, (year_of(months[0]), months[1].mean(axis=0))

    biomass, time = (jnp.tile(each, (len(sea.cost), 1)) for each in (first.biomass, first.feeding_time))
    with jax.numpy_rank_promotion("allow"):  # What is by group holds in every cell.
        return jax.lax.scan(year, first._replace(biomass=biomass, feeding_time=time), (forcing, is_open))[1]
