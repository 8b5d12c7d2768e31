"""The ellipsoidal wave equation: the vibrations of a solid ellipsoid's interior."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..docstrings import documented
from ..errors import ProblemError
from ..problem import Problem
from .plates import require_positive


@documented
def ellipsoid(
    axes: Sequence[float] = (1.0, 1.5, 2.0), *, size: int = 6, parity: Sequence[int] | str = (0, 0, 0)
) -> Problem:
    """Waves in an ellipsoid (Plestenjak, Gheorghiu and Hochstenbach, J. Comput. Phys. 298, 2015).

    For semi-axes x0 < y0 < z0, put b² = z0² − y0² and c = (z0² − x0²) / b². With the parities ρ, σ, τ::

        t(t−1)(t−c) F'' + [(ρ+½)(t−1)(t−c) + (σ+½) t(t−c) + (τ+½) t(t−1)] F'
            + [λ − λ0 + (μ + μ0) t + η t²] F = 0

    where 4λ0 = (ρ+τ)² + c (ρ+σ)² and 4μ0 = s(s+1) for s = ρ + σ + τ. It is collocated at `size` Chebyshev
    points on each of (c, z0²/b²), (1, c) and (0, 1), with F = 0 at z0²/b². A mode has the frequency 2 √η / b.

    Parameters
    ----------
    axes : sequence of float
        The semi-axes.
    size : int
        The order of each equation.
    parity : sequence of int or str
        ρ, σ and τ, each 0 or 1.

    Returns
    -------
    Problem
        Linear, in three variables.

    Raises
    ------
    {bad_input}

    Examples
    --------
    >>> from pmep_num import gallery
    >>> gallery.ellipsoid(size=4).sizes
    (4, 4, 4)
    """
    from numpy.polynomial import chebyshev

    if len(axes) != 3 or len(parity) != 3 or not set(map(str, parity)) <= {"0", "1"}:
        raise ProblemError(
            f"an ellipsoid needs three semi-axes and three parities 0 or 1, not {axes} and {parity}"
        )
    require_positive(x0=axes[0], y0=axes[1], z0=axes[2], size=size)
    if not axes[0] < axes[1] < axes[2] or size < 2:
        raise ProblemError(f"the semi-axes {axes} must ascend, and size must be 2 or more")
    (x2, y2, z2), (rho, sigma, tau) = np.square(axes), map(int, parity)
    c, total, equations = (z2 - x2) / (z2 - y2), rho + sigma + tau, []
    for start, end, is_fixed in (c, z2 / (z2 - y2), True), (1, c, False), (0, 1, False):
        # The value at a fixed end is 0, so that node is left out.
        nodes = chebyshev.chebpts2(size + is_fixed)
        values, *derivatives = (
            chebyshev.chebval(nodes, chebyshev.chebder(np.eye(len(nodes)), k)).T for k in range(3)
        )
        first, second = (
            np.linalg.solve(values.T, d.T).T[:size, :size] * (2 / (end - start)) ** k
            for k, d in enumerate(derivatives, 1)
        )
        t = (start + (nodes[:size] + 1) * (end - start) / 2)[:, None]
        drift = (rho + 0.5) * (t - 1) * (t - c) + (sigma + 0.5) * t * (t - c) + (tau + 0.5) * t * (t - 1)
        shift = total * (total + 1) * t / 4 - ((rho + tau) ** 2 + c * (rho + sigma) ** 2) / 4
        one = np.eye(size)
        constant = t * (t - 1) * (t - c) * second + drift * first + shift * one
        equations.append({(0, 0, 0): constant, (1, 0, 0): one, (0, 1, 0): t * one, (0, 0, 1): t**2 * one})
    return Problem.from_terms(equations, ("lam", "mu", "eta"), name="ellipsoid")
