"""Values at nodes to coefficients, and the division by s − t."""

from __future__ import annotations

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import Floating


def nodes(count: int, basis: str, arithmetic: Floating) -> Array:
    """The nodes at which `basis` is discretely orthogonal: Chebyshev points, or roots of unity."""
    if basis == "monomial" or count == 1:
        return arithmetic.roots_of_unity(count)
    return arithmetic.parts(arithmetic.roots_of_unity(2 * count - 2)[:count])[0]


def interpolate(values: Array, axis: int, basis: str, arithmetic: Floating) -> Array:
    """Coefficients from values at `nodes` along one axis, by an FFT, or a DCT done as a mirrored FFT."""
    values = np.moveaxis(values, axis, 0)
    if basis == "monomial" or len(values) == 1:
        return np.moveaxis(arithmetic.fft(values), 0, axis)
    coefficients = arithmetic.fft(np.concatenate([values, values[-2:0:-1]]))[: len(values)]
    coefficients[1:-1] *= 2
    return np.moveaxis(coefficients, 0, axis)


def _times_variable(coefficients: Array, basis: str) -> Array:
    """Multiply by the variable along the first axis, and drop the degree that overflows."""
    product = np.concatenate([coefficients[:1] * 0, coefficients[:-1]])
    if basis == "chebyshev":
        product[2:] /= 2
        product[:-1] += coefficients[1:] / 2
    return product


def divide_by_difference(numerator: Array, s_axis: int, t_axis: int, basis: str) -> Array:
    """The quotient by s − t, of one degree less in each, for a numerator that vanishes at s = t.

    With X the matrix of multiplication by the variable, the coefficients solve the Sylvester
    equation X F − F Xᵀ = N (Nakatsukasa, Noferini and Townsend). X is Hessenberg, so the rows of F
    follow by substitution from the highest degree in s down.
    """
    given = np.moveaxis(numerator, (s_axis, t_axis), (0, 1))
    above = current = given[0] * 0
    rows = []
    for degree in range(len(given) - 1, 0, -1):
        row = given[degree] + _times_variable(current, basis)
        if basis == "chebyshev":
            row = (2 * row - above) / (2 if degree == 1 else 1)
        row[-1] *= 0
        rows.append(row[:-1])
        above, current = current, row
    return np.moveaxis(np.array(rows[::-1]), (0, 1), (s_axis, t_axis))
