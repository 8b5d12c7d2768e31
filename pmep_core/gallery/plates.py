"""Materials, and the Lamb waves of a free plate."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from ..errors import ProblemError
from ..matrices import Array
from ..problem import Problem


class Material(NamedTuple):
    """An isotropic solid, or with no transverse speed a fluid.

    Attributes
    ----------
    density : float
        In g/cm³.
    longitudinal_speed, transverse_speed : float
        The speeds of pressure and of shear waves, in mm/µs.

    Examples
    --------
    >>> from pmep_num import gallery
    >>> gallery.Material(1.0, 1.48)  # water
    Material(density=1.0, longitudinal_speed=1.48, transverse_speed=0.0)
    """

    density: float
    longitudinal_speed: float
    transverse_speed: float = 0.0


STEEL = Material(7.85, 6.0, 3.2)


def require_positive(**values: Any) -> None:
    for name, value in values.items():
        if not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise ProblemError(f"{name} must be a positive number, not {value!r}")


def checked_material(given: Any, name: str, may_be_fluid: bool = False) -> Material:
    try:
        material = Material(*given)
    except TypeError:
        raise ProblemError(f"{name} must be a density and one or two wave speeds, not {given!r}") from None
    require_positive(density=material.density, longitudinal_speed=material.longitudinal_speed)
    if material.transverse_speed != 0 or not may_be_fluid:
        require_positive(transverse_speed=material.transverse_speed)
    return material


def plate_matrices(
    plate: Material, values: Array, mixed: Array, slopes: Array, components: int
) -> list[Array]:
    """E0, E1, E2 and M, from ∫NᵀN, ∫NᵀN' and ∫N'ᵀN'. The displacements are along, across and sideways."""
    shear, axial = plate.density * plate.transverse_speed**2, plate.density * plate.longitudinal_speed**2
    own = np.s_[:components, :components]
    coupling = np.kron(mixed, np.array([[0, axial - 2 * shear, 0], [shear, 0, 0], [0, 0, 0]])[own])
    return [
        np.kron(values, np.diag([axial, shear, shear])[own]),
        coupling - coupling.T,
        np.kron(slopes, np.diag([shear, axial, shear])[own]),
        np.kron(values, plate.density * np.eye(components)),
    ]


def lamb_waves(material: Material = STEEL, thickness: float = 1.0, order: int = 4) -> Problem:
    """Lamb waves in a free plate, as a critical problem (Kiefer, Plestenjak, Gravenkamp and Prada, 2023).

    The waves exp(i(kx − ωt)) are the points where W(k, μ) = k² L2 + k L1 + L0 − μ M is singular, with μ = ω².
    Its simple critical points with real k ≠ 0 have zero group velocity. A crossing of two modes has a
    multiplicity of 2 or more, and two null vectors.

    Parameters
    ----------
    material : Material
        By default steel. With its units, k is in rad/mm and ω in rad/µs.
    thickness : float
        In mm.
    order : int
        The degree of the Legendre polynomials through the thickness. W has order 2 · `order` + 2. Modes up to
        the m-th need about m + 6.

    Returns
    -------
    Problem
        Real and symmetric, in `k` and `mu`.

    References
    ----------
    Kiefer, Plestenjak, Gravenkamp and Prada, J. Acoust. Soc. Am. 153 (2023).

    Examples
    --------
    >>> import numpy as np
    >>> from pmep_num import gallery, solve_near
    >>> found = solve_near(gallery.lamb_waves(order=6), {"k": 1.7, "mu": 300}, radius={"k": 0.5, "mu": 20})
    >>> (found["mu"].real ** 0.5 / (2 * np.pi)).round(2)  # MHz
    array([2.79])
    """
    material = checked_material(material, "the material")
    require_positive(thickness=thickness)
    if not isinstance(order, Integral) or order < 1:
        raise ProblemError(f"order must be a whole number of 1 or more, not {order!r}")
    # On [−1, 1], P_j' is the sum of (2i + 1) P_i over i < j of the other parity, and ∫P_i² = 2 / (2i + 1).
    i, j = np.indices((order + 1, order + 1))
    lower = np.minimum(i, j)
    values = np.where(i == j, thickness / (2 * i + 1), 0)
    mixed = 2.0 * ((i < j) & ((i + j) % 2 == 1))
    slopes = 2.0 * lower * (lower + 1) * ((i + j) % 2 == 0) / thickness
    e0, e1, e2, mass = plate_matrices(material, values, mixed, slopes, 2)
    # The displacement across the plate is a quarter of a period ahead, which makes the matrices real.
    signs = np.tile([1, -1], order + 1)[:, None]
    terms = {(2, 0): e0, (1, 0): signs * e1, (0, 0): e2, (0, 1): -mass}
    return Problem.from_terms([terms], ("k", "mu"), name="lamb_waves", critical=True)
