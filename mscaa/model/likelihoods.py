"""Observation models. Each owns its density, its random draw and its residual.

Each holds a flat list of *cells*, one per observed number, and has the same methods:

- `predict(theta, source)`: each cell's expected value, picked from an array that the population gives;
- `misfit(theta, predicted)`: the negative log-likelihood of each independent observation, 0 at a perfect fit;
- in NumPy, `residual(theta, predicted)`, which is Pearson's, `one_step(theta, predicted, rng)`, the
  one-step-ahead residual, and `draw(theta, predicted, rng)`.

Cells padded with zeros add nothing, which lets a shorter model run on a longer one's compiled code.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from mscaa.model.indexing import pick, pool
from mscaa.model.one_step import count_residuals, share_residuals
from mscaa.runtime import Array, jax, jnp

#: Added to a prediction before its log is taken.
TINY = 1e-30


class Lognormal(NamedTuple):
    """Catches and survey indices: lambda (ln(observed + offset) - ln(q total + offset))^2."""

    observed: Float[Array, " cell"]
    source: Int[Array, " cell"]
    offset: Float[Array, " cell"]
    #: lambda = 1 / (2 sd^2). An estimated sd is that sd times exp(parameter - `given_log_sd`).
    weight: Float[Array, " cell"]
    log_sd: Int[Array, " cell"]
    given_log_sd: Float[Array, " cell"]
    #: Cells of one `block` share a catchability: a parameter, or the mean log ratio with these `share`s.
    block: Int[Array, " cell"]
    share: Float[Array, " cell"]
    log_q: Int[Array, " block"]

    def catchability(self, theta: Array, totals: Float[Array, " cell"]) -> Float[Array, " block"]:
        """ln q."""
        ratio = jnp.log((self.observed + self.offset + TINY) / (totals + TINY))  # Only catches have offsets.
        return pick(theta, self.log_q) + pool(self.share * ratio, self.block, len(self.log_q))

    def predict(self, theta: Array, totals: Array) -> Array:
        own = pick(totals.reshape(-1), self.source)
        return pick(jnp.exp(self.catchability(theta, own)), self.block) * own

    def misfit(self, theta: Array, predicted: Array) -> Array:
        inflation = pick(theta, self.log_sd) - self.given_log_sd
        gap = jnp.log((self.observed + self.offset + TINY) / (predicted + self.offset + TINY))
        return self.weight * jnp.exp(-2.0 * inflation) * gap**2 + inflation

    def sd(self, theta: Array) -> Array:
        """Of the log."""
        return np.exp(theta[self.log_sd] - self.given_log_sd) / np.sqrt(2.0 * self.weight)

    def residual(self, theta: Array, predicted: Array) -> Array:
        return np.log((self.observed + self.offset + TINY) / (predicted + self.offset + TINY)) / self.sd(
            theta
        )

    def draw(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        """The prediction is the median. With an offset, a draw can fall below zero, by less than that."""
        return (predicted + self.offset) * np.exp(rng.normal(0.0, self.sd(theta))) - self.offset

    def one_step(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        """Cells are independent, so earlier ones change nothing."""
        return self.residual(theta, predicted)


class Shares(NamedTuple):
    """Cells that sum to one within each *sample*: the ages of a year's catch, or the prey of a diet."""

    observed: Float[Array, " cell"]
    sample: Int[Array, " cell"]
    size: Float[Array, " sample"]
    #: The position of each sample's overdispersion parameter.
    parameter: Int[Array, " sample"]
    #: cell[target] += factor * values[source]. Without `target`, each cell has one source.
    source: Int[Array, " entry"]
    target: Int[Array, " entry"] | None
    factor: Float[Array, " entry"] | None

    def cells(self, values: Array) -> Array:
        """The amount in each cell."""
        entries = pick(values.reshape(-1), self.source)
        return entries if self.target is None else pool(self.factor * entries, self.target, len(self.sample))

    def predict(self, values: Array) -> Array:
        cells = self.cells(values)
        return (cells + TINY) * pick(1.0 / (self.summed(cells) + TINY), self.sample)

    def summed(self, cells: Array) -> Float[Array, " sample"]:
        return pool(cells, self.sample, len(self.size))

    def pearson(self, predicted: Array, effective_size: Array) -> Array:
        """(observed - p) / sqrt(p (1 - p) / n); NaN where the prediction is 0 or 1."""
        variance = predicted * (1.0 - predicted) / effective_size[self.sample]
        return (self.observed - predicted) / np.sqrt(np.where(variance > 1e-15, variance, np.nan))

    def counts(self) -> Array:
        return self.observed * self.size[self.sample]

    def counted(self, chances: Array, rng: np.random.Generator) -> Array:
        """The shares in a multinomial sample, whose size is rounded to whole fish."""
        fish = np.maximum(np.rint(self.size), 1).astype(int)
        order = np.arange(len(chances)) - np.searchsorted(self.sample, self.sample)
        table = np.zeros((len(fish), order.max() + 1))
        # Filled from the right, since NumPy gives any rounding remainder to the last column.
        table[self.sample, -1 - order] = chances + TINY
        counts = rng.multinomial(fish, table / table.sum(axis=1, keepdims=True))
        return counts[self.sample, -1 - order] / fish[self.sample]

    def dirichlet(self, predicted: Array, precision: Array, rng: np.random.Generator) -> Array:
        gammas = rng.gamma(precision[self.sample] * predicted + TINY) + TINY * predicted
        return gammas / np.bincount(self.sample, gammas)[self.sample]


