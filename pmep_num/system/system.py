"""A problem's coefficients in one arithmetic, and their values at many points at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Literal, NamedTuple, TypeVar, cast

import numpy as np

from pmep_core import Problem
from pmep_core.matrices import Array

from ..arithmetic import DOUBLE, Arithmetic, Floating
from ..arithmetic.double import norms
from ..arithmetic.interface import whole
from .critical import CriticalProblem
from .scaling import Scaling

Numbers = TypeVar("Numbers", bound=Arithmetic, covariant=True)
Chosen = TypeVar("Chosen", bound=Arithmetic)


class Terms(NamedTuple):
    """A matrix polynomial: blocks[j] multiplies the basis function with exponents[j]."""

    exponents: Array
    blocks: Array

    @property
    def size(self) -> int:
        return int(self.blocks.shape[2])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.blocks.shape[1:]

    @property
    def height(self) -> int:
        return int(self.blocks.shape[1])


@dataclass(frozen=True)
class System(Generic[Numbers]):
    """`kind` says what a solution is.

    "rank": each equation loses rank. "critical": x is a multiple eigenvalue of the only equation.
    "chain": the only equation is [[W, 0], [∂W/∂x, W]], and has a null vector (v, u) with v ≠ 0.
    """

    equations: tuple[Terms, ...]
    basis: str
    is_real: bool
    arithmetic: Numbers
    kind: Literal["rank", "critical", "chain"] = "rank"

    @property
    def count(self) -> int:
        """The number of variables."""
        return int(self.equations[0].exponents.shape[1])

    @property
    def conditions(self) -> tuple[int, ...]:
        return tuple(terms.height - terms.size + 1 + (self.kind != "rank") for terms in self.equations)

    @cached_property
    def slope(self) -> Terms:
        """∂W/∂x, for a critical system."""
        exponents, blocks = self.equations[0]
        kept = (exponents[:, 0] > 0) | ~exponents[:, 0].any()
        return Terms(
            np.maximum(exponents[kept] - [1, 0], 0),
            self.arithmetic.tidy(blocks[kept] * self.arithmetic.array(exponents[kept, :1, None])),
        )

    @cached_property
    def regular(self) -> System[Numbers]:
        """The system for Newton's method: this one, or at critical points that of the Jordan chain."""
        if self.kind != "critical":
            return self
        (exponents, blocks), size = self.equations[0], self.equations[0].size
        distinct, places = np.unique(
            np.vstack([exponents, self.slope.exponents]), axis=0, return_inverse=True
        )
        own, lower = np.split(places.ravel(), [len(exponents)])
        chain = self.arithmetic.zeros((len(distinct), 2 * size, 2 * size), blocks)
        chain[own, :size, :size] = chain[own, size:, size:] = blocks
        chain[lower, size:, :size] = self.slope.blocks
        return replace(self, equations=(Terms(distinct, chain),), kind="chain")

    @cached_property
    def degrees(self) -> Array:
        return np.vstack([terms.exponents for terms in self.equations]).max(axis=0)

    @cached_property
    def log_norms(self: System[Floating]) -> list[Array]:
        """For each equation, log2 of each coefficient's 2-norm."""
        arithmetic, logs = self.arithmetic, []
        with arithmetic.active():
            for terms in self.equations:
                shifts = whole(arithmetic.log2(terms.blocks).max(axis=(1, 2)))
                blocks = arithmetic.ldexp(terms.blocks, -shifts[:, None, None])
                logs.append(shifts + DOUBLE.log2(norms(DOUBLE.array(blocks))))
        return logs

    @property
    def sizes(self) -> list[int]:
        return [terms.size for terms in self.equations]


def build_system(problem: Problem, arithmetic: Chosen, scaling: Scaling | None = None) -> System[Chosen]:
    """The problem, scaled exactly and then rounded once."""
    equations = []
    for index, terms in enumerate(problem.equations):
        exponents = np.array(list(terms))
        shifts = [0] * len(terms) if scaling is None else scaling.shifts(index, exponents)
        equations.append(Terms(exponents, np.array(list(map(arithmetic.convert, terms.values(), shifts)))))
    system = System(tuple(equations), problem.basis, problem.is_real, arithmetic)
    return replace(system, kind="critical") if isinstance(problem, CriticalProblem) else system


