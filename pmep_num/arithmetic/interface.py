"""The operations that the algorithms ask of their numbers. All arrays are NumPy arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmep_core.events import precision_name
from pmep_core.matrices import Array


class Skeleton(NamedTuple):
    """A = A[:, pivots] · [I, weights], up to the order of columns: A[:, free] = A[:, pivots] @ weights."""

    pivots: Array
    free: Array
    weights: Array


class Arithmetic(ABC):
    """A field with dense linear algebra."""

    @abstractmethod
    def convert(self, exact: Array, shifts: Array | int = 0) -> Array:
        """An exact matrix times 2^shifts, rounded once."""

    @abstractmethod
    def array(self, values: ArrayLike) -> Array:
        """Machine numbers, or the numbers of another precision, in this arithmetic."""

    @abstractmethod
    def zeros(self, shape: tuple[int, ...], *like: Array) -> Array:
        """Zeros that can hold sums and products of the arrays in `like`."""

    def tidy(self, values: Array) -> Array:
        """The normal form of the result of one elementwise operation."""
        return values

    @abstractmethod
    def matmul(self, left: Array, right: Array) -> Array: ...

    @abstractmethod
    def solve(self, matrix: Array, right: Array) -> Array:
        """matrix⁻¹ · right. Raises `numpy.linalg.LinAlgError` where that has no value."""

    @abstractmethod
    def skeleton(self, matrix: Array, rank: int | None = None, *, log_scale: float | None = None) -> Skeleton:
        """Well-conditioned independent columns, as many as `rank` or else the numerical rank.

        The rank is relative to the largest entry, or to 2^log_scale where that is given.
        """

    @abstractmethod
    def random(self, rng: np.random.Generator, *shape: int) -> Array:
        """Generic real numbers of moderate size."""

    def rank(self, matrix: Array, *, log_scale: float | None = None) -> int:
        return len(self.skeleton(matrix, log_scale=log_scale).pivots)

    def eye(self, order: int) -> Array:
        return self.array(np.eye(order, dtype=int))

    def combine(self, weights: Array, stack: Array) -> Array:
        """Σ_k weights[k] · stack[k]."""
        return self.matmul(weights[None], stack.reshape(len(stack), -1)).reshape(stack.shape[1:])

    def null_basis(self, skeleton: Skeleton) -> Array:
        """The null space of the matrix behind `skeleton`, as columns."""
        pivots, free, weights = skeleton
        basis = self.zeros((len(pivots) + len(free), len(free)), weights)
        basis[pivots], basis[free] = self.tidy(-weights), self.eye(len(free))
        return basis


class Floating(Arithmetic):
    """Complex floating point with unit roundoff ε = 2^−bits.

    Sizes and errors are passed around as base-2 logarithms, which no precision can overflow.
    """

    bits: int

    @property
    def log_rank_tolerance(self) -> float:
        """Pivots below ε^(4/5) of the largest count as zero."""
        return -0.8 * self.bits

    @property
    def name(self) -> str:
        return precision_name(self.bits)

    @abstractmethod
    def active(self) -> AbstractContextManager[object]:
        """The context in which elementwise operations have this precision. It restores all state."""

    @abstractmethod
    def log2(self, values: Array) -> Array:
        """log2|values| as doubles: −inf for zero, NaN for no number."""

    @abstractmethod
    def ldexp(self, values: Array, shifts: Array | int) -> Array:
        """values · 2^shifts, for whole shifts."""

    @abstractmethod
    def parts(self, values: Array) -> tuple[Array, Array]:
        """The real and imaginary parts."""

    @abstractmethod
    def invert_each(self, stack: Array) -> Array:
        """The inverse of each matrix in a stack, or NaN in place of one that is singular."""

    @abstractmethod
    def eig(self, matrix: Array, *, halve: bool = False) -> tuple[Array, Array, Array]:
        """Eigenvalues λ, and Y and Z with Yᵀ A = λ Yᵀ and A Z = Z λ. May overwrite `matrix`.

        With `halve`, a real matrix may give only one of each conjugate pair.
        """

    @abstractmethod
    def qz(self, constant: Array, leading: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Finite eigenvalues and right eigenvectors of constant + x · leading."""

    @abstractmethod
    def spectrum(self, matrix: Array) -> Spectrum:
        """The eigenvalues of a matrix that may be defective."""

    @abstractmethod
    def roots_of_unity(self, count: int) -> Array:
        """exp(2πik / count) for k = 0..count − 1."""

    @abstractmethod
    def fft(self, values: Array) -> Array:
        """The discrete Fourier transform along the first axis, divided by its length."""

    @abstractmethod
    def export(self, values: Array) -> Array:
        """The numbers that users get: NumPy's or mpmath's."""

    def log_lengths(self, values: Array) -> Array:
        """log2 of the 2-norm along the last axis."""
        return log_length(self.log2(values))

    def null_spaces(self, stack: Array, log_zeros: Array, most: Array) -> list[Array]:
        """For each matrix, from 1 to `most` columns that it maps to below 2^log_zero."""
        bases = []
        for matrix, log_zero, limit in zip(stack, log_zeros, most, strict=True):
            skeleton = self.skeleton(matrix, log_scale=log_zero - self.log_rank_tolerance)
            if not 0 < len(skeleton.free) <= limit:
                skeleton = self.skeleton(matrix, matrix.shape[1] - np.clip(len(skeleton.free), 1, limit))
            bases.append(self.null_basis(skeleton) + 0j)
        return bases

    def orthonormal(self, columns: Array) -> Array:
        """Independent columns made orthonormal, by Gram-Schmidt taken twice."""
        done = columns[:, :0]
        for column in columns.T:
            for _ in range(2 * bool(done.size)):
                column = self.tidy(column - done @ (done.conj().T @ column))
            done = np.column_stack([done, self.tidy(column / (column * column.conj()).sum() ** 0.5)])
        return done

    def normalised(self, values: Array, axis: int = -1) -> Array:
        """Scaled by powers of 2 so that the largest entry along `axis` is near 1."""
        return self.ldexp(values, -whole(self.log2(values).max(axis=axis, keepdims=True)))


class Spectrum(ABC):
    """Eigenvalues, and traces over the invariant subspace of any group of them."""

    values: Array

    @abstractmethod
    def traces(self, groups: Sequence[Array], commuting: Array) -> Array:
        """(groups, matrices): the trace of each commuting matrix over each group's invariant subspace."""


def log_length(logs: Array) -> Array:
    """log2 of the 2-norm along the last axis, from log2 of the entries."""
    top = logs.max(axis=-1)
    lengths = top + np.log2(np.exp2(2 * (logs - top[..., None])).sum(axis=-1)) / 2
    return np.where(np.isneginf(top), top, lengths)


def whole(logs: Array) -> Array:
    """Logarithms rounded to shifts, with 0 where there is no finite size."""
    return np.where(np.isfinite(logs), np.round(logs), 0).astype(np.int64)


def random_phases(rng: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
    """Points on the unit circle, in double."""
    return np.exp(2j * np.pi * rng.random(shape))
