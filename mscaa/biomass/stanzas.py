"""Groups that are age ranges of one species: their stable ages in Ecopath, and their month in Ecosim."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.biomass.web import LifeHistory, Web
from mscaa.data.grids import Grid
from mscaa.runtime import Array, jnp

#: Months.
OLDEST_AGE = 5999
#: The most that recruitment can rise, as a factor.
_RECRUITMENT_LIMIT = 10_000.0


class StableAges(NamedTuple):
    """By month of age, from 0."""

    group: NDArray[np.int_]
    numbers: Grid
    #: Over the asymptotic weight.
    weight: Grid


def _weight(age: NDArray, k: float, d: float) -> Grid:
    return (1 - np.exp(-k * (1 - d) * age)) ** (1 / (1 - d))


def last_month(life: LifeHistory) -> int:
    """The plus group. As in Rpath, the weights that place it grow at K a month."""
    age = np.arange(life.first_month[-1], OLDEST_AGE + 1)
    survival = np.exp(-(life.z[-1] + life.accumulation_rate) / 12 * (age - age[0]))
    running = np.cumsum(survival * _weight(age, life.k, life.d))
    last = 12 * int(np.ceil(age[np.argmax(running > 0.99999 * running[-1])] / 12)) - 1
    return max(last, int(age[0]) + 1)


def stable_ages(life: LifeHistory, leading_biomass: float) -> StableAges:
    age = np.arange(last_month(life) + 1)
    stanza = np.searchsorted(life.first_month, age, side="right") - 1
    loss = (life.z[stanza] + life.accumulation_rate) / 12
    survivors, weight = np.exp(loss - np.cumsum(loss)), _weight(age, life.k / 4, life.d)
    group = life.groups[stanza]
    recruits = leading_biomass / (survivors * weight)[group == life.leading].sum()
    return StableAges(group, recruits * survivors, weight)


def stanza_sizes(life: LifeHistory, leading_biomass: float, leading_qb: float) -> tuple[NDArray, NDArray]:
    """The biomass and QB of each stanza."""
    group, numbers, weight = stable_ages(life, leading_biomass)
    biomass, appetite = np.bincount(group, numbers * weight), np.bincount(group, numbers * weight**life.d)
    food = leading_biomass * leading_qb * appetite / appetite[life.leading]
    return biomass[life.groups], food[life.groups] / biomass[life.groups]


class Cohorts(NamedTuple):
    """Every month of age of every species, end to end."""

    numbers: Array
    weight: Array


class Growth(NamedTuple):
    """What steps `Cohorts`. Arrays are by age, unless they say otherwise."""

    start: Cohorts
    #: 0 or 1, since products are quicker than indexing: [stanza, age], [stanza, group], [species, age].
    in_stanza: Array
    as_group: Array
    in_species: Array
    is_oldest: Array
    d: Array
    maturity_weight: Array
    #: w <- rho w + alpha G / P
    rho: Array
    alpha: Array
    #: By species.
    youngest: Array
    recruitment_power: Array
    base_eggs: Array
    #: By group: whether it is a stanza, and its P = sum of n w^d at the start, or 1.
    is_stanza: Array
    base_appetite: Array


def growth_of(web: Web) -> Growth | None:
    """Of a balanced web."""
    lives = web.life_histories
    if not lives:
        return None
    parts = [stable_ages(life, web.biomass[life.leading]) for life in lives]
    group, numbers, weight = map(np.concatenate, zip(*parts, strict=True))
    species = np.repeat(np.arange(len(lives)), [len(part.group) for part in parts])
    youngest = np.searchsorted(species, np.arange(len(lives)))
    is_oldest = np.roll(np.isin(np.arange(len(group)), youngest), -1)
    k, d, maturity = np.array([(life.k, life.d, life.maturity_weight) for life in lives])[species].T
    appetite, rho = np.bincount(group, numbers * weight**d, len(web.groups)), 1 - k / 4
    alpha = (np.roll(weight, -1) - rho * weight) * appetite[group] / (web.biomass * web.qb)[group]
    # As in Rpath, the plus group grows like the age two months short of its stanza.
    alpha[is_oldest] = alpha[youngest + np.array([max(life.first_month[-1] - 2, 0) for life in lives])]
    is_stanza = appetite > 0
    as_group = np.eye(len(web.groups))[is_stanza]
    return Growth(
        start=Cohorts(numbers, weight),
        in_stanza=as_group[:, group].copy(),
        as_group=as_group,
        in_species=np.eye(len(lives))[:, species].copy(),
        is_oldest=is_oldest,
        d=d,
        maturity_weight=maturity,
        rho=rho,
        alpha=alpha,
        youngest=youngest,
        recruitment_power=np.array([life.recruitment_power for life in lives]),
        base_eggs=np.bincount(species, numbers * np.maximum(weight - maturity, 0)),
        is_stanza=is_stanza,
        base_appetite=appetite + ~is_stanza,
    )


def age_one_month(cohorts: Cohorts, growth: Growth, z: Array, ration: Array) -> tuple[Cohorts, Array, Array]:
    """Survive at `z` = L / B, grow on `ration` = G / P, spawn and age. Also each group's new B and P."""
    numbers = cohorts.numbers * (jnp.exp(growth.as_group @ z / -12) @ growth.in_stanza)
    weight = growth.rho * cohorts.weight + growth.alpha * (growth.as_group @ ration @ growth.in_stanza)
    eggs = growth.in_species @ (numbers * jnp.maximum(weight - growth.maturity_weight, 0)) / growth.base_eggs
    spawned = eggs * _RECRUITMENT_LIMIT / (_RECRUITMENT_LIMIT - 1 + eggs)
    recruits = growth.start.numbers[growth.youngest] * jnp.maximum(spawned, 1e-30) ** growth.recruitment_power

    staying, arriving = jnp.where(growth.is_oldest, numbers, 0.0), jnp.roll(numbers, 1)
    stayers_share = staying / jnp.maximum(staying + arriving, 1e-100)
    weight = (stayers_share * weight + (1 - stayers_share) * jnp.roll(weight, 1)).at[growth.youngest].set(0.0)
    numbers = (staying + arriving).at[growth.youngest].set(recruits)
    appetite = numbers * jnp.exp(growth.d * jnp.log(jnp.maximum(weight, 1e-100)))
    biomass, appetite = ((growth.in_stanza @ each) @ growth.as_group for each in (numbers * weight, appetite))
    return Cohorts(numbers, weight), biomass, appetite
