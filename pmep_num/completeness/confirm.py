"""From candidates to simple solutions, and the ways in which those alone can end a solve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from pmep_core.events import Confirmed, RegionComplete

from ..arithmetic import DOUBLE
from ..count.curves import witness_memory
from ..merging import nearest, with_conjugates
from ..newton.iteration import PATIENT_ROUNDS, newton_rounds
from ..newton.unfactored import rounds_from_eigenvectors
from ..points import LOG_SAME_POINT, Points
from ..system.memory import pencil_memory
from ..task import Candidates, Outcome, Task

# Rounds of Newton's method that every candidate gets.
EAGER_ROUNDS = 2


def no_points(task: Task) -> Points:
    return Points.none(len(task.problem.variables), task.problem.sizes)


def rounds_of(task: Task, candidates: Candidates) -> Iterator[Points]:
    task.log.announce("Newton's method")
    system, log_uncertainty = task.scaled.system(candidates.arithmetic), task.options.log_uncertainty
    if candidates.borders is None:
        return newton_rounds(system, candidates.x, task.rng, log_uncertainty)
    return rounds_from_eigenvectors(system, candidates.x, candidates.borders, task.rng, log_uncertainty)


def absorb(task: Task, simple: Points, rounds: Iterator[Points], limit: int, target: int) -> Points:
    """`simple` with what up to `limit` rounds confirm, or until there are `target`."""
    for confirmed in islice(rounds, limit):
        if len(confirmed):
            simple = (
                simple + (confirmed.with_conjugates() if task.problem.is_real else confirmed)
            ).distinct()
        if len(simple) >= target:
            break
    return simple


def record(task: Task, candidates: Candidates, simple: Points) -> None:
    bits = candidates.arithmetic.bits
    task.log.record(Confirmed(candidates.source, bits, len(simple), candidates.order, candidates.note))


def meets_bound(task: Task, simple: Points) -> bool:
    return len(simple) == task.bound > 0


def all_in_region(task: Task, candidates: Candidates, known: Points) -> Points | None:
    """The simple solutions in the region, if the eigenvalues' discs show that it has no others.

    Every solution but the `known` lies in one of the discs. So it is enough that each disc that meets the
    region holds a simple solution of its own, and the other discs are not looked at.
    """
    if (discs := candidates.discs) is None:
        return None
    with DOUBLE.active():
        x, radii = discs.affine()
        region = task.region_given(known).narrowed(x, radii)
        is_near = discs.may_meet(region.target, region.radii)
        if not np.isfinite(radii[is_near]).all():
            return None
        # The candidates are those of the discs with a finite centre, in more digits than those may have.
        rows, _ = nearest(x[is_near], with_conjugates(DOUBLE.array(candidates.x)), 1 + abs(x[is_near]))
        is_unpaired = (DOUBLE.array(candidates.x).imag != 0).any(axis=1)
        with candidates.arithmetic.active():
            starts = np.vstack([candidates.x, candidates.x[is_unpaired].conj()])[rows]
        near = replace(candidates, x=starts, borders=None)
        found = absorb(task, known[:0], rounds_of(task, near), PATIENT_ROUNDS, task.bound + 1)
        solutions = DOUBLE.array(found.x)
        homes, _ = nearest(solutions, x, 1 + abs(solutions))
        reach = radii[homes] + np.exp2(found.log_errors + LOG_SAME_POINT)
        is_home = (abs(solutions - x[homes]) <= reach).all(axis=1)
    if not np.isin(np.flatnonzero(is_near), homes[is_home]).all():
        return None
    record(task, near, found)
    task.log.record(RegionComplete(int(is_near.sum())))
    return found


def unchecked(task: Task, simple: Points) -> Outcome:
    """Where the pencil does not fit, each path that gave no simple solution of its own is unresolved."""
    needed = min(pencil_memory(task.problem, task.plan.area), 10**300)
    cause = "some paths end at no simple solution, and the resultant that would tell why does not fit"
    return Outcome(simple).doubting(
        max(abs(task.bound - len(simple)), 1), cause, {"max_memory": 2.0 * needed}
    )


def doubting_curves(task: Task, outcome: Outcome) -> Outcome:
    advice = {"max_memory": 2 * witness_memory(task.problem)}
    return outcome.doubting(1, "the test for curves of solutions does not fit in memory", advice)
