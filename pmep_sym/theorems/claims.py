"""Stating a claim, and deciding equality exactly."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from pmep_core import ProblemError
from pmep_core.balls import enclose, precision

from ..generic import generic_problem
from ..rings import as_sympy_matrix, over_one_ring

_ROUNDING_BITS = 256


class Statement(NamedTuple):
    """One claim, and its verdict.

    Attributes
    ----------
    text : str
        What is claimed.
    holds : bool
        Whether the check found it true.

    Examples
    --------
    >>> import pmep_sym
    >>> print(pmep_sym.theorems.Statement("2 is even", 2 % 2 == 0))
    verified: 2 is even
    """

    text: str
    holds: bool

    def __str__(self) -> str:
        return f"{'verified' if self.holds else 'FAILED'}: {self.text}"


def up_to(max_d: int, cases: Iterable[Any]) -> list[Any]:
    """The cases with at most so many variables. Each is, or begins with, a tuple of that length."""
    return [case for case in cases if len(case[0] if isinstance(case[0], tuple) else case) <= max_d]


def chosen(sizes: Sequence[int] | None, degrees: int | Sequence[int]) -> list[Any]:
    """The one case that the caller asks for, if any."""
    if sizes is None:
        if degrees != 1:
            raise ProblemError("degrees goes with sizes, the order of each matrix")
        return []
    problem = generic_problem(sizes, degrees)
    return [(problem.sizes, problem.degrees)]


def equal(left: Any, right: Any) -> bool:
    """Whether two matrices or scalars are the same polynomials."""
    first, second = over_one_ring([as_sympy_matrix(side).expand() for side in (left, right)])
    return first.shape == second.shape and (first - second).is_zero_matrix


def rounds_to(values: Iterable[sympy.Expr], printed: str) -> bool:
    """Whether exact numbers are within half a last digit of the decimals in `printed`, by enclosures."""
    with precision(_ROUNDING_BITS):
        for value, decimal in zip(values, printed.split(), strict=True):
            half_digit = enclose(Fraction(1, 2 * 10 ** len(decimal.partition(".")[2]))).real
            if not abs(enclose(value) - enclose(Fraction(decimal))) < half_digit:
                return False
    return True
