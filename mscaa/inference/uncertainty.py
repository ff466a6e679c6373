"""The normal approximation at an optimum: standard errors, correlations and flat directions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from mscaa.inference.problem import Matrix, Vector
from mscaa.inference.threads import in_threads

#: A direction is flat if its curvature is below this: a standard error of 100, mostly on a log scale.
_FLAT = 1e-4
_STEP = 1e-5
_BATCH = 64


def _axes(hessian: Matrix, free: NDArray[np.bool_]) -> tuple[Matrix, Matrix]:
    """Steps and flat directions over the free parameters. A large Hessian leaves room for few copies."""
    if not free.any():
        return np.zeros((0, 0)), np.zeros((0, 0))

    def factor(less: float) -> tuple[Matrix, int]:
        block = hessian[np.ix_(free, free)].T
        block[np.diag_indices_from(block)] -= less
        return linalg.lapack.dpotrf(block, lower=True, overwrite_a=True)

    if not factor(_FLAT)[1]:
        steps = linalg.lapack.dtrtri(factor(0.0)[0], lower=True, overwrite_c=True)[0]
        return steps, steps[:0]
    values, vectors = linalg.eigh(hessian[np.ix_(free, free)].T, overwrite_a=True)
    curved = values > _FLAT
    return (vectors[:, curved] / np.sqrt(values[curved])).T, vectors[:, ~curved].T


class Normal:
    """The inverse Hessian over the `free` parameters. The others, on their bounds, are held fixed.

    Flat directions are left out of it, and listed in `flat`.
    """

    def __init__(self, hessian: Matrix, free: NDArray[np.bool_]) -> None:
        steps, flat = _axes(hessian, free)
        #: Each row is a step of one standard deviation, so the covariance is steps' steps.
        self.steps: Matrix = np.zeros((len(steps), len(free)))
        #: Each row is a unit vector along which the objective does not rise.
        self.flat: Matrix = np.zeros((len(flat), len(free)))
        self.steps[:, free], self.flat[:, free] = steps, flat
        self.free = free

    @property
    def positive_definite(self) -> bool:
        return not len(self.flat)

    def standard_errors(self) -> Vector:
        """NaN for a parameter that is on a bound or takes part in a flat direction."""
        known = self.free & (np.linalg.norm(self.flat, axis=0) < 0.01)
        return np.where(known, np.sqrt(np.einsum("ij,ij->j", self.steps, self.steps)), np.nan)

    def correlated(
        self, threshold: float, among: NDArray[np.bool_] | None = None
    ) -> list[tuple[int, int, float]]:
        """The pairs whose correlation is beyond +-`threshold`, strongest first."""
        chosen = np.arange(len(self.free)) if among is None else np.flatnonzero(among)
        scaled = self.steps[:, chosen]
        scaled /= np.nan_to_num(self.standard_errors(), nan=np.inf)[chosen]
        correlation = scaled.T @ scaled
        pairs = [
            (int(chosen[i]), int(chosen[j]), float(correlation[i, j]))
            for i, j in np.argwhere(np.triu((correlation > threshold) | (correlation < -threshold), 1))
        ]
        return sorted(pairs, key=lambda pair: -abs(pair[2]))

    def draws(self, count: int, rng: np.random.Generator) -> Matrix:
        """Deviations from the optimum, one a row."""
        return rng.standard_normal((count, len(self.steps))) @ self.steps

    def delta_method(self, function: Callable[[Vector], Vector], x: Vector) -> Vector:
        """The standard error of each element of `function(x)`; NaN if it moves along a flat direction.

        Its variance is the sum of its squared slopes along `steps`, taken by differences.
        """
        centre = function(x)

        def squared_slopes(steps: Matrix) -> Vector:
            total = np.zeros_like(centre)
            for step in steps:
                total += np.square(function(x + _STEP * step) - centre)
            return total / _STEP**2

        def spread(steps: Matrix) -> Vector:
            batches = [steps[start : start + _BATCH] for start in range(0, len(steps), _BATCH)]
            return np.sqrt(sum(in_threads(squared_slopes, batches), np.zeros_like(centre)))

        return np.where(spread(self.flat) > 0.01 * np.abs(centre), np.nan, spread(self.steps))
