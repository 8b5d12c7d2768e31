"""From the pencil to candidate points, by one standard eigendecomposition."""

from __future__ import annotations

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import Floating


def regular_part(matrices: Array, arithmetic: Floating, rng: np.random.Generator) -> Array:
    """Rows and columns of B_0..B_d on which a random combination has its full normal rank.

    Every isolated solution is an eigenvalue of any such maximal minor. Others may come with it.
    """
    mixed = arithmetic.combine(arithmetic.random(rng, len(matrices)), matrices)
    columns = np.sort(arithmetic.skeleton(mixed).pivots)
    if mixed.shape == (len(columns),) * 2:
        return matrices
    rows = np.sort(arithmetic.skeleton(mixed[:, columns].T, len(columns)).pivots)
    return np.ascontiguousarray(matrices[:, rows[:, None], columns])


def joint_eigenvalues(matrices: Array, arithmetic: Floating, rng: np.random.Generator) -> Array:
    """The points x with B_k z = x_k B_0 z, for a regular pencil; of a real one, one from each conjugate pair.

    A⁻¹C is diagonalised for random combinations A and C. With its eigenvectors z and w on both
    sides, (wᵀB_0 z : ... : wᵀB_d z) is the point in homogeneous coordinates, accurate to second
    order in their errors. Points at infinity are left out where they show as such.
    """
    if not matrices.size:
        return arithmetic.zeros((0, len(matrices) - 1))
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
    return x[(arithmetic.log2(x) < np.inf).all(axis=1)]
