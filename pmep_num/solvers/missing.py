"""Finding what the first draw left out, once the exact count says what that is."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE, Floating, bits_for, with_bits
from ..count.multiplicity import NOT_ISOLATED, local_multiplicity
from ..dixon.linear_form import linear_form_pencil
from ..eigen.joint import joint_eigenvalues
from ..eigen.staircase import reduce_pencil
from ..model.memory import pencil_memory
from ..model.system import Terms
from ..refine.clusters import agreed_centres, cluster_centres, deflate, null_vectors
from ..refine.digits import in_precision, looks_zero, missing_bits
from ..refine.points import Points
from .workspace import GUARD_BITS, Workspace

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
    if work.rough is not None:
        yield DOUBLE
    bits = (
        FIRST_RAISED_BITS
        if work.rough is not None
        else FIRST_RAISED_BITS + math.ceil(2 * work.scaling.spread)
    )
    while True:
        yield with_bits(bits)
        bits *= 2


def within_budget(work: Workspace, bits: int, remaining: int) -> bool:
    """Whether the pencil may be formed and reduced in this precision."""
    area = work.census.pencil.matrices[0].size
    if bits <= DOUBLE.bits:
        return True
    if pencil_memory(work.problem, area, bits) > work.max_memory:
        return False
    if work.max_digits is not None:
        return work.allows(bits)
    highest = bits_for(MAX_AUTOMATIC_DIGITS) + 4 * work.wanted_bits
    return bits <= highest and _work(math.sqrt(area), remaining, bits) <= MAX_AUTOMATIC_WORK


def _reduced(work: Workspace, arithmetic: Floating, known: Points) -> Array:
    """The reduced pencil without the `known` solutions, with rounding errors of its own on each call."""
    system, census = work.system(arithmetic), work.census
    factors = arithmetic.random(work.rng, len(system.equations)) / 3
    jittered = (
        Terms(terms.exponents, arithmetic.tidy(terms.blocks * factor))
        for terms, factor in zip(system.equations, factors, strict=True)
    )
    pencil = linear_form_pencil(replace(system, equations=tuple(jittered)), work.plan.order, census.pencil)
    return reduce_pencil(deflate(pencil, known, system), arithmetic, census.reduced.decisions).matrices


def _to_deflate(work: Workspace, arithmetic: Floating, simple: Points) -> Points:
    """In high precision, eigenvalues cost most, so known ones are taken out. In double they are cheap."""
    if arithmetic is DOUBLE:
        return simple[:0]
    known = in_precision(work, simple, arithmetic.bits + GUARD_BITS)
    # Their errors would be the same in two computations, whose agreement would then hide them.
    lost = math.ceil(missing_bits(known, arithmetic.bits).max(initial=0))
    return in_precision(work, known, arithmetic.bits + GUARD_BITS + lost) if lost else known


def further_candidates(work: Workspace, arithmetic: Floating, simple: Points) -> Array:
    """Candidates from the reduced pencil, which has no spurious or infinite eigenvalues."""
    known = _to_deflate(work, arithmetic, simple)
    with arithmetic.active():
        return joint_eigenvalues(_reduced(work, arithmetic, known), arithmetic, work.rng)


def _isolated(work: Workspace, points: Points) -> Points | None:
    """Of points beside a curve, the isolated solutions with their own multiplicities; None if in doubt."""
    arithmetic, system = points.arithmetic, work.system(points.arithmetic)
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
    census, known = work.census, _to_deflate(work, arithmetic, simple)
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
        vectors = null_vectors(work.system(arithmetic), x)
        points = Points(x, vectors, errors, errors.max(axis=1), first[1], arithmetic)
        if errors.max() > -work.wanted_bits or missing_bits(points, work.wanted_bits).max() > 0:
            return None
        if not _zeros_are_exact(work, points, known or simple):
            return None
        if census.is_positive_dimensional:
            if (isolated := _isolated(work, points)) is None:
                return None
            points = isolated
    if work.problem.is_real:
        return points[points.half_plane() >= 0].with_conjugates()
    return points


def cluster_bits(work: Workspace) -> int:
    """The least precision in which clusters can be settled."""
    wanted = DOUBLE.bits if work.digits is None else work.wanted_bits + GUARD_BITS
    if not work.census.is_positive_dimensional:
        return wanted
    # A product of two of the smallest coefficients must lie above the first of the zero lines.
    return max(wanted, FIRST_RAISED_BITS, math.ceil(2 * work.scaling.spread / _ZERO_LINES[0]))


def origin(work: Workspace, multiplicity: int) -> Points:
    """The origin as an exact solution."""
    wanted = work.wanted_bits + GUARD_BITS
    arithmetic = DOUBLE if work.digits is None and work.rough is not None else with_bits(wanted)
    with arithmetic.active():
        x = arithmetic.array(np.zeros((1, len(work.problem.sizes)), complex))
        vectors = null_vectors(work.system(arithmetic), x)
    errors = np.full(x.shape, -np.inf), np.array([1.0 - arithmetic.bits])
    return Points(x, vectors, *errors, np.array([multiplicity]), arithmetic)
