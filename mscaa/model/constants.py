"""The constants that the objective leaves out, for those who need log densities in full."""

import numpy as np
from jaxtyping import Float
from scipy.special import gammaln, xlogy

from mscaa.model.likelihoods import TINY, Dirichlet, Likelihood, Lognormal
from mscaa.runtime import Array


def log_density_at_zero_misfit(likelihood: Likelihood) -> Float[Array, " observation"]:
    """This, less `misfit`, is the log density of each catch, index or sample."""
    if isinstance(likelihood, Lognormal):
        value = likelihood.observed + likelihood.offset + TINY
        return 0.5 * np.log(likelihood.weight / np.pi) - np.log(value)
    shares = likelihood.shares
    observed, count = shares.observed, shares.counts()
    if isinstance(likelihood, Dirichlet):
        cells = xlogy(count - 1, observed) - gammaln(count)
        return gammaln(shares.size) + np.bincount(shares.sample, cells)
    return gammaln(shares.size + 1) + np.bincount(shares.sample, xlogy(count, observed) - gammaln(count + 1))
