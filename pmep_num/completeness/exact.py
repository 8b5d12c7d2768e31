"""The self-checks: confirm candidates until their number is shown to be the whole count.

`self_check` is at the end of the file, and each stage is above the one that calls it.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE, Floating, with_bits
from ..arithmetic.interface import random_phases
from ..newton.digits import missing_bits, to_wanted_accuracy
from ..points import Points
from ..task import Draw, Outcome, Workspace
from . import reduced as missing
from .confirm import EAGER_ROUNDS, PATIENT_ROUNDS, absorb, rounds_of
from .rounding import warn_if_rounding_decides

# Newton's method alone is tried in high precision where at most so many solutions are missing.
_MAX_RETRIES = 64


def _other_seed(work: Workspace) -> int:
    """The advice where an unlucky prime or draw is the likely cause."""
    return int(work.options.seed) % 1000 + 1 if isinstance(work.options.seed, int | np.integer) else 1


def _meets_bound(work: Workspace, simple: Points) -> bool:
    return len(simple) == work.bound > 0


def _lacks_simple(work: Workspace, simple: Points) -> bool:
    """By the Bézout bound if that settles it, and else by the exact count."""
    if _meets_bound(work, simple) or not work.has_room:
        return not _meets_bound(work, simple)
    if work.exact_count.singular_equations:
        return False
    return work.exact_count.has_more_simple_than(len(simple))


def _confirm_draws(work: Workspace, simple: Points, draws: Iterable[Draw]) -> Points:
    """Newton's method on one draw of candidates after another, while simple solutions are missing."""
    for draw in draws:
        rounds = rounds_of(work, draw)
        simple = absorb(work, simple, rounds, EAGER_ROUNDS, work.bound)
        # Paths are chosen where the exact count would cost far more than further rounds.
        if work.method == "homotopy":
            simple = absorb(
                work, simple, rounds, 0 if _meets_bound(work, simple) else PATIENT_ROUNDS, work.bound
            )
        if _lacks_simple(work, simple):
            simple = absorb(
                work,
                simple,
                rounds,
                PATIENT_ROUNDS,
                work.exact_count.simple_count if work.has_room else work.bound,
            )
        work.history.append(f"{draw.description}: {len(simple)} simple solution(s)")
        if not _lacks_simple(work, simple):
            break
    return simple


def _confirm(work: Workspace, simple: Points, draw: Draw) -> Points:
    rounds = rounds_of(work, draw)
    simple = absorb(work, simple, rounds, PATIENT_ROUNDS, work.exact_count.simple_count)
    work.history.append(f"{draw.description} in {draw.arithmetic.name}: {len(simple)} simple solution(s)")
    return simple


def _retry_in_high_precision(work: Workspace, simple: Points, candidates: Array) -> Points:
    """Newton's method alone, on the few candidates that double could not confirm."""
    lacking = work.exact_count.simple_count - len(simple)
    operations = 2 * lacking * PATIENT_ROUNDS * sum(size**3 for size in work.problem.sizes)
    # Each candidate, with its conjugate, leads to its own solution at best.
    may_finish = lacking <= min(_MAX_RETRIES, (1 + work.problem.is_real) * len(candidates))
    if not may_finish or not missing.is_affordable(work, operations, missing.FIRST_RAISED_BITS):
        return simple
    with DOUBLE.active():
        known = DOUBLE.array(simple.x)
        gaps = np.array([(abs(known - x) / (1 + abs(x))).max(axis=1).min(initial=1) for x in candidates])
    starts = candidates[np.argsort(-gaps)[:lacking]]
    # A real start cannot reach a complex solution, nor a start between two close ones either.
    nudge = random_phases(work.rng, starts.shape) * 2.0 ** (-DOUBLE.bits / 2)
    starts = np.vstack([starts * (1 + nudge), starts * (1 - nudge)])
    return _confirm(work, simple, Draw("Newton's method", with_bits(missing.FIRST_RAISED_BITS), starts))


def _more_simple(work: Workspace, simple: Points, arithmetic: Floating) -> Points:
    """The simple solutions that the reduced pencil gives in this precision, with those known."""
    with suppress(np.linalg.LinAlgError):
        simple = missing.fit_for_deflation(work, arithmetic, simple)
        candidates = missing.further_candidates(work, arithmetic, simple)
        simple = _confirm(work, simple, Draw("the reduced pencil", arithmetic, candidates))
        if arithmetic is DOUBLE and _lacks_simple(work, simple):
            simple = _retry_in_high_precision(work, simple, candidates)
    return simple


