"""The terms of the objective that are not data: recruitment deviations, and penalties on the population."""

from typing import NamedTuple

from jaxtyping import Float, Int

from mscaa.model.equations.arrays import StockArrays
from mscaa.model.layouts.shares import TINY
from mscaa.model.layouts.species_axis import sum_over_ages
from mscaa.population.indexing import pick
from mscaa.population.recruitment import from_slope
from mscaa.population.years import Population
from mscaa.runtime import Array, jnp

_CURVES = ("ricker", "beverton_holt")


class Deviations(NamedTuple):
    """sum (ln R - ln expected)^2 / (2 sd^2): about a mean, alpha S / (1 + beta S) or alpha S exp(-beta S)."""

    weight: Float[Array, "year species"]
    #: The log mean, or log alpha.
    level: Int[Array, " species"]
    log_beta: Int[Array, " species"]
    is_ricker: Float[Array, " species"]
    #: The year of spawning of each year's recruits, if any species has a curve.
    spawned: Int[Array, "year species"] | None

    def log_expected(
        self, theta: Array, stock: StockArrays, population: Population
    ) -> Float[Array, "year species"]:
        level = jnp.broadcast_to(theta[self.level][None], self.weight.shape)
        if self.spawned is None:
            return level
        ssb = sum_over_ages(population.n * stock.spawning_weight, stock)
        ssb, beta = jnp.take_along_axis(ssb, self.spawned, axis=0), jnp.exp(theta[self.log_beta])[None]
        ricker, beverton_holt = (from_slope(form, 1.0, beta).log_per_spawner(ssb) for form in _CURVES)
        curve = jnp.log(ssb + TINY) + jnp.where(self.is_ricker[None] > 0, ricker, beverton_holt)
        return level + jnp.where(self.log_beta[None] > 0, curve, 0.0)

    def by_species(self, theta: Array, stock: StockArrays, population: Population) -> Array:
        gap = pick(theta, stock.log_recruitment) - self.log_expected(theta, stock, population)
        return (self.weight * gap**2).sum(axis=0)


class InitialNumbers(NamedTuple):
    """The first year's numbers against an age structure that decays steadily from recruitment."""

    youngest: Int[Array, " classes"]
    #: Curti's form: lambda (N - D)^2, with D from the first year's recruits and the mean Z over years.
    weight: Float[Array, " classes"] | None
    #: The lognormal form: about the geometric mean of recruits under the first year's Z, with its plus group.
    log_weight: Float[Array, " classes"] | None

    def by_species(self, theta: Array, stock: StockArrays, population: Population) -> Array:
        log_n, penalty = pick(theta, stock.log_initial_n), jnp.zeros(len(stock.species))
        if self.weight is not None:
            mean_z = _mean(population.rates.z, stock.initial + stock.carried)
            steady = jnp.exp(log_n[self.youngest] - self._before(mean_z))
            penalty += self.weight * (jnp.exp(log_n) - steady) ** 2
        if self.log_weight is not None:
            z = (population.rates.z * stock.initial).sum(axis=0)
            recruits = _mean(pick(theta, stock.log_recruitment), stock.log_recruitment > 0)[stock.species]
            piled_up = -stock.ageing.keeps * jnp.log(-jnp.expm1(-jnp.maximum(z, 1e-3)))
            penalty += self.log_weight * (log_n - (recruits - self._before(z) + piled_up)) ** 2
        return sum_over_ages(penalty, stock)

    def _before(self, z: Array) -> Array:
        """The sum of Z over each class's younger ages."""
        total = jnp.cumsum(z) - z
        return total - total[self.youngest]


class RecruitmentCv(NamedTuple):
    """lambda max(0, cv - max)^2, where cv is the sd over the mean of `log_recruitment`."""

    weight: Float[Array, " species"]
    most: Float[Array, " species"]
    counted: Float[Array, "year species"]

    def by_species(self, theta: Array, stock: StockArrays, population: Population) -> Array:
        values = pick(theta, stock.log_recruitment)
        mean = _mean(values, self.counted)
        sd = jnp.sqrt(_mean((values - mean[None]) ** 2, self.counted) + TINY)
        return self.weight * jnp.maximum(sd / jnp.where(mean == 0, 1.0, mean) - self.most, 0.0) ** 2


class BiomassFloor(NamedTuple):
    """lambda sum max(0, min - B)^2."""

    weight: Float[Array, "year classes"]
    least: Float[Array, " classes"]

    def by_species(self, theta: Array, stock: StockArrays, population: Population) -> Array:
        short = jnp.maximum(self.least[None] - population.n * stock.weight, 0.0)
        return sum_over_ages((self.weight * short**2).sum(axis=0), stock)


def _mean(values: Array, counted: Array) -> Array:
    return (values * counted).sum(axis=0) / jnp.maximum(counted.sum(axis=0), 1)
