"""A positive definite matrix whose blocks lie near the diagonal, at a cost linear in their number.

It is held as *panels*, [block, offset, k, l]: element k of a block, with l of the block `offset` later.
"""

from typing import Self

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import blas, lapack

from mscaa.inference.problem import Matrix, Vector


def _skewed(columns: Matrix, width: int) -> Matrix:
    """A view [block, k, d] of [block, k, row], at row k + d: each column from the diagonal down."""
    block, k, row = columns.strides
    return as_strided(columns, (*columns.shape[:2], width), (block, k + row, row))


class Cholesky:
    """L L' = H. As a `Whitening`, it gives the coordinates in which H is the identity."""

    def __init__(self, factor: Matrix, size: int) -> None:
        self._factor, self._size = factor, size

    @classmethod
    def of(cls, panels: Matrix, ridge: float = 0.0) -> Self | None:
        """Of H + ridge I, or None if that is not positive definite."""
        blocks, span, size, _ = panels.shape
        columns = np.zeros((blocks, size, (span + 1) * size))
        columns[..., : span * size] = panels.transpose(0, 2, 1, 3).reshape(blocks, size, -1)
        band = _skewed(columns, span * size).reshape(blocks * size, -1).T.copy(order="F")
        band[0] += ridge
        factor, failed = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
        return None if failed or not np.isfinite(factor[0]).all() else cls(factor, size)

    @property
    def half_log_determinant(self) -> float:
        return float(np.log(self._factor[0]).sum())

    def gradient(self, gradient: Vector) -> Vector:
        """L^-1 g."""
        return blas.dtbsv(len(self._factor) - 1, self._factor, gradient, lower=True)

    def step(self, z: Vector) -> Vector:
        """L'^-1 z."""
        return blas.dtbsv(len(self._factor) - 1, self._factor, z, lower=True, trans=True)

    def solve(self, right: Matrix) -> Matrix:
        """H^-1 times a vector, or the columns of a matrix."""
        return lapack.dpbtrs(self._factor, right, lower=True)[0]

    def inverse(self) -> Matrix:
        """The panels of H^-1 that H itself has, by the recursion of Takahashi and others (1973)."""
        width, size = len(self._factor), self._size
        columns = np.zeros((self._factor.shape[1] // size, size, width + size))
        _skewed(columns, width)[:] = self._factor.T.reshape(-1, size, width)
        panels, window = np.empty((len(columns), size, width)), np.zeros((width, width))
        for block in reversed(range(len(columns))):
            root = lapack.dtrtri(columns[block, :, :size], lower=False)[0]
            below, later = root @ columns[block, :, size:width], window[:-size, :-size].copy()
            panels[block, :, size:] = across = -below @ later
            panels[block, :, :size] = root @ root.T - across @ below.T
            window[size:, size:], window[:size], window[:, :size] = later, panels[block], panels[block].T
        return panels.reshape(len(panels), size, -1, size).transpose(0, 2, 1, 3)


def dense(panels: Matrix) -> Matrix:
    blocks, span, size, _ = panels.shape
    whole, first = np.zeros((blocks, size, blocks, size)), np.arange(blocks)
    for offset in range(min(span, blocks)):
        rows, own = first[: blocks - offset], panels[: blocks - offset, offset]
        whole[rows, :, rows + offset], whole[rows + offset, :, rows] = own, own.mT
    return whole.reshape(blocks * size, -1)
