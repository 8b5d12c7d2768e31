"""IEEE double precision through LAPACK, real wherever the data are real."""

from __future__ import annotations

from contextlib import AbstractContextManager
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.linalg as la

from pmep_core.matrices import Array
from pmep_core.scalars import exact, is_symbolic

from .interface import Floating, Skeleton, Spectrum

_SYMBOLIC_DIGITS = 20
# Below this many multiplications BLAS stays on one thread, so either library will do.
_SMALL_PRODUCT = 2**15
# From this order on, a LAPACK call for each matrix beats NumPy's stacked inverse.
_INVERTED_SINGLY_FROM = 16


def _rounded(value: Any, shift: int) -> complex:
    if not value:
        return 0
    if is_symbolic(value):
        value = exact(value.evalf(_SYMBOLIC_DIGITS))
    return complex(value * Fraction(2) ** shift if shift else value)


def _gemm(left: Array, right: Array) -> Array:
    """left @ right in SciPy's BLAS, whose threads would otherwise compete with NumPy's for the cores."""
    if left.size * right.shape[1] < _SMALL_PRODUCT:
        return left @ right
    gemm = la.get_blas_funcs("gemm", (left, right))
    (a, flip_a), (b, flip_b) = ((m, 1) if m.flags.f_contiguous else (m.T, 0) for m in (right, left))
    return gemm(1.0, a, b, trans_a=flip_a, trans_b=flip_b).T


def _invert_singly(stack: Array) -> Array:
    factor, invert = la.get_lapack_funcs(("getrf", "getri"), (stack,))
    inverses = stack.copy()
    for matrix in inverses:
        lu, pivots, info = factor(matrix.T, overwrite_a=True)
        matrix.T[:] = np.nan if info else invert(lu, pivots, overwrite_lu=True)[0]
    return inverses


def _as_real_columns(matrix: Array) -> Array:
    return np.ascontiguousarray(matrix).view(np.float64)


def _as_complex_columns(matrix: Array) -> Array:
    return np.ascontiguousarray(matrix).view(np.complex128)


class _Schur(Spectrum):
    def __init__(self, matrix: Array) -> None:
        self._triangle, self._basis = la.schur(matrix)
        if not np.iscomplexobj(matrix):
            self._triangle, self._basis = la.rsf2csf(self._triangle, self._basis)
        self.values = np.diag(self._triangle)

    def subspace(self, members: Array) -> Array:
        selected = np.isin(np.arange(len(self.values)), members)
        return la.lapack.ztrsen(selected, self._triangle, self._basis, job="N")[1][:, : len(members)]


