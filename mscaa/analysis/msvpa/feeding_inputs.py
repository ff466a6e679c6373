"""From field data to two inputs of MSVPA-X: spatial overlap, and the shape of size preference."""

import numpy as np
from numpy.typing import ArrayLike

from mscaa.data.grids import Grid
from mscaa.errors import InputError
from mscaa.predation.preference import williamson_overlap


def spatial_overlap(predator: ArrayLike, prey: ArrayLike) -> float:
    """Williamson's (1993) overlap of two abundances over the same survey cells, for `overlap:`.

    Args:
        predator, prey: The abundance of each, by cell. Cells that lack either value are left out.

    Returns:
        1 if either is spread evenly, 0 if they never meet, and above 1 if they gather in the same cells.
    """
    predators, preys = _paired(predator=predator, prey=prey)
    if not (predators.any() and preys.any()):
        raise InputError("Overlap needs both the predator and the prey to be found in at least one cell.")
    return williamson_overlap(predators, preys)


def fit_size_shape(prey_length: ArrayLike, predator_length: ArrayLike) -> tuple[float, float]:
    """The beta distribution of prey length over predator length, by maximum likelihood, for `size_shape:`.

    Args:
        prey_length, predator_length: A pair of lengths, in one unit, for each prey found in a stomach.
            Pairs with a gap are left out.

    Returns:
        The distribution's two shapes.
    """
    from scipy import stats

    prey, predator = _paired(prey_length=prey_length, predator_length=predator_length)
    impossible = (prey == 0) | (prey >= predator)
    if impossible.any():
        first = np.argmax(impossible)
        raise InputError(
            f"A prey of length {prey[first]:g} has a predator of length {predator[first]:g}. Each "
            "must be above 0 and shorter than its predator: check the units and the order of the arguments."
        )
    ratio = prey / predator
    if len(ratio) < 3 or np.ptp(ratio) < 1e-6:
        raise InputError("Fitting a size preference needs three prey or more, of different relative lengths.")
    first_shape, second_shape, *_ = stats.beta.fit(ratio, floc=0, fscale=1)
    return float(first_shape), float(second_shape)


def _paired(**arguments: ArrayLike) -> Grid:
    """[2, pair], without the pairs that have a gap."""
    names = " and ".join(f"`{name}`" for name in arguments)
    try:
        pairs = np.stack([np.asarray(values, dtype=float).ravel() for values in arguments.values()])
    except (TypeError, ValueError):
        raise InputError(f"{names} must be numbers, and as many of one as of the other.") from None
    if (pairs < 0).any() or np.isinf(pairs).any():
        raise InputError(f"{names} must be finite and not negative. Use NaN for a missing value.")
    return pairs[:, ~np.isnan(pairs).any(axis=0)]
