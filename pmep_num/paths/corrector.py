"""Newton's method for the points of several branches, on dense or sparse matrices.

It works on the corner g of the inverse of K = [[P, b], [cᵀ, 0]], as `homotopy` does. Its linearisation is
kept, to tell afterwards whether K or the Jacobian came near to singular on the way from another point.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..arithmetic.double import solve_each, with_borders
from ..arithmetic.factor import factor
from ..system.system import Sample, System

_POWER_STEPS = 5
_EPSILON = 2.0 ** (1 - DOUBLE.bits)


class Bordered(NamedTuple):
    """One equation at m points: w, v, g, and P and its inverse away from v, as functions of (m, n) arrays."""

    left: Array
    right: Array
    corner: Array
    times: Callable[[Array], Array]
    solve: Callable[[Array], Array]


def _dense(blocks: Array, weights: Array, column: Array, row: Array) -> Bordered:
    size = blocks.shape[1]
    matrices = DOUBLE.matmul(weights.T, blocks.reshape(len(blocks), -1)).reshape(-1, size, size)
    bordered = with_borders(matrices, column, row)
    inverse = DOUBLE.invert_each(bordered)

    def applied(stack: Array) -> Callable[[Array], Array]:
        return lambda vectors: np.einsum("mjk,mk->mj", stack[:, :size, :size], vectors)

    return Bordered(
        inverse[:, size, :size],
        inverse[:, :size, size],
        inverse[:, size, size],
        applied(bordered),
        applied(inverse),
    )


def _sparse(blocks: Any, weights: Array, column: Array, row: Array) -> Bordered:
    """By block elimination. The weights are moved by a rounding error, so that no P is exactly singular."""
    nudged = weights * (1 + _EPSILON * np.exp(1j * np.arange(len(weights))))[:, None] + _EPSILON**2
    matrices = [sum(weight * block for weight, block in zip(own, blocks, strict=True)) for own in nudged.T]
    solvers = list(map(factor, matrices))

    def solved(vectors: Array, transposed: bool) -> Array:
        return np.array(
            [solve(v[:, None], transposed)[:, 0] for solve, v in zip(solvers, vectors, strict=True)]
        )

    right, left = solved(column, False), solved(row, True)
    corner = -1 / (row * right).sum(axis=1)
    right, left = -right * corner[:, None], -left * corner[:, None]

    def solve(vectors: Array) -> Array:
        images = solved(vectors - column * (left * vectors).sum(axis=1, keepdims=True), False)
        return images - right * (row * images).sum(axis=1, keepdims=True)

    return Bordered(
        left,
        right,
        corner,
        lambda vectors: np.array([m @ v for m, v in zip(matrices, vectors, strict=True)]),
        solve,
    )


def _forms(blocks: Any, left: Array, right: Array) -> Array:
    """(terms, m): wᵀ A v for each block and point."""
    images: Any = (
        blocks @ right.T if isinstance(blocks, np.ndarray) else [block @ right.T for block in blocks]
    )
    return np.asarray((images * left.T).sum(axis=1))


class Linearisation:
    """At the points x, with the conjugates of `vectors` as borders.

    `system` has arrays or lists as blocks.
    """

    def __init__(self, system: System[Any], x: Array, vectors: Sequence[Array]) -> None:
        sample, self.equations, rows, noises = Sample(system, x), [], [], []
        supports = {terms.exponents.tobytes(): terms.exponents for terms in system.equations}
        tables = {key: (sample.values(own), sample.gradients(own)) for key, own in supports.items()}
        for (exponents, blocks), pair in zip(system.equations, vectors, strict=True):
            (weights, gradients), is_dense = tables[exponents.tobytes()], isinstance(blocks, np.ndarray)
            own = (_dense if is_dense else _sparse)(blocks, weights, pair[:, 0].conj(), pair[:, 1].conj())
            sizes = abs(blocks) if is_dense else list(map(abs, blocks))
            forms, bounds = _forms(blocks, own.left, own.right), _forms(sizes, abs(own.left), abs(own.right))
            rows.append(np.einsum("ktm,tm->mk", gradients, forms))
            noises.append((abs(weights) * bounds).sum(axis=0))
            self.equations.append(own)
        self.jacobian = np.stack(rows, axis=1)
        self.inverse = solve_each(self.jacobian, np.eye(x.shape[1]))
        self.step = np.einsum("mki,im->mk", self.inverse, [own.corner for own in self.equations])
        self.errors = _EPSILON * (np.einsum("mki,im->mk", abs(self.inverse), noises) + abs(x))

    @property
    def vectors(self) -> list[Array]:
        """For each equation (m, 2, n): the left and right null vectors, of length 1."""
        pairs = (np.stack([own.left, own.right], axis=1) for own in self.equations)
        return [pair / np.sqrt((abs(pair) ** 2).sum(axis=2, keepdims=True)) for pair in pairs]

    def change_to(self, other: Linearisation, rng: np.random.Generator) -> Array:
        """(m,): about the spectral radius of A⁻¹B − I, over the Jacobians and the bordered matrices.

        Below 1, none of them is singular anywhere on the straight way from one to the other.
        """
        quotients = np.nan_to_num(self.inverse @ other.jacobian, nan=2, posinf=2, neginf=2)
        change = abs(np.linalg.eigvals(quotients) - 1).max(axis=1)
        for mine, theirs in zip(self.equations, other.equations, strict=True):
            probe = rng.standard_normal(mine.right.shape) + 0j
            for _ in range(_POWER_STEPS if probe.shape[1] > 1 else 0):
                probe = mine.solve(theirs.times(probe) - mine.times(probe))
                growth = np.sqrt((abs(probe) ** 2).sum(axis=1))
                probe /= np.maximum(growth, _EPSILON**2)[:, None]
            change = np.maximum(change, growth) if probe.shape[1] > 1 else change
        return change
