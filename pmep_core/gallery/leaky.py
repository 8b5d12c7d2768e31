"""Leaky waves in a plate on a half-space."""

from __future__ import annotations

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..errors import ProblemError
from ..matrices import Array
from ..problem import Problem


class Material(NamedTuple):
    """An isotropic solid: density in g/cm³, and wave speeds in mm/µs."""

    density: float
    longitudinal_speed: float
    transverse_speed: float


BRASS = Material(8.4, 4.4, 2.2)
TEFLON = Material(2.2, 1.35, 0.55)


def require_positive(**values: Any) -> None:
    for name, value in values.items():
        if not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise ProblemError(f"{name} must be a positive number, not {value!r}")


def _element_integrals(order: int, thickness: float) -> tuple[Array, Array, Array]:
    """∫NᵀN, ∫NᵀN' and ∫N'ᵀN' for Lagrange polynomials N on Gauss-Lobatto nodes, the top node last.

    In Legendre coefficients the integrals are exact sums, since ∫P_j P_k = 2δ_jk / (2k + 1).
    """
    from numpy.polynomial import legendre

    inner = legendre.legroots(legendre.legder([0] * order + [1]))
    shapes = np.linalg.inv(legendre.legvander(np.concatenate([[-1], inner, [1]]), order))
    slopes = np.vstack([legendre.legder(shapes), np.zeros(order + 1)]) * 2 / thickness
    weights = thickness / (2 * np.arange(order + 1) + 1)
    return (shapes.T * weights) @ shapes, (shapes.T * weights) @ slopes, (slopes.T * weights) @ slopes


def leaky_waves(
    frequency: float = 1.0,
    *,
    plate: Material = BRASS,
    half_space: Material = TEFLON,
    thickness: float = 1.0,
    order: int = 13,
) -> Problem:
    """Leaky waves in a brass plate on Teflon (Gravenkamp et al., arXiv 2404.15277): 340 simple solutions.

    The frequency is in MHz and the thickness in mm. With ω = 2π·frequency, λ = ik, κ_j = ω / c_j
    for the half-space's two speeds, and one element of the given order across the plate:

        P_1     = −E2 + ω² M + λ E1 + λ² E0 + ξ_1 R1 + ξ_2 R2
        P_{j+1} = [[ξ_j, −κ_j² − λ²], [λ², ξ_j]]

    The multiple solution at the origin has no physical meaning.
    """
    plate, half_space = Material(*plate), Material(*half_space)
    require_positive(frequency=frequency, thickness=thickness, order=order, **plate._asdict())
    require_positive(**half_space._asdict())
    omega = 2 * np.pi * float(frequency)
    shear = plate.density * plate.transverse_speed**2
    axial = plate.density * plate.longitudinal_speed**2
    values, mixed, slopes = _element_integrals(order, thickness)
    coupling = np.kron(mixed, [[0, axial - 2 * shear, 0], [shear, 0, 0], [0, 0, 0]])
    # Three more unknowns a, b, c: the amplitudes of the waves in the half-space.
    e0, e1, e2, mass = (
        np.pad(matrix, (0, 3))
        for matrix in (
            np.kron(values, np.diag([axial, shear, shear])),
            coupling - coupling.T,
            np.kron(slopes, np.diag([shear, axial, shear])),
            np.kron(values, plate.density * np.eye(3)),
        )
    )
    r1, r2 = np.zeros_like(e0), np.zeros_like(e0)
    x, y, z, a, b, c = range(len(e0) - 6, len(e0))
    rigidity = half_space.density * half_space.transverse_speed**2
    e0[[x, y, a, b, c], [b, a, a, b, c]] = 2 * rigidity, 2 * rigidity, 1, -1, 1
    mass[[x, y], [b, a]] = half_space.density
    e1[[a, b, c], [x, y, z]] = 1
    r1[[x, b], [a, a]] = 2 * rigidity, -1
    r2[[y, z, a], [b, c, b]] = -2 * rigidity, rigidity, -1

    equations: list[dict[tuple[int, int, int], Any]] = [
        {(0, 0, 0): omega**2 * mass - e2, (0, 0, 1): e1, (0, 0, 2): e0, (1, 0, 0): r1, (0, 1, 0): r2}
    ]
    for linear, speed in ((1, 0, 0), half_space.longitudinal_speed), ((0, 1, 0), half_space.transverse_speed):
        constant = np.array([[0, -((omega / speed) ** 2)], [0, 0]])
        equations.append({(0, 0, 0): constant, linear: [[1, 0], [0, 1]], (0, 0, 2): [[0, -1], [1, 0]]})
    return Problem.from_terms(equations, ("xi1", "xi2", "lam"), name="leaky_waves")
