"""Confirmed solutions of the scaled problem, and merging them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pmep_core import Problem
from pmep_core.matrices import Array

from .arithmetic import DOUBLE, Floating
from .system.system import System

# Two points are one where they lie within 2^3 times the sum of their error estimates.
LOG_SAME_POINT = 3


@dataclass(frozen=True)
class Points:
    """x is (m, d); vectors[i] is (m, n_i), with entries up to about 1.

    `log_errors` is log2 of each coordinate's absolute error, and `log_vector_errors` that of the
    worst entry in a point's vectors. `log_sensitivities` is log2 of each coordinate's change for a unit
    relative change in the coefficient matrices.
    """

    x: Array
    vectors: tuple[Array, ...]
    log_errors: Array
    log_vector_errors: Array
    log_sensitivities: Array
    multiplicities: Array
    arithmetic: Floating

    @classmethod
    def none(cls, system: Problem | System[Any]) -> Points:
        vectors = tuple(np.zeros((0, size), complex) for size in system.sizes)
        errors = np.zeros((0, len(system.degrees)))
        return cls(errors + 0j, vectors, errors, np.zeros(0), errors, np.zeros(0, int), DOUBLE)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Any) -> Points:
        vectors = tuple(block[rows] for block in self.vectors)
        errors = self.log_errors[rows], self.log_vector_errors[rows], self.log_sensitivities[rows]
        return Points(self.x[rows], vectors, *errors, self.multiplicities[rows], self.arithmetic)

    def lifted(self, arithmetic: Floating) -> Points:
        """The same numbers, held in at least this precision."""
        if arithmetic.bits <= self.arithmetic.bits:
            return self
        vectors = tuple(map(arithmetic.array, self.vectors))
        return replace(self, x=arithmetic.array(self.x), vectors=vectors, arithmetic=arithmetic)

    def __add__(self, other: Points) -> Points:
        if not len(other) or not len(self):
            return self if len(self) else other
        first, second = self.lifted(other.arithmetic), other.lifted(self.arithmetic)
        return Points(
            np.concatenate([first.x, second.x]),
            tuple(map(np.concatenate, zip(first.vectors, second.vectors, strict=True))),
            np.concatenate([first.log_errors, second.log_errors]),
            np.concatenate([first.log_vector_errors, second.log_vector_errors]),
            np.concatenate([first.log_sensitivities, second.log_sensitivities]),
            np.concatenate([first.multiplicities, second.multiplicities]),
            first.arithmetic,
        )

    def half_plane(self) -> Array:
        """The sign of the first imaginary part that stands out from the error, or 0 for a real point."""
        with self.arithmetic.active():
            imag = self.arithmetic.parts(self.x)[1]
            clear = self.arithmetic.log2(imag) > self.log_errors + LOG_SAME_POINT
            leading = imag[np.arange(len(self)), clear.argmax(axis=1)]
            return np.sign(DOUBLE.array(self.arithmetic.normalised(leading[:, None])).real[:, 0]) * clear.any(
                axis=1
            )

    def conjugate(self) -> Points:
        with self.arithmetic.active():
            return replace(self, x=self.x.conj(), vectors=tuple(map(np.conj, self.vectors)))

    def upper_half(self) -> Points:
        """For a real problem: one of each conjugate pair, whether one or both are given."""
        is_lower = self.half_plane() < 0
        return (self[~is_lower] + self[is_lower].conjugate()).distinct()

    def with_conjugates(self) -> Points:
        """For a real problem: nearly real points made real, and the others joined by their conjugates.

        A simple solution is alone within its error, so if that reaches its conjugate, it is real.
        """
        arithmetic, is_real = self.arithmetic, self.half_plane() == 0
        with arithmetic.active():
            real, paired = self[is_real], self[~is_real]
            vectors = tuple(arithmetic.parts(rotated(block, arithmetic))[0] + 0j for block in real.vectors)
            real = replace(real, x=arithmetic.parts(real.x)[0] + 0j, vectors=vectors)
            return real + paired + paired.conjugate()

    def distinct(self) -> Points:
        """Of each group of points within each other's errors, the most accurate."""
        points = self[np.argsort(self.log_errors.max(axis=1), kind="stable")]
        repeated = np.zeros(len(points), bool)
        with self.arithmetic.active():
            later, earlier = close_pairs(DOUBLE.array(points.x), np.exp2(points.log_errors + LOG_SAME_POINT))
            gaps = self.arithmetic.log2(points.x[later] - points.x[earlier])
            reach = np.logaddexp2(points.log_errors[later], points.log_errors[earlier]) + LOG_SAME_POINT
        repeated[later[(gaps <= reach).all(axis=1)]] = True
        return points[~repeated]


def close_pairs(x: Array, radii: Array) -> tuple[Array, Array]:
    """Pairs (later, earlier) of rows whose boxes one linear form in double precision cannot tell apart."""
    keys = (x * np.exp(1j * np.arange(1, x.shape[1] + 1))).real.sum(axis=1)
    reach = (radii + abs(x) * 2.0 ** (LOG_SAME_POINT - DOUBLE.bits)).sum(axis=1)
    # What overflows a double is compared with everything.
    lows, highs = (
        np.nan_to_num(keys + side * reach, nan=side * np.inf, posinf=side * np.inf, neginf=side * np.inf)
        for side in (-1, 1)
    )
    order = np.argsort(lows, kind="stable")
    counts = np.searchsorted(lows[order], highs[order], side="right") - np.arange(len(x)) - 1
    first = np.repeat(np.arange(len(x)), counts)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.maximum(order[first], order[second]), np.minimum(order[first], order[second])


def rotated(vectors: Array, arithmetic: Floating) -> Array:
    """Each vector divided by its first entry of nearly the largest size, which fixes its phase."""
    logs = arithmetic.log2(vectors)
    leading = (logs >= logs.max(axis=1, keepdims=True) - 0.5).argmax(axis=1)
    return arithmetic.tidy(vectors / vectors[np.arange(len(vectors)), leading, None])