def basis_table(x: Array, degree: int, basis: str, arithmetic: Arithmetic) -> Array:
    """φ_j(x) for j = 0..degree along a new first axis, by the basis's recurrence."""
    table = [arithmetic.zeros(x.shape, x) + 1, x]
    for _ in range(degree - 1):
        step = table[-1] * x
        table.append(arithmetic.tidy(2 * step - table[-2] if basis == "chebyshev" else step))
    return np.array(table[: degree + 1])


def shift_table(x: Array, degree: int, basis: str, arithmetic: Arithmetic) -> Array:
    """Row j holds the coefficients of φ_j(x + h) in h."""
    table = arithmetic.zeros((degree + 1, degree + 2), x)
    table[0, 0] += 1
    for j in range(1, degree + 1):
        step = arithmetic.tidy(table[j - 1] * x + np.roll(table[j - 1], 1))
        table[j] = arithmetic.tidy(2 * step - table[j - 2]) if basis == "chebyshev" and j > 1 else step
    return table


def _derivative_table(table: Array, basis: str) -> Array:
    """(x^j)' = j x^(j−1), and T_j' = j U_(j−1) with U_j = 2 T_j + U_(j−2)."""
    lower = table[:-1].copy()
    if basis == "chebyshev":
        lower[1:] *= 2
        for j in range(2, len(lower)):
            lower[j] += lower[j - 2]
    return np.concatenate([table[:1] * 0, lower * np.arange(1, len(table))[:, None]])


class Sample:
    """The basis functions of a system at m points, given as an array (m, d), up to its degrees or others."""

    def __init__(self, system: System[Arithmetic], points: Array, degrees: Array | None = None) -> None:
        self._system, self._points = system, points
        self._tables = [
            basis_table(points[:, k], degree, system.basis, system.arithmetic)
            for k, degree in enumerate(system.degrees if degrees is None else degrees)
        ]

    def _product(self, tables: list[Array], exponents: Array) -> Array:
        values = tables[0][exponents[:, 0]]
        for k in range(1, len(tables)):
            values = self._system.arithmetic.tidy(values * tables[k][exponents[:, k]])
        return values

    def values(self, exponents: Array) -> Array:
        """(terms, m)"""
        return self._product(self._tables, exponents)

    @cached_property
    def _derivatives(self) -> list[Array]:
        return [_derivative_table(table, self._system.basis) for table in self._tables]

    def gradients(self, exponents: Array) -> Array:
        """(d, terms, m)"""
        tables = self._tables
        swapped = ([*tables[:k], slope, *tables[k + 1 :]] for k, slope in enumerate(self._derivatives))
        return np.array([self._product(mixed, exponents) for mixed in swapped])

    def magnitudes(self, exponents: Array, floor: Array) -> Array:
        """The size that rounding errors in `values` are relative to, with no |x| taken below `floor`."""
        arithmetic = self._system.arithmetic
        if self._system.basis == "chebyshev":
            return self._product([abs(table) + 1 for table in self._tables], exponents)
        sizes = abs(self._points) + floor
        tables = [
            basis_table(sizes[:, k], n, "monomial", arithmetic) for k, n in enumerate(self._system.degrees)
        ]
        return self._product(tables, exponents)

    def log_size(self, equation: int, floor: Array) -> Array:
        """(m,): log2 Σ_α |φ_α(x)| ‖A_α‖, which bounds P_i(x), and times u its change within uncertainty u."""
        system = cast("System[Floating]", self._system)
        weights = system.arithmetic.log2(self.magnitudes(system.equations[equation].exponents, floor))
        return np.logaddexp2.reduce(weights + system.log_norms[equation][:, None], axis=0)

    def matrices(self, terms: Terms) -> Array:
        """(m, height, n)"""
        flat = terms.blocks.reshape(len(terms.blocks), -1)
        products = self._system.arithmetic.matmul(self.values(terms.exponents).T, flat)
        return products.reshape(-1, terms.height, terms.size)


def apply_terms(blocks: Array, vectors: Array, arithmetic: Arithmetic) -> Array:
    """Each of the blocks (terms, height, n) times each of the vectors (m, n), as (terms, height, m)."""
    count, height, size = blocks.shape
    return arithmetic.matmul(blocks.reshape(-1, size), vectors.T).reshape(count, height, len(vectors))


FloatingSystem = System[Floating]
