"""Reducing the pencil to commuting matrices whose joint eigenvalues are the finite solutions.

If w B_0 = 0, then w B_k z = x_k w B_0 z = 0 at every solution. So the columns can be restricted to
the null space of all w B_k, and the rows to the rank of B_0. The same holds transposed. Repeating
both until B_0 is invertible removes the singular and the infinite part. This is Cardinal's
reduction of Bezout matrices, and the staircase algorithm for singular multiparameter problems.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import Arithmetic, Skeleton


@dataclass(frozen=True)
class Reduced:
    """B_0..B_d with B_0 invertible, and the corank of each matrix that was factored on the way.

    `is_finite` is set where restricting columns alone was enough. The vector z of every solution
    then lies in the space that is left, which proves that there are finitely many.
    """

    matrices: Array
    decisions: tuple[int, ...]
    is_finite: bool


def eliminate_rows(matrix: Array, rows: Skeleton, arithmetic: Arithmetic) -> Array:
    """W · matrix, where W spans the left null space of the matrix whose transpose gave `rows`."""
    return arithmetic.tidy(matrix[rows.free] - arithmetic.matmul(rows.weights.T, matrix[rows.pivots]))


def reduce_pencil(matrices: Array, arithmetic: Arithmetic, decisions: Sequence[int] | None = None) -> Reduced:
    """Run the reduction. With the `decisions` of an exact run, no rank is left to rounding."""
    taken: list[int] = []

    def next_decision() -> int | None:
        return None if decisions is None else decisions[len(taken)]

    def restrict_columns(matrices: Array) -> Array:
        while True:
            count, height, width = matrices.shape
            nullity = next_decision()
            rows = arithmetic.skeleton(matrices[0].T, None if nullity is None else height - nullity)
            taken.append(len(rows.free))
            if not len(rows.free):
                return matrices
            relations = [eliminate_rows(matrix, rows, arithmetic) for matrix in matrices[1:]]
            pivots, free, weights = arithmetic.skeleton(np.vstack(relations), next_decision())
            taken.append(len(pivots))
            kept = matrices[:, rows.pivots].reshape(count * len(rows.pivots), width)
            kept = arithmetic.tidy(kept[:, free] - arithmetic.matmul(kept[:, pivots], weights))
            matrices = kept.reshape(count, len(rows.pivots), len(free))

    matrices = restrict_columns(matrices)
    is_finite = matrices.shape[1] == matrices.shape[2]
    while matrices.shape[1] != matrices.shape[2]:
        matrices = restrict_columns(matrices.transpose(0, 2, 1))
    return Reduced(matrices, tuple(taken), is_finite)
