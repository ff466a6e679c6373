"""All compositions as one flat list of *cells*, so that no loop over fleets or years is compiled."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from jaxtyping import Float, Int

from mscaa.model.layouts.padding import Filler
from mscaa.population.indexing import combined, pick, pool
from mscaa.runtime import Array

#: Added to a prediction before its log is taken.
TINY = 1e-30
#: The sample of a cell that belongs to none: sums skip a position beyond the last.
NO_SAMPLE = 2**30


class Shares(NamedTuple):
    """Cells that sum to one within each *sample*: the ages of a year's catch, or the prey of a diet."""

    sample: Annotated[Int[Array, " cell"], Filler(NO_SAMPLE)]
    #: The position of each sample's overdispersion parameter.
    parameter: Int[Array, " sample"]
    #: cell[target] += factor * prediction[source]. Without `target`, each cell has one source. Without
    #: `source`, the cells are the prediction as it lies.
    source: Int[Array, " entry"] | None
    target: Int[Array, " entry"] | None
    factor: Float[Array, " entry"] | None
    #: o and n; and, which `observing` works out once, n o and n sum o ln o.
    observed: Float[Array, " cell"] = None
    size: Float[Array, " sample"] = None
    counts: Float[Array, " cell"] = None
    saturated: Float[Array, " sample"] = None
    log_observed: Float[Array, " cell"] = None

    def observing(self, observed: Array, size: Array | None = None) -> Self:
        """With other observed shares, and other sample sizes."""
        size = self.size if size is None else size
        count = observed * size[self.sample]
        saturated = np.bincount(self.sample, count * np.log(np.where(observed > 0, observed, 1.0)), len(size))
        return self._replace(observed=observed, size=size, counts=count, saturated=saturated)

    def expected(self, theta: Array, prediction: Array) -> Array:
        """The amount in each cell, in any unit."""
        if self.source is None:
            return prediction.reshape(-1)
        return combined(prediction, self.source, self.target, self.factor, len(self.sample))

    def as_observed(self, amounts: Array) -> Array:
        """p: the amounts as shares of their sample."""
        return (amounts + TINY) * pick(1.0 / (self.summed(amounts) + TINY), self.sample)

    def summed(self, cells: Array) -> Float[Array, " sample"]:
        return pool(cells, self.sample, len(self.size))

    def by_observation(self, misfit: tuple[Array, Array]) -> Array:
        """A misfit has a part for each sample and one for each cell: the objective need not pool them."""
        of_samples, of_cells = misfit
        return of_samples[: len(self.size)] + np.bincount(self.sample, of_cells[: len(self.sample)])
