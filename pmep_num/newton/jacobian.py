"""The linearisation of P_i(x) v_i = 0 at many points at once, and the test that a solution is simple.

Each equation is bordered, [[P_i, u], [cᵀ, 0]]⁻¹ = [[G, v], [wᵀ, g]], which gives both null vectors
and the inverse G of P_i on the rest of the space. With J_ik = w_iᵀ ∂_k P_i v_i and r_i = P_i v_i,

    Δx = −J⁻¹ (w_iᵀ r_i),    Δv_i = −G_i (r_i + Σ_k Δx_k ∂_k P_i v_i).

Rounding moves x by about ε |J⁻¹| (|w_i|ᵀ Σ_α |φ_α(x)| |A_iα| |v_i|), which is the error estimate.
A tall P_i has as many columns u, and rows wᵀ, as it has conditions.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import Floating
from ..arithmetic.interface import random_phases, whole
from ..system.system import FloatingSystem, Sample, Terms, apply_terms

# A step within 2^2 error estimates is rounding noise.
LOG_CONVERGED = 2
# The Jacobian must have at least this many right bits.
JACOBIAN_BITS = 10
_ENTRIES_AT_ONCE = 2**21


class _Margins(NamedTuple):
    """Powers of 2: the radii out at which a test starts, those it must come back to, and ‖K⁻¹‖‖ΔK‖ there."""

    probe: int
    back: int
    neumann: int
    moves_vectors: bool


# At a double solution Newton's method stalls up to about 2^6 error estimates away, so a nearer start
# could pass by luck. Radii that come from an uncertainty are bounds, and need less of a margin. But no
# count backs them up, so the vectors go along, without which a linear problem has no term of second order.
ROUNDED = _Margins(probe=14, back=6, neumann=-4, moves_vectors=False)
_UNCERTAIN = _Margins(probe=2, back=0, neumann=-2, moves_vectors=True)


@dataclass(frozen=True)
class _Equation:
    """One equation at m points. `left` (m, conditions, height) and `inverse` act on rows times `scales`."""

    right: Array
    left: Array
    inverse: Array
    slopes: Array
    scales: Array
    row_sizes: Array
    noise: Array


def _times(stack: Array, vectors: Array) -> Array:
    return np.einsum("mjk,mk->mj", stack, vectors)


def _floor(arithmetic: Floating) -> Array:
    """Sizes are kept above ε^(1/3), so that exact zeros do not hide the effect of rounding."""
    return arithmetic.ldexp(arithmetic.array([1]), -(arithmetic.bits // 3))


def _orthogonal(rows: Array, arithmetic: Floating) -> Array:
    """The rows (m, c, height) of each matrix made orthogonal, so that their errors do not add up."""
    rows = rows.copy()
    for j in range(1, rows.shape[1]):
        done = rows[:, j - 1, None]
        shares = (rows[:, j:] * done.conj()).sum(axis=2) / (done * done.conj()).sum(axis=2)
        rows[:, j:] = arithmetic.tidy(rows[:, j:] - shares[:, :, None] * done)
    return rows


def _linearise(
    sample: Sample, terms: Terms, left: Array, right: Array, arithmetic: Floating, is_factored: bool
) -> _Equation:
    height, size, floor, sizes = terms.height, terms.size, _floor(arithmetic), abs(terms.blocks)
    magnitudes = sample.magnitudes(terms.exponents, floor)
    row_sizes = sizes.sum(axis=2)
    shifts = -whole(arithmetic.log2(arithmetic.matmul(magnitudes.T, row_sizes)))
    scales = arithmetic.ldexp(arithmetic.array([1]), shifts)

    if is_factored:
        bordered = arithmetic.zeros((len(left), *[size + left.shape[1]] * 2), left)
        np.multiply(sample.matrices(terms), scales[:, :, None], out=bordered[:, :height, :size])
        bordered[:, :height, size:], bordered[:, height, :size] = left.conj().swapaxes(1, 2), right.conj()
        if len(bordered[0]) > height + 1:
            # A Jordan chain (v, u) is fixed by cᵀu = 0 as well.
            bordered[:, -1, size // 2 : size] = right[:, : size // 2].conj()
            bordered[:, height, size // 2 : size] *= 0
        inverse = arithmetic.invert_each(bordered)
        inverse, right, left = (
            inverse[:, :size, :height],
            inverse[:, :size, height],
            inverse[:, size:, :height],
        )
    else:
        # A zero that broadcasts to any size.
        inverse, left = arithmetic.zeros((len(left), 1, 1)), left / scales[:, None]
    right, left = arithmetic.normalised(right), arithmetic.normalised(_orthogonal(left, arithmetic))

    products = apply_terms(terms.blocks, right, arithmetic)
    slopes = np.einsum("ktm,tjm->mjk", sample.gradients(terms.exponents), products) * scales[:, :, None]
    bounds = np.einsum("tm,tjm->mj", magnitudes, apply_terms(sizes, abs(right) + floor, arithmetic))
    noise = _times(abs(left) + floor, bounds * scales)
    return _Equation(right, left, inverse, slopes, scales, row_sizes, noise)


def residual_vectors(system: FloatingSystem, x: Array, vectors: Sequence[Array]) -> list[Array]:
    """P_i(x) v_i for each equation, as (m, n_i)."""
    sample = Sample(system, x)
    return [
        np.einsum(
            "tm,tjm->mj", sample.values(terms.exponents), apply_terms(terms.blocks, v, system.arithmetic)
        )
        for terms, v in zip(system.equations, vectors, strict=True)
    ]


class Jacobian:
    """The linearisation at m points, kept for several steps.

    Unless it `is_factored`, the borders are taken for the null vectors, and a step moves only x.
    """

    def __init__(
        self,
        system: FloatingSystem,
        x: Array,
        borders: Sequence[tuple[Array, Array]],
        *,
        is_factored: bool = True,
    ) -> None:
        arithmetic, sample = system.arithmetic, Sample(system, x)
        self.system, self.x, self._sample = system, x, sample
        self.equations = [
            _linearise(sample, terms, *border, arithmetic, is_factored)
            for terms, border in zip(system.equations, borders, strict=True)
        ]
        jacobian = np.hstack([np.einsum("mcj,mjk->mck", e.left, e.slopes) for e in self.equations])
        self._inverse = arithmetic.invert_each(arithmetic.tidy(jacobian))
        moved = _times(abs(self._inverse), np.hstack([e.noise for e in self.equations]))
        self.log_errors = arithmetic.log2(moved + abs(x)) + 1 - arithmetic.bits

    def step(
        self, system: FloatingSystem, x: Array, vectors: Sequence[Array]
    ) -> tuple[Array, list[Array], Array]:
        """The next x and vectors, and log2|Δx|. The residual is taken in the precision of `system`."""
        fine, rough = system.arithmetic, self.system.arithmetic
        residuals = residual_vectors(system, x, vectors)
        if fine is not rough:
            # A fine residual can be too small for the rough arithmetic's range.
            shifts = whole(np.hstack([fine.log2(r) for r in residuals]).max(axis=1, keepdims=True))
            residuals = [rough.array(fine.ldexp(r, -shifts)) for r in residuals]
        residuals = [r * e.scales for r, e in zip(residuals, self.equations, strict=True)]
        defects = [_times(e.left, r) for r, e in zip(residuals, self.equations, strict=True)]
        moves = [-_times(self._inverse, np.hstack(defects))]
        for r, e in zip(residuals, self.equations, strict=True):
            moves.append(-_times(e.inverse, r + _times(e.slopes, moves[0])))
        if fine is not rough:
            moves = [fine.ldexp(fine.array(move), shifts) for move in moves]
        x, *moved = (fine.tidy(old + move) for old, move in zip([x, *vectors], moves, strict=True))
        return x, moved, fine.log2(moves[0])

    @cached_property
    def log_vector_errors(self) -> Array:
        """(m,): log2 of the error in v_i that rounding and the error in x make, for the worst equation."""
        arithmetic, worst = self.system.arithmetic, np.full(len(self.x), 1.0 - self.system.arithmetic.bits)
        for e, gain in zip(self.equations, self.log_gains, strict=True):
            through_x = (arithmetic.log2(e.slopes).max(axis=1) + self.log_errors).max(axis=1)
            change = np.logaddexp2(through_x, 1 - arithmetic.bits) + np.log2(e.right.shape[1])
            worst = np.maximum(worst, gain + change)
        return worst

    @cached_property
    def log_sensitivities(self) -> Array:
        """(m, d): log2 Σ_i |J⁻¹|_ki ‖w_i‖ ‖v_i‖ Σ_α |φ_α(x)| ‖A_iα‖, the absolute condition number.

        For one variable it is Tisseur's (Linear Algebra Appl. 309, 2000).
        """
        arithmetic = self.system.arithmetic
        changes = [
            arithmetic.log_lengths(e.left * e.scales[:, None])
            + (arithmetic.log_lengths(e.right) + self._sample.log_size(i, arithmetic.array([0])))[:, None]
            for i, e in enumerate(self.equations)
        ]
        return np.logaddexp2.reduce(arithmetic.log2(self._inverse) + np.hstack(changes)[:, None], axis=2)

    @cached_property
    def log_gains(self) -> Array:
        """(d, m): log2 of the largest entry of each G, by which a change in P_i moves v_i."""
        return np.array([self.system.arithmetic.log2(e.inverse).max(axis=(1, 2)) for e in self.equations])

    def _comes_back(
        self,
        x: Array,
        vectors: Sequence[Array],
        margins: _Margins,
        log_radii: Array,
        offsets: Array,
    ) -> Array:
        """Whether one simple solution lies within these radii: Krawczyk's test, by sampling.

        From x + `offsets`, well outside them, steps with this Jacobian must come back, and the bordered
        matrices must stay invertible from where they were formed to around x. At a multiple
        solution, on a curve or near infinity, the Jacobian changes too fast for that.
        """
        system, arithmetic = self.system, self.system.arithmetic
        probe = arithmetic.tidy(x + offsets)
        passed = np.ones(len(x), bool)

        start, end, far = (Sample(system, point) for point in (self.x, x, probe))
        for terms, e, gain in zip(system.equations, self.equations, self.log_gains, strict=True):
            values = end.values(terms.exponents)
            changes = abs(start.values(terms.exponents) - values)
            changes += abs(far.values(terms.exponents) - values) * 2.0 ** (margins.back - margins.probe)
            change = arithmetic.log2(arithmetic.matmul(changes.T, e.row_sizes) * e.scales).max(axis=1)
            passed &= gain + np.logaddexp2(change, ROUNDED.back - arithmetic.bits) <= margins.neumann

        if margins.moves_vectors:
            pairs = zip(vectors, self.equations, strict=True)
            vectors = [v - _times(e.inverse, _times(e.slopes, probe - x)) for v, e in pairs]
        for _ in range(2):
            probe, vectors, _ = self.step(system, probe, vectors)
        return passed & (arithmetic.log2(probe - x) <= log_radii + margins.back).all(axis=1)

    def _is_sharp(self, x: Array) -> Array:
        arithmetic = self.system.arithmetic
        return (self.log_errors <= arithmetic.log2(abs(x) + _floor(arithmetic)) - JACOBIAN_BITS).all(axis=1)

    def is_simple(self, x: Array, vectors: Sequence[Array], rng: np.random.Generator) -> Array:
        """Whether x is a simple solution, to within the error estimate."""
        phases = self.system.arithmetic.array(random_phases(rng, x.shape))
        offsets = self.system.arithmetic.ldexp(phases, whole(self.log_errors + ROUNDED.probe))
        return self._is_sharp(x) & self._comes_back(x, vectors, ROUNDED, self.log_errors, offsets)

    def log_radii(self, log_uncertainty: float | Array) -> Array:
        """(m, d): how far rounding, or a change in the data within their uncertainty, can move x."""
        return np.maximum(self.log_sensitivities + log_uncertainty, self.log_errors + LOG_CONVERGED)

    def is_determined(
        self, x: Array, vectors: Sequence[Array], log_uncertainty: float, rng: np.random.Generator
    ) -> Array:
        """Whether x stays a simple, finite solution for all data within the uncertainty.

        The probe goes the way that a random change in the data would move x: off it, the curvature of a
        double solution may not show. Its terms of first and second order can cancel, but not on both sides.
        """
        log2, radii = self.system.arithmetic.log2, self.log_radii(log_uncertainty)
        passed = self._is_sharp(x) & (radii <= np.maximum(log2(x), 0) - _UNCERTAIN.probe).all(axis=1)
        # A Jacobian from further away is too large at a double solution, and its radii too small.
        radii = np.maximum(radii, log2(x - self.x) + _UNCERTAIN.probe)
        noise = np.hstack([e.noise for e in self.equations])
        moves = _times(self._inverse, noise * random_phases(rng, noise.shape))
        offsets = np.exp2(radii + _UNCERTAIN.probe) * np.exp(1j * np.angle(moves))
        for side in offsets, -offsets:
            if passed.any():
                passed &= self._comes_back(x, vectors, _UNCERTAIN, radii, side)
        return passed


def random_borders(system: FloatingSystem, count: int, rng: np.random.Generator) -> list[tuple[Array, Array]]:
    def border(*shape: int) -> Array:
        return system.arithmetic.array(random_phases(rng, (count, *shape)))

    pairs = zip(system.equations, system.conditions, strict=True)
    return [(border(conditions, terms.height), border(terms.size)) for terms, conditions in pairs]


def batches(system: FloatingSystem, count: int) -> list[Array]:
    """Row numbers in groups small enough to hold all their matrices."""
    each = sum(terms.height * (terms.height + len(terms.blocks)) for terms in system.equations)
    return np.array_split(np.arange(count), min(count, 1 + count * each // _ENTRIES_AT_ONCE)) if count else []