def _complete(work: Workspace, simple: Points) -> Outcome:
    """Raise the precision until the simple and the multiple solutions make up the exact count."""
    counted, outcome = work.exact_count, Outcome(simple, simple[:0])
    for arithmetic in missing.precisions(work):
        if counted.is_made_up_by(len(simple)):
            break
        if len(simple) > counted.simple_count:
            higher = with_bits(simple.arithmetic.bits + missing.FIRST_RAISED_BITS)
            simple = _confirm(work, simple[:0], Draw("a second look at too many solutions", higher, simple.x))
        if (remaining := counted.count - len(simple)) < 0:
            work.give_up(
                outcome,
                -remaining,
                "there are more solutions than the exact count",
                {"seed": _other_seed(work)},
            )
            break
        lacks_simple = counted.has_more_simple_than(len(simple))
        if not lacks_simple and arithmetic.bits < missing.cluster_bits(work):
            continue
        if needed := missing.options_needed(work, arithmetic.bits, remaining):
            unresolved = max(remaining - counted.multiple_origin(len(simple)), 1)
            work.give_up(outcome, unresolved, f"a search in {arithmetic.name} is past the limits", needed)
            break

        work.announce(f"reduced pencil in {arithmetic.name}")
        if lacks_simple:
            simple = _more_simple(work, simple, arithmetic)
        if counted.is_made_up_by(len(simple)):
            break
        is_ready = len(simple) == counted.simple_count or counted.is_positive_dimensional
        if is_ready and arithmetic.bits >= missing.cluster_bits(work):
            with suppress(np.linalg.LinAlgError):
                simple = missing.fit_for_deflation(work, arithmetic, simple)
                multiple = missing.multiple_solutions(work, arithmetic, simple)
                verdict = "in doubt" if multiple is None else f"{len(multiple)} multiple solution(s)"
                work.history.append(f"clusters in {arithmetic.name}: {verdict}")
                if multiple is not None:
                    return Outcome(simple, multiple)
    at_origin = counted.multiple_origin(len(simple))
    multiple = missing.origin(work, at_origin) if at_origin else simple[:0]
    return Outcome(simple, multiple, outcome.unresolved)


def _account(work: Workspace, simple: Points) -> Outcome:
    """Show that no solution is missing: by the Bézout bound, or else by the exact count."""
    if _meets_bound(work, simple):
        work.history.append(f"complete: the count meets the Bézout bound of {work.bound}")
        return Outcome(simple, simple[:0])
    if not work.has_room:
        return work.unchecked(simple)

    counted = work.exact_count
    if counted.singular_equations:
        # The other equations alone leave no solution isolated.
        outcome = Outcome(simple[:0], simple[:0], singular_equations=counted.singular_equations)
    else:
        outcome = _complete(work, simple)
        verdict = "not met" if outcome.unresolved else "complete"
        work.history.append(f"{verdict}: the exact count modulo {counted.field.prime} is {counted.count}")

    work.announce("test for curves")
    outcome.positive_dimensional = bool(counted.is_positive_dimensional)
    if counted.is_positive_dimensional is None:
        work.give_up_on_curves(outcome)
    return outcome


def _refine(work: Workspace, outcome: Outcome) -> Array:
    """Give the outcome's simple solutions their digits. Returns which of them are still short."""
    work.announce("refinement")
    counted = len(outcome.simple)
    outcome.simple, history = to_wanted_accuracy(outcome.simple, work.scaled, work.options, work.rng)
    work.history += history
    if changed := abs(len(outcome.simple) - counted):
        work.give_up(
            outcome, changed, "refinement changed the number of solutions", {"seed": _other_seed(work)}
        )
    return missing_bits(outcome.simple, work.options.wanted_bits) > 0


def self_check(work: Workspace, draws: Iterable[Draw]) -> Outcome:
    """All solutions to the accuracy wanted, or else a count of what is unresolved."""
    simple = _confirm_draws(work, Points.none(work.problem), draws)
    has_warned = warn_if_rounding_decides(work, simple)
    outcome = _account(work, simple)
    if not has_warned and len(outcome.simple) > len(simple):
        warn_if_rounding_decides(work, outcome.simple)
    short = _refine(work, outcome)
    if short.any() and not outcome.unresolved and work.options.allows(missing.FIRST_RAISED_BITS):
        # Points that no precision improves were parts of a multiple solution, taken for simple ones.
        work.history.append(f"dropped {short.sum()} solution(s) that did not gain digits")
        outcome = _account(work, outcome.simple[~short])
        if (short := _refine(work, outcome)).any():
            outcome.simple = outcome.simple[~short]
            work.give_up(outcome, int(short.sum()), "some points gain no digits", {"seed": _other_seed(work)})
    elif short.any():
        advice = missing.advised_digits(outcome.simple.arithmetic.bits)
        work.give_up(outcome, int(short.sum()), "some rows are short of digits", advice)
    return outcome
