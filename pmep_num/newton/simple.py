"""The test that a solution is simple: Krawczyk's, by sampling.

From well outside the solution's radii, steps with one Jacobian must come back, and the bordered matrices must
stay invertible on the way. At a multiple solution, on a curve or near infinity, the Jacobian changes too fast
for that.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic.interface import random_phases, whole
from ..system.system import Sample
from .bordered import each_times
from .jacobian import Jacobian, size_floor

# The Jacobian must have at least this many right bits.
JACOBIAN_BITS = 10


class _Margins(NamedTuple):
    """Powers of 2: the radii out at which a test starts, those it must come back to, and ‖K⁻¹‖‖ΔK‖ there."""

    probe: int
    back: int
    neumann: int
    moves_vectors: bool


# At a double solution Newton's method stalls up to about 2^6 error estimates away, so a nearer start
# could pass by luck. Radii that come from an uncertainty are bounds, and need less of a margin. But no
# count backs them up, so the vectors go along, without which a linear problem has no term of second order.
ROUNDED = _Margins(probe=14, back=6, neumann=-4, moves_vectors=False)
_UNCERTAIN = _Margins(probe=2, back=0, neumann=-2, moves_vectors=True)


def _comes_back(
    jacobian: Jacobian,
    x: Array,
    vectors: Sequence[Array],
    margins: _Margins,
    log_radii: Array,
    offsets: Array,
) -> Array:
    """Whether steps from x + `offsets` return to within these radii."""
    system, arithmetic = jacobian.system, jacobian.system.arithmetic
    probe = arithmetic.tidy(x + offsets)
    passed = np.ones(len(x), bool)

    end, far = Sample(system, x), Sample(system, probe)
    for terms, e, gain in zip(system.equations, jacobian.equations, jacobian.log_gains, strict=True):
        values = end.values(terms.exponents)
        changes = abs(e.weights - values)
        changes += abs(far.values(terms.exponents) - values) * 2.0 ** (margins.back - margins.probe)
        change = arithmetic.log2(arithmetic.matmul(changes.T, e.row_sums) * e.scales).max(axis=1)
        passed &= gain + np.logaddexp2(change, ROUNDED.back - arithmetic.bits) <= margins.neumann

    if margins.moves_vectors:
        pairs = zip(vectors, jacobian.equations, strict=True)
        vectors = [v - e.inverse.times(each_times(e.slopes, probe - x)) for v, e in pairs]
    for _ in range(2):
        probe, vectors, _ = jacobian.step(probe, vectors)
    return passed & (arithmetic.log2(probe - x) <= log_radii + margins.back).all(axis=1)


def _is_sharp(jacobian: Jacobian, x: Array) -> Array:
    arithmetic = jacobian.system.arithmetic
    log_sizes = arithmetic.log2(abs(x) + size_floor(arithmetic))
    return np.asarray((jacobian.log_errors <= log_sizes - JACOBIAN_BITS).all(axis=1))


def is_simple(jacobian: Jacobian, x: Array, vectors: Sequence[Array], rng: np.random.Generator) -> Array:
    """Whether x is a simple solution, to within the error estimate."""
    arithmetic = jacobian.system.arithmetic
    phases = arithmetic.array(random_phases(rng, x.shape))
    offsets = arithmetic.ldexp(phases, whole(jacobian.log_errors + ROUNDED.probe))
    return _is_sharp(jacobian, x) & _comes_back(jacobian, x, vectors, ROUNDED, jacobian.log_errors, offsets)


def is_determined(
    jacobian: Jacobian, x: Array, vectors: Sequence[Array], log_uncertainty: float, rng: np.random.Generator
) -> Array:
    """Whether x stays a simple, finite solution for all data within the uncertainty.

    The probe goes the way that a random change in the data would move x: off it, the curvature of a
    double solution may not show. Its terms of first and second order can cancel, but not on both sides.
    """
    log2, radii = jacobian.system.arithmetic.log2, jacobian.log_radii(log_uncertainty)
    passed = _is_sharp(jacobian, x) & (radii <= np.maximum(log2(x), 0) - _UNCERTAIN.probe).all(axis=1)
    # A Jacobian from further away is too large at a double solution, and its radii too small.
    radii = np.maximum(radii, log2(x - jacobian.x) + _UNCERTAIN.probe)
    moves = each_times(jacobian.inverse, jacobian.noise * random_phases(rng, jacobian.noise.shape))
    offsets = np.exp2(radii + _UNCERTAIN.probe) * np.exp(1j * np.angle(moves))
    for side in offsets, -offsets:
        if passed.any():
            passed &= _comes_back(jacobian, x, vectors, _UNCERTAIN, radii, side)
    return passed
