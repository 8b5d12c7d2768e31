"""The small examples of Graf and Townsend, arXiv 2503.22887."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ..problem import Problem
from ..scalars import gaussian


def _hand_example(square: list[list[int]], product: list[list[int]], name: str) -> Problem:
    first = {(2, 0): square, (0, 0): [[0, 1], [2, 0]]}
    second = {(1, 1): product, (0, 0): [[-1, 0], [-1, 1]]}
    return Problem.from_terms([first, second], ("x", "y"), name=name)


def running_example() -> Problem:
    """The running example of Graf and Townsend (arXiv 2503.22887, section 3): 8 solutions.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from pmep_num import gallery, solve
    >>> len(solve(gallery.running_example()).real())
    4
    """
    return _hand_example([[1, 0], [0, 1]], [[0, 1], [-1, 0]], "running_example")


def singular_example() -> Problem:
    """A singular resultant (Graf and Townsend, arXiv 2503.22887, section 5.1): 2 solutions.

    Returns
    -------
    Problem

    Examples
    --------
    >>> import pmep_sym
    >>> from pmep_sym import gallery
    >>> pmep_sym.solve(gallery.singular_example()).values.tolist()
    [[-I, I], [I, -I]]
    """
    return _hand_example([[0, 1], [0, 0]], [[0, 1], [0, 0]], "singular_example")


def flutter() -> Problem:
    """Aeroelastic flutter of a wing section (Pons and Gutschmidt): 4 real solutions.

    P_1 = M0 + G0 + G1 τ + G2 τ² − K0 Λ, and P_2 has the conjugate coefficients, so that real
    (τ, Λ) at which P_1 is singular solve both. As posed in Graf and Townsend, arXiv 2503.22887,
    section 6.1. The decimal data are exact.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from pmep_num import gallery, solve
    >>> solve(gallery.flutter())["tau"].real.round(4)
    array([-4.137,  0.   ,  0.   ,  4.137])
    """
    mass_ratio, gyration, imbalance, pivot = 20, Fraction("0.4899"), Fraction("-0.1"), Fraction("-0.2")
    plunge, pitch = Fraction("0.5642"), Fraction("1.4105")
    per_mass = Fraction(1, mass_ratio)
    m0 = np.array([[1, -imbalance], [-imbalance, gyration**2]])
    g0 = np.array([[1, pivot], [pivot, Fraction(1, 8) + pivot**2]]) * per_mass
    g1_over_i = np.array([[-2, 2 * (1 - pivot)], [-(1 + 2 * pivot), pivot * (1 - 2 * pivot)]]) * per_mass
    g2 = np.array([[0, 2], [0, 1 + 2 * pivot]]) * per_mass
    k0 = np.array([[plunge**2, 0], [0, (gyration * pitch) ** 2]])
    equations = [
        {(0, 0): m0 + g0, (1, 0): g1_over_i * gaussian(0, sign), (2, 0): g2, (0, 1): -k0} for sign in (1, -1)
    ]
    return Problem.from_terms(equations, ("tau", "Lambda"), name="flutter")
