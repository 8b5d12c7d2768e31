"""Mathieu's two-parameter problem: the vibrations of an elliptic membrane."""

from __future__ import annotations

import numpy as np

from ..docstrings import documented
from ..errors import ProblemError
from ..matrices import Array, Matrix
from ..problem import Problem
from .plates import require_positive

# For each class of modes, whether it is even about the major axis, and about the minor axis.
_SYMMETRIES = {
    "ce_even": (True, True),
    "ce_odd": (True, False),
    "se_odd": (False, True),
    "se_even": (False, False),
}


def _second_derivative(length: float, size: int, is_even: tuple[bool, bool]) -> tuple[Array, Array]:
    """Chebyshev collocation at `size` inner nodes of [0, length], with u' = 0 or u = 0 at each end."""
    from numpy.polynomial import chebyshev

    nodes, basis = chebyshev.chebpts2(size + 2), np.eye(size + 2)
    values, slopes, curvatures = (chebyshev.chebval(nodes, chebyshev.chebder(basis, k)).T for k in range(3))
    ends = [(slopes if even else values)[end] for even, end in zip(is_even, (0, -1), strict=True)]
    cardinal = np.linalg.inv(np.vstack([values[1:-1], *ends]))[:, :size]
    return curvatures[1:-1] @ cardinal * (2 / length) ** 2, (nodes[1:-1] + 1) * length / 2


def _central_differences(length: float, size: int, is_even: tuple[bool, bool]) -> tuple[Matrix, Array]:
    """The same at the midpoints of `size` equal cells. A mirror image beyond each end sets its condition."""
    from scipy.sparse import diags_array

    step, diagonal = length / size, np.full(size, -2.0)
    diagonal[0] += 1 if is_even[0] else -1
    diagonal[-1] += 1 if is_even[1] else -1
    matrix = diags_array(
        [np.ones(size - 1), diagonal, np.ones(size - 1)], offsets=[-1, 0, 1], shape=(size, size)
    )
    return matrix / step**2, (np.arange(size) + 0.5) * step


@documented
def mathieu(
    major: float = 2.0, minor: float = 1.0, *, size: int = 16, symmetry: str = "ce_even", sparse: bool = False
) -> Problem:
    """Mathieu's equations for an elliptic membrane with a fixed edge (DLMF 28.32 and 28.33).

    Separation in elliptic coordinates gives::

        G'' + (a − 2q cos 2η) G = 0 on [0, π/2],    F'' − (a − 2q cosh 2ξ) F = 0 on [0, ξ_0],

    where tanh ξ_0 = minor / major and F(ξ_0) = 0. A mode has the wavenumber 2 √(q / (major² − minor²)).

    Parameters
    ----------
    major, minor : float
        The semi-axes, the larger first.
    size : int
        The order of each equation. Of the size² solutions, those with the smallest q are accurate.
    symmetry : {"ce_even", "ce_odd", "se_odd", "se_even"}
        The kind of G.
    sparse : bool
        Use tridiagonal matrices, from central differences at the midpoints of `size` cells, in place of a
        collocation. They suit `solve_near`.

    Returns
    -------
    Problem
        Linear, in a and q.

    Raises
    ------
    {bad_input}

    Examples
    --------
    >>> from pmep_num import gallery, solve_near
    >>> solve_near(gallery.mathieu(), {"q": 0}, 1)["q"].real.round(4)
    array([2.675])
    """
    require_positive(major=major, minor=minor, size=size)
    if major <= minor:
        raise ProblemError(f"the major semi-axis {major} must be longer than the minor one, {minor}")
    if symmetry not in _SYMMETRIES:
        raise ProblemError(f"symmetry must be one of {', '.join(_SYMMETRIES)}, not {symmetry!r}")
    discretise, diagonal = _second_derivative, np.diag
    if sparse:
        from scipy.sparse import diags_array

        discretise, diagonal = _central_differences, diags_array
    angular, eta = discretise(np.pi / 2, size, _SYMMETRIES[symmetry])
    radial, xi = discretise(np.arctanh(minor / major), size, (_SYMMETRIES[symmetry][0], False))
    rows = [
        [angular, diagonal(-np.ones(size)), diagonal(2 * np.cos(2 * eta))],
        [radial, diagonal(np.ones(size)), diagonal(-2 * np.cosh(2 * xi))],
    ]
    return Problem.from_mep(rows, ("a", "q"), name="mathieu")
