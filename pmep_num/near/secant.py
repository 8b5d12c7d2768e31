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
from ..system.terms import multiplied, projected
from .krylov import Krylov
from .subspaces import Pair

_BLOCK = 3
# The Krylov space has this many vectors for each one that is wanted, and so many more.
_DEPTH, _SPARE = 2.5, 12
# The subspaces need only a third of the digits.
_SLACK = 2.0 ** (DOUBLE.bits / 2)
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


def _dominant(
    apply: Callable[[Array], Array],
    size: int,
    count: Callable[[Array], int],
    most: int,
    rng: np.random.Generator,
) -> Array | None:
    """An orthonormal basis for the largest eigenvalues; `count` says how many, given their sizes."""
    krylov, needed = Krylov(apply, size, False, rng, _SLACK), _SPARE
    krylov.reserve(int(_DEPTH * most) + _SPARE + 2 * _BLOCK)
    krylov.start(_BLOCK)
    while krylov.used < min(needed, size):
        while krylov.used < min(needed, size):
            krylov.extend()
        sizes = abs(krylov.ritz().values)
        if (wanted := count(sizes)) > most:
            return None
        needed = int(_DEPTH * wanted) + _SPARE
    krylov.restart(sizes[wanted - 1] * (1 - 2.0 ** (-DOUBLE.bits / 2)) if wanted else np.inf)
    return krylov.basis[:, :wanted].copy()


def near_surfaces(
    secant: Secant, reach: float, fewest: int, most: int, rng: np.random.Generator
) -> Pair | None:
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


def crossing(
    system: FloatingSystem, i: int, y: Array, step: Array, pair: Pair, centre: Array, radii: Array
) -> Pair:
    """Of the eigensurfaces found from y along this step, those whose tangent planes meet a polydisc."""
    if not pair[0].size:
        return pair
    terms = projected(system.equations[i], *pair)
    value = terms.combination(system.weights(i, y))
    slopes = np.array([terms.combination(weights) + 0j for weights in system.slopes(i, y)])
    _, left, right = la.eig(np.tensordot(step, slopes, 1), value, left=True, check_finite=False)
    heights, *gradients = (
        np.einsum("jm,jk,km->m", left.conj(), matrix, right) for matrix in (value, *slopes)
    )
    misses = abs(heights + (centre - y) @ gradients) > radii @ np.abs(gradients)
    if misses.all() or not misses.any():
        # A cell is never given up for empty on the word of tangent planes alone.
        return pair
    small_left, small_right = (la.qr(side[:, ~misses], mode="economic")[0] for side in (left.conj(), right))
    return DOUBLE.matmul(pair[0], small_left), DOUBLE.matmul(pair[1], small_right)
