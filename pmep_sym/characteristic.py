"""The characteristic polynomial of a multiplication matrix, at a cost set by the size of the answer.

The matrix's entries are far longer than the polynomial's coefficients, so a bound from the entries,
which is what FLINT uses, asks for hundreds of times more primes than are needed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import Any

import flint

_PRIME_BITS = 62
# A reconstruction counts only if the modulus has so many bits to spare.
SPARE_BITS = 62
# Below this order, FLINT's own routine is as quick.
_SMALL_ORDER = 20


def _reductions(matrix: Any) -> Iterator[Any]:
    """The matrix modulo one prime after another."""
    numerator, denominator = matrix.numer_denom()
    for prime in count(2**_PRIME_BITS - 1, -2):
        if flint.fmpz(prime).is_prime() and denominator % prime:
            yield flint.nmod_mat(numerator, prime) * pow(int(denominator), -1, prime)


def reconstructed(residues: list[int], modulus: int) -> list[int] | None:
    """Short integers that are a common multiple of the residues, if there are any."""
    multiplier = 1
    for residue in residues:
        multiplier *= (
            Fraction(residue * multiplier % modulus, modulus)
            .limit_denominator(math.isqrt(modulus))
            .denominator
        )
        if multiplier**2 > modulus >> SPARE_BITS:
            return None
    return [(residue * multiplier + modulus // 2) % modulus - modulus // 2 for residue in residues]


def _annihilates(coefficients: list[int], matrix: Any) -> bool:
    """Whether p(M) = 0. The first basis vector is the ring's 1, so it is enough to try that."""
    vector = flint.fmpq_mat(matrix.nrows(), 1)
    for coefficient in reversed(coefficients):
        vector = matrix * vector
        vector[0, 0] += coefficient
    return not any(vector.entries())


def characteristic_polynomial(matrix: Any) -> Any:
    """An integer multiple of det(x − M), found modulo primes and then verified exactly.

    If the minimal polynomial has full degree modulo one prime, it has over the rationals. Then any
    polynomial of that degree that annihilates M is the characteristic one.
    """
    order, reductions = matrix.nrows(), _reductions(matrix)
    if order < _SMALL_ORDER or next(reductions).minpoly().degree() < order:
        return matrix.charpoly().numer()
    residues, modulus = [0] * (order + 1), 1
    for used in count(1):
        reduced = next(reductions)
        prime, images = int(reduced.modulus()), map(int, reduced.charpoly().coeffs())
        inverse = pow(modulus, -1, prime)
        residues = [
            r + modulus * ((image - r) * inverse % prime) for r, image in zip(residues, images, strict=True)
        ]
        modulus *= prime
        if (
            used.bit_count() == 1
            and (found := reconstructed(residues, modulus))
            and _annihilates(found, matrix)
        ):
            return flint.fmpz_poly(found)
