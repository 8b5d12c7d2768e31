"""Finding what the first draw left out, once the exact count says what that is."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE, GUARD_BITS, Floating, bits_for, with_bits
from ..count.multiplicity import NOT_ISOLATED, ZERO_THRESHOLDS, numerical_multiplicity
from ..dixon.linear_form import linear_form_pencil
from ..eigen.joint import joint_eigenvalues
from ..eigen.staircase import reduce_pencil
from ..newton.digits import looks_zero, missing_bits, refined
from ..newton.multiple import refine_multiple
from ..newton.null_spaces import multiple_points
from ..points import Points
from ..system.memory import pencil_memory
from ..system.system import Terms
from ..task import Workspace
from .clusters import agreed_centres, cluster_centres, deflate

FIRST_RAISED_BITS = 192
# Without max_digits: the highest precision tried, and the work allowed for one attempt. The unit of
# work is a multiplication and addition in a factorisation at low precision.
MAX_AUTOMATIC_DIGITS = 5000
MAX_AUTOMATIC_WORK = 10**9
_EIGENSOLVER_WORK = 25
# Multiple solutions are refined one by one with so many more bits than are wanted.
_EXTRA_BITS = 3 * GUARD_BITS // 2, 4 * GUARD_BITS


def precisions(work: Workspace) -> Iterator[Floating]:
    """Double if the coefficients fit, then twice as many bits each time, without end."""
    if work.scaled.rough is not None:
        yield DOUBLE
    bits = (
        FIRST_RAISED_BITS
        if work.scaled.rough is not None
        else FIRST_RAISED_BITS + math.ceil(2 * work.scaled.scaling.spread)
    )
    while True:
        yield with_bits(bits)
        bits *= 2


def advised_digits(bits: int) -> dict[str, float]:
    """A limit that leaves room for several doublings. The solve stops at the first precision that does."""
    return {"max_digits": max(MAX_AUTOMATIC_DIGITS, math.ceil(4 * bits * math.log10(2)))}


def is_affordable(work: Workspace, operations: float, bits: int) -> bool:
    """Whether so many multiplications and additions may be done in this precision."""
    if work.options.max_digits is not None:
        return work.options.allows(bits)
    highest = bits_for(MAX_AUTOMATIC_DIGITS) + 4 * work.options.wanted_bits
    return bits <= highest and operations * (1 + bits / 256) ** 1.6 <= MAX_AUTOMATIC_WORK


def options_needed(work: Workspace, bits: int, remaining: int) -> dict[str, float]:
    """The limits that must be raised before the pencil is formed and reduced in this precision, if any."""
    area, needed = work.exact_count.pencil.matrices[0].size, dict[str, float]()
    if bits > DOUBLE.bits:
        if not is_affordable(work, area**1.5 + _EIGENSOLVER_WORK * remaining**3, bits):
            needed |= advised_digits(bits)
        if pencil_memory(work.problem, area, bits) > work.options.max_memory:
            needed["max_memory"] = 2 * pencil_memory(work.problem, area, 2 * bits)
    return needed


def _reduced(work: Workspace, arithmetic: Floating, known: Points) -> Array:
    """The reduced pencil without the `known` solutions, with rounding errors of its own on each call."""
    system, counted = work.scaled.system(arithmetic), work.exact_count
    factors = arithmetic.random(work.rng, len(system.equations)) / 3
    jittered = (
        Terms(terms.exponents, arithmetic.tidy(terms.blocks * factor))
        for terms, factor in zip(system.equations, factors, strict=True)
    )
    pencil = linear_form_pencil(replace(system, equations=tuple(jittered)), work.plan.order, counted.pencil)
    return reduce_pencil(
        deflate(pencil, known, system, work.rng), arithmetic, counted.reduced.decisions
    ).matrices


def fit_for_deflation(work: Workspace, arithmetic: Floating, simple: Points) -> Points:
    """The simple solutions with more right bits than the arithmetic has. Only those short of it are touched.

    Their errors would be the same in two computations, whose agreement would then hide them.
    """
    bits = arithmetic.bits + GUARD_BITS
    chosen = simple.log_errors.max(axis=1) > -arithmetic.bits
    for _ in range(2 * (arithmetic is not DOUBLE)):
        if chosen.any():
            simple = refined(simple, chosen, work.scaled, bits, work.rng)
        lost = missing_bits(simple, arithmetic.bits)
        chosen, bits = lost > 0, bits + math.ceil(lost.max(initial=0))
    return simple


def _deflated(arithmetic: Floating, simple: Points) -> Points:
    """In high precision, eigenvalues cost most, so known ones are taken out. In double they are cheap."""
    return simple[:0] if arithmetic is DOUBLE else simple


def further_candidates(work: Workspace, arithmetic: Floating, simple: Points) -> Array:
    """Candidates from the reduced pencil, which has no spurious or infinite eigenvalues."""
    with arithmetic.active():
        return joint_eigenvalues(
            _reduced(work, arithmetic, _deflated(arithmetic, simple)), arithmetic, work.rng
        )


def _isolated(work: Workspace, points: Points) -> Points | None:
    """Of points beside a curve, the isolated solutions with their own multiplicities; None if in doubt."""
    system = work.scaled.system(points.arithmetic)
    listed = zip(points.x, points.log_errors.max(axis=1), points.multiplicities, strict=True)
    found = [numerical_multiplicity(system, *point) for point in listed]
    if None in found or 1 in found:
        return None
    multiplicities = np.array(found, dtype=int)
    return replace(points, multiplicities=multiplicities)[~np.isin(multiplicities, (0, NOT_ISOLATED))]


def _zeros_are_exact(work: Workspace, clusters: Points, simple: Points) -> bool:
    """Whether the coordinates that look zero are no more than the exact count, so that none is only tiny."""
    in_clusters, in_simple = (
        points.multiplicities @ looks_zero(points.arithmetic.log2(points.x), points.log_errors)
        for points in (clusters, simple)
    )
    return all(
        in_clusters[k] + in_simple[k] <= work.exact_count.count_with_zero(k)
        for k in np.flatnonzero(in_clusters).tolist()
    )


def _unsettled(work: Workspace, clusters: Points, simple: Points) -> Array:
    """Which clusters are short of digits, or may have a tiny coordinate that looks zero."""
    wanted = work.options.wanted_bits
    short = (clusters.log_errors.max(axis=1) > -wanted) | (missing_bits(clusters, wanted) > 0)
    with clusters.arithmetic.active():
        if short.any() or _zeros_are_exact(work, clusters, simple):
            return short
        return np.asarray(looks_zero(clusters.arithmetic.log2(clusters.x), clusters.log_errors).any(axis=1))


def _refined(work: Workspace, clusters: Points, chosen: Array, arithmetic: Floating) -> Points:
    """The clusters, with as many of the chosen ones as can be refined one by one."""
    system, better = work.scaled.system(arithmetic), clusters[:0]
    some = clusters[chosen].upper_half() if work.problem.is_real else clusters[chosen]
    for x, size, log_error in zip(some.x, some.multiplicities, some.log_errors.max(axis=1), strict=True):
        if result := refine_multiple(system, x, size, log_error):
            errors = np.full((1, len(x)), result[1])
            better += multiple_points(result[0][None], errors, size[None], arithmetic, work.problem.sizes)
    work.history.append(f"refined {chosen.sum()} multiple solution(s) one by one in {arithmetic.name}")
    merged = ((better.with_conjugates() if work.problem.is_real else better) + clusters).distinct()
    return merged if len(merged) == len(clusters) else clusters


def _agreed_clusters(work: Workspace, arithmetic: Floating, known: Points) -> Points | None:
    """The centres of the clusters, if two independent computations agree on which they are."""
    sizes = list((Counter(work.exact_count.multiplicities) - Counter({1: len(known)})).elements())
    smallest = 1 if work.exact_count.is_positive_dimensional else 2
    with arithmetic.active():
        first = cluster_centres(_reduced(work, arithmetic, known), sizes, smallest, arithmetic, work.rng)
        second = first and cluster_centres(
            _reduced(work, arithmetic, known), sizes, smallest, arithmetic, work.rng
        )
        if first is None or second is None or (errors := agreed_centres(first, second, arithmetic)) is None:
            return None
        if work.problem.is_real:
            # The clusters must also agree with their own conjugates.
            if (mirrored := agreed_centres(first, (first[0].conj(), first[1]), arithmetic)) is None:
                return None
            errors = np.maximum(errors, mirrored)
    return multiple_points(first[0], errors, first[1], arithmetic, work.problem.sizes)


def multiple_solutions(work: Workspace, arithmetic: Floating, simple: Points) -> Points | None:
    """Every solution that is not simple, with the digits wanted; or None if any is in doubt."""
    if (points := _agreed_clusters(work, arithmetic, _deflated(arithmetic, simple))) is None:
        return None
    has_curve, wanted = work.exact_count.is_positive_dimensional, work.options.wanted_bits
    ladder = [DOUBLE.bits] * (arithmetic is DOUBLE and work.options.digits is None)
    ladder += [max(wanted, arithmetic.bits) + extra for extra in _EXTRA_BITS]
    # Only an isolated point has a local algebra.
    ladder = [] if has_curve else [b for b in ladder if work.options.digits or work.options.allows(b)]
    while (unsettled := _unsettled(work, points, simple)).any():
        if not ladder:
            return None
        points = _refined(work, points, unsettled, with_bits(ladder.pop(0)))
    if has_curve:
        with arithmetic.active():
            points = _isolated(work, points)
    if points is None or not work.problem.is_real:
        return points
    return points.upper_half().with_conjugates()


def cluster_bits(work: Workspace) -> int:
    """The least precision in which clusters can be settled."""
    if not work.exact_count.is_positive_dimensional:
        return DOUBLE.bits
    # A product of two of the smallest coefficients must lie above the first of the thresholds for zero.
    spread = math.ceil(2 * work.scaled.scaling.spread / ZERO_THRESHOLDS[0])
    return max(work.options.wanted_bits + GUARD_BITS, FIRST_RAISED_BITS, spread)


def origin(work: Workspace, multiplicity: int) -> Points:
    """The origin as an exact solution."""
    wanted = work.options.wanted_bits + GUARD_BITS
    arithmetic = (
        DOUBLE if work.options.digits is None and work.scaled.rough is not None else with_bits(wanted)
    )
    with arithmetic.active():
        x = arithmetic.array(np.zeros((1, len(work.problem.variables)), complex))
    return multiple_points(
        x, np.full(x.shape, -np.inf), np.array([multiplicity]), arithmetic, work.problem.sizes
    )
