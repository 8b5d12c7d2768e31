"""The self-checks for uncertain data, in double and with no exact count.

A simple solution counts if it stays simple and finite for all data within the uncertainty. Unless those
meet the Bézout bound, the pencil is reduced together with its perturbed twins, which removes what the
data cannot tell from infinity. The clusters that remain are the multiple solutions.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np

from pmep_core import ProblemError
from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..count.curves import are_apart_on_a_line, has_curve, witness_order
from ..count.multiplicity import NOT_ISOLATED, numerical_multiplicity
from ..count.normal_rank import numerical_rank
from ..eigen.means import Clusters, cluster_means
from ..eigen.staircase import reduce_copies
from ..eigen.twins import TwinRanks, twin_pencils
from ..newton.scales import Scale, at_own_scales, scales_of
from ..newton.null_spaces import loses_rank, multiple_points
from ..points import Points
from ..system.system import FloatingSystem
from ..task import Draw, Outcome, Workspace
from .confirm import EAGER_ROUNDS, absorb, rounds_of

# Fresh twins and projections are drawn up to so many times while anything is in doubt.
_ATTEMPTS = 3
# A mean must be known to this power of the uncertainty, or its cluster counts as unresolved.
_LEAST_ACCURACY = 1 / 3
# The test on a line is tried first if its one matrix is at most so many times the pencil's in area.
_LINE_AREA = 4


def _radii(work: Workspace, simple: Points) -> Array:
    return np.exp2(np.maximum(simple.log_sensitivities + work.options.log_uncertainty, simple.log_errors))


def _has_curve(work: Workspace, system: FloatingSystem, outcome: Outcome) -> bool:
    work.announce("test for curves")
    pencils = partial(twin_pencils, log_uncertainty=work.options.log_uncertainty, rng=work.rng)
    if are_apart_on_a_line(
        system, partial(pencils, order=work.plan.order), _LINE_AREA * work.plan.area, work.rng
    ):
        return False
    if (order := witness_order(work.problem, work.options.max_memory)) is None:
        work.give_up_on_curves(outcome)
        return False
    for _ in range(_ATTEMPTS):
        ranks = TwinRanks()
        found = has_curve(system, partial(pencils, order=order), ranks, ranks.rank, work.rng)
        if not ranks.is_in_doubt:
            return found
    work.give_up(outcome, 1, "the data leave open whether there is a curve of solutions", {"uncertainty": 0})
    return found


def _clusters(work: Workspace, copies: list[Array], scale: Scale, simple: Points) -> Clusters:
    """The scale's clusters, in the variables of the scaled problem."""
    radii = _radii(work, simple)
    found = cluster_means(
        copies, simple.x / scale.units, radii / scale.units, work.options.log_uncertainty, work.rng
    )
    x, errors = found.x * scale.units, found.errors * scale.units
    own = scale.holds(x, DOUBLE.log2(errors))
    is_lost = found.is_lost & scale.holds(simple.x, DOUBLE.log2(radii))
    return Clusters(x[own], errors[own], found.sizes[own], found.is_blurred[own], is_lost)


def _reduce(work: Workspace, local: FloatingSystem) -> tuple[list[Array], bool, bool]:
    """The reduced pencil with its twins, whether it is known to be finite, and whether a rank is in doubt."""
    work.announce("reduction with twins")
    copies, ranks = twin_pencils(local, work.plan.order, work.options.log_uncertainty, work.rng), TwinRanks()
    return *reduce_copies(copies, DOUBLE, ranks), ranks.is_in_doubt


def _with_lone_eigenvalues(work: Workspace, scale: Scale, simple: Points, found: Clusters) -> Points:
    return (
        simple + scale.confirm(found.x[found.sizes == 1], work.options.log_uncertainty, work.rng)
    ).distinct()


def _with_draw(work: Workspace, scales: list[Scale], simple: Points, draw: Draw) -> Points:
    found = absorb(work, simple[:0], rounds_of(work, draw), EAGER_ROUNDS, work.bound)
    return (simple + at_own_scales(found, scales, work.options.log_uncertainty, work.rng)).distinct()


def count_determined(work: Workspace, x: Array) -> tuple[int, int]:
    """How many simple solutions the data determine, and how many more may hide in blurred clusters."""
    scales, hidden = scales_of(work.scaled.system(DOUBLE), work.rng), 0
    simple = _with_draw(work, scales, Points.none(work.problem), Draw("", DOUBLE, x))
    for scale in scales:
        with DOUBLE.active(), suppress(np.linalg.LinAlgError):
            copies = _reduce(work, scale.system)[0]
            if copies[0].shape[1] > len(simple) or len(scales) > 1:
                found = _clusters(work, copies, scale, simple)
                before, simple = len(simple), _with_lone_eigenvalues(work, scale, simple, found)
                hidden += int(found.sizes[found.is_blurred | (found.sizes == 1)].sum()) - (
                    len(simple) - before
                )
    return len(simple), hidden


