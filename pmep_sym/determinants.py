"""The P_i as matrices of integer polynomials in python-flint, and their determinants.

Irrational coefficients are polynomials in one algebraic number θ. It becomes one more variable,
with its minimal polynomial as one more equation, so that all work is over the integers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import flint
import sympy

from pmep_core import Problem, ProblemError
from pmep_core.scalars import quoted
from pmep_core.symbolic import to_matrix

Polynomial = Any


def integer_ring(count: int) -> Any:
    return flint.fmpz_mpoly_ctx.get(("x", count), "degrevlex")


def irreducible_factors(polynomial: Polynomial) -> list[tuple[Polynomial, int]]:
    """Factors and their powers; zero is its own factor.

    Over the rationals, because python-flint 0.9 overflows when it sorts integer factors.
    """
    ring = polynomial.context()
    if polynomial.is_zero():
        return [(polynomial, 1)]
    rational = flint.fmpq_mpoly_ctx.get(ring.names(), "degrevlex").from_dict(polynomial.to_dict())
    factors = []
    for factor, power in rational.factor()[1]:
        common = math.lcm(*(int(c.q) for c in factor.coeffs()))
        factors.append((ring.from_dict({m: (c * common).p for m, c in factor.terms()}), int(power)))
    return factors


def _number_field(
    problem: Problem, entries: list[sympy.Expr]
) -> tuple[sympy.Expr | None, list[int], dict[Any, list[Any]]]:
    """θ, its minimal polynomial, and each entry as a polynomial in θ; all with ascending powers."""
    for entry in entries:
        if not entry.is_Rational and not entry.is_algebraic:
            number = next(
                i
                for i, terms in enumerate(problem.equations, 1)
                for m in terms.values()
                if entry in to_matrix(m)
            )
            raise ProblemError(
                f"equation {number}: an exact solve needs algebraic coefficients,"
                f" and {quoted(entry)} is not known"
                " to be one; pmep_num.solve takes it, with any number of digits"
            )
    field, elements = sympy.construct_domain(entries, extension=True, field=True)
    if field.is_QQ:
        return None, [], {entry: [entry] for entry in entries}
    if field.is_QQ_I:
        return sympy.I, [1, 0, 1], {entry: list(entry.as_real_imag()) for entry in entries}
    powers = [[sympy.QQ.to_sympy(c) for c in element.to_list()[::-1]] for element in elements]
    minimal = field.ext.minpoly.clear_denoms(convert=True)[1].primitive()[1].all_coeffs()[::-1]
    return field.ext.as_expr(), list(map(int, minimal)), dict(zip(entries, powers, strict=True))


class IntegerProblem:
    """`matrices[i]` is a multiple of P_i. `relations` holds θ's minimal polynomial, if there is a θ."""

    def __init__(self, problem: Problem) -> None:
        equations = [
            {e: to_matrix(m) for e, m in terms.items()} for terms in problem.in_basis("monomial").equations
        ]
        entries = list(dict.fromkeys(entry for terms in equations for m in terms.values() for entry in m))
        self.theta, minimal, powers = _number_field(problem, entries)
        self.count, extra = len(problem.variables), int(self.theta is not None)
        self.ring = integer_ring(self.count + extra)
        self.relations = [
            self.ring.from_dict({(0,) * self.count + (k,): c for k, c in enumerate(minimal)})
        ] * extra
        self.matrices = []
        for terms, (height, size) in zip(
            equations, (terms.shape for terms in problem.equations), strict=True
        ):
            rows = []
            for i in range(height):
                row = [
                    {
                        e + (k,) * extra: c
                        for e, m in terms.items()
                        for k, c in enumerate(powers[m[i, j]])
                        if c
                    }
                    for j in range(size)
                ]
                common = math.lcm(*(int(c.q) for entry in row for c in entry.values()))
                rows.append(
                    [self.ring.from_dict({e: int(c * common) for e, c in entry.items()}) for entry in row]
                )
            self.matrices.append(rows)

    def determinant(self, rows: Sequence[Sequence[Polynomial]]) -> Polynomial:
        """Bareiss's fraction-free elimination, with the shortest pivots first."""
        rest, sign, previous = [list(row) for row in rows], 1, self.ring.constant(1)
        while rest:
            choices = [
                (len(x), i, j) for i, row in enumerate(rest) for j, x in enumerate(row) if not x.is_zero()
            ]
            if not choices:
                return self.ring.constant(0)
            _, i, j = min(choices)
            top, sign = rest.pop(i), sign * (-1) ** (i + j)
            rest = [
                [(x * top[j] - row[j] * top[k]) / previous for k, x in enumerate(row) if k != j]
                for row in rest
            ]
            previous = top[j]
        return sign * previous

    def maximal_minors(self, matrix: Sequence[Sequence[Polynomial]]) -> list[Polynomial]:
        return [self.reduced(self.determinant(rows)) for rows in combinations(matrix, len(matrix[0]))]

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """A constant multiple of the polynomial, of lower degree in θ than its minimal polynomial."""
        if polynomial.is_zero():
            return polynomial
        return polynomial.reduction_primitive_part(flint.fmpz_mpoly_vec(self.relations, self.ring))
