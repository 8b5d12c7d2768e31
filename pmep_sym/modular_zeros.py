"""The zeros of a square system modulo a prime, as polynomials in the root of one polynomial.

Nothing here is trusted: `lifting` checks what it is given.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product
from typing import Any

from flint import nmod_mat, nmod_poly

from .bezout import Grading
from .determinants import Polynomial

Monomial = tuple[int, ...]
# The largest Macaulay matrix, as a multiple of the number of zeros.
_MOST_COLUMNS_EACH = 12
_FORMS_TRIED = 3


def _monomials(sizes: Sequence[int], degrees: Sequence[int]) -> list[Monomial]:
    """Those within these degrees in each group of variables."""
    groups = (
        [tuple(map(c.count, range(size))) for c in combinations_with_replacement(range(size + 1), degree)]
        if degree >= 0
        else []
        for size, degree in zip(sizes, degrees, strict=True)
    )
    return [sum(parts, ()) for parts in product(*groups)]


def _multiplication(equations: Sequence[Polynomial], grading: Grading, prime: int) -> list[Any] | None:
    """The matrices that multiply row vectors by each variable, from one Macaulay matrix.

    None unless the monomials that it leaves are as many as the bound, and all have their multiples in it.
    The last of them is 1.
    """
    sizes, count = grading.sizes, grading.bound
    top = [
        max(sum(column) - size + 1, 1)
        for column, size in zip(zip(*grading.degrees, strict=True), sizes, strict=True)
    ]
    if (
        math.prod(math.comb(degree + size, size) for degree, size in zip(top, sizes, strict=True))
        > _MOST_COLUMNS_EACH * count
    ):
        return None
    inner = set(_monomials(sizes, [degree - 1 for degree in top]))
    columns = sorted(_monomials(sizes, top), key=lambda m: (m in inner, -sum(m)))
    # As digits of one number, exponents add without tuples.
    strides = [(max(top) + 1) ** k for k in range(len(equations))]

    def key(monomial: Monomial) -> int:
        return sum(int(e) * stride for e, stride in zip(monomial, strides, strict=True))

    place, rows = {key(m): j for j, m in enumerate(columns)}, []
    for f, degrees in zip(equations, grading.degrees, strict=True):
        terms = [(key(m), int(c % prime)) for m, c in f.terms()]
        rows += [
            (key(m), terms) for m in _monomials(sizes, [a - b for a, b in zip(top, degrees, strict=True)])
        ]
    matrix = nmod_mat(len(rows), len(columns), prime)
    for i, (shift, terms) in enumerate(rows):
        for own, c in terms:
            matrix[i, place[shift + own]] = c
    echelon, rank = matrix.rref(inplace=True)
    pivot_rows: dict[int, int] = {}
    for j in range(len(columns)):
        if len(pivot_rows) < rank and echelon[len(pivot_rows), j]:
            pivot_rows[j] = len(pivot_rows)
    free = [j for j in range(len(columns)) if j not in pivot_rows]
    if len(free) != count or columns[free[0]] not in inner or any(columns[free[-1]]):
        return None

    matrices = [nmod_mat(count, count, prime) for _ in strides]
    for (times, stride), (i, j) in product(zip(matrices, strides, strict=True), enumerate(free)):
        if (target := place[key(columns[j]) + stride]) in pivot_rows:
            for k, column in enumerate(free):
                times[i, k] = -echelon[pivot_rows[target], column]
        else:
            times[i, free.index(target)] = 1
    return matrices


def _forms(count: int) -> Iterator[list[int]]:
    """The first variable alone is by far the cheapest to lift, where it tells the zeros apart."""
    yield [1] + [0] * (count - 1)
    for attempt in range(1, _FORMS_TRIED):
        yield [(7**attempt) ** k + k for k in range(count)]


def modular_zeros(
    equations: Sequence[Polynomial], grading: Grading, prime: int
) -> tuple[list[int], nmod_poly, list[nmod_poly]] | None:
    """The weights of a linear form t, its squarefree polynomial χ, and the coordinates in terms of t."""
    if (matrices := _multiplication(equations, grading, prime)) is None:
        return None
    count = grading.bound
    one = nmod_mat(1, count, [0] * (count - 1) + [1], prime)
    for weights in _forms(len(matrices)):
        form = sum(
            (matrix * weight for matrix, weight in zip(matrices, weights, strict=True)), matrices[0] * 0
        )
        powers = [one]
        for _ in range(count):
            powers.append(powers[-1] * form)
        krylov, wanted = (
            nmod_mat(len(rows), count, [entry for row in rows for entry in row.entries()], prime).transpose()
            for rows in (powers[:-1], [powers[-1], *(one * matrix for matrix in matrices)])
        )
        if krylov.rank() == count:
            highest, *coordinates = (
                nmod_poly(row, prime) for row in krylov.solve(wanted).transpose().tolist()
            )
            modulus = nmod_poly([0] * count + [1], prime) - highest
            return (weights, modulus, coordinates) if modulus.gcd(modulus.derivative()).is_one() else None
    return None
