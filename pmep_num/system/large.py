"""A problem with large matrices, which are only ever summed, multiplied by vectors and factored."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pmep_core import Problem
from pmep_core.matrices import Array, is_sparse

from ..arithmetic import DOUBLE
from ..arithmetic.factor import Solver, factor
from ..arithmetic.interface import whole
from .system import Sample, System, Terms

# A matrix with a smaller share of entries is factored as a sparse one, however it was given.
_SPARSE_SHARE = 0.05
_BALANCING_SWEEPS = 4


def _largest(matrix: Any, axis: int) -> Array:
    sizes = matrix.max(axis=axis)
    return (sizes.toarray() if is_sparse(sizes) else sizes).ravel()


class LargeEquation:
    """The terms of one equation, with rows and columns scaled by `rows` and `columns`, which are powers
    of 2.
    """

    def __init__(self, given: list[Any], weights: Array) -> None:
        given = [
            m.astype(np.result_type(m.dtype, float)) if is_sparse(m) else DOUBLE.convert(m) for m in given
        ]
        self.size = given[0].shape[0]
        self.is_sparse = sum((m != 0).sum() for m in given) < _SPARSE_SHARE * len(given) * self.size**2
        given = [csr_array(m) if self.is_sparse else m.toarray() if is_sparse(m) else m for m in given]
        total = sum(weight * abs(m) for weight, m in zip(weights, given, strict=True))
        self.rows, self.columns = np.ones((2, self.size))
        # Ruiz's equilibration, which keeps a symmetric matrix symmetric.
        for _ in range(_BALANCING_SWEEPS):
            scaled = total * self.rows[:, None] * self.columns
            self.rows = np.ldexp(self.rows, -whole(DOUBLE.log2(_largest(scaled, 1)) / 2))
            self.columns = np.ldexp(self.columns, -whole(DOUBLE.log2(_largest(scaled, 0)) / 2))
        self.blocks = [m * self.rows[:, None] * self.columns for m in given]
        if self.is_sparse:
            self.blocks = list(map(csr_array, self.blocks))
            self._pattern = csr_array(sum(m != 0 for m in self.blocks))
            self._pattern.sort_indices()
            self._entries = np.array([np.asarray(m[self._pattern.nonzero()]).ravel() for m in self.blocks])
        else:
            self._entries = np.array(self.blocks)
        self.sizes = list(map(abs, self.blocks))
        self.norms = np.array([np.sqrt(m.sum(axis=0).max() * m.sum(axis=1).max()) for m in self.sizes])

    def combination(self, weights: Array) -> Any:
        entries = np.einsum("t,t...->...", weights + 0j, self._entries)
        if not self.is_sparse:
            return entries
        return csr_array((entries, self._pattern.indices, self._pattern.indptr), shape=self._pattern.shape)


@dataclass(frozen=True)
class LargeSystem:
    """`outline` has the exponents and the basis, and no matrices."""

    outline: System[Any]
    equations: tuple[LargeEquation, ...]

    @classmethod
    def of(cls, problem: Problem, point: Array) -> LargeSystem:
        """Balanced for variables of about the size that they have at `point`."""
        exponents = (
            Terms(np.array(list(terms)), np.zeros((len(terms), 1, 1))) for terms in problem.equations
        )
        outline = System(tuple(exponents), problem.basis, problem.is_real, DOUBLE)
        sample = Sample(outline, point[None])
        with DOUBLE.active():
            equations = tuple(
                LargeEquation(list(terms.stored.values()), sample.magnitudes(own.exponents, np.ones(1))[:, 0])
                for terms, own in zip(problem.equations, outline.equations, strict=True)
            )
        return cls(outline, equations)

    def weights(self, i: int, x: Array) -> Array:
        """(terms,): the basis functions of equation i at x."""
        return Sample(self.outline, x[None] + 0j).values(self.outline.equations[i].exponents)[:, 0]

    def slopes(self, i: int, x: Array) -> Array:
        """(d, terms): their derivatives."""
        return Sample(self.outline, x[None] + 0j).gradients(self.outline.equations[i].exponents)[:, :, 0]

    def solver(self, i: int, x: Array) -> Solver:
        """For P_i(x). Where that is exactly singular, its terms are changed by a few rounding errors."""
        equation, weights = self.equations[i], self.weights(i, x)
        try:
            return factor(equation.combination(weights))
        except np.linalg.LinAlgError:
            size = (abs(weights) @ equation.norms or equation.norms.max()) * 2.0 ** (3 - DOUBLE.bits)
            nudges = np.exp(1j * np.arange(1, len(weights) + 1)) * size / np.maximum(equation.norms, size)
            return factor(equation.combination(weights + nudges))
