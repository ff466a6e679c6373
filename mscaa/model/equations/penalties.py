"""The terms of the objective that are not data: recruitment deviations, and penalties on the population."""

from typing import NamedTuple

from jaxtyping import Float, Int

from mscaa.model.equations.arrays import Adjustable, Annual, RecruitmentCurves, StockArrays
from mscaa.model.layouts.shares import TINY
from mscaa.model.layouts.species_axis import sum_over_ages
from mscaa.population.indexing import pick
from mscaa.population.recruitment import from_slope
from mscaa.runtime import Array, jnp


def log_expected_recruits(
    theta: Array, curves: RecruitmentCurves, stock: StockArrays, years: Annual
) -> Array:
    """[year of spawning, species]: the log of the mean, or of the curve at that year's SSB."""
    ssb = sum_over_ages(years.at_spawning * stock.spawning_weight, stock) + TINY
    expected, beta = (
        jnp.broadcast_to(theta[curves.level], ssb.shape),
        jnp.exp(curves.log_beta.at(theta))[None],
    )
    for form, chosen in curves.forms.items():
        expected += chosen[None] * (jnp.log(ssb) + from_slope(form, 1.0, beta).log_per_spawner(ssb))
    return expected


class Deviations(NamedTuple):
    """weight sum (ln R - ln expected)^2 / (2 sd^2) + ln(sd / given sd), about a mean or a curve."""

    weight: Float[Array, "year species"]
    curves: RecruitmentCurves
    #: By species.
    log_sd: Adjustable
    given_log_sd: Float[Array, " species"]
    #: The year of spawning of each year's recruits.
    spawned: Int[Array, "year species"]

    def by_species(self, theta: Array, stock: StockArrays, years: Annual) -> Array:
        expected = jnp.take_along_axis(
            log_expected_recruits(theta, self.curves, stock, years), self.spawned, 0
        )
        gap = pick(theta, stock.log_recruitment) - expected
        log_sd, weight = self.log_sd.at(theta), self.weight.sum(axis=0)
        squares = (self.weight * gap**2).sum(axis=0)
        return 0.5 * squares * jnp.exp(-2.0 * log_sd) + weight * (log_sd - self.given_log_sd)


class InitialNumbers(NamedTuple):
    """The first year's numbers against an age structure that decays steadily from recruitment."""

    youngest: Int[Array, " classes"]
    #: Curti's form: lambda (N - D)^2, with D from the first year's recruits and the mean Z over years.
    weight: Float[Array, " classes"] | None
    #: The lognormal form: about the geometric mean of recruits under the first year's Z, with its plus group.
    log_weight: Float[Array, " classes"] | None

    def by_species(self, theta: Array, stock: StockArrays, years: Annual) -> Array:
        log_n, penalty = pick(theta, stock.log_initial_n), jnp.zeros(len(stock.species))
        if self.weight is not None:
            mean_z = _mean(years.z, stock.modelled)
            steady = jnp.exp(log_n[self.youngest] - self._before(mean_z))
            penalty += self.weight * (jnp.exp(log_n) - steady) ** 2
        if self.log_weight is not None:
            z = (years.z * stock.initial.sum(axis=1)).sum(axis=0)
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

    def by_species(self, theta: Array, stock: StockArrays, years: Annual) -> Array:
        values = pick(theta, stock.log_recruitment)
        mean = _mean(values, self.counted)
        sd = jnp.sqrt(_mean((values - mean[None]) ** 2, self.counted) + TINY)
        return self.weight * jnp.maximum(sd / jnp.where(mean == 0, 1.0, mean) - self.most, 0.0) ** 2


class BiomassFloor(NamedTuple):
    """lambda sum max(0, min - B)^2."""

    weight: Float[Array, "year classes"]
    least: Float[Array, " classes"]

    def by_species(self, theta: Array, stock: StockArrays, years: Annual) -> Array:
        short = jnp.maximum(self.least[None] - years.biomass, 0.0)
        return sum_over_ages((self.weight * short**2).sum(axis=0), stock)


def _mean(values: Array, counted: Array) -> Array:
    return (values * counted).sum(axis=0) / jnp.maximum(counted.sum(axis=0), 1)
