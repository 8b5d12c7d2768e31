"""Newton's method for many points at once: confirming candidates, and polishing them to more digits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..points import Points
from ..system.system import FloatingSystem
from .jacobian import JACOBIAN_BITS, LOG_CONVERGED, ROUNDED, Jacobian, batches, random_borders

# The most rounds that a candidate gets, while solutions are missing.
PATIENT_ROUNDS = 12


def _own_parts(vectors: Sequence[Array], system: FloatingSystem) -> tuple[Array, ...]:
    """The null vectors in those of `system.regular`."""
    return tuple(block[:, :size] for block, size in zip(vectors, system.sizes, strict=True))


def newton_rounds(
    system: FloatingSystem, x: Array, rng: np.random.Generator, log_uncertainty: float = -np.inf
) -> Iterator[Points]:
    """Round after round, the points newly confirmed as simple solutions."""
    arithmetic, given = system.arithmetic, system
    with arithmetic.active():
        system, x = given.regular, arithmetic.array(x) + 0j
        borders = random_borders(system, len(x), rng)
    while len(x):
        confirmed, going = Points.none(given.count, given.sizes), np.zeros(len(x), bool)
        with arithmetic.active():
            for rows in batches(system, len(x)):
                jacobian = Jacobian(system, x[rows], [(left[rows], right[rows]) for left, right in borders])
                first, vectors, leap = jacobian.step(system, x[rows], [e.right for e in jacobian.equations])
                second, vectors, last = jacobian.step(system, first, vectors)
                done = (last <= jacobian.log_errors + LOG_CONVERGED).all(axis=1)
                if done.any() and log_uncertainty > -np.inf:
                    done &= jacobian.is_determined(second, vectors, log_uncertainty, rng)
                elif done.any():
                    done &= jacobian.is_simple(second, vectors, rng)
                errors = np.maximum(jacobian.log_errors, last)
                logs = errors, jacobian.log_vector_errors, jacobian.log_sensitivities
                confirmed += Points.simple(second, _own_parts(vectors, given), *logs, arithmetic)[done]
                # Far from a solution, a second step with the old Jacobian can do harm.
                x[rows] = np.where((last.max(axis=1) < leap.max(axis=1))[:, None], second, first)
                is_stuck = (leap <= jacobian.log_errors + LOG_CONVERGED).all(axis=1)
                going[rows] = ~done & ~is_stuck & (arithmetic.log2(x[rows]) < np.inf).all(axis=1)
                for (left, right), e in zip(borders, jacobian.equations, strict=True):
                    left[rows], right[rows] = e.left, e.right
        x, borders = x[going], [(left[going], right[going]) for left, right in borders]
        yield confirmed


def _polish_with(
    rough: FloatingSystem, fine: FloatingSystem, points: Points, rng: np.random.Generator
) -> tuple[Points, Array]:
    """Steps with a rough Jacobian and fine residuals. Returns the points, and which ones arrived."""
    arithmetic, gained = fine.arithmetic, fine.arithmetic.bits - rough.arithmetic.bits
    given, rough, fine = fine, rough.regular, fine.regular
    jacobian = Jacobian(rough, rough.arithmetic.array(points.x), random_borders(rough, len(points), rng))
    x, vectors = arithmetic.array(points.x), [arithmetic.array(e.right) for e in jacobian.equations]
    errors, vector_errors = jacobian.log_errors - gained, jacobian.log_vector_errors - gained
    arrived, going, before = np.zeros(len(x), int), np.ones(len(x), bool), np.full(len(x), np.inf)
    for turn in range(arithmetic.bits):
        previous = np.hstack(vectors)
        x, vectors, step = jacobian.step(fine, x, vectors)
        # A coordinate can be exact from the start while its vectors are still on their way.
        vector_step = arithmetic.log2(np.hstack(vectors) - previous).max(axis=1)
        excess = np.maximum((step - errors).max(axis=1), vector_step - vector_errors)
        arrived = np.where(excess <= LOG_CONVERGED, arrived + 1, 0)
        going &= (arrived > 0) | (excess < before - LOG_CONVERGED) | (turn < 2)
        before = excess
        if not (going & (arrived < 2)).any():
            break
    stayed = (arithmetic.log2(x - arithmetic.array(points.x)) <= points.log_errors + ROUNDED.back).all(axis=1)
    logs = np.maximum(errors, step), np.maximum(vector_errors, vector_step), jacobian.log_sensitivities
    return Points.simple(x, _own_parts(vectors, given), *logs, arithmetic), stayed & (arrived > 1)


def polish(
    points: Points, fine: FloatingSystem, rough: FloatingSystem | None, rng: np.random.Generator
) -> Points:
    """Simple solutions to the precision of `fine`. One that does not get there is returned as it was.

    The Jacobian is taken in the `rough` precision for as long as that converges, which replaces
    the fine factorisations by matrix products.
    """
    arithmetic = fine.arithmetic
    polished = Points.none(fine.count, fine.sizes)
    with arithmetic.active():
        if rough is not None:
            late = np.ones(len(points), bool)
            for rows in batches(fine, len(points)):
                moved, arrived = _polish_with(rough, fine, points[rows], rng)
                polished, late[rows] = polished + moved[arrived], ~arrived
            points = points[late]
    # Convergence is quadratic from at least a few right bits.
    rounds = range(int(np.log2(arithmetic.bits)) + DOUBLE.bits // JACOBIAN_BITS)
    renewed = Points.none(fine.count, fine.sizes)
    for _, confirmed in zip(rounds, newton_rounds(fine, points.x, rng), strict=False):
        renewed += confirmed
    return polished + (renewed + points).distinct()
