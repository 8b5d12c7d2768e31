"""The signed distance between two ellipsoids (Iwata, Nakatsukasa and Takeda, SIAM J. Optim. 25, 2015)."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..errors import IncompleteWarning, ProblemError
from ..matrices import Array
from ..problem import Problem

# A matrix that was computed is symmetric to within this share.
_ASYMMETRY = 2.0**-30
# The ellipsoids are moved by these shares of their sizes, one after another while any solution is in doubt.
_NUDGES = 2.0**-7, 2.0**-5, 2.0**-4, 2.0**-3
# So many normals for each dimension are refined, down to this slope.
_REFINED, _FLAT = 4, 2.0**-40
_FIRST = (0.0, 0.0), ((0.25, 0.0), (0.0, 1.0))
_SECOND = (1.0, 0.5), ((2.0, 1.0), (1.0, 1.0))


class Ellipsoid(NamedTuple):
    """Its centre, and Q = S⁻¹. It reaches √(uᵀ Q u) from the centre in the direction of a unit vector u."""

    centre: Array
    spread: Array


def _checked(given: Any, name: str) -> Ellipsoid:
    try:
        centre, matrix = given
        if np.iscomplexobj(centre) or np.iscomplexobj(matrix):
            raise TypeError
        centre, matrix = np.array(centre, float).ravel(), np.atleast_2d(np.array(matrix, float))
    except (TypeError, ValueError):
        raise ProblemError(f"{name} must be a real centre and a real matrix, as (centre, S)") from None
    if matrix.shape != (len(centre),) * 2 or not (np.isfinite(matrix).all() and np.isfinite(centre).all()):
        raise ProblemError(
            f"{name}: a centre of {len(centre)} finite numbers needs a finite matrix of that order"
        )
    values, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    if abs(matrix - matrix.T).max() > _ASYMMETRY * abs(matrix).max() or not values[0] > 0:
        raise ProblemError(f"{name}: the matrix must be symmetric and positive definite")
    return Ellipsoid(centre, axes / values @ axes.T)


def _checked_pair(first: Any, second: Any) -> tuple[Ellipsoid, Ellipsoid]:
    pair = _checked(first, "the first ellipsoid"), _checked(second, "the second ellipsoid")
    if len(pair[0].centre) != len(pair[1].centre):
        raise ProblemError(f"the ellipsoids have {len(pair[0].centre)} and {len(pair[1].centre)} dimensions")
    return pair


def _contact_problem(first: Ellipsoid, second: Ellipsoid) -> Problem:
    offset, (upper, lower, swap) = (
        second.centre - first.centre,
        np.array([np.diag([1, 0]), np.diag([0, 1]), 1 - np.eye(2)]),
    )
    shared = {
        (0, 0): np.kron(swap, first.spread) + np.kron(lower, np.outer(offset, offset)),
        (1, 0): np.kron(swap, np.eye(len(offset))),
        (0, 1): np.kron(swap, second.spread),
    }
    equations = [
        [*shared.items(), ((0, 0), np.kron(upper, first.spread))],
        [*shared.items(), ((0, 2), np.kron(upper, second.spread))],
    ]
    return Problem.from_terms(equations, ("s", "t"), name="ellipsoid_contact")


def ellipsoid_contact(first: Any = _FIRST, second: Any = _SECOND) -> Problem:
    """Where two ellipsoids have a common normal (Iwata, Nakatsukasa and Takeda, 2015).

    With Q_i = S_i⁻¹ and b the offset between the centres, let M = s I + Q_1 + t Q_2 and u = M⁻¹ b. The points
    c_1 + Q_1 u and c_2 − t Q_2 u differ by s u, which is normal to both surfaces if the points lie on them:
    uᵀQ_1u = t² uᵀQ_2u = 1. These conditions say that [[Q_1, M], [M, b bᵀ]] and [[t² Q_2, M], [M, b bᵀ]] are
    singular.

    Parameters
    ----------
    first, second : (array_like, array_like)
        Each is (centre, S), for the points with (x − centre)ᵀ S (x − centre) ≤ 1.

    Returns
    -------
    Problem
        In `s` and `t`. `ellipsoid_distance` solves it, and picks the solution that matters.

    Examples
    --------
    >>> from pmep_num import gallery
    >>> gallery.ellipsoid_contact().sizes
    (4, 4)
    """
    return _contact_problem(*_checked_pair(first, second))


def _gap(direction: Array, first: Ellipsoid, second: Ellipsoid) -> tuple[float, Array]:
    """Between the two supporting planes with this normal, and its gradient."""
    u = direction / (length := np.linalg.norm(direction))
    chord = (
        second.centre - first.centre - sum(q @ u / np.sqrt(u @ q @ u) for q in (first.spread, second.spread))
    )
    return float(u @ chord), (chord - (u @ chord) * u) / length


def _nudged(ellipsoid: Ellipsoid, share: float, rng: np.random.Generator) -> Ellipsoid:
    """In general position. With a symmetry, as spheres or equal centres have, the solutions fill curves."""
    root, count = np.linalg.cholesky(ellipsoid.spread), len(ellipsoid.centre)
    root = root @ (np.eye(count) + share * rng.uniform(-1, 1, (count, count)))
    return Ellipsoid(ellipsoid.centre + share * root @ rng.uniform(-1, 1, count), root @ root.T)


def _normals(first: Ellipsoid, second: Ellipsoid) -> tuple[Array, bool]:
    """The directions u of all solutions, and whether none was in doubt."""
    # Only this function of the core needs a solver.
    from pmep_num.engine import solve_rounded

    found, count = solve_rounded(_contact_problem(first, second)), len(first.centre)
    # The second half of a null vector of the first equation is a multiple of u.
    normals = found.vectors[0][:, count:]
    normals = (normals * np.exp(-0.5j * np.angle((normals**2).sum(axis=1, keepdims=True)))).real
    normals = normals[normals.any(axis=1)]
    return np.vstack([normals, -normals]), bool(len(normals)) and not (
        found.unresolved or found.positive_dimensional
    )


def ellipsoid_distance(first: Any, second: Any) -> float:
    """The distance between two ellipsoids, or minus the shortest move that parts them if they overlap.

    It is the largest gap between two parallel supporting planes. Their normal is among the real solutions of
    `ellipsoid_contact`, so the result is the global optimum. That problem is solved for slightly moved
    ellipsoids, which have no symmetry, and each of the best normals is then refined on those that were given.

    Parameters
    ----------
    first, second : (array_like, array_like)
        Each is (centre, S), for the points with (x − centre)ᵀ S (x − centre) ≤ 1, in any dimension.

    Returns
    -------
    float
        Positive if they are apart, 0 if they touch, and negative if they overlap.

    Raises
    ------
    ProblemError
        If S is not symmetric and positive definite, or the dimensions differ.

    Warns
    -----
    IncompleteWarning
        If solutions stay in doubt. The result is then a lower bound.

    References
    ----------
    Iwata, Nakatsukasa and Takeda, SIAM J. Optim. 25 (2015).

    Examples
    --------
    >>> import numpy as np
    >>> from pmep_num import gallery
    >>> round(gallery.ellipsoid_distance(([0, 0], np.eye(2)), ([3, 4], np.eye(2) / 4)), 12)
    2.0
    """
    from scipy.optimize import minimize

    (origin, near), (centre, far) = _checked_pair(first, second)
    unit, rng = float(np.trace(near + far)) ** 0.5, np.random.default_rng(0)
    pair = Ellipsoid(0 * origin, near / unit**2), Ellipsoid((centre - origin) / unit, far / unit**2)
    starts = [np.eye(len(origin))]
    for share in _NUDGES:
        normals, is_sure = _normals(*(_nudged(own, share, rng) for own in pair))
        starts.append(normals)
        if is_sure:
            break
    else:
        warnings.warn(
            "some common normals are in doubt, so the distance may be too low",
            IncompleteWarning,
            stacklevel=2,
        )

    def loss(direction: Array) -> tuple[float, Array]:
        gap, gradient = _gap(direction, *pair)
        return -gap, -gradient

    directions = np.vstack(starts)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    best = sorted(directions, key=lambda u: loss(u)[0])[: _REFINED * len(origin)]
    return -unit * min(float(minimize(loss, u, jac=True, options={"gtol": _FLAT}).fun) for u in best)
