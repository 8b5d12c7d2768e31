"""The eigenvalues of a multiplication matrix, at a cost set by the size of the answer.

The matrix's entries are far longer than its polynomials' coefficients, so a bound from the entries,
which is what FLINT uses, asks for hundreds of times more primes than are needed.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import flint

from .groebner import primes

_PRIME_BITS = 62
# A reconstruction counts only if the modulus has so many bits to spare.
SPARE_BITS = 62
# Below this order, FLINT's own routine is as quick.
_SMALL_ORDER = 20
# A reconstruction is tried each time that the number of primes has grown by this factor.
_GROWTH = 1.25


def _reductions(matrix: Any) -> Iterator[Any]:
    """The matrix modulo one prime after another."""
    numerator, denominator = matrix.numer_denom()
    for prime in primes(2**_PRIME_BITS - 1):
        if denominator % prime:
            yield flint.nmod_mat(numerator, prime) * pow(int(denominator % prime), -1, prime)


def reconstructed(residues: list[int], modulus: int) -> list[int] | None:
    """Short integers that are a common multiple of the residues, if there are any."""
    multiplier, limit = 1, math.isqrt(modulus >> SPARE_BITS)

    def centred(residue: int) -> int:
        return (residue * multiplier + modulus // 2) % modulus - modulus // 2

    for residue in residues:
        if abs(centred(residue)) > limit:
            multiplier *= (
                Fraction(centred(residue) % modulus, modulus)
                .limit_denominator(math.isqrt(modulus))
                .denominator
            )
        if multiplier > limit or abs(centred(residue)) > limit:
            return None
    return list(map(centred, residues))


def _annihilates(coefficients: list[int], matrix: Any) -> bool:
    """Whether p(M) = 0. The first basis vector is the ring's 1, so it is enough to try that."""
    numerator, denominator = matrix.numer_denom()
    vector, divisor = flint.fmpz_mat(matrix.nrows(), 1), flint.fmpz(1)
    for coefficient in reversed(coefficients):
        vector, divisor = numerator * vector, divisor * denominator
        vector[0, 0] += coefficient * divisor
        common = flint.fmpz_poly([divisor, *vector.entries()]).content()
        vector, divisor = vector / common, divisor // common
    return not any(vector.entries())


def _recurrence(reduced: Any) -> list[int]:
    """The minimal polynomial of a random entry of the powers of the matrix times 1 (Wiedemann)."""
    order, prime = reduced.nrows(), int(reduced.modulus())
    rng, vector, sequence = random.Random(prime), flint.nmod_mat(order, 1, [1] + [0] * (order - 1), prime), []
    form = flint.nmod_mat(1, order, [rng.randrange(prime) for _ in range(order)], prime)
    for _ in range(2 * order):
        sequence.append(int((form * vector)[0, 0]))
        vector = reduced * vector
    return list(map(int, flint.fmpz_mod_poly_ctx(prime).minpoly(sequence).coeffs()))


def _minimal_polynomial(matrix: Any) -> Any:
    """Found modulo primes, and verified exactly. An unlucky prime gives a lower degree."""
    residues, modulus, used, next_try = list[int](), 1, 0, 1
    for reduced in _reductions(matrix):
        prime, images = int(reduced.modulus()), _recurrence(reduced)
        if len(images) > len(residues):
            residues, modulus = [0] * len(images), 1
        if len(images) == len(residues):
            inverse = pow(modulus, -1, prime)
            residues = [
                r + modulus * ((image - r) * inverse % prime)
                for r, image in zip(residues, images, strict=True)
            ]
            modulus *= prime
        if (used := used + 1) >= next_try:
            next_try = math.ceil(used * _GROWTH)
            if (found := reconstructed(residues, modulus)) and _annihilates(found, matrix):
                return flint.fmpz_poly(found)


def characteristic_factors(matrix: Any) -> list[tuple[Any, int]]:
    """The irreducible factors of det(x − M), and their powers.

    They are those of the minimal polynomial. The powers are the same modulo any prime that keeps them apart.
    """
    if matrix.nrows() < _SMALL_ORDER:
        return list(matrix.charpoly().numer().factor()[1])
    minimal = _minimal_polynomial(matrix)
    factors = list(minimal.factor()[1])
    if minimal.degree() == matrix.nrows():
        return factors
    radical = math.prod((factor for factor, _ in factors), start=flint.fmpz_poly([1]))
    for reduced in _reductions(matrix):
        image = flint.nmod_poly(radical, prime := int(reduced.modulus()))
        if image.degree() == radical.degree() and image.gcd(image.derivative()).is_one():
            break
    parts = reduced.charpoly().factor_squarefree()[1]
    return [
        (factor, next(power for part, power in parts if part % flint.nmod_poly(factor, prime) == 0))
        for factor, _ in factors
    ]
