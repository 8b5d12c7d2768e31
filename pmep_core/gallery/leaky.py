"""Leaky waves in a plate between half-spaces."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..matrices import Array
from ..problem import Problem
from .plates import Material, checked_material, plate_matrices, require_positive

BRASS = Material(8.4, 4.4, 2.2)
TEFLON = Material(2.2, 1.35, 0.55)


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


class _Coupling(NamedTuple):
    """A half-space's entries in E0, E1, E2 and M, and in R for each of its waves; by (row, column)."""

    entries: list[dict[tuple[int, int], float]]
    waves: list[tuple[float, dict[tuple[int, int], float]]]
    unknowns: int


def _solid(medium: Material, node: int, first: int, side: int) -> _Coupling:
    """The unknowns a, b, c are the amplitudes of its three waves. `side` is 1 at the top and −1 below."""
    (x, y, z), (a, b, c) = range(node, node + 3), range(first, first + 3)
    rigidity = medium.density * medium.transverse_speed**2
    e0 = {(x, b): 2 * side * rigidity, (y, a): 2 * side * rigidity, (a, a): 1, (b, b): -1, (c, c): 1}
    mass = {(x, b): side * medium.density, (y, a): side * medium.density}
    pressure = {(x, a): 2 * side * rigidity, (b, a): -1}
    shear = {(y, b): -2 * side * rigidity, (z, c): side * rigidity, (a, b): -1}
    waves = [(medium.longitudinal_speed, pressure), (medium.transverse_speed, shear)]
    return _Coupling([e0, {(a, x): 1, (b, y): 1, (c, z): 1}, {}, mass], waves, 3)


def _fluid(medium: Material, node: int, first: int, side: int) -> _Coupling:
    """The unknown is its pressure, whose gradient accelerates the plate's face."""
    y, pressure = node + 1, first
    entries = [{}, {}, {(y, pressure): side * 1.0}, {(pressure, y): side * medium.density}]
    return _Coupling(entries, [(medium.longitudinal_speed, {(pressure, pressure): -side})], 1)


def _filled(entries: dict[tuple[int, int], float], order: int) -> Array:
    matrix = np.zeros((order, order))
    for place, value in entries.items():
        matrix[place] = value
    return matrix


def leaky_waves(
    frequency: float = 1.0,
    *,
    plate: Material = BRASS,
    half_space: Material = TEFLON,
    other_half_space: Material | None = None,
    thickness: float = 1.0,
    order: int = 13,
) -> Problem:
    """Leaky waves in a brass plate on Teflon (Gravenkamp et al., arXiv 2404.15277): 340 simple solutions.

    With ω = 2π · `frequency` and λ = ik, each wave of speed c_j in a half-space has κ_j = ω / c_j, a variable
    ξ_j, and an equation for it::

        P_1     = −E2 + ω² M + λ E1 + λ² E0 + Σ ξ_j R_j
        P_{j+1} = [[ξ_j, −κ_j² − λ²], [λ², ξ_j]]      in a solid
        P_{j+1} = [[ξ_j, −κ_j² − λ²], [1, ξ_j]]       in a fluid

    So ξ_j is λ · iη_j in a solid and iη_j in a fluid, where η_j is the wavenumber across the plate, in
    the same direction on both sides. Both signs of each η_j occur. The multiple solutions at λ = 0 have no
    physical meaning.

    Parameters
    ----------
    frequency : float
        In MHz.
    plate : Material
        A solid.
    half_space : Material
        A solid or a fluid, on one side.
    other_half_space : Material, optional
        One on the other side, which is otherwise free.
    thickness : float
        In mm.
    order : int
        That of the one finite element across the plate. It has all three displacements, so shear-horizontal
        waves are among the solutions.

    Returns
    -------
    Problem
        In `xi1`, `xi2`, ... and `lam`, with k = −i · `lam` in rad/mm.

    Examples
    --------
    >>> from pmep_num import gallery, solve_near
    >>> in_water = gallery.leaky_waves(half_space=(1.0, 1.48), other_half_space=(1.0, 1.48), order=9)
    >>> solve_near(in_water, {"lam": 3.4j}, radius=0.5).unresolved
    0
    """
    plate = checked_material(plate, "the plate")
    require_positive(frequency=frequency, thickness=thickness, order=order)
    omega, size = 2 * np.pi * float(frequency), 3 * (order + 1)
    couplings, total = list[tuple[_Coupling, int]](), size
    for given, node, side in (half_space, size - 3, 1), (other_half_space, 0, -1):
        if given is not None or side == 1:
            medium = checked_material(given, "a half-space", may_be_fluid=True)
            coupling = (_solid if medium.transverse_speed else _fluid)(medium, node, total, side)
            couplings.append((coupling, 2 * bool(medium.transverse_speed)))
            total += coupling.unknowns
    e0, e1, e2, mass = (
        np.pad(matrix, (0, total - size)) + sum(_filled(own.entries[j], total) for own, _ in couplings)
        for j, matrix in enumerate(plate_matrices(plate, *_element_integrals(order, thickness), 3))
    )
    waves = [(speed, entries, power) for own, power in couplings for speed, entries in own.waves]
    *units, lam = np.eye(len(waves) + 1, dtype=int)
    equations: list[list[tuple[Array, Any]]] = [[(0 * lam, omega**2 * mass - e2), (lam, e1), (2 * lam, e0)]]
    for unit, (speed, entries, power) in zip(units, waves, strict=True):
        equations[0].append((unit, _filled(entries, total)))
        upper, lower = np.eye(2, k=1, dtype=int), np.eye(2, k=-1, dtype=int)
        constant = -((omega / speed) ** 2) * upper
        equations.append(
            [(0 * lam, constant), (unit, np.eye(2, dtype=int)), (2 * lam, -upper), (power * lam, lower)]
        )
    names = [*(f"xi{j + 1}" for j in range(len(waves))), "lam"]
    return Problem.from_terms(equations, names, name="leaky_waves")