class Double(Floating):
    bits = 53
    name = "double precision"

    def active(self) -> AbstractContextManager[Any]:
        # Candidates at infinity overflow. They are ruled out by their values, not by traps.
        return np.errstate(all="ignore")

    def convert(self, exact: Array, shifts: Array | int = 0) -> Array:
        if exact.dtype != object:
            return self.ldexp(self.array(exact), shifts)
        rounded = np.frompyfunc(_rounded, 2, 1)(exact, shifts).astype(complex)
        return rounded if rounded.imag.any() else rounded.real.copy()

    def array(self, values: Any) -> Array:
        values = np.asarray(values)
        return values.astype(complex if values.dtype.kind in "cO" else float, copy=False)

    def zeros(self, shape: tuple[int, ...], *like: Array) -> Array:
        return np.zeros(shape, np.result_type(float, *like))

    def random(self, rng: np.random.Generator, *shape: int) -> Array:
        return rng.uniform(0.5, 1.5, shape) * rng.choice((-1, 1), shape)

    def log2(self, values: Array) -> Array:
        return np.log2(abs(values))

    def ldexp(self, values: Array, shifts: Any) -> Array:
        if not np.iscomplexobj(values):
            return np.ldexp(values, shifts)
        scaled = np.ldexp(values.real, shifts).astype(complex)
        scaled.imag = np.ldexp(values.imag, shifts)
        return scaled

    def parts(self, values: Array) -> tuple[Array, Array]:
        return values.real, values.imag

    def matmul(self, left: Array, right: Array) -> Array:
        if np.iscomplexobj(left) == np.iscomplexobj(right):
            return _gemm(left, right)
        if np.iscomplexobj(right):
            return _as_complex_columns(_gemm(left, _as_real_columns(right)))
        return _gemm(left, right.astype(complex))

    def solve(self, matrix: Array, right: Array) -> Array:
        if np.iscomplexobj(right) and not np.iscomplexobj(matrix):
            return _as_complex_columns(self.solve(matrix, _as_real_columns(right)))
        if not matrix.size:
            return right
        *_, solution, info = la.get_lapack_funcs("gesv", (matrix, right))(matrix, right)
        if info or not np.isfinite(solution).all():
            raise np.linalg.LinAlgError("singular matrix")
        return solution

    def invert_each(self, stack: Array) -> Array:
        if stack.shape[-1] >= _INVERTED_SINGLY_FROM:
            return _invert_singly(stack)
        try:
            return np.linalg.inv(stack)
        except np.linalg.LinAlgError:
            if len(stack) == 1:
                return np.full_like(stack, np.nan)
            return np.concatenate([self.invert_each(half) for half in np.array_split(stack, 2)])

    def _is_clearly_regular(self, matrix: Array) -> bool:
        """By an LU and a condition estimate, at a fraction of the cost of pivoted QR."""
        factor, estimate = la.get_lapack_funcs(("getrf", "gecon"), (matrix,))
        lu, _, info = factor(matrix.T)
        return not info and estimate(lu, abs(matrix).sum(axis=1).max())[0] > 2**self.log_rank_tolerance

    def skeleton(self, matrix: Array, rank: int | None = None, *, log_scale: float | None = None) -> Skeleton:
        rows, columns = matrix.shape
        order, empty = np.arange(columns), np.arange(0)
        if not np.isfinite(matrix).all():
            raise np.linalg.LinAlgError("overflow")
        if rank == 0 or not matrix.size:
            return Skeleton(empty, order, self.zeros((0, columns), matrix))
        may_skip = rank is None and log_scale is None and rows == columns
        if rank == columns or (may_skip and self._is_clearly_regular(matrix)):
            return Skeleton(order, empty, self.zeros((columns, 0), matrix))
        triangle, order = la.qr(matrix, mode="r", pivoting=True, check_finite=False)
        if rank is None:
            sizes = abs(np.diag(triangle))
            scale = sizes[0] if log_scale is None else 2**log_scale
            rank = int(np.count_nonzero(sizes > scale * 2**self.log_rank_tolerance))
        weights = la.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:], check_finite=False)
        return Skeleton(order[:rank], order[rank:], weights)

    def eig(self, matrix: Array, *, halve: bool = False) -> tuple[Array, Array, Array]:
        if np.iscomplexobj(matrix) or not halve:
            values, left, right = la.eig(matrix, left=True, overwrite_a=True, check_finite=False)
            return values, left.conj().astype(complex, copy=False), right.astype(complex, copy=False)
        work = int(la.lapack.dgeev_lwork(len(matrix))[0])
        real, imag, left, right, info = la.lapack.dgeev(matrix, lwork=work, overwrite_a=True)
        if info:
            raise np.linalg.LinAlgError("the QR algorithm did not converge")
        kept = np.flatnonzero(imag >= 0)
        paired = imag[kept] > 0

        def unpack(packed: Array, sign: int) -> Array:
            vectors = packed[:, kept].astype(complex, order="C")
            vectors.imag[:, paired] = sign * packed[:, kept[paired] + 1]
            return vectors

        left = unpack(left, -1)
        return (real + 1j * imag)[kept], left, unpack(right, 1)

    def qz(self, constant: Array, leading: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        values, vectors = la.eig(constant, -leading, check_finite=False)
        finite = np.isfinite(values)
        return values[finite], vectors[:, finite].astype(complex)

    def spectrum(self, matrix: Array) -> Spectrum:
        return _Schur(matrix)

    def roots_of_unity(self, count: int) -> Array:
        return np.exp(2j * np.pi * np.arange(count) / count)

    def fft(self, values: Array) -> Array:
        return np.fft.fft(values, axis=0, norm="forward")

    def export(self, values: Array) -> Array:
        return values


DOUBLE = Double()
