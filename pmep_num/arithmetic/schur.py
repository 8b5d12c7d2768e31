"""The spectrum in double precision: a Schur form, and from it the invariant subspaces of groups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.linalg as la

from pmep_core.matrices import Array

from .interface import Floating, Spectrum

# A back substitution takes so many rows between its matrix products.
_PANEL = 16


def _triangular_schur(matrix: Array) -> tuple[Array, Array]:
    """T and Q of the complex Schur form. A real matrix is reduced in real arithmetic first."""
    form = la.schur(matrix, check_finite=False)
    return form if np.iscomplexobj(matrix) else la.rsf2csf(*form, check_finite=False)


def _grouped(triangle: Array, basis: Array, groups: Sequence[Array]) -> tuple[Array, Array]:
    """The Schur form with these groups of diagonal places first, one group after another."""
    triangle, basis = np.array(triangle, order="F"), np.array(basis, order="F")
    places = list(range(len(triangle)))
    for target, member in enumerate(j for group in groups for j in group):
        places.insert(target, places.pop(source := places.index(member)))
        la.lapack.ztrexc(triangle, basis, source + 1, target + 1, overwrite_a=True, overwrite_q=True)
    return triangle, basis


def _invariant_bases(triangle: Array, sizes: Array, arithmetic: Floating) -> Array:
    """X with T X = X D and I in the place of D, which holds the last diagonal blocks of T, of these sizes.

    It is the back substitution for eigenvectors, for all blocks at once.
    """
    triangle, count, width = np.ascontiguousarray(triangle), sizes.sum(), sizes.max()
    first, stops = len(triangle) - count, np.repeat(np.cumsum(sizes), sizes)
    band, bases = np.zeros((width, count), complex, "F"), np.eye(len(triangle), count, -first, complex)
    for k in range(width):
        band[-1 - k, k:] = np.diag(triangle, k)[first:] * (stops[k:] == stops[: count - k])
    for stop in range(len(triangle) - sizes[-1], 0, -_PANEL):
        start = max(stop - _PANEL, 0)
        sides = arithmetic.matmul(triangle[start:stop, stop:], bases[stop:])
        for row in reversed(range(start, stop)):
            later = stops[row - first] if row >= first else 0
            below = slice(row + 1, stop)
            side = sides[row - start] + (triangle[row, below, None] * bases[below]).sum(axis=0)
            shifted = band[:, later:].copy("F")
            shifted[-1] -= triangle[row, row]
            bases[row, later:] = la.blas.ztbsv(width - 1, shifted, side[later:], trans=1)
    return bases


class Schur(Spectrum):
    def __init__(self, arithmetic: Floating, matrix: Array) -> None:
        self._arithmetic = arithmetic
        self._triangle, self._basis = _triangular_schur(matrix)
        self.values = np.diag(self._triangle)

    def bases(self, groups: Sequence[Array]) -> tuple[Array, Array]:
        """Columns X and Y for each group's right and left invariant subspace in turn, with YᵀX = I."""
        triangle, basis = _grouped(self._triangle, self._basis, groups)
        arithmetic, sizes = self._arithmetic, np.array([len(group) for group in groups])
        leading = slice(sizes.sum())
        right = arithmetic.matmul(
            basis[:, leading], _invariant_bases(triangle[leading, leading], sizes, arithmetic)
        )
        # Transposed and turned round, the left subspaces are the right ones of the last blocks.
        turned = _invariant_bases(triangle.T[::-1, ::-1], sizes[::-1], arithmetic)
        return right, arithmetic.matmul(basis.conj(), turned[::-1, ::-1].copy())

    def traces(self, groups: Sequence[Array], commuting: Array) -> Array:
        """By each group's spectral projector, which takes the subspace's error out to first order.

        An orthogonal projector would not, and near a Jordan block that error is far above the noise.
        """
        if not groups:
            return np.zeros((0, len(commuting)), complex)
        (right, left), sizes = self.bases(groups), np.array([len(group) for group in groups])
        diagonals = np.array(
            [(left * self._arithmetic.matmul(matrix, right)).sum(axis=0) for matrix in commuting]
        )
        return np.add.reduceat(diagonals, np.cumsum(sizes) - sizes, axis=1).T
