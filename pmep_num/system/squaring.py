"""From more conditions than variables to equally many, with every solution kept and others added."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pmep_core import Problem
from pmep_core.matrices import Array, exact_entries

from .scaled import ScaledProblem

_WEIGHT_BITS = 20


def _random_weights(shifts: Array, rng: np.random.Generator) -> Array:
    """Exact numbers of about the sizes 2^shifts."""
    weights = rng.integers(-(2**_WEIGHT_BITS), 2**_WEIGHT_BITS, shifts.shape).astype(object)
    return weights * np.frompyfunc(Fraction(2).__pow__, 1, 1)((shifts + 1 - _WEIGHT_BITS).astype(object))


def mixing(shifts: Array, rank: int, rng: np.random.Generator) -> Array:
    """Exact random weights (rank, rest), with which each further row is added to the first `rank`."""
    return _random_weights(shifts[rank:] - shifts[:rank, None], rng)


class _Part(NamedTuple):
    """An equation, and the shifts that balance its rows and columns."""

    terms: dict[tuple[int, ...], Array]
    rows: Array
    columns: Array

    @property
    def conditions(self) -> int:
        return len(self.rows) - len(self.columns) + 1

    @property
    def degrees(self) -> Array:
        return np.max([sum(key) * (matrix != 0).any(axis=1) for key, matrix in self.terms.items()], axis=0)

    def cut_to(self, conditions: int, rng: np.random.Generator) -> _Part:
        """The rows of lowest degree are mixed into the others, which raises no degree."""
        order, height = np.argsort(-self.degrees, kind="stable"), len(self.columns) + conditions - 1
        if height == len(order):
            return self
        weights, kept = mixing(self.rows[order], height, rng), order[:height]
        if all(matrix.dtype != object for matrix in self.terms.values()):
            weights = weights.astype(float)
        terms = {key: matrix[kept] + weights @ matrix[order[height:]] for key, matrix in self.terms.items()}
        return _Part(terms, self.rows[kept], self.columns)

    def split(self) -> list[_Part]:
        """A single column as scalar equations, so that each keeps its own terms."""
        if len(self.columns) > 1:
            return [self]
        rows = np.arange(len(self.rows))[:, None]
        return [
            _Part({k: m[row] for k, m in self.terms.items()}, self.rows[row], self.columns) for row in rows
        ]


def _parts(scaled: ScaledProblem, is_exact: bool) -> list[_Part]:
    """The equations, with all those of a single column stacked into one."""
    listed = zip(scaled.problem.equations, scaled.scaling.rows, scaled.scaling.columns, strict=True)
    parts = [
        _Part({key: exact_entries(m) if is_exact else m for key, m in terms.items()}, *shifts)
        for terms, *shifts in listed
    ]
    if not (columns := [part for part in parts if len(part.columns) == 1]):
        return parts
    stacked = {
        key: np.vstack([part.terms.get(key, np.zeros((len(part.rows), 1), int)) for part in columns])
        for key in sorted({key for part in columns for key in part.terms})
    }
    rows = np.concatenate([part.rows + part.columns for part in columns])
    return [_Part(stacked, rows, np.zeros(1, int)), *(part for part in parts if len(part.columns) > 1)]


def _cheapest(parts: list[_Part], count: int) -> Array:
    """How many conditions to take from each part, for about the fewest solutions."""
    growth = [
        (part.degrees.max() * (len(part.columns) + j) / (j + 1), i)
        for i, part in enumerate(parts)
        for j in range(part.conditions)
    ]
    return np.bincount([i for _, i in sorted(growth)[:count]], minlength=len(parts))


def least_order(problem: Problem) -> int:
    """No squared-up problem has a smaller pencil. It is known without a look at the entries."""
    count, pairs = len(problem.variables), zip(problem.sizes, problem.conditions, strict=True)
    growth = sorted(
        Fraction(size + j, j + 1) for size, conditions in pairs for j in range(min(conditions, count))
    )
    return int(math.prod(growth[:count]))


def squared_up(
    scaled: ScaledProblem, is_exact: bool, rng: np.random.Generator
) -> Iterator[tuple[Problem, bool]]:
    """Problems whose first coordinates include all solutions, each with whether it is in general position.

    Rows are mixed at random, which adds only isolated solutions (Bertini). Separate matrices cannot be mixed.
    So first the cheapest are taken alone, which may add a curve. Then all are taken, each plus Σ s_j R_j,
    with random matrices R_j and a new variable s_j for each condition too many.
    Unless it `is_exact`, the mixing may be rounded.
    """
    problem, parts = scaled.problem, _parts(scaled, is_exact)
    count = len(problem.variables)

    def taking(counts: Sequence[int]) -> Problem:
        kept = [
            row for part, c in zip(parts, counts, strict=True) if c for row in part.cut_to(c, rng).split()
        ]
        slack = np.eye(sum(counts), dtype=int)[count:].tolist()
        equations = [
            {key + (0,) * len(slack): matrix for key, matrix in part.terms.items()}
            | {tuple(key): _random_weights(-part.rows[:, None] - part.columns, rng) for key in slack}
            for part in kept
        ]
        return Problem(equations, basis=problem.basis, overdetermined=True)

    if len(parts) > 1:
        yield taking(_cheapest(parts, count).tolist()), False
    yield taking([min(part.conditions, count) for part in parts]), True
