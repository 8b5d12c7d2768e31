"""Proved counts of a problem's solutions, for certificates. Past their limits they raise TooLargeError."""

from __future__ import annotations

import math

from pmep_core import Problem, Solutions
from pmep_core.poles import without_poles

from .bezout import best_grading
from .determinants import IntegerProblem, Polynomial
from .groebner import most_zeros
from .rank_drops import rank_drops
from .solver import require_small_determinants, solve_within
from .zeros import WORK_FOR_A_ZERO

MAX_COUNT = 1024
# An exact solve takes some seconds for so many solutions of one choice of factors, and so many bits in a
# coefficient. Longer ones allow fewer.
_GROEBNER_COUNT, _GROEBNER_BITS = 256, 64


def _determinants(problem: Problem) -> list[Polynomial]:
    require_small_determinants(problem, MAX_COUNT)
    return IntegerProblem.of(problem).generators()


def determinant_bound(problem: Problem) -> int | None:
    """A Bézout bound from the true degrees of the determinants, in which leading terms may have cancelled."""
    generators, count = _determinants(problem), len(problem.variables)
    return best_grading(generators, count).bound if len(generators) == count else None


def groebner_bound(problem: Problem) -> int | None:
    """A bound from a Gröbner basis, which is the true count unless the prime was unlucky."""
    problem = without_poles(problem)
    require_small_determinants(problem, MAX_COUNT)
    integer = IntegerProblem.of(problem)
    most = most_zeros([*integer.generators(), *integer.relations], integer.ring, WORK_FOR_A_ZERO * MAX_COUNT)
    # Each conjugate of θ has as many.
    return most and most // math.prod(int(f.total_degree()) for f in integer.relations)


def exact_solutions(problem: Problem) -> Solutions:
    """`solve`, within limits that keep it to seconds."""
    bits = max((abs(c).bit_length() for f in _determinants(problem) for c in f.coeffs()), default=0)
    share = math.sqrt(_GROEBNER_BITS / max(bits, _GROEBNER_BITS))
    return solve_within(problem, int(MAX_COUNT * share), int(_GROEBNER_COUNT * share))


def exact_eigenvalues(problem: Problem, shape: tuple[int, ...]) -> Solutions:
    """`polyeig`, within the same limits."""
    return rank_drops(problem, shape, MAX_COUNT)
