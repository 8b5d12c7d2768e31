"""Finite element matrices on boxes, from Kronecker products of those of linear elements on a line."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from pmep_core.matrices import Array

# Lamé's constants and the density of steel.
LAME, SHEAR, DENSITY = 1.21e11, 8.08e10, 7850.0


def _integral(
    cells: Sequence[int] | Array, lengths: Sequence[float] | Array, first: int | None, second: int | None
) -> csr_array:
    """∫ ∂N ∂Nᵀ over the box, with derivatives along these axes, or with none."""
    factors = []
    for axis, (count, length) in enumerate(zip(cells, lengths, strict=True)):
        here, there, step = eye_array(count, count + 1), eye_array(count, count + 1, k=1), length / count
        mean, slope = (here + there) / 2, (there - here) / step
        product = (slope if axis == first else mean).T @ (slope if axis == second else mean)
        is_plain = axis not in (first, second)
        factors.append(step * (product + step**2 / 12 * slope.T @ slope if is_plain else product))
    return csr_array(reduce(lambda a, b: kron(a, b, "csr"), factors))


def laplacian(
    cells: Sequence[int] | Array, lengths: Sequence[float] | Array, boundary: str = "fixed"
) -> tuple[csr_array, csr_array]:
    """K and M. The boundary is "free", "fixed", or fixed with its "rows" left in or by a "penalty"."""
    stiffness = sum(_integral(cells, lengths, axis, axis) for axis in range(len(cells)))
    mass, is_inner = _integral(cells, lengths, None, None), np.pad(np.ones(np.subtract(cells, 1)), 1).ravel()
    if boundary in ("free", "penalty"):
        return stiffness + diags_array(1e30 * (1 - is_inner) * (boundary == "penalty")), mass
    kept = (
        eye_array(len(is_inner), format="csr")[is_inner > 0] if boundary == "fixed" else diags_array(is_inner)
    )
    edge = diags_array(1 - is_inner) if boundary == "rows" else 0
    return csr_array(kept @ stiffness @ kept.T + edge), csr_array(kept @ mass @ kept.T)


def free_block(cells: Sequence[int] | Array, lengths: Sequence[float] | Array) -> tuple[csr_array, csr_array]:
    """K and M of an elastic block that nothing holds, so that it has rigid modes."""
    unit = np.eye(len(cells))
    diffusion, mass = laplacian(cells, lengths, "free")
    stiffness = SHEAR * kron(diffusion, unit, "csr")
    for a, b in np.ndindex(unit.shape):
        pair = np.outer(unit[a], unit[b])
        stiffness = stiffness + kron(_integral(cells, lengths, a, b), LAME * pair + SHEAR * pair.T, "csr")
    return stiffness, DENSITY * kron(mass, unit, "csr")
