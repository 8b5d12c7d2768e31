"""The degree bounds, and Propositions 1 and 2 of Graf and Townsend (arXiv 2503.22887, section 4)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from pmep_core import Problem
from pmep_core.resultants import monomials_below
from pmep_core.symbolic import to_matrix

from ..dixon import Construction
from ..rings import kron, scaled


def dixon_degrees(problem: Problem) -> tuple[list[int], list[int], int]:
    """The actual degrees of the Dixon function in each s_k, in each t_k, and in x_d."""
    entries, shown = Construction(problem).function.to_dok().values(), len(problem.variables) - 1
    degrees = [max(entry.degree(k) for entry in entries) for k in range(2 * shown + 1)]
    return degrees[:shown], degrees[shown:-1], degrees[-1]


def divides_exactly(problem: Problem, sign: int = 1) -> bool:
    """Whether the block determinant in the definition is sign · f · ∏(s_k − t_k)."""
    built = Construction(problem)
    divisor = math.prod(
        (s - t for s, t in zip(built.s, built.t, strict=True)), start=built.over_ring.ring(sign)
    )
    return (built.numerator - scaled(built.function, divisor)).is_zero_matrix


def vandermonde(
    point: Sequence[Any], counts: Sequence[int], block: DomainMatrix, first: int = 0
) -> DomainMatrix:
    """The blocks ∏ point[k]^(first + e_k) · block for all exponents e below `counts`, stacked."""
    one = block.domain.one
    powers = (
        math.prod((x ** (first + e) for x, e in zip(point, m, strict=True)), start=one)
        for m in monomials_below(counts)
    )
    return DomainMatrix.vstack(*(scaled(block, power) for power in powers))


def resultant_at(built: Construction, value: Any) -> DomainMatrix:
    first, *others = (scaled(matrix, value**k) for k, matrix in enumerate(built.unfolded))
    return sum(others, first)


def unfolding_evaluates(problem: Problem, first_index: int) -> bool:
    """Proposition 1: W(t) R(x_d) V(s) = f(s, t, x_d), with Vandermonde exponents from `first_index`."""
    built = Construction(problem)
    identity = DomainMatrix.eye(built.block_size, built.function.domain)
    left = vandermonde(built.t, built.t_counts, identity, first_index).transpose()
    right = vandermonde(built.s, built.s_counts, identity, first_index)
    return (left * resultant_at(built, built.x) * right - built.function).is_zero_matrix


class SolvedProblem:
    """A monomial problem whose constant terms are changed so that a symbolic point solves it.

    The null vectors are (1, v_i2, v_i3, ...). Applied to the generic problem, this gives every
    problem with a solution whose null vectors have a first entry, and those are dense among all.
    """

    def __init__(self, problem: Problem) -> None:
        self.point = sympy.symbols(f"xi1:{len(problem.sizes) + 1}")
        self.vectors = [
            sympy.Matrix([1, *sympy.symbols(f"v{i}_2:{n + 1}")]) for i, n in enumerate(problem.sizes, 1)
        ]
        equations = []
        for given, matrix, vector in zip(problem.equations, problem.to_sympy(), self.vectors, strict=True):
            terms = {key: to_matrix(m) for key, m in given.items()}
            defect = matrix.subs(zip(sympy.symbols(problem.variables), self.point, strict=True)) * vector
            terms[(0,) * len(self.point)] -= (defect * sympy.eye(len(vector))[0, :]).expand()
            equations.append(terms)
        self.problem = Problem.from_terms(equations, problem.variables)

    def product_vector(self, ring: Any, order: Sequence[int] | None = None) -> DomainMatrix:
        """v_1 ⊗ ··· ⊗ v_d over `ring`, or the product in another order."""
        vectors = [self.vectors[i] for i in order or range(len(self.vectors))]
        columns = (
            DomainMatrix([[ring(x)] for x in v], (len(v), 1), ring.to_domain()).to_sparse() for v in vectors
        )
        return reduce(kron, columns)


def has_vandermonde_eigenvector(problem: Problem, order: Sequence[int]) -> bool:
    """Proposition 2: at a solution, R(x_d) annihilates the Vandermonde vector of ⊗ v_i, taken in `order`."""
    solved = SolvedProblem(problem)
    built = Construction(solved.problem)
    *shown, last = map(built.over_ring.ring, solved.point)
    vector = vandermonde(shown, built.s_counts, solved.product_vector(built.over_ring.ring, order))
    return (resultant_at(built, last) * vector).is_zero_matrix
