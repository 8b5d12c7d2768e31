"""From a draw of candidates to simple solutions, round by round."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from ..newton.iteration import newton_rounds
from ..newton.unfactored import rounds_from_eigenvectors
from ..points import Points
from ..task import Draw, Workspace

# Rounds of Newton's method that every candidate gets, and that one gets while solutions are missing.
EAGER_ROUNDS = 2
PATIENT_ROUNDS = 12


def rounds_of(work: Workspace, draw: Draw) -> Iterator[Points]:
    work.announce("Newton's method")
    system, log_uncertainty = work.scaled.system(draw.arithmetic), work.options.log_uncertainty
    if draw.borders is None:
        return newton_rounds(system, draw.x, work.rng, log_uncertainty)
    return rounds_from_eigenvectors(system, draw.x, draw.borders, work.rng, log_uncertainty)


def absorb(work: Workspace, simple: Points, rounds: Iterator[Points], limit: int, target: int) -> Points:
    """`simple` with what up to `limit` rounds confirm, or until there are `target`."""
    for confirmed in islice(rounds, limit):
        if len(confirmed):
            simple = (
                simple + (confirmed.with_conjugates() if work.problem.is_real else confirmed)
            ).distinct()
        if len(simple) >= target:
            break
    return simple
