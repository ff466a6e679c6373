"""Hessians by differences of the exact gradient, and the coordinates in which they are the identity."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from mscaa.inference.problem import Matrix, Point, Problem, Vector
from mscaa.inference.threads import in_threads

#: Added to every eigenvalue, so that a flat direction does not invite an endless step.
_FLOOR = 1e-3
#: A rough Hessian must be this many times as quick as the whole one.
_WORTHWHILE = 4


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
            values, vectors = linalg.eigh(hessian, driver="evd", check_finite=False)
            # Rounding is relative to the largest eigenvalue, and must not undo the floor.
            roots = np.sqrt(np.abs(values) + _FLOOR + 1e-13 * np.abs(values).max())
            factor = linalg.cholesky(
                linalg.blas.dsyrk(1.0, vectors * roots, lower=True), lower=True, check_finite=False
            )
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


def hessian_at(problem: Problem, point: Point, earlier: Matrix | None = None) -> Matrix:
    """Forward differences of the gradient: one gradient a parameter, and nothing more to compile.

    With an `earlier` Hessian from nearby, the steps are 1e-5 standard deviations along its whitened axes. The
    error is then about 1e-5 in every direction, flat or steep, where steps along the parameters would drown
    the flat directions in the errors of the steep ones. No step leaves the bounds.
    """
    x, size = point.x, problem.coarseness * (1e-5 if earlier is not None else 1e-7)
    near = np.minimum(x - problem.lower, problem.upper - x) < 1e-3
    whitening = None if earlier is None else Whitening(earlier, near)
    directions = np.eye(len(x)) if whitening is None else whitening.directions()
    sizes = np.where(problem.upper - x < 1e-3, -size, size)

    def change(index: int) -> Vector:
        return problem.value_and_gradient(x + sizes[index] * directions[index])[1]

    rows = (np.array(in_threads(change, range(len(x)), problem.on_rows)) - point.gradient) / sizes[:, None]
    rows = np.nan_to_num(rows, nan=0.0, posinf=0.0, neginf=0.0)
    if whitening is None:
        return (rows + rows.T) / 2
    multiply = linalg.blas.dtrmm
    whitened = multiply(1.0, directions, rows.T, lower=True)
    half = multiply(0.5, whitening.factor, whitened + whitened.T, lower=True)
    return multiply(1.0, whitening.factor, half, lower=True, side=True, trans_a=True)


def rough_hessian(problem: Problem, point: Point) -> Matrix | None:
    """Good enough to guide a search, from far fewer gradients; or None if the problem's groups save too few.

    One parameter of every group moves at once, and each group's change of gradient is put down to its own.
    """
    groups, x = problem.groups, point.x
    if groups is None:
        return None
    order = np.argsort(groups, kind="stable")
    rank = np.empty(len(x), dtype=int)
    rank[order] = np.arange(len(x)) - np.searchsorted(groups[order], groups[order])
    common = groups < 0
    move = np.where(common, rank, common.sum() + rank)
    if (count := move.max() + 1) * _WORTHWHILE > len(x):
        return None
    # With random signs, what the other groups' moves add tends to cancel between a row and its column.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(x))
    steps = 1e-7 * np.where(problem.upper - x < 1e-3, -1.0, np.where(x - problem.lower < 1e-3, 1.0, signs))
    changes = in_threads(
        lambda each: problem.value_and_gradient(x + steps * (move == each))[1], range(count), problem.on_rows
    )
    rows = (
        np.nan_to_num(np.array(changes) - point.gradient, nan=0.0, posinf=0.0, neginf=0.0)[move]
        / steps[:, None]
    )
    # Each block is made positive definite, then what the blocks leave of the common one.
    hessian, shared = np.zeros((len(x), len(x))), rows[np.ix_(common, common)]
    explained = np.zeros_like(shared)
    for own in (groups == group for group in np.unique(groups[~common])):
        block, across = positive(rows[np.ix_(own, own)]), rows[np.ix_(common, own)]
        hessian[np.ix_(own, own)], hessian[np.ix_(common, own)], hessian[np.ix_(own, common)] = (
            block,
            across,
            across.T,
        )
        explained += across @ np.linalg.solve(block, across.T)
    hessian[np.ix_(common, common)] = explained + positive(shared - explained)
    return hessian


def positive(block: Matrix) -> Matrix:
    values, vectors = np.linalg.eigh((block + block.T) / 2)
    return (vectors * (np.abs(values) + _FLOOR + 1e-13 * np.abs(values).max(initial=0.0))) @ vectors.T
