"""The bridge between a fitted model and the sampler, which sees only a density of a vector."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from mscaa.analysis.estimation.fitting import Reopened
from mscaa.analysis.posterior.priors import Priors, as_arrays
from mscaa.inference.target import Density, Metric, Target, whitened
from mscaa.model.equations.arrays import Arrays
from mscaa.model.equations.objective import objective
from mscaa.model.layouts.in_place import for_objective
from mscaa.runtime import Array


class _Data(NamedTuple):
    #: Without the config's priors, which are among `priors`.
    arrays: Arrays
    priors: Priors
    #: All parameters at their estimates, and the rows of those that are sampled.
    fitted: Float[Array, " parameter"]
    rows: Int[Array, " sampled"]


def _potential(values: Array, data: _Data) -> Array:
    every = data.fitted.at[data.rows].set(values, unique_indices=True, indices_are_sorted=True)
    return objective(every, data.arrays) + data.priors.potential(values)


def has_room(priors: pd.DataFrame) -> Array:
    """Which estimated parameters are sampled: all but those between equal bounds."""
    return (priors["lower"] < priors["upper"]).to_numpy()


def posterior_density(fit: Reopened, priors: pd.DataFrame) -> Density:
    """Of the sampled parameters on their reported scale: the objective, with each prior once."""
    moving, arrays = has_room(priors), fit.estimator.model.arrays
    table = priors[moving]
    arrays = for_objective(arrays._replace(prior_precision=np.zeros_like(arrays.prior_precision)))
    return Density(
        _potential,
        _Data(arrays, as_arrays(table), fit.estimate.values, fit.estimator.free[moving]),
        table["lower"].to_numpy(),
        table["upper"].to_numpy(),
        (table["parameter"] == "selectivity").to_numpy(),
    )


def whitened_posterior(fit: Reopened, priors: pd.DataFrame) -> tuple[Target, Metric]:
    """Start from the fit's Hessian, taken to the reported scale, with the sampler's priors for the fit's."""
    (estimator, estimate), moving = fit, has_room(priors)
    density, point = posterior_density(fit, priors), estimate.optimum.point
    slopes, rows = estimator.slopes(point.x), density.data.rows
    hessian = (estimate.optimum.hessian / np.outer(slopes, slopes))[np.ix_(moving, moving)]
    hessian += np.diag(density.data.priors.precision - estimator.model.arrays.prior_precision[rows])
    return whitened(
        density,
        estimate.values[rows],
        (point.gradient / slopes)[moving],
        hessian,
        search=not estimator.random.any(),
    )
