"""The inverse of a bordered matrix, [[P, U], [C, 0]]⁻¹ = [[G, V], [W, g]], at many points at once.

The borders U and C are the conjugates of rough left and right null vectors. Where P is singular, V and W are
its null vectors, and G is its inverse on the rest of the space.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmep_core.matrices import Array, is_sparse

from ..arithmetic import DOUBLE, Floating
from ..arithmetic.double import solve_each
from ..arithmetic.factor import factor
from ..system.terms import LargeTerms, Terms


class Borders(NamedTuple):
    """Rows of left vectors (m, a, height) and right ones (m, b, n), with height + b = n + a."""

    left: Array
    right: Array

    @classmethod
    def of(cls, left: Array, right: Array) -> Borders:
        """From one left and one right vector for each point."""
        return cls(left[:, None], right[:, None])

    def at(self, rows: Array) -> Borders:
        return Borders(self.left[rows], self.right[rows])

    def unless(self, is_replaced: Array, other: Borders) -> Borders:
        return Borders(
            *(
                np.where(is_replaced[:, None, None], theirs, own)
                for own, theirs in zip(self, other, strict=True)
            )
        )


class Inverse(NamedTuple):
    """W and V as `vectors`, the product of G with rows (m, height), and log2 of G's largest entries."""

    vectors: Borders
    times: Callable[[Array], Array]
    log_gains: Callable[[], Array]


def each_times(stack: Array, vectors: Array) -> Array:
    return np.einsum("mjk,mk->mj", stack, vectors)


def _dense(terms: Terms, weights: Array, scales: Array, borders: Borders, arithmetic: Floating) -> Inverse:
    (height, size), count = terms.shape, len(scales)
    order = size + borders.left.shape[1]
    matrices = arithmetic.matmul(weights.T, terms.blocks.reshape(len(weights), -1)).reshape(
        count, height, size
    )
    bordered = arithmetic.zeros((count, order, order), borders.left)
    np.multiply(matrices, scales[:, :, None], out=bordered[:, :height, :size])
    bordered[:, :height, size:] = borders.left.conj().swapaxes(1, 2)
    bordered[:, height:, :size] = borders.right.conj()
    inverse = arithmetic.invert_each(bordered)
    inner = inverse[:, :size, :height]
    return Inverse(
        Borders(inverse[:, size:, :height], inverse[:, :size, height:].swapaxes(1, 2)),
        lambda rows: each_times(inner, rows),
        lambda: arithmetic.log2(inner).max(axis=(1, 2)),
    )


# W, V and the product with G, at one point.
_AtOnePoint = tuple[Array, Array, Callable[[Array], Array]]


def _without_tiny_parts(terms: Terms, weights: Array) -> Array:
    """Next to a solution 0 they would be the last pivot, which magnifies rounding errors past all repair."""
    sizes = terms.absolute.row_sums.max(axis=1)
    least = 2.0 ** (-3 * DOUBLE.bits / 2) * (abs(weights) @ sizes)
    real, imaginary = (np.where(abs(part) * sizes < least, 0, part) for part in (weights.real, weights.imag))
    return real + 1j * imaginary


def _by_block_elimination(terms: Terms, weights: Array, columns: Array, rows: Array) -> _AtOnePoint:
    """From the factors of a square P alone, which keep its band or its sparsity."""
    lu = terms.factored(_without_tiny_parts(terms, weights))
    right, left = lu.solve(columns), lu.solve(rows.T, transposed=True).T
    # Only the spans of W and V matter, so their sizes are kept in range first.
    right, left = DOUBLE.normalised(right, axis=0), DOUBLE.normalised(left)
    right = solve_each((rows @ right).T[None], right.T)[0].T
    left = solve_each((left @ columns)[None], left)[0]

    def times(residual: Array) -> Array:
        # The part along U would be magnified by the near singularity, so it goes first.
        image = lu.solve((residual - columns @ (left @ residual))[:, None])[:, 0]
        return image - right @ (rows @ image)

    return left, right.T, times


def _as_one_matrix(terms: Terms, weights: Array, columns: Array, rows: Array) -> _AtOnePoint:
    """For a tall P, or one with a Jordan chain. Small rows in the border are the last to become pivots."""
    from scipy.sparse import block_array

    matrix, (height, size), small = terms.combination(weights), terms.shape, 2.0 ** (-DOUBLE.bits / 2)
    if is_sparse(matrix):
        bordered = block_array([[matrix, columns], [small * rows, None]], format="csr")
        bordered.sort_indices()
    else:
        bordered = np.block([[matrix, columns], [small * rows, np.zeros((len(rows), columns.shape[1]))]])
    lu = factor(bordered, 2.0**-DOUBLE.bits)
    order = size + columns.shape[1]
    right = lu.solve(np.eye(order, len(rows), -height))[:size].T
    left = lu.solve(np.eye(order, columns.shape[1], -size), transposed=True)[:height].T
    return left, right, lambda residual: lu.solve(np.pad(residual, (0, len(rows)))[:, None])[:size, 0]


def _large(terms: Terms, weights: Array, scales: Array, borders: Borders, is_plain: bool) -> Inverse:
    at_one_point = _by_block_elimination if is_plain else _as_one_matrix
    # The rows' scales go into the border and the results, so that P is factored as it is.
    listed = zip(weights.T, borders.left.conj() / scales[:, None], borders.right.conj(), strict=True)
    left, right, products = zip(*(at_one_point(terms, own, u.T, c) for own, u, c in listed), strict=True)

    def times(rows: Array) -> Array:
        return np.array([product(row) for product, row in zip(products, rows / scales, strict=True)])

    def log_gains() -> Array:
        phases = np.exp(1j * np.arange(terms.height) ** 2.0)
        return DOUBLE.log2(times(np.broadcast_to(phases, scales.shape))).max(axis=1)

    return Inverse(Borders(np.array(left) / scales[:, None], np.array(right)), times, log_gains)


def bordered_inverse(
    terms: Terms, weights: Array, scales: Array, borders: Borders, arithmetic: Floating, *, is_chain: bool
) -> Inverse:
    """For P = Σ weights[t] · blocks[t] at m points, with its rows times `scales` (m, height)."""
    if is_chain:
        # A Jordan chain (v, u) is fixed by cᵀv = 1 and cᵀu = 0, with c from v alone.
        first = borders.right[:, :1, : terms.size // 2]
        borders = borders._replace(right=np.block([[first, 0 * first], [0 * first, first]]))
    if isinstance(terms, LargeTerms):
        inverse = _large(terms, weights, scales, borders, terms.height == terms.size and not is_chain)
    else:
        inverse = _dense(terms, weights, scales, borders, arithmetic)
    left, right = inverse.vectors
    return inverse._replace(vectors=Borders(left, right[:, :1])) if is_chain else inverse


def unfactored(vectors: Borders, scales: Array) -> Inverse:
    """The borders taken for the null vectors themselves, with G = 0."""
    zeros = np.zeros((len(scales), 1))
    return Inverse(
        vectors._replace(left=vectors.left / scales[:, None]), lambda _: zeros, lambda: zeros[:, 0] - np.inf
    )
