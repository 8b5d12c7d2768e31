"""Bézout-type bounds on the number of isolated solutions, counted with multiplicity.

Each bounds the count of a generic system with the same degrees. So a problem that has as many
isolated solutions as a positive bound has no others, isolated or not (Zariski's main theorem).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pmep_core import Problem
from pmep_core.matrices import Array

from .kronecker import maximal_minors


def _determinant_degree(exponents: Array, used: Array, weights: Array) -> int:
    """A bound on the weighted degree of det P: each row and each column gives one factor."""
    degrees = (used * (exponents @ weights)[:, None, None]).max(axis=0)
    return int(min(degrees.max(axis=0).sum(), degrees.max(axis=1).sum()))


def permanent(rows: Sequence[Sequence[int]]) -> int:
    sums = maximal_minors(
        [[a or None for a in row] for row in rows], lambda terms: sum(a * b for _, a, b in terms)
    )
    return sum(sums.values())


def bezout_bound(problem: Problem) -> int:
    """The least of the total-degree, the weighted and the multihomogeneous bound.

    With weights w, it is ∏ deg_w(det P_i) / ∏ w_k. With each variable a group of its own, it is
    the permanent of the degrees deg_k(det P_i).
    """
    count = len(problem.sizes)
    shapes = [
        (np.array(list(terms)), np.array([m != 0 for m in terms.values()])) for terms in problem.equations
    ]

    def degrees(weights: Array) -> list[int]:
        return [_determinant_degree(*shape, weights) for shape in shapes]

    highest = np.maximum(problem.degrees, 1)
    weightings = np.ones(count, int), highest.max() // highest
    weighted = [math.prod(degrees(weights)) // math.prod(weights.tolist()) for weights in weightings]
    return min(*weighted, permanent([degrees(unit) for unit in np.eye(count, dtype=int)]))
