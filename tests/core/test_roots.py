import numpy as np
import pytest
from flint import fmpz_poly

from pmep_core import roots
from pmep_core.balls import precision

X = fmpz_poly([0, 1])
RANDOM = fmpz_poly(np.random.default_rng(0).integers(1, 99, 61).tolist())


@pytest.mark.parametrize(
    "polynomial, is_quick",
    [
        (RANDOM, True),
        (fmpz_poly.chebyshev_t(60), True),
        (RANDOM * ((10**30 * X - 10**30) ** 2 + 1), False),
        ((X**3 - 2) * (X - 10**400), False),
    ],
    ids=["random", "ill conditioned", "a pair closer than a double shows", "out of range"],
)
def test_the_balls_are_flints(polynomial, is_quick):
    with precision(256):
        expected = [z for z, _ in polynomial.complex_roots()]
        assert (roots._quickly(polynomial, 256) is not None) == is_quick
    found = roots.isolated_roots(tuple(map(int, polynomial.coeffs())), 256)
    for z in expected:
        (own,) = [ball for ball in found if ball.overlaps(z)]
        assert own.imag.is_zero() == z.imag.is_zero() and own.rel_accuracy_bits() >= 256
    assert len(found) == len(expected)
