"""Left and right subspaces for one equation, and the small problem that they leave."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import product

import numpy as np
import scipy.linalg as la

from pmep_core import Problem
from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..system.large import LargeSystem
from ..system.system import shift_table

# Directions that weigh less are dropped for good.
LEAST_WEIGHT = 2.0**-14

Pair = tuple[Array, Array]


class Subspaces:
    """The singular vectors of all left, and of all right, vectors so far."""

    def __init__(self, size: int, is_real: bool, most: int) -> None:
        self._is_real, self._most, self._widest = is_real, most, 0
        self._vectors, self._weights = [np.zeros((size, 0))] * 2, [np.zeros(0)] * 2

    def add(self, pair: Pair, weight: float = 1) -> None:
        self._widest = max(self._widest, pair[0].shape[1])
        for side, block in enumerate(pair if pair[0].size else ()):
            parts = (block.real, block.imag) if self._is_real else (block,)
            stacked = np.hstack(
                [self._vectors[side] * self._weights[side], *(weight * part for part in parts)]
            )
            # The weights lie well within half the digits, so the Gram matrix is enough.
            squares, turn = la.eigh(DOUBLE.matmul(stacked.conj().T, stacked))
            kept = np.flatnonzero(squares > LEAST_WEIGHT**2)[::-1][: self._most]
            self._weights[side] = np.sqrt(squares[kept])
            self._vectors[side] = DOUBLE.matmul(stacked, turn[:, kept] / self._weights[side])

    def rank(self, cut: float) -> int:
        """The directions that weigh more than `cut` on both sides. The error is the product of the two."""
        heavy = min(int((weights > cut).sum()) for weights in self._weights)
        return min(max(heavy, self._widest), *map(len, self._weights))

    def bases(self, cut: float) -> Pair:
        return self._vectors[0][:, : self.rank(cut)], self._vectors[1][:, : self.rank(cut)]


class ProjectedSystem:
    """Wᵀ P_i(x) V for each equation. It matches P_i to second order in the errors of W and V."""

    def __init__(self, system: LargeSystem, bases: Sequence[Pair]) -> None:
        self._system, self._bases = system, bases
        self._blocks = [
            np.array([DOUBLE.matmul(left.T, matrix @ right) for matrix in equation.blocks])
            for equation, (left, right) in zip(system.equations, bases, strict=True)
        ]

    def problem(self, centre: Array, radii: Array) -> Problem:
        """In the variables (x − centre) / radii, in which the region's solutions are well conditioned."""
        outline, equations = self._system.outline, []
        centre = centre if centre.imag.any() else centre.real
        tables = [
            shift_table(centre[k : k + 1], degree, outline.basis, DOUBLE)[:, :-1]
            * radii[k] ** np.arange(degree + 1)
            for k, degree in enumerate(outline.degrees)
        ]
        for (exponents, _), blocks in zip(outline.equations, self._blocks, strict=True):
            keys = sorted({key for top in exponents for key in product(*map(range, top + 1))})
            weights = reduce(
                np.multiply,
                (t[e][:, k] for t, e, k in zip(tables, exponents.T, np.transpose(keys), strict=True)),
            )
            equations.append(dict(zip(keys, np.einsum("tk,tij->kij", weights, blocks), strict=True)))
        return Problem.from_terms(equations)

    def vectors(self, x: Array) -> list[Pair]:
        """For each equation, the left and right vector in the subspaces that come nearest to null at x."""
        pairs = []
        for i, (blocks, (left, right)) in enumerate(zip(self._blocks, self._bases, strict=True)):
            rows, _, columns = la.svd(
                np.einsum("t,tij->ij", self._system.weights(i, x), blocks), check_finite=False
            )
            pairs.append(
                (
                    DOUBLE.matmul(left, rows[:, -1:].conj())[:, 0],
                    DOUBLE.matmul(right, columns[-1:].conj().T)[:, 0],
                )
            )
        return pairs


def projected_order(system: LargeSystem, ranks: Sequence[int]) -> int:
    """About the order of the projected problem's pencil."""
    totals = [int(terms.exponents.sum(axis=1).max()) for terms in system.outline.equations]
    by_variable = math.factorial(len(ranks)) * math.prod(np.maximum(system.outline.degrees, 1).tolist())
    return math.prod(ranks) * min(by_variable, math.prod(max(total, 1) for total in totals))
