"""Confirming the eigenpairs of one large equation in O(n²) each, with no factorisation.

An eigensolver gives every candidate with both null vectors. Each is an exact solution of a problem
within its backward error η, so its disc of radius κη holds a solution, to first order. Discs that are
far apart hold simple ones. One two-sided Rayleigh step then leaves an error of second order.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..merging import nearest, with_conjugates
from ..points import Points
from ..system.system import FloatingSystem, Sample
from .bordered import Borders
from .iteration import newton_rounds, rayleigh_step
from .jacobian import residual_vectors

# Below this order, factoring is as quick.
_LEAST_SIZE = 32
# A disc must be 2^10 of its radii away from other candidates and from infinity.
_LOG_APART = 10
# Vectors are kept as they came if their backward error is within 2^8 ε.
_LOG_BACKWARD = 8 - DOUBLE.bits


def is_worth_it(sizes: Sequence[int], order: int) -> bool:
    """Whether a factorisation for each candidate would cost more than its share of the eigensolver."""
    return max(sizes) >= _LEAST_SIZE and max(sizes) ** 3 > order**2


def _log_gaps(x: Array, log_radii: Array, is_real: bool) -> Array:
    """(m,): log2 of the distance to the nearest other candidate or to infinity, in each one's own radii."""
    radii = np.exp2(log_radii)
    _, to_others = nearest(x, with_conjugates(x) if is_real else x, radii, skips_own=True)
    return np.log2(np.minimum(to_others, (np.maximum(abs(x), 1) / radii).min(axis=1)))


def rounds_from_eigenvectors(
    system: FloatingSystem,
    x: Array,
    borders: Sequence[tuple[Array, Array]],
    rng: np.random.Generator,
    log_uncertainty: float = -np.inf,
) -> Iterator[Points]:
    """As `newton_rounds`, in double. Only candidates that need it are factored, and crowded ones last."""
    with DOUBLE.active():
        jacobian, moved, vectors, _, log_steps = rayleigh_step(
            system, x, [Borders.of(*pair) for pair in borders]
        )
        sample, residuals = Sample(system, moved), residual_vectors(system, moved, vectors)
        log_backward = np.max(
            [
                DOUBLE.log_lengths(r) - DOUBLE.log_lengths(v) - sample.log_size(i, np.zeros(1))
                for i, (r, v) in enumerate(zip(residuals, vectors, strict=True))
            ],
            axis=0,
        )
        radii = np.maximum(jacobian.log_radii(np.maximum(log_backward, 1 - DOUBLE.bits)[:, None]), log_steps)
        gaps = _log_gaps(x, np.maximum(radii, jacobian.log_radii(log_uncertainty)), system.is_real)
        is_apart = gaps > _LOG_APART
        done = is_apart & (log_backward <= _LOG_BACKWARD)
        errors = np.maximum(jacobian.log_errors, radii - gaps[:, None])
        logs = errors, -gaps, jacobian.log_sensitivities
        confirmed = Points.simple(moved, vectors, *logs, DOUBLE)[done]
    clear = newton_rounds(system, moved[is_apart & ~done], rng, log_uncertainty)
    yield confirmed + next(clear, confirmed[:0])
    yield next(clear, confirmed[:0])
    yield from chain(clear, newton_rounds(system, x[~is_apart], rng, log_uncertainty))
