"""The null vectors of one equation on its eigensurfaces that pass near a point.

Along a secant, P(y) + t D with D = P(y + h) − P(y) is singular where −1/t is an eigenvalue of P(y)⁻¹ D. So
the near eigensurfaces are its large eigenvalues, which a block Krylov method finds with one factorisation.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.linalg as la

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..system.system import FloatingSystem
from ..system.terms import multiplied

_BLOCK = 3
# The Krylov space has this many vectors for each one that is wanted, and so many more.
_DEPTH, _SPARE = 2.5, 12
_POWER_STEPS = 8


class Secant:
    """The operator of equation i between y and y + step, and the one for left null vectors."""

    def __init__(self, system: FloatingSystem, i: int, y: Array, step: Array) -> None:
        terms, weights = system.equations[i], system.weights(i, y)
        self.lu, self.size = terms.factored(weights), terms.size
        self._difference = terms.combination(system.weights(i, y + step) - weights)

    def right(self, block: Array) -> Array:
        return self.lu.solve(multiplied(self._difference, block))

    def left(self, block: Array) -> Array:
        return self.lu.solve(multiplied(self._difference.T, block), transposed=True)

    def nearest(self, rng: np.random.Generator) -> float:
        """About the least |t|, by the power method."""
        vector, growth = rng.standard_normal((self.size, 1)), 0.0
        for _ in range(_POWER_STEPS):
            vector = self.right(vector)
            if not 0 < (growth := np.sqrt((abs(vector) ** 2).sum())) < np.inf:
                break
            vector /= growth
        return 1 / growth if growth else np.inf


def inner(basis: Array, block: Array) -> Array:
    """basisᴴ · block"""
    return DOUBLE.matmul(block.conj().T, basis).conj().T


def _dominant(
    apply: Callable[[Array], Array],
    size: int,
    count: Callable[[Array], int],
    most: int,
    rng: np.random.Generator,
) -> Array | None:
    """An orthonormal basis for the largest eigenvalues; `count` says how many, given their sizes."""
    room = min(size, int(_DEPTH * most) + _SPARE + 2 * _BLOCK)
    basis, images = (np.empty((size, room), complex, order="F") for _ in range(2))
    block, used, needed = apply(rng.standard_normal((size, _BLOCK))), 0, _SPARE
    while True:
        while used < min(needed, room):
            for _ in range(2):
                block = block - DOUBLE.matmul(basis[:, :used], inner(basis[:, :used], block))
                block = la.qr(block, mode="economic", check_finite=False)[0][:, : room - used]
            new = slice(used, used := used + block.shape[1])
            basis[:, new] = block
            images[:, new] = block = apply(block)
        projected = inner(basis[:, :used], images[:, :used])
        sizes = np.sort(abs(la.eigvals(projected)))[::-1]
        if (wanted := count(sizes)) > most:
            return None
        if used >= min(needed := int(_DEPTH * wanted) + _SPARE, room):
            break
    cut = np.append(sizes, -1)[wanted] * (1 + 2.0 ** (-DOUBLE.bits / 2)) if wanted else np.inf
    vectors = la.schur(projected, sort=lambda value: abs(value) > cut)[1]
    return DOUBLE.matmul(basis[:, :used], vectors[:, :wanted])


def near_surfaces(
    secant: Secant, reach: float, fewest: int, most: int, rng: np.random.Generator
) -> tuple[Array, Array] | None:
    """Left and right bases for the eigensurfaces with |t| below `reach`, or the `fewest` nearest.

    None past `most`.
    """
    right = _dominant(
        secant.right, secant.size, lambda s: max((s * reach > 1).sum(), min(fewest, secant.size)), most, rng
    )
    if right is None or not (count := right.shape[1]):
        return right if right is None else (right, right)
    left = _dominant(secant.left, secant.size, lambda sizes: count, count, rng)
    return None if left is None else (left, right)
