"""The points at which matrices come nearest to losing rank, by Gauss-Newton steps in double.

A step minimises the block of each P_i(x) between its singular vectors from the rank-th on, relative to the
size of its terms.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..options import LEAST_UNCERTAINTY
from ..points import LOG_SAME_POINT, Points, looks_zero
from ..system.system import FloatingSystem, Sample

FIT_STEPS = 6
# A fit may need this many times the uncertainty, as norms are estimates, and least squares no maximum.
FIT_MARGIN = 4


class Fit(NamedTuple):
    """`changes` (m,) is the least relative change in the coefficients that makes every rank drop at x.

    `log_sensitivities` (m, d) is log2 of how far a unit change would move x.
    """

    x: Array
    changes: Array
    log_sensitivities: Array


def _linearised(system: FloatingSystem, x: Array, floor: Array, ranks: Sequence[int]) -> tuple[Array, Array]:
    """The residuals (m, rows), and their Jacobian."""
    sample, residuals, slopes = Sample(system, x), [], []
    for i, (terms, rank) in enumerate(zip(system.equations, ranks, strict=True)):
        sizes = np.exp2(sample.log_size(i, floor))
        sizes = np.where(sizes > 0, sizes, 1)[:, None, None]
        left, values, right = np.linalg.svd(np.nan_to_num(sample.matrices(terms) / sizes))
        left, right = left[:, :, rank - 1 :].conj(), right[:, rank - 1 :].conj()
        blocks = np.einsum("mja,tjk,mbk->tmab", left, terms.blocks, right, optimize=True)
        gradients = sample.gradients(terms.exponents)
        slopes.append(np.einsum("ktm,tmc->mck", gradients, blocks.reshape(*blocks.shape[:2], -1)) / sizes)
        diagonal = values[:, None, rank - 1 :] * np.eye(*blocks.shape[2:])
        residuals.append(diagonal.reshape(len(x), -1))
    return np.hstack(residuals), np.nan_to_num(np.hstack(slopes))


def best_fit(system: FloatingSystem, points: Points, ranks: Sequence[int], steps: int = FIT_STEPS) -> Fit:
    """The best of the points and so many steps from them, for falling below these ranks."""
    x = DOUBLE.array(points.x) + 0j
    best = Fit(x.copy(), np.full(len(x), np.inf), np.full(x.shape, np.inf))
    with DOUBLE.active():
        # Where all terms vanish with a coordinate, no computed zero would be small beside them.
        floor = looks_zero(DOUBLE.log2(x), points.log_errors) * 1.0
        for _ in range(steps + 1 if len(x) else 0):
            residuals, jacobian = _linearised(system, x, floor, ranks)
            inverse = np.linalg.pinv(jacobian, 0)
            now = Fit(x, residuals.max(axis=1), DOUBLE.log2(abs(inverse).sum(axis=2)))
            is_better = (now.changes < best.changes) & jacobian.any(axis=(1, 2)) | np.isinf(best.changes)
            for kept, new in zip(best, now, strict=True):
                kept[is_better] = new[is_better]
            x = x - np.einsum("mkc,mc->mk", inverse, residuals)
    return best


def with_sharp_crossings(system: FloatingSystem, points: Points, log_uncertainty: float) -> Points:
    """Multiple critical points, refined where W loses two ranks: at a crossing, that system is regular."""
    if not len(points) or system.sizes[0] == 1:
        return points
    fit, arithmetic = best_fit(system, points, [system.sizes[0] - 1]), points.arithmetic
    with arithmetic.active():
        changes = np.maximum(DOUBLE.log2(fit.changes), max(log_uncertainty, 1 - DOUBLE.bits))
        errors = np.logaddexp2(fit.log_sensitivities + changes[:, None], DOUBLE.log2(fit.x) + 1 - DOUBLE.bits)
        x = arithmetic.array(fit.x)
        is_better = (errors < points.log_errors) & (
            arithmetic.log2(x - points.x) <= points.log_errors + LOG_SAME_POINT
        )
    is_better = is_better.all(axis=1) & (
        fit.changes <= FIT_MARGIN * max(2**log_uncertainty, LEAST_UNCERTAINTY)
    )
    sharp = replace(points, x=x, log_errors=errors)[is_better] + points[~is_better]
    return sharp.symmetric(system.is_real)
