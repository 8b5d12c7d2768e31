"""The zeros of a system modulo a prime, as polynomials in the root of one polynomial.

Nothing here is trusted: `lifting` checks what it is given.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpz_mat, nmod_mat, nmod_poly

from .determinants import Polynomial
from .groebner import basis_modulo

_FORMS_TRIED = 3


def _forms(count: int) -> Iterator[list[int]]:
    """The first variable alone is by far the cheapest to lift, where it tells the zeros apart."""
    yield [1] + [0] * (count - 1)
    for attempt in range(1, _FORMS_TRIED):
        yield [(7**attempt) ** k + k for k in range(count)]


def modular_zeros(
    equations: Sequence[Polynomial], count: int, prime: int
) -> tuple[list[int], nmod_poly, list[nmod_poly]] | None:
    """The weights of a linear form t, its squarefree polynomial χ, and the coordinates in terms of t."""
    basis = basis_modulo(equations, equations[0].context(), prime)
    if not basis.is_finite or len(basis.standard) != count:
        return None
    matrices = [nmod_mat(fmpz_mat(matrix.tolist()), prime) for matrix in basis.multiplication]
    one = nmod_mat(1, count, [1] + [0] * (count - 1), prime)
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
