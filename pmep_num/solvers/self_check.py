"""The self-checks: confirm candidates until their number is shown to be the whole count."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE, Floating, with_bits
from ..count.multiplicity import NOT_ISOLATED
from ..model.bezout import bezout_bound
from ..refine.digits import missing_bits, to_wanted_accuracy
from ..refine.newton import newton_rounds
from ..refine.points import Points
from . import missing as completion
from .workspace import Workspace

# Rounds of Newton's method that every candidate gets, and that one gets while solutions are missing.
_EAGER_ROUNDS = 2
_PATIENT_ROUNDS = 12
# Newton's method alone is tried in high precision where at most so many solutions are missing.
_MAX_RETRIES = 64

Draw = tuple[str, Floating, Array]


@dataclass
class Outcome:
    simple: Points
    multiple: Points
    unresolved: int = 0
    positive_dimensional: bool = False
    singular_equations: tuple[int, ...] = ()
    refused_bits: int | None = None


class _Search:
    def __init__(self, work: Workspace, known: Points) -> None:
        self._work, self._bound = work, bezout_bound(work.problem)
        self._simple, self._multiple = known, known[:0]
        self._origin: int | None = None

    def _absorb(self, rounds: Iterator[tuple[Points, Array]], limit: int, target: int) -> None:
        for confirmed, _ in islice(rounds, limit):
            if len(confirmed):
                found = confirmed.with_conjugates() if self._work.problem.is_real else confirmed
                self._simple = (self._simple + found).distinct()
            if len(self._simple) >= target:
                return

    def _meets_bound(self) -> bool:
        return len(self._simple) == self._bound > 0

    def _simple_target(self) -> int:
        return self._work.census.multiplicities.count(1)

    def _is_accounted(self) -> bool:
        """Whether the simple solutions and the origin make up the exact count."""
        census = self._work.census
        rest = census.count - len(self._simple)
        if rest <= 0:
            return rest == 0
        if self._origin is None:
            self._origin = census.origin_multiplicity(census.count) or 0
        if self._origin == NOT_ISOLATED:
            return rest == census.count_at_origin
        return rest == self._multiple_origin

    @property
    def _multiple_origin(self) -> int:
        """The origin's multiplicity if it is known to be a multiple solution, or 0."""
        return self._origin if self._origin and self._origin > 1 else 0

    def _needs_simple(self) -> bool:
        return not self._is_accounted() and len(self._simple) < self._simple_target()

    def _try_draws(self, draws: Iterable[Draw]) -> None:
        work = self._work
        for description, arithmetic, candidates in draws:
            work.announce("Newton's method")
            rounds = newton_rounds(work.system(arithmetic), candidates, work.rng)
            self._absorb(rounds, _EAGER_ROUNDS, self._bound)
            if not self._meets_bound():
                work.announce("exact count")
                if not work.census.singular_equations and self._needs_simple():
                    self._absorb(rounds, _PATIENT_ROUNDS, self._simple_target())
            work.history.append(f"{description}: {len(self._simple)} simple solution(s)")
            if self._meets_bound() or work.census.singular_equations or not self._needs_simple():
                return

    def _refine(self, description: str, arithmetic: Floating, candidates: Array) -> None:
        work = self._work
        rounds = newton_rounds(work.system(arithmetic), candidates, work.rng)
        self._absorb(rounds, _PATIENT_ROUNDS, self._simple_target())
        work.history.append(f"{description} in {arithmetic.name}: {len(self._simple)} simple solution(s)")

    def _retry_in_high_precision(self, candidates: Array) -> None:
        """Newton's method alone, on the few candidates that double could not confirm."""
        work, missing = self._work, self._simple_target() - len(self._simple)
        if missing > _MAX_RETRIES or not len(candidates) or not work.allows(completion.FIRST_RAISED_BITS):
            return
        with DOUBLE.active():
            known = DOUBLE.array(self._simple.x)
            gaps = np.array([(abs(known - x) / (1 + abs(x))).max(axis=1).min(initial=1) for x in candidates])
        starts = candidates[np.argsort(-gaps)[:missing]]
        # A real start cannot reach a complex solution, nor a start between two close ones either.
        nudge = np.exp(2j * np.pi * work.rng.random(starts.shape)) * 2.0 ** (-DOUBLE.bits / 2)
        starts = np.vstack([starts * (1 + nudge), starts * (1 - nudge)])
        self._refine("Newton's method", with_bits(completion.FIRST_RAISED_BITS), starts)

    def _reconfirm(self) -> None:
        """More simple solutions than there can be: keep those that pass again in higher precision."""
        doubted, self._simple = self._simple, self._simple[:0]
        arithmetic = with_bits(doubted.arithmetic.bits + completion.FIRST_RAISED_BITS)
        self._refine("a second look at too many solutions", arithmetic, doubted.x)

    def _attempt(self, arithmetic: Floating) -> bool:
        """One precision's try at whatever is missing. True once nothing is."""
        work = self._work
        if self._needs_simple():
            candidates = completion.further_candidates(work, arithmetic, self._simple)
            self._refine("the reduced pencil", arithmetic, candidates)
            if arithmetic is DOUBLE and self._needs_simple():
                self._retry_in_high_precision(candidates)
        if self._is_accounted():
            return True
        is_ready = len(self._simple) == self._simple_target() or work.census.is_positive_dimensional
        if not is_ready or arithmetic.bits < completion.cluster_bits(work):
            return False
        multiple = completion.multiple_solutions(work, arithmetic, self._simple)
        verdict = "in doubt" if multiple is None else f"{len(multiple)} multiple solution(s)"
        work.history.append(f"clusters in {arithmetic.name}: {verdict}")
        self._multiple = multiple or self._multiple
        return multiple is not None

    def _complete(self) -> tuple[int, int | None]:
        """Raise the precision until all is found. Returns what is left, and the precision refused."""
        work, census = self._work, self._work.census
        for arithmetic in completion.precisions(work):
            if self._is_accounted():
                break
            if len(self._simple) > self._simple_target():
                self._reconfirm()
            remaining = census.count - len(self._simple)
            if remaining < 0:
                return -remaining, None
            if not self._needs_simple() and arithmetic.bits < completion.cluster_bits(work):
                continue
            if not completion.within_budget(work, arithmetic.bits, remaining):
                return max(remaining - self._multiple_origin, 1), arithmetic.bits
            work.announce(f"reduced pencil in {arithmetic.name}")
            with suppress(np.linalg.LinAlgError):
                if self._attempt(arithmetic):
                    break
        return 0, None

    def run(self, draws: Iterable[Draw]) -> Outcome:
        work = self._work
        self._try_draws(draws)
        if self._meets_bound():
            work.history.append(f"complete: the count meets the Bézout bound of {self._bound}")
            return Outcome(self._simple, self._multiple)

        work.announce("exact count")
        census = work.census
        if census.singular_equations:
            # The other equations alone leave no solution isolated.
            outcome = Outcome(self._simple[:0], self._multiple, singular_equations=census.singular_equations)
        else:
            unresolved, refused_bits = self._complete()
            if not len(self._multiple) and self._multiple_origin:
                self._multiple = completion.origin(work, self._multiple_origin)
            outcome = Outcome(self._simple, self._multiple, unresolved, refused_bits=refused_bits)
            verdict = "INCOMPLETE" if unresolved else "complete"
            work.history.append(f"{verdict}: the exact count modulo {census.field.prime} is {census.count}")
        work.announce("test for curves")
        outcome.positive_dimensional = bool(census.is_positive_dimensional)
        if census.is_positive_dimensional is None:
            work.history.append("INCOMPLETE: the test for curves of solutions needs more than max_memory")
            outcome.unresolved += 1
        return outcome


def search(work: Workspace, draws: Iterable[Draw]) -> Outcome:
    """All solutions to the accuracy wanted, or else a count of what is unresolved."""

    def run(known: Points, draws: Iterable[Draw]) -> tuple[Outcome, Array]:
        outcome = _Search(work, known).run(draws)
        counted, outcome.simple = len(outcome.simple), to_wanted_accuracy(work, outcome.simple)
        if changed := abs(len(outcome.simple) - counted):
            work.history.append(f"INCOMPLETE: refinement changed the number of solutions by {changed}")
            outcome.unresolved += changed
        return outcome, missing_bits(outcome.simple, work.wanted_bits) > 0

    outcome, short = run(Points.none(work.problem.sizes), draws)
    if short.any() and not outcome.unresolved and work.allows(completion.FIRST_RAISED_BITS):
        # Points that no precision improves were parts of a multiple solution, taken for simple ones.
        work.history.append(f"dropped {short.sum()} solution(s) that did not gain digits")
        outcome, short = run(outcome.simple[~short], ())
        if short.any():
            work.history.append(f"INCOMPLETE: {short.sum()} candidate(s) did not gain digits again")
            outcome.simple, outcome.unresolved = outcome.simple[~short], outcome.unresolved + int(short.sum())
    return outcome
