"""A quicker way to the sum of a multinomial's terms, for the inner loop of fitting and sampling."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from mscaa.model.indexing import pool
from mscaa.model.likelihoods import TINY, Multinomial, Shares
from mscaa.model.objective import Arrays
from mscaa.runtime import Array, jnp


class Tally(NamedTuple):
    """sum n observed ln(observed / p) = constant - sum count ln(cell) + sum n ln(its sample's total).

    It never forms the shares p. Where each cell is one element of the source, it works on the source as it
    lies, with a count of 0 for the elements that were not observed.
    """

    count: Float[Array, " cell"]
    sample: Int[Array, " cell"]
    size: Float[Array, " sample"]
    constant: Float[Array, ""]
    shares: Shares | None

    def predict(self, theta: Array, values: Array) -> Array:
        return values.reshape(-1) if self.shares is None else self.shares.cells(values)

    def misfit(self, theta: Array, cells: Array) -> Array:
        totals = pool(cells, self.sample, len(self.size))
        return self.constant - self.count @ jnp.log(cells + TINY) + self.size @ jnp.log(totals + TINY)


def streamlined(arrays: Arrays) -> Arrays:
    """NumPy arrays that give `objective` the same value and gradient sooner. They serve nothing else."""
    observations: dict = dict(arrays.observations)
    for name, likelihood in arrays.observations.items():
        if isinstance(likelihood, Multinomial):
            observations[name] = _tally(likelihood.shares, _source_size(arrays, name))
    return arrays._replace(observations=observations)


def _source_size(arrays: Arrays, name: str) -> int:
    if name.startswith("diets") and arrays.periods and arrays.predation:
        return arrays.periods.size(arrays.predation.web)
    return arrays.fishing.amount.size


def _tally(shares: Shares, source_size: int) -> Tally:
    real = shares.sample < len(shares.size)  # The rest are padding.
    count = np.where(real, shares.size[np.where(real, shares.sample, 0)] * shares.observed, 0.0)
    constant = np.array(count @ np.log(np.where(count > 0, shares.observed, 1.0)))
    if shares.target is not None:
        return Tally(count, shares.sample, shares.size, constant, shares)
    spread, sample = np.zeros(source_size), np.full(source_size, len(shares.size), dtype=np.int32)
    spread[shares.source[real]], sample[shares.source[real]] = count[real], shares.sample[real]
    return Tally(spread, sample, shares.size, constant, None)
