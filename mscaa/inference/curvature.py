"""Hessians by differences of the exact gradient, and the coordinates in which they are the identity."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from mscaa.inference.problem import Matrix, Point, Problem, Vector
from mscaa.inference.threads import in_threads

#: Added to every eigenvalue, so that a flat direction does not invite an endless step.
_FLOOR = 1e-3


class Whitening:
    """Coordinates z, with x = x0 + W z, in which a Hessian made positive definite is the identity.

    W is the inverse transpose of its Cholesky factor. Parameters `apart` are given no correlations.
    """

    def __init__(self, hessian: Matrix, apart: NDArray[np.bool_] | None = None) -> None:
        hessian = np.array(hessian, order="F")
        diagonal = np.diag_indices_from(hessian)
        if apart is not None and apart.any():
            own = np.maximum(np.abs(hessian[diagonal][apart]), 1.0)
            hessian[apart] = hessian[:, apart] = 0.0
            hessian[apart, apart] = own
        hessian[diagonal] += _FLOOR
        factor, failed = linalg.lapack.dpotrf(hessian, lower=True, clean=True)
        if failed:
            # Negative eigenvalues change sign. Rounding, relative to the largest, must not undo that.
            values, vectors = linalg.eigh(hessian, subset_by_value=(-np.inf, 0.0), check_finite=False)
            hessian[diagonal] += _FLOOR + 1e-13 * np.linalg.norm(hessian)
            hessian -= (2 * vectors * values) @ vectors.T
            factor = linalg.cholesky(hessian, lower=True, overwrite_a=True, check_finite=False)
        self.factor: Matrix = factor

    def step(self, z: Vector) -> Vector:
        """W z."""
        return linalg.blas.dtrsv(self.factor, z, lower=True, trans=True)

    def gradient(self, gradient: Vector) -> Vector:
        """W' g: the gradient in z."""
        return linalg.blas.dtrsv(self.factor, gradient, lower=True)

    def directions(self) -> Matrix:
        """W': each row is a step of one standard deviation."""
        return linalg.lapack.dtrtri(self.factor, lower=True)[0]

    def undone(self, rows: Matrix) -> Matrix:
        """H from W' H, which is overwritten."""
        return linalg.blas.dtrmm(
            1.0, self.factor, rows.T, lower=True, side=True, trans_a=True, overwrite_b=True
        ).T


def hessian_at(problem: Problem, point: Point, earlier: Matrix | None = None) -> Matrix:
    """Forward differences of the gradient: one gradient a parameter, and nothing more to compile.

    With an `earlier` Hessian from nearby, the steps are 1e-5 standard deviations along its whitened axes. The
    error is then about 1e-5 in every direction, flat or steep, where steps along the parameters would drown
    the flat directions in the errors of the steep ones. No step leaves the bounds.
    """
    near, sizes = step_sizes(problem, point.x, whitened=earlier is not None)
    axes = None if earlier is None else Whitening(earlier, near)
    rows = np.eye(len(sizes)) if axes is None else np.ascontiguousarray(axes.directions())
    rows *= sizes[:, None]
    to_changes(problem, point, rows)
    rows /= 2 * sizes[:, None]
    half = rows if axes is None else axes.undone(rows)
    return half + half.T


def step_sizes(problem: Problem, x: Vector, whitened: bool) -> tuple[NDArray[np.bool_], Vector]:
    """Which parameters are so near a bound that they must move alone, and steps that lead away from it."""
    size, near_upper = problem.coarseness * (1e-5 if whitened else 1e-7), problem.upper - x < 1e-3
    return near_upper | (x - problem.lower < 1e-3), np.where(near_upper, -size, size)


def to_changes(problem: Problem, point: Point, steps: Matrix) -> None:
    """Overwrite each row of `steps` with the change of gradient that it makes; 0 where not finite."""

    def change(index: int) -> None:
        found = problem.value_and_gradient(point.x + steps[index])[1] - point.gradient
        steps[index] = np.where(np.isfinite(found), found, 0.0)

    in_threads(change, range(len(steps)), problem.on_rows)


def positive(block: Matrix) -> Matrix:
    values, vectors = np.linalg.eigh((block + block.T) / 2)
    return (vectors * (np.abs(values) + _FLOOR + 1e-13 * np.abs(values).max(initial=0.0))) @ vectors.T
