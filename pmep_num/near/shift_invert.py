"""The eigenvalues of one matrix polynomial nearest a shift, as an invariant pair, from one factorisation.

With P(σ + ρt) = Σ t^k B_k, the operator z ↦ (−B_0⁻¹ Σ B_(k+1) z_k, z_0, z_1, ...) has the eigenvalues θ =
1/t, with z_k = t^k v. A subspace for its largest ones gives V and S with Σ B_k V S^k = 0 (Betcke and
Kressner, Linear Algebra Appl. 435, 2011). Unlike eigenvectors, such a pair is well defined at multiple
eigenvalues.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..arithmetic.factor import LU
from ..merging import cluster_labels
from ..system.system import FloatingSystem, shift_table
from ..system.terms import multiplied
from .krylov import Krylov, Ritz

BLOCK = 4
# A vector is converged at this residual, relative to its θ. Two-sided quotients square its error.
_TOLERANCE = 2.0 ** (-DOUBLE.bits * 2 / 3)
# One shift resolves a θ down to this share of the operator's norm, and to 2^8 times its own rounding error.
_RANGE, _ROUNDING_ERRORS = 2.0 ** (-DOUBLE.bits / 2), 2.0 ** (8 - DOUBLE.bits)
# Ritz values that agree to this share may be copies of one eigenvalue, of which a block can miss some.
SAME_VALUE = 2.0**-20
# No cut is made between Ritz values whose sizes are closer than this share.
_LEAST_GAP = 2.0 ** (-DOUBLE.bits / 2)
# The first Ritz value that is not wanted must be outside by so many times its residual.
_CLEARANCE = 8
# After the most steps, a space of up to this order is filled, and a larger one is given up.
_LEAST_STEPS, _MOST_STEPS, WHOLE_ORDER = 6, 100, 2500
# The basis has room for so many columns for each eigenvalue that is wanted, and so many more.
_DEPTH, _SPARE = 2.5, 48


class Stalled(np.linalg.LinAlgError):
    """Too many eigenvalues are wanted, or they are all about as far from the shift."""


@dataclass(frozen=True)
class ShiftInvert:
    """The operator for the shift σ and the scale ρ, with the factors of P(σ), or that for left vectors."""

    system: FloatingSystem
    lu: LU
    shift: complex
    scale: float
    is_left: bool = False

    @property
    def table(self) -> Array:
        """(terms, degree + 1): B_k = Σ_α table[α, k] A_α."""
        degree, shift = (
            int(self.system.degrees[0]),
            np.array([self.shift if self.shift.imag else self.shift.real]),
        )
        taylor = shift_table(shift, degree, self.system.basis, DOUBLE)[:, :-1] * self.scale ** np.arange(
            degree + 1
        )
        return taylor[self.system.equations[0].exponents[:, 0]]

    def krylov(self, rng: np.random.Generator) -> Krylov:
        terms, table = self.system.equations[0], self.table[:, 1:]
        blocks, degree = (terms.transposed if self.is_left else terms).blocks, table.shape[1]

        def apply(columns: Array) -> Array:
            parts = np.split(columns, degree)
            products = []
            for block, weights in zip(blocks, table, strict=True):
                if used := [weight * part for weight, part in zip(weights, parts, strict=True) if weight]:
                    products.append(multiplied(block, sum(used[1:], used[0])))
            return np.vstack([-self.lu.solve(sum(products[1:], products[0]), self.is_left), *parts[:-1]])

        return Krylov(apply, degree * terms.size, self.system.is_real and not self.shift.imag, rng)


class InvariantPair(NamedTuple):
    """V and S for all eigenvalues with |t| below `reach`.

    If it `is_at_horizon`, further ones need another shift.
    """

    vectors: Array
    matrix: Array
    reach: float
    is_at_horizon: bool


def resolution(krylov: Krylov, ritz: Ritz) -> float:
    """The size below which Ritz values may be rounding errors of infinite eigenvalues."""
    norm, sizes = abs(krylov.projected).sum(axis=0).max(), abs(ritz.values)
    return float(
        max(_RANGE * norm, 2 * sizes[~(sizes > _ROUNDING_ERRORS * norm * ritz.conditions)].max(initial=0))
    )


def _count_above(sizes: Array, least: float) -> int:
    """How many of the falling sizes are above the least, or too close to one that is."""
    count = int((sizes > least).sum())
    while 0 < count < len(sizes) and sizes[count] > sizes[count - 1] * (1 - _LEAST_GAP):
        count += 1
    return count


def _cut_after(sizes: Array, count: int) -> float:
    return float(np.concatenate([[np.inf], sizes, [-sizes[-1]]])[count : count + 2].mean())


def _converge(krylov: Krylov, least_wanted: Callable[[Array], float], most: int) -> tuple[Ritz, int, float]:
    """Steps from a fresh block.

    Returns the Ritz values, how many are wanted and converged, and their least size.
    """
    locked, steps, pause = krylov.used, 0, _LEAST_STEPS
    krylov.start(BLOCK)
    while True:
        for _ in range(pause):
            krylov.extend()
        steps += pause
        ritz = krylov.ritz()
        sizes, floor = abs(ritz.values), resolution(krylov, ritz)
        least = max(least_wanted(ritz.values[sizes > floor]), floor)
        count = _count_above(sizes, least)
        is_clear = count < len(sizes) and sizes[count] + _CLEARANCE * ritz.residuals[count] <= least
        if krylov.used == krylov.size or (is_clear and (ritz.residuals <= _TOLERANCE * sizes)[:count].all()):
            return ritz, count, least
        if count > most:
            raise Stalled(f"more than {most} eigenvalues are wanted")
        room = int(_DEPTH * max(count, locked)) + _SPARE + steps // 2
        pause = max(2, krylov.used // (6 * BLOCK))
        if steps > _MOST_STEPS + count:
            if krylov.size > WHOLE_ORDER:
                raise Stalled("the Krylov method does not converge")
            pause = krylov.size
        elif krylov.used + BLOCK * pause > room and room < krylov.size / 2:
            kept = min(count // 2 + room // 3 + BLOCK, len(sizes) - 1)
            krylov.restart(_cut_after(sizes, _count_above(sizes, sizes[kept])))
        krylov.reserve(room + BLOCK * (pause + 1))


def nearest_pair(
    operator: ShiftInvert, least_wanted: Callable[[Array], float], most: int, rng: np.random.Generator
) -> InvariantPair:
    """For every θ down to the size that `least_wanted` gives for the Ritz values, with all its copies."""
    krylov, started = operator.krylov(rng), 0
    krylov.reserve(_SPARE + 2 * BLOCK)
    while True:
        ritz, count, least = _converge(krylov, least_wanted, most)
        sizes, floor, is_whole = abs(ritz.values), resolution(krylov, ritz), krylov.used == krylov.size
        krylov.restart(_cut_after(sizes, count))
        started += BLOCK
        labels = cluster_labels(ritz.values[:count, None], DOUBLE.log2(SAME_VALUE * sizes[:count, None]))
        # Each random start vector reaches one copy. With as many copies as those, there may be more.
        if is_whole or np.bincount(labels).max(initial=0) < started:
            break
    size, matrix = operator.system.sizes[0], np.linalg.inv(krylov.projected)
    # One more application of the operator damps the errors of high frequency, and those towards infinity.
    vectors = (krylov.apply(DOUBLE.matmul(krylov.basis, matrix)) if krylov.used else krylov.basis)[
        :size
    ].copy()
    if count == krylov.size:
        return InvariantPair(vectors, matrix, np.inf, False)
    following = sizes[count] + _CLEARANCE * ritz.residuals[count]
    return InvariantPair(vectors, matrix, 1 / max(min(following, least), floor), least <= floor)