def _observed_or_one(shares: Shares) -> Array:
    return jnp.where(shares.observed > 0, shares.observed, 1.0)


class Multinomial(NamedTuple):
    """n sum observed ln(observed / p)."""

    shares: Shares

    def predict(self, theta: Array, values: Array) -> Array:
        return self.shares.predict(values)

    def misfit(self, theta: Array, predicted: Array) -> Array:
        shares = self.shares
        return shares.size * shares.summed(shares.observed * jnp.log(_observed_or_one(shares) / predicted))

    def effective_size(self, theta: Array) -> Array:
        """The size of a multinomial sample that varies as much."""
        return self.shares.size

    def residual(self, theta: Array, predicted: Array) -> Array:
        return self.shares.pearson(predicted, self.effective_size(theta))

    def draw(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        return self.shares.counted(predicted, rng)

    def one_step(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        shares = self.shares
        return count_residuals(shares.sample, shares.counts(), predicted, rng.random(len(predicted)))


class DirichletMultinomial(NamedTuple):
    """With precision theta x n (Thorson et al. 2017). As theta grows it becomes the multinomial."""

    shares: Shares

    def predict(self, theta: Array, values: Array) -> Array:
        return self.shares.predict(values)

    def misfit(self, theta: Array, predicted: Array) -> Array:
        shares, lgamma = self.shares, jax.lax.lgamma
        precision = jnp.exp(theta[shares.parameter]) * shares.size + TINY
        count = shares.counts()
        expected = jnp.where(count > 0, precision[shares.sample] * (predicted + TINY), 1.0)
        cells = count * jnp.log(_observed_or_one(shares)) - lgamma(count + expected) + lgamma(expected)
        return lgamma(shares.size + precision) - lgamma(precision) + shares.summed(cells)

    def precision(self, theta: Array) -> Array:
        return np.exp(theta[self.shares.parameter]) * self.shares.size

    def effective_size(self, theta: Array) -> Array:
        size, precision = self.shares.size, self.precision(theta)
        return size * (1.0 + precision) / (size + precision)

    def residual(self, theta: Array, predicted: Array) -> Array:
        return self.shares.pearson(predicted, self.effective_size(theta))

    def draw(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        return self.shares.counted(self.shares.dirichlet(predicted, self.precision(theta), rng), rng)

    def one_step(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        shares, jitter = self.shares, rng.random(len(predicted))
        precision = self.precision(theta)[shares.sample]
        return count_residuals(shares.sample, shares.counts(), predicted, jitter, precision)


class Dirichlet(NamedTuple):
    """With precision n, times any estimated factor. Every observed share is above zero."""

    shares: Shares

    def predict(self, theta: Array, values: Array) -> Array:
        return self.shares.predict(values)

    def misfit(self, theta: Array, predicted: Array) -> Array:
        shares, lgamma = self.shares, jax.lax.lgamma

        def log_density(precision: Array, mean: Array) -> Array:
            expected = jnp.where(shares.observed > 0, precision[shares.sample] * (mean + TINY), 1.0)
            cells = expected * jnp.log(_observed_or_one(shares)) - lgamma(expected)
            return lgamma(jnp.where(shares.size > 0, precision, 1.0)) + shares.summed(cells)

        fitted = log_density(jnp.exp(theta[shares.parameter]) * shares.size, predicted)
        return log_density(shares.size, shares.observed) - fitted

    def precision(self, theta: Array) -> Array:
        return np.exp(theta[self.shares.parameter]) * self.shares.size

    def effective_size(self, theta: Array) -> Array:
        return self.precision(theta) + 1.0

    def residual(self, theta: Array, predicted: Array) -> Array:
        return self.shares.pearson(predicted, self.effective_size(theta))

    def draw(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        return self.shares.dirichlet(predicted, self.precision(theta), rng)

    def one_step(self, theta: Array, predicted: Array, rng: np.random.Generator) -> Array:
        shares = self.shares
        concentration = self.precision(theta)[shares.sample] * predicted
        return share_residuals(shares.sample, shares.observed, concentration)


Composition: TypeAlias = Multinomial | DirichletMultinomial | Dirichlet
Likelihood: TypeAlias = Lognormal | Composition

COMPOSITIONS: dict[str, type[Composition]] = {
    "multinomial": Multinomial,
    "dirichlet_multinomial": DirichletMultinomial,
    "dirichlet": Dirichlet,
}


def observed(likelihood: Likelihood) -> Array:
    return likelihood.observed if isinstance(likelihood, Lognormal) else likelihood.shares.observed


def observing(likelihood: Likelihood, values: Array) -> Likelihood:
    """The same observation model with other observed values."""
    if isinstance(likelihood, Lognormal):
        return likelihood._replace(observed=values)
    return likelihood._replace(shares=likelihood.shares._replace(observed=values))
