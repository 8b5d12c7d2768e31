"""Multihomogeneous Bézout numbers: bounds on the isolated zeros of a square system, with multiplicity."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

from .determinants import Polynomial


def _bezout_number(degrees: Sequence[Sequence[int]], sizes: Sequence[int]) -> int:
    """The coefficient of ∏ ζ_g^sizes[g] in ∏_i Σ_g degrees[i][g] ζ_g."""
    ways = Counter({tuple(sizes): 1})
    for row in degrees:
        before, ways = ways, Counter()
        for left, number in before.items():
            for g in (g for g, degree in enumerate(row) if degree and left[g]):
                ways[(*left[:g], left[g] - 1, *left[g + 1 :])] += number * row[g]
    return sum(ways.values())


class Resultant(NamedTuple):
    """A system's u-resultant: its degree in u, and a bound on the sum of its coefficients' sizes.

    That is the product of each equation's norm, to the resultant's degree in it (Sombra, Amer. J. Math. 126,
    2004, Lemma 1.3).
    """

    degree: int
    height: int


def _norm(*polynomials: Polynomial) -> int:
    return sum(int(abs(c)) for f in polynomials for c in f.coeffs())


class Grading(NamedTuple):
    """Consecutive groups of variables by their sizes, and each equation's degree in each group."""

    sizes: tuple[int, ...]
    degrees: list[list[int]]

    @classmethod
    def of(cls, equations: Sequence[Polynomial], sizes: tuple[int, ...]) -> Grading:
        spans = [slice(sum(sizes[:g]), sum(sizes[: g + 1])) for g in range(len(sizes))]
        monomials = (f.monoms() for f in equations)
        return cls(
            sizes, [[max((int(sum(m[span])) for m in own), default=0) for span in spans] for own in monomials]
        )

    @property
    def bound(self) -> int:
        return _bezout_number(self.degrees, self.sizes)

    def resultant_degree(self, equation: int) -> int:
        """In that equation's coefficients, for the resultant of the system and one multilinear form."""
        rows = [[1] * len(self.sizes) if i == equation else row for i, row in enumerate(self.degrees)]
        return _bezout_number(rows, self.sizes)

    def resultant(self, equations: Sequence[Polynomial]) -> Resultant:
        return Resultant(
            self.bound, math.prod(_norm(f) ** self.resultant_degree(i) for i, f in enumerate(equations))
        )


def _sum_of_products(degrees: Sequence[int], count: int, may_repeat: bool) -> int:
    choose = combinations_with_replacement if may_repeat else combinations
    return sum(map(math.prod, choose(degrees, count)))


def _rank_drop_degrees(matrix: Sequence[Sequence[Polynomial]]) -> tuple[int, list[int]]:
    """Of the set where a generic such matrix loses rank, and the same without each row (Porteous)."""
    degrees = [[max(int(entry.total_degree()), 0) for entry in row] for row in matrix]
    rows, columns = list(map(max, degrees)), list(map(max, zip(*degrees, strict=True)))
    count = len(rows) - len(columns) + 1
    by_rows = (
        _sum_of_products(rows, count, False),
        [_sum_of_products(rows[:i] + rows[i + 1 :], count - 1, False) for i in range(len(rows))],
    )
    by_columns = (
        _sum_of_products(columns, count, True),
        [_sum_of_products(columns, count - 1, True)] * len(rows),
    )
    return min(by_rows, by_columns)


def tall_resultant(matrices: Sequence[Sequence[Sequence[Polynomial]]]) -> Resultant:
    """For as many conditions as variables. The equations are the rows of P_i(x) v_i = 0."""
    degrees = list(map(_rank_drop_degrees, matrices))
    count, height = math.prod(own for own, _ in degrees), 1
    for matrix, (own, by_row) in zip(matrices, degrees, strict=True):
        for row, degree in zip(matrix, by_row if count else [0] * len(matrix), strict=True):
            height *= _norm(*row) ** (count // max(own, 1) * degree)
    return Resultant(count, height)


def best_grading(equations: Sequence[Polynomial], free: int) -> Grading:
    """By total degree in the first `free` variables, or by each one's degree, if that is tighter."""
    choices = (free, *[1] * (len(equations) - free)), (1,) * len(equations)
    return min((Grading.of(equations, sizes) for sizes in choices), key=lambda grading: grading.bound)
