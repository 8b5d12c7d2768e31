"""Newton's method for a multiple solution, on its local algebra.

Near an m-fold solution x*, the Macaulay matrix at x has m small singular values. Shifting their vectors
by one degree in x_k is multiplication by x_k − x_k(x) in the local algebra (Möller and Stetter), so its
trace over m is the step to x*. The series is cut one degree past the algebra's depth, which leaves
an error of second order.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import GUARD_BITS
from ..system.system import FloatingSystem
from .local_series import macaulay_matrices

# Powers of the error below which a pivot may count as zero. Far from the origin, true pivots are small too.
_ZERO_THRESHOLDS = 1 / 2, 3 / 4, 1


def _step(system: FloatingSystem, x: Array, multiplicity: int, log_zero: float) -> Array | None:
    """None unless x looks like a solution of this multiplicity, with pivots below 2^log_zero as zeros."""
    arithmetic, before = system.arithmetic, 0
    log_scale = log_zero - arithmetic.log_rank_tolerance
    for monomials, matrix in macaulay_matrices(system, x, log_scale):
        # Once the dimension is reached it stays, however small the next degree's pivots are.
        rank = matrix.shape[1] - multiplicity if before == multiplicity else None
        skeleton = arithmetic.skeleton(matrix, rank, log_scale=log_scale)
        if len(skeleton.free) == before == multiplicity:
            dual = arithmetic.null_basis(skeleton).reshape(len(monomials), -1, multiplicity)
            lower = np.array([m for m in monomials if sum(m) < sum(monomials[-1])])
            base, *shifted = (
                np.vstack([dual[monomials.index(tuple(m))] for m in lower + shift])
                for shift in np.eye(len(x) + 1, len(x), -1, dtype=int)
            )
            rows = arithmetic.skeleton(base.T, multiplicity).pivots
            traces = [np.trace(arithmetic.solve(base[rows], block[rows])) for block in shifted]
            return arithmetic.array(traces) / multiplicity
        if not before < len(skeleton.free) <= multiplicity:
            break
        before = len(skeleton.free)
    return None


def refine_multiple(
    system: FloatingSystem, x: Array, multiplicity: int, log_error: float
) -> tuple[Array, float] | None:
    """The solution to three quarters of the system's bits or more, and log2 of its error.

    That estimate is the size of a last step, so it is generous. None if the steps do not shrink fast.
    """
    arithmetic = system.arithmetic
    # A failed factorisation gives None, and the caller then leaves the cluster in doubt.
    with arithmetic.active(), suppress(np.linalg.LinAlgError):
        x = arithmetic.array(x)
        unit, guard = max(arithmetic.log2(x).max(), 0), min(arithmetic.bits / 4, GUARD_BITS)
        # The first step may be as long as the error was said to be, and a little more.
        enough, allowed = unit + guard - arithmetic.bits, log_error * 3 / 4
        while True:
            steps = (_step(system, x, multiplicity, power * log_error) for power in _ZERO_THRESHOLDS)
            if (step := next((step for step in steps if step is not None), None)) is None:
                break
            x, size = arithmetic.tidy(x + step), arithmetic.log2(step).max()
            if size <= enough:
                return x, max(size + 1, enough - guard / 2)
            if not size < allowed:
                break
            log_error, allowed = max(size * 3 / 2, enough), size + min(size / 4, -1)
    return None
