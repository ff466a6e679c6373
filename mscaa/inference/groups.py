"""Rough Hessians, for parameters in groups that hardly interact, and a few *common* ones that join them.

They take as many gradients as the largest group and the common parameters have members, and their algebra
grows only in step with the number of groups. They serve far from the optimum. Near it, what the groups do to
each other matters, and only the whole Hessian will do.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mscaa.inference.curvature import Whitening, step_sizes, to_changes
from mscaa.inference.problem import Matrix, Point, Problem, Vector

#: A rough Hessian must be this many times as quick as the whole one.
_WORTHWHILE = 4


def worth_grouping(problem: Problem) -> bool:
    if problem.groups is None:
        return False
    common, *sizes = np.bincount(problem.groups + 1)
    return bool((common + max(sizes, default=0)) * _WORTHWHILE <= len(problem.groups))


class RoughWhitening:
    """As `Whitening`. The Cholesky factor is a block for each group, and whole rows for the common ones."""

    def __init__(self, problem: Problem, point: Point) -> None:
        labels = problem.groups
        assert labels is not None
        common = np.flatnonzero(labels < 0)
        members = [np.flatnonzero(labels == label) for label in np.unique(labels[labels >= 0])]
        rows, blocks = _differences(problem, point, common, members)

        inverses, joining = [Whitening(block).directions() for block in blocks], np.zeros_like(rows)
        for own, inverse in zip(members, inverses, strict=True):
            joining[:, own] = rows[:, own] @ inverse.T
        if len(common):
            left = rows[:, common] - joining @ joining.T
            inverses.append(Whitening((left + left.T) / 2).directions())
            joining = inverses[-1] @ joining
        place = np.argsort(np.concatenate([*members, common]))
        self._inverse = sparse.block_diag([*map(sparse.coo_array, inverses)], "csr")[place][:, place]
        self._transposed, self._joining, self._common = self._inverse.T, joining, common

    def step(self, z: Vector) -> Vector:
        return self._transposed @ (z - self._joining.T @ z[self._common])

    def gradient(self, gradient: Vector) -> Vector:
        z = self._inverse @ gradient
        z[self._common] -= self._joining @ z
        return z


def _differences(
    problem: Problem, point: Point, common: NDArray[np.intp], members: list[NDArray[np.intp]]
) -> tuple[Matrix, list[Matrix]]:
    """The common parameters' rows of the Hessian, and each group's block.

    One parameter of every group moves at once, and each group's change of gradient is put down to its own.
    With random signs, what the other groups' moves add tends to cancel between a row and its column.
    """
    near, sizes = step_sizes(problem, point.x, whitened=False)
    sizes *= np.where(near, 1.0, np.random.default_rng(0).choice([-1.0, 1.0], len(sizes)))
    move = np.zeros(len(sizes), dtype=int)
    move[common] = np.arange(len(common))
    for own in members:
        move[own] = len(common) + np.arange(len(own))
    changes = (move == np.arange(move.max() + 1)[:, None]) * sizes
    to_changes(problem, point, changes)
    blocks = [changes[np.ix_(move[own], own)] / sizes[own, None] for own in members]
    return changes[: len(common)] / sizes[common, None], [(block + block.T) / 2 for block in blocks]
