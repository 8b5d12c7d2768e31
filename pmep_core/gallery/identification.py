"""Globally optimal identification of an ARMA(1,1) model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..docstrings import documented
from ..errors import ProblemError
from ..matrices import coefficient, exact_entries
from ..problem import Problem

_SAMPLES = "2.4130 1.0033 1.2378 -0.72191 -0.81745 -2.2918 0.18213 0.073557 0.55248 2.0180 2.6593 1.1791"


@documented
def arma(samples: Sequence[Any] | None = None) -> Problem:
    """The stationary points (α, γ) of the misfit of an ARMA(1,1) model, after Vermeersch and De Moor.

    The least ‖e‖² with y_k + α y_(k−1) = e_k + γ e_(k−1) is rᵀD⁻¹r. Here r_k = y_(k+1) + α y_k, and D is
    tridiagonal, with 1 + γ² on its diagonal and γ beside it. With D f + r = 0, the derivatives of that
    equation, and ∂(rᵀf) = 0, a tall matrix has the null vector (1, f, ∂f/∂α, ∂f/∂γ).
    The default samples are the twelve of Hochstenbach, Košir and Plestenjak (arXiv 2212.01867).

    Parameters
    ----------
    samples : sequence of numbers, optional
        The series y.

    Returns
    -------
    Problem
        A tall one.

    Raises
    ------
    {bad_input}

    Examples
    --------
    >>> from pmep_num import gallery
    >>> gallery.arma([2, 1, 3, -1]).overdetermined
    True
    """
    given = np.array(_SAMPLES.split() if samples is None else samples, dtype=object)
    if given.size < 3 or given.size != max(given.shape):
        raise ProblemError(f"the samples must be a list of three or more numbers, not of shape {given.shape}")
    y = exact_entries(coefficient(given.reshape(1, -1), "the samples", "any"))[0]
    n, earlier, later = len(y) - 1, y[:-1], y[1:]
    identity, beside = np.eye(n, dtype=int), np.eye(n, k=1, dtype=int) + np.eye(n, k=-1, dtype=int)
    one, by_alpha, by_gamma, by_square = np.zeros((4, 3 * n + 2, 3 * n + 1), dtype=object)
    rows = [slice(k * n, (k + 1) * n) for k in range(3)]
    f, f_alpha, f_gamma = (slice(part.start + 1, part.stop + 1) for part in rows)
    for down, across in zip(rows, (f, f_alpha, f_gamma), strict=True):
        one[down, across], by_gamma[down, across], by_square[down, across] = identity, beside, identity
    one[rows[0], 0], by_alpha[rows[0], 0], one[rows[1], 0] = later, earlier, earlier
    one[rows[2], f], by_gamma[rows[2], f] = beside, 2 * identity
    one[-2, f] = earlier
    for row, across in (-2, f_alpha), (-1, f_gamma):
        one[row, across], by_alpha[row, across] = later, earlier
    terms = {(0, 0): one, (1, 0): by_alpha, (0, 1): by_gamma, (0, 2): by_square}
    return Problem.from_terms([terms], ("alpha", "gamma"), name="arma", overdetermined=True)
