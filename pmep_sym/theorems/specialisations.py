"""The classical constructions that Graf and Townsend's appendix recovers, each from its definition."""

from __future__ import annotations

from itertools import permutations

import sympy
from sympy.combinatorics import Permutation
from sympy.polys.matrices import DomainMatrix

from pmep_core import Problem

from ..dixon import Construction
from ..rings import over_one_ring


def scalar_dixon(problem: Problem) -> sympy.Expr:
    """The Dixon function of a polynomial system, by an ordinary determinant and an exact division."""
    built = Construction(problem)
    rows = [DomainMatrix.hstack(*row) for row in zip(*built.columns, strict=True)]
    value = DomainMatrix.vstack(*rows).to_dense().charpoly()[-1] * (-1) ** len(rows)
    for s, t in zip(built.s, built.t, strict=True):
        value = value.exquo(s - t)
    return value.as_expr()


def _linear_coefficients(problem: Problem) -> list[list[sympy.MatrixBase]]:
    """Rows [V_i0, V_i1, ..., V_id] of V_i0 − Σ x_j V_ij."""
    x = sympy.symbols(problem.variables)
    return [[p.subs(dict.fromkeys(x, 0)), *(-p.diff(symbol) for symbol in x)] for p in problem.to_sympy()]


def leibniz_determinant(problem: Problem, k: int) -> sympy.MatrixBase:
    """Atkinson's Δ_k, summed over all permutations."""
    rows = _linear_coefficients(problem)
    columns = [0 if j == k else j for j in range(1, len(rows) + 1)]
    first, *others = (
        Permutation(order).signature()
        * sympy.kronecker_product(*(row[columns[j]] for row, j in zip(rows, order, strict=True)))
        for order in permutations(range(len(rows)))
    )
    return sum(others, first)


def linear_system(problem: Problem) -> tuple[sympy.Matrix, sympy.Matrix]:
    """A and b for a scalar linear problem, read as A x = b."""
    table = sympy.Matrix([[entry[0, 0] for entry in row] for row in _linear_coefficients(problem)])
    return table[:, 1:], table[:, 0]


def determinant(matrix: sympy.MatrixBase) -> sympy.Expr:
    """Over the polynomial ring in the matrix's symbols."""
    return over_one_ring([matrix])[0].to_dense().det().as_expr()
