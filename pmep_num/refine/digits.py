"""Bringing simple solutions to the accuracy that was asked for."""

from __future__ import annotations

import math

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE, with_bits
from ..solvers.workspace import GUARD_BITS, Workspace
from .newton import polish
from .points import LOG_SAME_POINT, Points

_PASSES = 4


def looks_zero(log_sizes: Array, log_errors: Array) -> Array:
    return log_sizes <= log_errors + LOG_SAME_POINT


def missing_bits(points: Points, wanted: int) -> Array:
    """For each point, how far its worst coordinate other than zero is from `wanted` right bits."""
    with points.arithmetic.active():
        sizes = points.arithmetic.log2(points.x)
        shortfall = np.where(
            looks_zero(sizes, points.log_errors), -np.inf, points.log_errors - sizes + wanted
        )
    return shortfall.max(axis=1)


def _missing_vector_bits(work: Workspace, points: Points) -> Array:
    """The same for the null vectors, relative to their largest entry once the scaling is undone."""
    with points.arithmetic.active():
        stretches = [
            shifts.max() - (points.arithmetic.log2(block) + shifts).max(axis=1)
            for block, shifts in zip(points.vectors, work.scaling.columns, strict=True)
        ]
    return points.log_vector_errors + np.max(stretches, axis=0) + work.wanted_bits


def in_precision(work: Workspace, points: Points, bits: int) -> Points:
    """Simple solutions polished in an arithmetic of so many bits; of a real problem, half of them."""
    fine = work.system(with_bits(bits))
    if not work.problem.is_real:
        return polish(points, fine, work.rough, work.rng)
    return polish(points[points.half_plane() >= 0], fine, work.rough, work.rng).with_conjugates()


def to_wanted_accuracy(work: Workspace, points: Points) -> Points:
    """Refine, on the exact coefficients, each solution with a coordinate that is short of digits.

    A coordinate that cannot be told from zero is looked at again with twice the digits, and as many
    more as the coefficients span. If it still cannot, it is reported as zero.
    """
    wanted = work.wanted_bits
    zero_bits = 2 * wanted + math.ceil(work.scaling.spread)
    for _ in range(_PASSES):
        with points.arithmetic.active():
            is_zero = looks_zero(points.arithmetic.log2(points.x), points.log_errors)
        zero_gap = np.where(is_zero, points.log_errors + zero_bits, -np.inf).max(axis=1)
        gaps = np.maximum(missing_bits(points, wanted + (GUARD_BITS // 2 if work.digits else 0)), zero_gap)
        if work.digits is not None:
            gaps = np.maximum(gaps, _missing_vector_bits(work, points))
        if not (short := gaps > 0).any():
            break
        bits = max(points.arithmetic.bits + math.ceil(gaps.max()), DOUBLE.bits) + GUARD_BITS // 2
        bits = GUARD_BITS * math.ceil(bits / GUARD_BITS)
        if work.digits is None and not work.allows(bits):
            break
        work.announce("refinement in high precision")
        # Two conjugates can have different estimates, and only one of them be short.
        chosen = points[short].with_conjugates().distinct() if work.problem.is_real else points[short]
        points = (in_precision(work, chosen, bits) + points[~short]).distinct()
        work.history.append(f"refined {short.sum()} solution(s) by Newton's method in {with_bits(bits).name}")
    return points
