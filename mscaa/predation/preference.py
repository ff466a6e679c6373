"""The three factors of suitability in MSVPA-X: overlap, type preference and size preference."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

#: Every prey is met in length classes of this many cm, so that their suitabilities can be compared.
BIN_WIDTH = 0.1

#: The share of a predator's preference that lies below a ratio of prey length to its own.
Cumulative = Callable[[NDArray[np.float64]], NDArray[np.float64]]


def williamson_overlap(predator: NDArray[np.float64], prey: NDArray[np.float64]) -> float:
    """m sum(p q) / (sum p sum q) over m cells: 1 if either is spread evenly, more if they gather together."""
    return float(len(predator) * (predator @ prey) / (predator.sum() * prey.sum()))


def type_preference(ranks: NDArray[np.float64]) -> NDArray[np.float64]:
    """(m + 1 - rank) / sum of ranks for the m prey eaten, and 0 at rank 0. The last axis is the prey."""
    eaten = ranks > 0
    count, total = eaten.sum(axis=-1, keepdims=True), ranks.sum(axis=-1, keepdims=True)
    return eaten * (count + 1 - ranks) / np.maximum(total, 1.0)


def beta_cumulative(shape: tuple[float, float]) -> Cumulative:
    """The regularised incomplete beta function, with its argument kept within [0, 1]."""
    from scipy.special import betainc  # Slow to import, and most runs do without.

    return lambda ratio: betainc(*shape, np.clip(ratio, 0.0, 1.0))


def length_preference(
    cumulative: Cumulative, predator: NDArray[np.float64], prey: NDArray[np.float64]
) -> NDArray[np.float64]:
    """J((l + 0.05) / L) - J((l - 0.05) / L) for prey length l and predator length L, and 0 where l > L."""
    share = cumulative((prey + BIN_WIDTH / 2) / predator) - cumulative((prey - BIN_WIDTH / 2) / predator)
    return np.where(prey > predator, 0.0, share)


def length_bins(
    lengths: tuple[float, float], shape: tuple[float, float]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The edges of bins that cover a prey's lengths, and each bin's share of its beta-distributed biomass."""
    width = lengths[1] - lengths[0]
    offsets = BIN_WIDTH * np.arange(np.ceil(width / BIN_WIDTH - 1e-9) + 1)
    return lengths[0] + offsets, np.diff(beta_cumulative(shape)(offsets / width))


def binned_preference(
    cumulative: Cumulative,
    predator: NDArray[np.float64],
    edges: NDArray[np.float64],
    shares: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Size preference for a prey spread over bins: the sum of share (J(upper / L) - J(lower / L))."""
    return np.diff(cumulative(edges / predator[..., None]), axis=-1) @ shares
