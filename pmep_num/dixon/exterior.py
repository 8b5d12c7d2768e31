"""Block determinants of c copies of one tall row of blocks, at their true size.

For m x n blocks, Σ_σ sgn(σ) D_σ(1) ⊗ ··· ⊗ D_σ(c) maps v ⊗ ··· ⊗ v to D_1 v ∧ ··· ∧ D_c v. So it is kept as
a map from the monomials of degree c in v to the choices of c rows. With m = n + c − 1 that is square, of
order C(m, c) in place of n^c. For linear problems this is the compression of Hochstenbach, Košir and
Plestenjak (arXiv 2212.01867).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, combinations_with_replacement

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import Arithmetic
from ..system.kronecker import sum_of_polynomial_products
from ..system.terms import Terms


def symmetric_power(vectors: Array, degree: int, arithmetic: Arithmetic) -> Array:
    """The monomials of this degree in each of the vectors (m, n), in the order of the minors' columns."""
    first, *others = np.transpose(list(combinations_with_replacement(range(vectors.shape[1]), degree)))
    powers = vectors[:, first]
    for factors in others:
        powers = arithmetic.tidy(powers * vectors[:, factors])
    return powers


class _Wedge:
    """The product of a minor of `order` − 1 blocks with one more block."""

    def __init__(self, height: int, size: int, order: int, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic
        shorter = {rows: j for j, rows in enumerate(combinations(range(height), order - 1))}
        # For each row of the block: the choices of rows that have it, those without it, and the signs.
        uses: list[list[tuple[int, int, int]]] = [[] for _ in range(height)]
        for j, rows in enumerate(choices := list(combinations(range(height), order))):
            for k, row in enumerate(rows):
                uses[row].append((j, shorter[rows[:k] + rows[k + 1 :]], (-1) ** (order - 1 - k)))
        self._uses = list(map(np.transpose, uses))
        monomials = {m: j for j, m in enumerate(combinations_with_replacement(range(size), order))}
        lower = combinations_with_replacement(range(size), order - 1)
        self._raised = np.array([[monomials[tuple(sorted((*m, k)))] for k in range(size)] for m in lower])
        self._shape = len(choices), len(monomials)
        self.entries = len(choices) * len(monomials)

    def of_pairs(self, left: Array, right: Array) -> Array:
        arithmetic, (height, width), lower = self._arithmetic, self._shape, len(self._raised)
        total = arithmetic.zeros((len(left), len(right), height, width), left, right)
        # Multiplication by the linear form in one row of each right block.
        times = arithmetic.zeros((lower, len(right), width), right)
        for row, (targets, sources, signs) in enumerate(self._uses):
            times[np.arange(lower)[:, None], :, self._raised] = right[:, row].T
            signed = arithmetic.tidy(left[:, sources] * signs[:, None]).reshape(-1, lower)
            products = arithmetic.matmul(signed, times.reshape(lower, -1))
            total[:, :, targets] += products.reshape(len(left), -1, len(right), width).swapaxes(1, 2)
        return total.reshape(-1, self.entries)

    def as_matrices(self, rows: Array) -> Array:
        return rows.reshape(-1, *self._shape)


def exterior_minors(
    row: Sequence[Terms | None], copies: int, basis: str, arithmetic: Arithmetic
) -> dict[tuple[int, ...], Terms]:
    """The maximal minors of so many copies of the row, by their columns. None is a zero block."""
    blocks = {k: terms for k, terms in enumerate(row) if terms is not None}
    minors: dict[tuple[int, ...], Terms] = {(k,): terms for k, terms in blocks.items()}
    for order in range(2, copies + 1):
        rule = _Wedge(blocks[max(blocks)].height, blocks[max(blocks)].size, order, arithmetic)
        minors = {
            columns: sum_of_polynomial_products(
                [(1, minors[columns[:-1]], blocks[columns[-1]])], basis, arithmetic, rule
            )
            for columns in combinations(blocks, order)
        }
    return minors
