"""A spinning shaft with a disc, by finite elements."""

from __future__ import annotations

import numpy as np

from ..docstrings import documented
from ..errors import ProblemError
from ..matrices import Array, Matrix
from ..problem import Problem

# A steel shaft, in SI units: its length and diameter, Young's modulus and density.
LENGTH, _DIAMETER, _YOUNG, _DENSITY = 1.2, 0.04, 2.11e11, 7810.0
# The disc's mass, its moments of inertia about a diameter and about the axis, and its place along the shaft.
_DISC_MASS, _DIAMETRAL, _POLAR, _DISC_PLACE = 25.0, 0.25, 0.48, 0.25
_BEARING_STIFFNESS, _BEARING_DAMPING = 2e6, 200.0


def _element(length: float, derivative: int) -> Array:
    """∫ N⁽ᵏ⁾ N⁽ᵏ⁾ᵀ for Hermite's cubics N, whose freedoms are the displacement and the slope at each end."""
    from numpy.polynomial import legendre, polynomial

    ends = [polynomial.polyval(s, polynomial.polyder(np.eye(4), k)) for s in (0, length) for k in (0, 1)]
    nodes, weights = legendre.leggauss(4)
    values = polynomial.polyval((nodes + 1) * length / 2, polynomial.polyder(np.linalg.inv(ends), derivative))
    return values * weights @ values.T * length / 2


def _assembled(elements: int, derivative: int) -> Matrix:
    from scipy.sparse import eye_array, kron

    freedoms = (2 * np.arange(elements)[:, None] + np.arange(4)).ravel()
    gather = eye_array(2 * elements + 2, format="csr")[freedoms]
    return gather.T @ kron(eye_array(elements), _element(LENGTH / elements, derivative)) @ gather


@documented
def rotor(speed: float = 0.0, elements: int = 24) -> Problem:
    """A shaft with a disc on two equal bearings, spinning at a speed in rad/s.

    The problem is K + s (C + Ω G) + s² M, for motions that go as exp(s t). The shaft is a Rayleigh beam,
    which has rotary inertia and gyroscopic moments but no shear (Nelson and McVaugh, J. Eng. Ind. 98, 1976).
    At rest, every mode has a twin in the other plane.

    Parameters
    ----------
    speed : float
        The spin Ω.
    elements : int
        The number of beam elements, a multiple of 4. Each node has a displacement and a slope, and each of
        those an entry for the two planes, in that order: a vector reshapes to (elements + 1, 2, 2).

    Returns
    -------
    Problem
        Quadratic in s.

    Raises
    ------
    {bad_input}

    Examples
    --------
    >>> from pmep_num import gallery, solve_near
    >>> solve_near(gallery.rotor(), 0, 2).multiplicities
    array([2, 2])
    """
    from scipy.sparse import diags_array, kron

    if not isinstance(elements, int | np.integer) or elements < 4 or elements % 4:
        raise ProblemError(f"elements must be a positive multiple of 4, not {elements!r}")
    area, inertia = np.pi * _DIAMETER**2 / 4, np.pi * _DIAMETER**4 / 64
    freedoms, disc = np.arange(2 * elements + 2), 2 * round(_DISC_PLACE * elements)
    at_bearings, disc_moves, disc_tilts = (
        diags_array(np.isin(freedoms, places) * 1.0) for places in ([0, 2 * elements], disc, disc + 1)
    )
    rotary = _DENSITY * inertia * _assembled(elements, 1)
    stiffness = _YOUNG * inertia * _assembled(elements, 2) + _BEARING_STIFFNESS * at_bearings
    mass = (
        _DENSITY * area * _assembled(elements, 0) + rotary + _DISC_MASS * disc_moves + _DIAMETRAL * disc_tilts
    )
    both, turn = np.eye(2), np.array([[0.0, 1.0], [-1.0, 0.0]])
    damping = kron(_BEARING_DAMPING * at_bearings, both) + speed * kron(
        2 * rotary + _POLAR * disc_tilts, turn
    )
    return Problem.from_terms(
        [{0: kron(stiffness, both), 1: damping, 2: kron(mass, both)}], ["s"], name="rotor"
    )
