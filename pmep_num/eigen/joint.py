"""From the pencil to candidate points, by one standard eigendecomposition."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import Floating


def regular_minor(
    matrices: Array, arithmetic: Floating, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The minor of B_0..B_d on which a random combination has its normal rank, with its rows and columns.

    Every isolated solution is an eigenvalue of any such maximal minor. Others may come with it.
    """
    mixed = arithmetic.combine(arithmetic.random(rng, len(matrices)), matrices)
    columns = np.sort(arithmetic.skeleton(mixed).pivots)
    if mixed.shape == (len(columns),) * 2:
        return matrices, columns, columns
    rows = np.sort(arithmetic.skeleton(mixed[:, columns].T, len(columns)).pivots)
    return np.ascontiguousarray(matrices[:, rows[:, None], columns]), rows, columns


def joint_eigenpairs(
    matrices: Array, arithmetic: Floating, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The points x with B_k z = x_k B_0 z, with w and z as columns. A real pencil gives one of each pair.

    A⁻¹C is diagonalised for random combinations A and C. With its eigenvectors z and w on both
    sides, (wᵀB_0 z : ... : wᵀB_d z) is the point in homogeneous coordinates, accurate to second
    order in their errors. Points at infinity are left out where they show as such.
    """
    if not matrices.size:
        return arithmetic.zeros((0, len(matrices) - 1)), matrices[0], matrices[0]
    first, second = (arithmetic.random(rng, len(matrices)) for _ in range(2))
    divisor = arithmetic.combine(first, matrices)
    _, left, right = arithmetic.eig(
        arithmetic.solve(divisor, arithmetic.combine(second, matrices)), halve=True
    )
    left = arithmetic.solve(divisor.T, left)
    del divisor
    quotients = np.array(
        [np.einsum("jm,jm->m", left, arithmetic.matmul(matrix, right)) for matrix in matrices]
    )
    quotients = arithmetic.tidy(quotients)
    x = arithmetic.tidy(quotients[1:] / quotients[0]).T
    is_finite = (arithmetic.log2(x) < np.inf).all(axis=1)
    return (x, left, right) if is_finite.all() else (x[is_finite], left[:, is_finite], right[:, is_finite])


def joint_eigenvalues(matrices: Array, arithmetic: Floating, rng: np.random.Generator) -> Array:
    return joint_eigenpairs(matrices, arithmetic, rng)[0]


def kronecker_factors(columns: Array, places: Array, sizes: Sequence[int]) -> list[Array] | None:
    """The v_i, as (m, n_i), from eigenvectors φ ⊗ v_1 ⊗ ··· ⊗ v_d in double, known at these `places`.

    They are the fibres through the largest entry of a whole block. None if no block is whole.
    """
    blocks = places // math.prod(sizes)
    columns = columns[np.bincount(blocks)[blocks] == math.prod(sizes)]
    if not columns.size:
        return None
    tensors = columns.T.reshape(columns.shape[1], -1, *sizes)
    top = [np.arange(len(tensors)), *np.unravel_index(abs(columns).argmax(axis=0), tensors.shape[1:])]
    return [np.moveaxis(tensors, i + 2, -1)[*top[: i + 2], *top[i + 3 :]] for i in range(len(sizes))]
