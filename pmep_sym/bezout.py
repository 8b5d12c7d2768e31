"""Multihomogeneous Bézout numbers: bounds on the isolated zeros of a square system, with multiplicity."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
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


def best_grading(equations: Sequence[Polynomial], free: int) -> Grading:
    """By total degree in the first `free` variables, or by each one's degree, if that is tighter."""
    choices = (free, *[1] * (len(equations) - free)), (1,) * len(equations)
    return min((Grading.of(equations, sizes) for sizes in choices), key=lambda grading: grading.bound)
