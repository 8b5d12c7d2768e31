"""Pencils with the eigenvalues of a matrix polynomial."""

from __future__ import annotations

from pmep_core.matrices import Array

from ..arithmetic import Floating


def linearise(coefficients: Array, basis: str, arithmetic: Floating) -> tuple[Array, Array]:
    """(A, B) such that A + xB has the eigenvector (φ_(m−1)(x) v, ..., φ_0(x) v) where R(x) v = 0.

    This is the companion pencil for monomials (Graf and Townsend, arXiv 2503.22887, section 2.5),
    and the colleague pencil for Chebyshev polynomials. Its lower block rows are the recurrence,
    x φ_j = φ_(j+1) or x T_j = (T_(j+1) + T_(j−1)) / 2.
    """
    degree, size = len(coefficients) - 1, coefficients.shape[1]
    constant, leading = (arithmetic.zeros((degree, size, degree, size), coefficients) for _ in range(2))
    identity, is_chebyshev = arithmetic.eye(size), basis == "chebyshev"
    constant[0] = coefficients[-2::-1].transpose(1, 0, 2)
    leading[0, :, 0] = coefficients[-1]
    if is_chebyshev and degree > 1:
        leading[0, :, 0] *= 2
        constant[0, :, 1] -= coefficients[-1]
    for row in range(1, degree):
        leading[row, :, row] = identity
        if is_chebyshev and row < degree - 1:
            constant[row, :, row - 1] = constant[row, :, row + 1] = -identity / 2
        else:
            constant[row, :, row - 1] = -identity
    return constant.reshape(degree * size, -1), leading.reshape(degree * size, -1)
