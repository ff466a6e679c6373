"""One-step-ahead residuals of compositions (Trijoulet et al. 2023).

Given the cells before it, a cell of a multinomial, Dirichlet-multinomial or Dirichlet sample is binomial,
beta-binomial or beta. Its residual is the normal quantile of its place in that distribution, so under the
right model the residuals are independent and standard normal. A cell that the earlier ones settle has none.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Cells: TypeAlias = NDArray[np.float64]
#: P(X <= count) for whole counts and trials, where a trial succeeds with odds `ours` to `others`.
Cumulative: TypeAlias = Callable[[Cells, Cells, Cells, Cells], Cells]

#: Residuals are cut off here. Further out, they would only swamp the mean and sd of their series.
LARGEST = 8.0
#: A beta-binomial is summed term by term if either tail is shorter than this.
_MOST_TERMS = 300
_NOTHING = 1e-20


def count_residuals(
    sample: NDArray[np.intp], counts: Cells, chances: Cells, jitter: Cells, precision: Cells | None = None
) -> Cells:
    """Of multinomial counts, or with each cell's `precision`, of Dirichlet-multinomial ones.

    A count is spread over [count, count + 1) by its uniform `jitter`, which for whole counts gives the
    randomised quantile residual. The distribution function of that sum is a straight line between whole
    numbers, and is interpolated likewise between whole numbers of trials, so counts need not be whole.
    """
    trials, later = counts + _after(sample, counts), _after(sample, chances)
    settled = ((chances < _NOTHING) & (counts == 0)) | ((later < _NOTHING) & (trials == counts))
    used = (trials > 1e-9) & ~settled & np.isfinite(chances + later)
    cumulative, scale = (_binomial, 1.0) if precision is None else (_beta_binomial, precision[used])
    ours, others = (scale * np.maximum(each[used], _NOTHING) for each in (chances, later))
    place, fewer, share = (counts + jitter)[used], np.floor(trials[used]), trials[used] % 1

    def tail(cells: NDArray[np.bool_], upper: bool) -> Cells:
        total = np.zeros(len(place))
        for whole, weight in ((fewer, 1 - share), (fewer + 1, share)):
            i = cells & (weight > 0)
            seen = (whole + 1 - place, others, ours) if upper else (place, ours, others)
            total[i] += weight[i] * _between(cumulative, whole[i], *(each[i] for each in seen))
        return total

    below = tail(np.ones(len(place), dtype=bool), upper=False)
    far = below > 1 - 1e-6
    return _quantiles(used, below, np.where(far, tail(far, upper=True), 1 - below))


def share_residuals(sample: NDArray[np.intp], shares: Cells, concentration: Cells) -> Cells:
    """Of Dirichlet shares, whose `concentration` is the precision times the predicted share."""
    from scipy.special import betainc

    rest, others = _after(sample, shares), _after(sample, concentration)
    used = rest > 0
    ours, others = (np.maximum(each[used], _NOTHING) for each in (concentration, others))
    share, rest = shares[used], rest[used]
    left = share + rest
    return _quantiles(used, betainc(ours, others, share / left), betainc(others, ours, rest / left))


def _after(sample: NDArray[np.intp], cells: Cells) -> Cells:
    """For each cell, the sum of those that follow it in its sample."""
    order = np.arange(len(cells)) - np.searchsorted(sample, sample)
    table = np.zeros((sample[-1] + 1, order.max() + 2))
    table[sample, order] = cells
    return np.cumsum(table[:, ::-1], axis=1)[:, ::-1][sample, order + 1]


def _quantiles(used: NDArray[np.bool_], below: Cells, above: Cells) -> Cells:
    from scipy.special import ndtri

    size = np.minimum(-ndtri(np.clip(np.minimum(below, above), 0.0, 0.5)), LARGEST)
    residuals = np.full(len(used), np.nan)
    residuals[used] = np.where(below < above, -size, size)
    return residuals


def _between(cumulative: Cumulative, trials: Cells, place: Cells, ours: Cells, others: Cells) -> Cells:
    """P(X + U <= place), for a uniform U."""

    def up_to(count: Cells) -> Cells:
        chance, i = (count >= trials).astype(float), (count >= 0) & (count < trials)
        chance[i] = cumulative(count[i], trials[i], ours[i], others[i])
        return chance

    count = np.floor(place)
    return (count + 1 - place) * up_to(count - 1) + (place - count) * up_to(count)


def _binomial(count: Cells, trials: Cells, ours: Cells, others: Cells) -> Cells:
    from scipy.special import betainc

    return betainc(trials - count, count + 1, others / (ours + others))


def _beta_binomial(count: Cells, trials: Cells, ours: Cells, others: Cells) -> Cells:
    """Far from both ends, the beta of the same mean and variance serves for the sum."""
    from scipy.special import betainc

    chance, low = np.empty(len(count)), count < _MOST_TERMS
    high = ~low & (trials - count <= _MOST_TERMS)
    chance[low] = _summed(count[low], trials[low], ours[low], others[low])
    chance[high] = 1 - _summed((trials - count - 1)[high], trials[high], others[high], ours[high])
    count, trials, ours, others = (each[~low & ~high] for each in (count, trials, ours, others))
    scale = (trials - 1) / (trials + ours + others)
    chance[~low & ~high] = betainc(scale * ours, scale * others, (count + 0.5) / trials)
    return chance


def _summed(count: Cells, trials: Cells, ours: Cells, others: Cells) -> Cells:
    from scipy.special import betaln

    cell = np.repeat(np.arange(len(count)), count.astype(int) + 1)
    k, n = np.arange(len(cell)) - np.searchsorted(cell, cell), trials[cell]
    terms = betaln(k + ours[cell], n - k + others[cell]) - betaln(k + 1, n - k + 1)
    terms -= (betaln(ours, others) + np.log1p(trials))[cell]
    return np.bincount(cell, np.exp(terms), minlength=len(count)).astype(float)
