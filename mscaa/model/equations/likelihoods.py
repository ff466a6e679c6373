"""Observation models. Each owns its density, its draw and its residuals, so that they cannot drift apart.

Each holds a flat list of *cells*, one per observed number, and has the same methods:

- `expected(theta, prediction)` picks each cell's amount, and `as_observed` puts it on the scale of the data;
- `misfit(theta, expected)` is the negative log-likelihood, 0 at a perfect fit. `by_observation` gives it for
  each catch, index or sample, and `at_zero_misfit` less that is the log density in full;
- in NumPy: `residual`, which is Pearson's, `one_step`, the one-step-ahead residual, and `draw`;
- `level`, each cell's sd or sample size; `at_level` and `observing` give a copy with other errors or data.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from mscaa.model.equations.one_step import count_residuals, share_residuals
from mscaa.model.layouts.shares import TINY, Shares
from mscaa.population.indexing import combined, pick, pool
from mscaa.runtime import Array, jax, jnp


class Lognormal(NamedTuple):
    """Totals and numbers at age: (ln(observed + offset) - ln(predicted + offset))^2 / (2 sd^2)."""

    observed: Float[Array, " cell"]
    offset: Float[Array, " cell"]
    #: 1 / (2 sd^2), as given. An estimated sd is that sd times exp(parameter - `given_log_sd`).
    weight: Float[Array, " cell"]
    log_sd: Int[Array, " cell"]
    given_log_sd: Float[Array, " cell"]
    #: Cells of one `block` share a catchability: a parameter, or the mean log ratio with these `share`s.
    block: Int[Array, " cell"]
    share: Float[Array, " cell"]
    log_q: Int[Array, " catchability"]
    #: As in `Shares`.
    source: Int[Array, " entry"]
    target: Int[Array, " entry"] | None = None
    factor: Float[Array, " entry"] | None = None
    log_power: Int[Array, " cell"] | None = None
    log_pivot: Float[Array, " cell"] | None = None
    #: A cell's error is correlated with that of the cell before, by the product over the ages between them.
    logit_correlation: Int[Array, "cell step"] | None = None

    def amounts(self, prediction: Array) -> Float[Array, " cell"]:
        return combined(prediction, self.source, self.target, self.factor, len(self.observed))

    def catchability(self, theta: Array, amounts: Float[Array, " cell"]) -> Float[Array, " cell"]:
        ratio = jnp.log((self.observed + self.offset + TINY) / (amounts + TINY))  # Only catches have offsets.
        log_q = pick(theta, self.log_q) + pool(self.share * ratio, self.block, len(self.log_q))
        return pick(jnp.exp(log_q), self.block)

    def expected(self, theta: Array, prediction: Array, calibration: Array | None = None) -> Array:
        """q pivot (amount / pivot)^power. An analytic q is that which suits the data to any `calibration`."""
        amounts = self.amounts(prediction)
        q = self.catchability(theta, amounts if calibration is None else self.amounts(calibration))
        if self.log_power is None:
            return q * amounts
        power = jnp.exp(pick(theta, self.log_power))
        q = q if self.log_pivot is None else q * jnp.exp((1.0 - power) * self.log_pivot)
        return q * (amounts + TINY) ** power

    def correlation(self, theta: Array) -> Array:
        """NumPy or JAX."""
        xp, steps = theta.__array_namespace__(), self.logit_correlation
        if steps is None:
            return xp.zeros(len(self.observed))
        return (steps[:, 0] > 0) * xp.exp(
            -xp.where(steps > 0, xp.logaddexp(0.0, -theta[steps]), 0.0).sum(axis=1)
        )

    def innovations(self, theta: Array, residual: Array) -> Array:
        """What the cell before does not explain of each standardised residual, standardised again."""
        xp, rho = theta.__array_namespace__(), self.correlation(theta)
        return (residual - rho * xp.roll(residual, 1)) / xp.sqrt(1.0 - rho**2)

    def as_observed(self, expected: Array) -> Array:
        return expected

    def misfit(self, theta: Array, expected: Array) -> Array:
        inflation = pick(theta, self.log_sd) - self.given_log_sd
        x = jnp.log(self._ratio(expected))
        if self.logit_correlation is None:
            return self.weight * jnp.exp(-2.0 * inflation) * x**2 + inflation
        fresh = self.innovations(theta, x * jnp.sqrt(2.0 * self.weight) * jnp.exp(-inflation))
        return 0.5 * fresh**2 + inflation + 0.5 * jnp.log1p(-(self.correlation(theta) ** 2))

    def _ratio(self, predicted: Array) -> Array:
        return (self.observed + self.offset + TINY) / (predicted + self.offset + TINY)

    def by_observation(self, misfit: Array) -> Array:
        return misfit[: len(self.observed)]

    def at_zero_misfit(self) -> Array:
        return 0.5 * np.log(self.weight / np.pi) - np.log(self.observed + self.offset + TINY)

    def residual(self, theta: Array, predicted: Array) -> Array:
        return np.log(self._ratio(predicted)) / self.level(theta)

    def one_step(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        return self.innovations(theta, self.residual(theta, predicted))

    def draw(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        """The prediction is the median. With an offset, a draw can fall below zero, by less than that."""
        z, rho = rng.standard_normal(len(predicted)), self.correlation(theta)
        for cell in np.flatnonzero(rho):
            z[cell] = rho[cell] * z[cell - 1] + np.sqrt(1.0 - rho[cell] ** 2) * z[cell]
        return (predicted + self.offset) * np.exp(z * self.level(theta)) - self.offset

    def given_level(self) -> Array:
        return (2.0 * self.weight) ** -0.5

    def level(self, theta: Array) -> Array:
        return np.exp(theta[self.log_sd] - self.given_log_sd) * self.given_level()

    def at_level(self, theta: Array, level: Array) -> Self:
        weight = self.weight * (self.level(theta) / level) ** 2
        # An analytic catchability is a mean weighted by precision.
        share = (self.share > 0) * weight / np.bincount(self.block, weight)[self.block]
        return self._replace(weight=weight, share=share)

    def observing(self, observed: Array) -> Self:
        return self._replace(observed=observed)


class Multinomial(Shares):
    """n sum o ln(o / p). The other compositions replace what differs."""

    def misfit(self, theta: Array, amounts: Array) -> tuple[Array, Array]:
        """With p = amount / total, it need not form the shares."""
        of_samples = self.saturated + self.size * jnp.log(self.summed(amounts) + TINY)
        return of_samples, -self.counts * jnp.log(amounts + TINY)

    def at_zero_misfit(self) -> Array:
        from scipy.special import gammaln

        return gammaln(self.size + 1) + self.saturated - np.bincount(self.sample, gammaln(self.counts + 1))

    def precision(self, theta: Array) -> Array:
        """b: the sample size, times any parameter. NumPy or JAX."""
        return theta.__array_namespace__().exp(theta[self.parameter]) * self.size

    def effective_size(self, theta: Array) -> Array:
        """The size of a multinomial sample that varies as much."""
        return self.size

    def residual(self, theta: Array, predicted: Array) -> Array:
        """(o - p) / sqrt(p (1 - p) / n); NaN where the prediction is 0 or 1."""
        variance = predicted * (1.0 - predicted) / self.effective_size(theta)[self.sample]
        return (self.observed - predicted) / np.sqrt(np.where(variance > 1e-15, variance, np.nan))

    def one_step(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        return count_residuals(self.sample, self.counts, predicted, rng.random(len(predicted)))

    def draw(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        """The shares in a sample whose size is rounded to whole fish."""
        fish = np.maximum(np.rint(self.size), 1).astype(int)
        order = np.arange(len(predicted)) - np.searchsorted(self.sample, self.sample)
        table = np.zeros((len(fish), order.max() + 1))
        # Filled from the right, since NumPy gives any rounding remainder to the last column.
        table[self.sample, -1 - order] = predicted + TINY
        counts = rng.multinomial(fish, table / table.sum(axis=1, keepdims=True))
        return counts[self.sample, -1 - order] / fish[self.sample]

    def _dirichlet(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        gammas = rng.gamma(self.precision(theta)[self.sample] * predicted + TINY) + TINY * predicted
        return gammas / np.bincount(self.sample, gammas)[self.sample]

    def given_level(self) -> Array:
        return self.size[self.sample]

    def level(self, theta: Array) -> Array:
        return self.given_level()

    def at_level(self, theta: Array, level: Array) -> Self:
        size = np.array(self.size, dtype=float)
        size[self.sample] = level
        return self.observing(self.observed, size)


class DirichletMultinomial(Multinomial):
    """n sum o ln o + G(n + b) - G(b) - sum (G(n o + b p) - G(b p)), with b = theta n (Thorson 2017)."""

    def misfit(self, theta: Array, amounts: Array) -> tuple[Array, Array]:
        g, b = jax.lax.lgamma, self.precision(theta) + TINY
        bp = jnp.where(self.counts > 0, pick(b, self.sample) * (self.as_observed(amounts) + TINY), 1.0)
        return self.saturated + g(self.size + b) - g(b), g(bp) - g(self.counts + bp)

    def effective_size(self, theta: Array) -> Array:
        return self.size * (1.0 + self.precision(theta)) / (self.size + self.precision(theta))

    def one_step(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        jitter, precision = rng.random(len(predicted)), self.precision(theta)[self.sample]
        return count_residuals(self.sample, self.counts, predicted, jitter, precision)

    def draw(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        return super().draw(theta, self._dirichlet(theta, predicted, rng), rng)


class Dirichlet(Multinomial):
    """D(n, o) - D(b, p), where D(b, p) = G(b) + sum (b p ln o - G(b p)). Every o is above zero."""

    def observing(
        self, observed: Array, size: Array | None = None, log_observed: Array | None = None
    ) -> Self:
        """It keeps ln o, and D(n, o) as `saturated`."""
        from scipy.special import gammaln

        new, log_o = (
            super().observing(observed, size),
            np.log(observed) if log_observed is None else log_observed,
        )
        best = gammaln(new.size) + np.bincount(self.sample, new.counts * log_o - gammaln(new.counts))
        return new._replace(saturated=best, log_observed=log_o)

    def misfit(self, theta: Array, amounts: Array) -> tuple[Array, Array]:
        g, b = jax.lax.lgamma, jnp.where(self.size > 0, self.precision(theta), 1.0)
        bp = jnp.where(self.observed > 0, pick(b, self.sample) * (self.as_observed(amounts) + TINY), 1.0)
        return self.saturated - g(b), g(bp) - bp * self.log_observed

    def at_zero_misfit(self) -> Array:
        return self.saturated - np.bincount(self.sample, self.log_observed)

    def effective_size(self, theta: Array) -> Array:
        return self.precision(theta) + 1.0

    def one_step(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        return share_residuals(self.sample, self.observed, self.precision(theta)[self.sample] * predicted)

    def draw(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        return self._dirichlet(theta, predicted, rng)


class StomachDirichlet(Dirichlet):
    """b = phi n - 1, so that shares vary as much as in a multinomial sample of phi n."""

    def precision(self, theta: Array) -> Array:
        return theta.__array_namespace__().maximum(super().precision(theta) - 1.0, 1e-3)


Likelihood: TypeAlias = Lognormal | Multinomial

#: By their names in a config.
COMPOSITIONS: dict[str, type[Multinomial]] = {
    "multinomial": Multinomial,
    "dirichlet_multinomial": DirichletMultinomial,
    "dirichlet": Dirichlet,
}
