"""The terms of the objective that are not data: recruitment deviations, and penalties on the population."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from mscaa.config.species import Recruitment
from mscaa.model.dynamics import Population, Stock, by_species
from mscaa.model.indexing import pick
from mscaa.model.likelihoods import TINY
from mscaa.model.setting import Setting
from mscaa.runtime import Array, jnp


class Deviations(NamedTuple):
    """sum (ln R - ln expected)^2 / (2 sd^2): about a mean, alpha S / (1 + beta S) or alpha S exp(-beta S)."""

    weight: Float[Array, "year species"]
    #: The log mean, or log alpha.
    level: Int[Array, " species"]
    log_beta: Int[Array, " species"]
    is_ricker: Float[Array, " species"]
    #: The year of spawning of each year's recruits, if any species has a curve.
    spawned: Int[Array, "year species"] | None

    def log_expected(self, theta: Array, stock: Stock, state: Population) -> Float[Array, "year species"]:
        level = jnp.broadcast_to(theta[self.level][None], self.weight.shape)
        if self.spawned is None:
            return level
        ssb = jnp.take_along_axis(by_species(state.n * stock.spawning_weight, stock), self.spawned, axis=0)
        crowding = jnp.exp(theta[self.log_beta])[None] * ssb
        curve = jnp.log(ssb + TINY) - jnp.where(self.is_ricker[None] > 0, crowding, jnp.log1p(crowding))
        return level + jnp.where(self.log_beta[None] > 0, curve, 0.0)

    def by_species(self, theta: Array, stock: Stock, state: Population) -> Array:
        gap = pick(theta, stock.log_recruitment) - self.log_expected(theta, stock, state)
        return (self.weight * gap**2).sum(axis=0)


class InitialNumbers(NamedTuple):
    """The first year's numbers against an age structure that decays steadily from recruitment."""

    youngest: Int[Array, " classes"]
    #: Curti's form: lambda (N - D)^2, with D from the first year's recruits and the mean Z over years.
    weight: Float[Array, " classes"] | None
    #: The lognormal form: about the geometric mean of recruits under the first year's Z, with its plus group.
    log_weight: Float[Array, " classes"] | None

    def by_species(self, theta: Array, stock: Stock, state: Population) -> Array:
        log_n, penalty = pick(theta, stock.log_initial_n), jnp.zeros(len(stock.species))
        if self.weight is not None:
            mean_z = _mean(state.z, stock.initial + stock.carried)
            steady = jnp.exp(log_n[self.youngest] - self._before(mean_z))
            penalty += self.weight * (jnp.exp(log_n) - steady) ** 2
        if self.log_weight is not None:
            z = (state.z * stock.initial).sum(axis=0)
            recruits = _mean(pick(theta, stock.log_recruitment), stock.log_recruitment > 0)[stock.species]
            piled_up = -stock.ageing.keeps * jnp.log(-jnp.expm1(-jnp.maximum(z, 1e-3)))
            penalty += self.log_weight * (log_n - (recruits - self._before(z) + piled_up)) ** 2
        return by_species(penalty, stock)

    def _before(self, z: Array) -> Array:
        """The sum of Z over each class's younger ages."""
        total = jnp.cumsum(z) - z
        return total - total[self.youngest]


class RecruitmentCv(NamedTuple):
    """lambda max(0, cv - max)^2, where cv is the sd over the mean of `log_recruitment`."""

    weight: Float[Array, " species"]
    most: Float[Array, " species"]
    counted: Float[Array, "year species"]

    def by_species(self, theta: Array, stock: Stock, state: Population) -> Array:
        values = pick(theta, stock.log_recruitment)
        mean = _mean(values, self.counted)
        sd = jnp.sqrt(_mean((values - mean[None]) ** 2, self.counted) + TINY)
        return self.weight * jnp.maximum(sd / jnp.where(mean == 0, 1.0, mean) - self.most, 0.0) ** 2


class BiomassFloor(NamedTuple):
    """lambda sum max(0, min - B)^2."""

    weight: Float[Array, "year classes"]
    least: Float[Array, " classes"]

    def by_species(self, theta: Array, stock: Stock, state: Population) -> Array:
        short = jnp.maximum(self.least[None] - state.n * stock.weight, 0.0)
        return by_species((self.weight * short**2).sum(axis=0), stock)


Penalty = Deviations | InitialNumbers | RecruitmentCv | BiomassFloor


def _mean(values: Array, counted: Array) -> Array:
    return (values * counted).sum(axis=0) / jnp.maximum(counted.sum(axis=0), 1)


def set_up_penalties(setting: Setting, stock: Stock) -> dict[str, Penalty]:
    """Those that some species has, by their name in the objective."""
    classes, every = setting.classes, setting.config.species.values()

    def each(penalty: str, key: str) -> Array:
        return np.array([getattr(getattr(s.penalties, penalty), key, None) or 0.0 for s in every])

    modelled = stock.initial + stock.carried
    penalties: dict[str, Penalty] = {}
    if any(species.recruitment for species in every):
        penalties["recruitment"] = _deviations(setting)
    weight, sd = (
        each("initial_numbers", key)[classes.species] * stock.ageing.follows for key in ("weight", "sd")
    )
    if weight.any() or sd.any():
        log_weight = 0.5 / np.where(sd > 0, sd, np.inf) ** 2
        penalties["initial_numbers"] = InitialNumbers(
            classes.youngest[classes.species],
            weight if weight.any() else None,
            log_weight if sd.any() else None,
        )
    if (weight := each("recruitment_cv", "weight")).any():
        counted = stock.recruited[:, classes.youngest]
        penalties["recruitment_cv"] = RecruitmentCv(weight, each("recruitment_cv", "max"), counted)
    if (weight := each("biomass_floor", "weight")).any():
        least = each("biomass_floor", "min")[classes.species]
        penalties["biomass_floor"] = BiomassFloor(weight[classes.species] * modelled, least)
    return penalties


def _deviations(setting: Setting) -> Deviations:
    classes, add = setting.classes, setting.parameters.add
    shape = (len(classes.years), len(classes.names))
    weight, spawned = np.zeros(shape), np.zeros(shape, dtype=int)
    level, log_beta = np.zeros((2, shape[1]), dtype=int)
    is_ricker = np.zeros(shape[1])
    for index, (name, species) in enumerate(setting.config.species.items()):
        choice: Recruitment | None = species.recruitment
        if choice is None:
            continue
        # Recruits spawned before the species' first year have no SSB, and so no expected value.
        lag = 0 if choice.form == "mean" else species.ages[0]
        years = np.arange(shape[0])[classes.during(name)][lag:]
        weight[years, index], spawned[years, index] = 0.5 / choice.sd**2, years - lag
        if choice.form == "mean":
            level[index] = add("log_mean_recruitment", name)
        else:
            level[index] = add("log_alpha", name, upper=25.0)
            log_beta[index] = add("log_beta", name, lower=-25.0, upper=10.0)
            is_ricker[index] = choice.form == "ricker"
    return Deviations(weight, level, log_beta, is_ricker, spawned if log_beta.any() else None)