def _search(work: Workspace, scale: Scale, simple: Points, is_on_curve: Callable[[], bool]) -> Outcome:
    """One attempt at a scale: all simple solutions, its multiple ones, and how much is in doubt."""
    copies, is_finite, is_rank_in_doubt = _reduce(work, scale.system)
    if copies[0].shape[1] == len(simple) and len(scale.log_scales) == 1 and not is_rank_in_doubt:
        if not is_finite:
            is_on_curve()
        return Outcome(simple, simple[:0])
    work.announce("clusters")
    found = _clusters(work, copies, scale, simple)
    if len(more := _with_lone_eigenvalues(work, scale, simple, found)) > len(simple):
        simple, found = more, _clusters(work, copies, scale, more)

    sizes = found.sizes.copy()
    log_errors = DOUBLE.log2(found.errors / np.maximum(abs(found.x), scale.units)).max(axis=1)
    is_doubted = found.is_blurred | ~(log_errors < _LEAST_ACCURACY * work.options.log_uncertainty)
    if not is_finite and is_on_curve():
        for j in np.flatnonzero(~is_doubted):
            log_error = max(log_errors[j], work.options.log_uncertainty)
            size = numerical_multiplicity(scale.system, found.x[j] / scale.units, log_error, sizes[j])
            is_doubted[j], sizes[j] = size is None, 0 if size in (None, NOT_ISOLATED) else size
    # A lone eigenvalue that Newton's method did not confirm is no solution that the data determine.
    is_doubted |= sizes == 1
    means = multiple_points(found.x, DOUBLE.log2(found.errors), sizes, DOUBLE, work.problem.sizes)
    if scale.whole.count > 1:
        # Different points can share a value of the linear form, and their mean is then no solution.
        generous = np.log2(np.sqrt(found.errors / scale.units))
        is_doubted |= ~loses_rank(scale.system, replace(means, x=found.x / scale.units, log_errors=generous))
    kept = ~is_doubted & (sizes > 0)
    multiple = means[kept]
    if work.problem.is_real:
        multiple = multiple.upper_half().with_conjugates()
    is_unpaired = multiple.multiplicities.sum() != sizes[kept].sum()
    return Outcome(
        simple, multiple, int(is_doubted.sum() + found.is_lost.sum() + is_rank_in_doubt + is_unpaired)
    )


def _settle(work: Workspace, scales: list[Scale], simple: Points) -> Outcome:
    """What there is besides the simple solutions known: further ones, multiple ones, and curves."""
    system = work.scaled.system(DOUBLE)
    outcome, count = Outcome(simple, simple[:0]), len(system.equations)
    ranks = (numerical_rank(system, i, 2.0**work.options.log_uncertainty, work.rng) for i in range(count))
    if singular := tuple(i + 1 for i, rank in enumerate(ranks) if rank < system.sizes[i]):
        outcome = Outcome(simple[:0], simple[:0], singular_equations=singular)
        outcome.positive_dimensional = len(singular) == count or _has_curve(work, system, outcome)
        return outcome

    @cache
    def is_on_curve() -> bool:
        outcome.positive_dimensional = system.count > 1 and _has_curve(work, system, outcome)
        return outcome.positive_dimensional

    for scale in scales:
        attempts: list[Outcome] = []
        while len(attempts) < _ATTEMPTS and all(attempt.unresolved for attempt in attempts):
            attempts.append(Outcome(outcome.simple, simple[:0], unresolved=max(work.bound, 1)))
            with suppress(np.linalg.LinAlgError):
                attempts[-1] = _search(work, scale, outcome.simple, is_on_curve)
            outcome.simple = attempts[-1].simple
        best = min(attempts, key=lambda attempt: attempt.unresolved)
        outcome.multiple += best.multiple
        if best.unresolved:
            cause = "at this uncertainty they run together, or towards infinity"
            work.give_up(outcome, best.unresolved, cause, {"uncertainty": 0})
    return outcome


def uncertain_check(work: Workspace, draws: Iterable[Draw]) -> Outcome:
    """The solutions that the data determine, with the number of candidates that they do not."""
    if (system := work.scaled.rough) is None:
        raise ProblemError("the coefficients span more than the range of a double; leave out uncertainty")
    scales = scales_of(system, work.rng)
    simple, outcome, verdict = Points.none(system), None, list[str]()
    # A further draw is made only while the count is short, and matters only if it finds more.
    for draw in chain(draws, [None]):
        if draw is not None:
            simple = _with_draw(work, scales, simple, draw)
            work.history.append(f"{draw.description}: {len(simple)} simple solution(s)")
        if len(simple) == work.bound > 0:
            outcome, verdict = Outcome(simple, simple[:0]), []
        elif not work.has_room:
            outcome = work.with_history(verdict := []).unchecked(simple)
        elif outcome is None or len(simple) > len(outcome.simple):
            with DOUBLE.active():
                outcome = _settle(work.with_history(verdict := []), scales, simple)
        simple = outcome.simple
        if outcome.total == work.bound and not outcome.unresolved:
            break
    assert outcome is not None, "the loop runs at least once"

    work.history += verdict
    if (excess := outcome.total - work.bound) > 0:
        work.give_up(outcome, excess, "there are more solutions than the Bézout bound", {"uncertainty": 0})
    outcome.undetermined = max(-excess, 0) * work.has_room
    with DOUBLE.active():
        outcome.simple = replace(simple, x=np.where(abs(simple.x) <= _radii(work, simple), 0, simple.x))
    work.history.append(f"the data determine {outcome.total} solution(s), of a Bézout bound of {work.bound}")
    return outcome
