"""Finding what the first draw left out, once the exact count says what that is."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE, GUARD_BITS, Floating, bits_for, with_bits
from ..count.multiplicity import NOT_ISOLATED, local_multiplicity
from ..dixon.linear_form import linear_form_pencil
from ..eigen.joint import joint_eigenvalues
from ..eigen.staircase import reduce_pencil
from ..model.memory import pencil_memory
from ..model.system import Terms
from ..refine.clusters import agreed_centres, cluster_centres, deflate, null_vectors
from ..refine.digits import looks_zero, missing_bits, refined
from ..refine.points import Points
from .workspace import Workspace

FIRST_RAISED_BITS = 192
# Without max_digits: the highest precision tried, and the work allowed for one attempt. The unit of
# work is a multiplication and addition in a factorisation at low precision.
MAX_AUTOMATIC_DIGITS = 5000
MAX_AUTOMATIC_WORK = 10**9
_EIGENSOLVER_WORK = 25
# Beside a curve, ranks must come out the same with zero drawn at both these powers of a point's error.
_ZERO_LINES = 1 / 2, 3 / 4


def _work(order: float, remaining: int, bits: int) -> float:
    return (order**3 + _EIGENSOLVER_WORK * remaining**3) * (1 + bits / 256) ** 1.6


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


def within_budget(work: Workspace, bits: int, remaining: int) -> bool:
    """Whether the pencil may be formed and reduced in this precision."""
    area = work.census.pencil.matrices[0].size
    if bits <= DOUBLE.bits:
        return True
    if pencil_memory(work.problem, area, bits) > work.options.max_memory:
        return False
    if work.options.max_digits is not None:
        return work.options.allows(bits)
    highest = bits_for(MAX_AUTOMATIC_DIGITS) + 4 * work.options.wanted_bits
    return bits <= highest and _work(math.sqrt(area), remaining, bits) <= MAX_AUTOMATIC_WORK


def _reduced(work: Workspace, arithmetic: Floating, known: Points) -> Array:
    """The reduced pencil without the `known` solutions, with rounding errors of its own on each call."""
    system, census = work.scaled.system(arithmetic), work.census
    factors = arithmetic.random(work.rng, len(system.equations)) / 3
    jittered = (
        Terms(terms.exponents, arithmetic.tidy(terms.blocks * factor))
        for terms, factor in zip(system.equations, factors, strict=True)
    )
    pencil = linear_form_pencil(replace(system, equations=tuple(jittered)), work.plan.order, census.pencil)
    return reduce_pencil(deflate(pencil, known, system), arithmetic, census.reduced.decisions).matrices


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
    arithmetic, system = points.arithmetic, work.scaled.system(points.arithmetic)
    found = []
    for x, errors, size in zip(points.x, points.log_errors, points.multiplicities, strict=True):
        verdicts = {
            local_multiplicity(system, x, size, share * errors.max() - arithmetic.log_rank_tolerance)
            for share in _ZERO_LINES
        }
        found.append(verdicts.pop() if len(verdicts) == 1 else None)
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
        in_clusters[k] + in_simple[k] <= work.census.count_with_zero(k)
        for k in np.flatnonzero(in_clusters).tolist()
    )


def multiple_solutions(work: Workspace, arithmetic: Floating, simple: Points) -> Points | None:
    """Every solution that is not simple, if two independent computations agree on all of them."""
    census, known = work.census, _deflated(arithmetic, simple)
    sizes = list((Counter(census.multiplicities) - Counter({1: len(known)})).elements())
    smallest = 1 if census.is_positive_dimensional else 2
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
        x = np.where(looks_zero(arithmetic.log2(first[0]), errors), arithmetic.array([0j]), first[0])
        vectors = null_vectors(work.scaled.system(arithmetic), x)
        points = Points(x, vectors, errors, errors.max(axis=1), first[1], arithmetic)
        if (
            errors.max() > -work.options.wanted_bits
            or missing_bits(points, work.options.wanted_bits).max() > 0
        ):
            return None
        if not _zeros_are_exact(work, points, simple):
            return None
        if census.is_positive_dimensional:
            if (isolated := _isolated(work, points)) is None:
                return None
            points = isolated
    return points.upper_half().with_conjugates() if work.problem.is_real else points


def cluster_bits(work: Workspace) -> int:
    """The least precision in which clusters can be settled."""
    wanted = DOUBLE.bits if work.options.digits is None else work.options.wanted_bits + GUARD_BITS
    if not work.census.is_positive_dimensional:
        return wanted
    # A product of two of the smallest coefficients must lie above the first of the zero lines.
    return max(wanted, FIRST_RAISED_BITS, math.ceil(2 * work.scaled.scaling.spread / _ZERO_LINES[0]))


def origin(work: Workspace, multiplicity: int) -> Points:
    """The origin as an exact solution."""
    wanted = work.options.wanted_bits + GUARD_BITS
    arithmetic = (
        DOUBLE if work.options.digits is None and work.scaled.rough is not None else with_bits(wanted)
    )
    with arithmetic.active():
        x = arithmetic.array(np.zeros((1, len(work.problem.sizes)), complex))
        vectors = null_vectors(work.scaled.system(arithmetic), x)
    errors = np.full(x.shape, -np.inf), np.array([1.0 - arithmetic.bits])
    return Points(x, vectors, *errors, np.array([multiplicity]), arithmetic)
