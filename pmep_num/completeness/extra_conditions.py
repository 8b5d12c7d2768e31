"""More conditions than variables: solve a squared-up problem, and keep the points that meet them all."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pmep_core.matrices import Array, has_floats
from pmep_core.scalars import is_symbolic

from ..advice import ROUNDING_DECIDES
from ..arithmetic import DOUBLE, bits_for
from ..count.multiplicity import NOT_ISOLATED, numerical_multiplicity
from ..newton.least_squares import FIT_MARGIN, best_fit
from ..newton.null_spaces import loses_rank, multiple_points, null_bases
from ..options import ROUNDING
from ..points import Points
from ..system.memory import Plan, require_room
from ..system.squaring import least_order, squared_up
from ..system.system import FloatingSystem
from ..task import Outcome, Workspace
from . import reduced as missing

# Solves a problem that has as many conditions as variables.
Check = Callable[[Workspace], Outcome]

# A fit that moves by more than 2^6 of its candidate's radius has gone to another solution.
_LOG_OWN = 6


def _candidates(work: Workspace, inner: Workspace, outcome: Outcome) -> Points:
    """The squared-up problem's points in this one's variables, with all their errors, and no vectors."""
    points, count = outcome.simple + outcome.multiple, len(work.problem.variables)
    shifts = inner.scaled.scaling.variables[:count] - work.scaled.scaling.variables
    by_the_data = np.where(points.multiplicities[:, None] == 1, points.log_sensitivities, 0)
    errors = np.fmax(points.log_errors, by_the_data + work.options.log_uncertainty)[:, :count] + shifts
    with points.arithmetic.active():
        x = points.arithmetic.ldexp(points.x[:, :count], shifts)
    return multiple_points(x, errors, points.multiplicities, points.arithmetic, work.problem.sizes)


def _multiplicities(system: FloatingSystem, points: Points, log_least: float) -> Array:
    """The multiplicities in the whole problem, which are no higher, with NOT_ISOLATED where in doubt."""
    sizes = points.multiplicities.copy()
    with system.arithmetic.active():
        for row in np.flatnonzero(sizes > 1):
            x, log_error = (
                system.arithmetic.array(points.x[row]),
                max(points.log_errors[row].max(), log_least),
            )
            size = numerical_multiplicity(system, x, log_error, sizes[row])
            sizes[row] = NOT_ISOLATED if size is None else size
    return sizes


def _with_vectors(work: Workspace, system: FloatingSystem, points: Points, outcome: Outcome) -> Outcome:
    simple, multiple = points[points.multiplicities == 1], points[points.multiplicities > 1]
    if len(simple):
        with system.arithmetic.active():
            bases = null_bases(system, simple, work.options.log_uncertainty)
        vectors = tuple(simple.arithmetic.array([basis[:, 0] for basis in listed]) for listed in bases)
        simple = replace(simple, vectors=vectors)
        if work.scaled.rough is not None:
            fit = best_fit(work.scaled.rough, simple, work.problem.sizes, 0)
            simple = replace(simple, log_sensitivities=fit.log_sensitivities)
    return replace(outcome, simple=simple, multiple=multiple, singular_equations=())


def _keep_fitting(work: Workspace, inner: Workspace, outcome: Outcome) -> Outcome:
    """The candidates at which a change within the uncertainty makes every equation lose rank."""
    system, log_uncertainty = work.scaled.system(DOUBLE), work.options.log_uncertainty
    points = _candidates(work, inner, outcome)
    sizes, fit = (
        _multiplicities(system, points, log_uncertainty),
        best_fit(system, points, system.sizes),
    )
    with DOUBLE.active():
        # The members of a cluster lie much further from its mean than the mean from its own place.
        scatter = np.log2(1 + abs(points.x)) + log_uncertainty / points.multiplicities[:, None]
        is_own = DOUBLE.log2(fit.x - points.x) <= np.maximum(points.log_errors, scatter) + _LOG_OWN
        fits = is_own.all(axis=1) & (fit.changes <= FIT_MARGIN * 2**log_uncertainty)
        errors = np.logaddexp2(fit.log_sensitivities, DOUBLE.log2(fit.x)) + 1 - DOUBLE.bits
        radii = np.maximum(errors, fit.log_sensitivities + log_uncertainty)
        x = np.where(DOUBLE.log2(fit.x) <= radii, 0, fit.x)
    simple = replace(points, x=x, log_errors=errors, multiplicities=np.ones(len(x), int))
    simple = simple[fits & np.isin(sizes, (0, 1))]
    simple = simple.upper_half().with_conjugates() if work.problem.is_real else simple.distinct()
    if doubts := int((fits & (sizes == NOT_ISOLATED)).sum()):
        work.give_up(outcome, doubts, "the data leave a multiplicity open", {"uncertainty": 0})
    kept = simple + replace(points, multiplicities=sizes)[sizes > 1]
    work.history.append(f"{len(kept)} of {len(points)} point(s) meet every condition within the uncertainty")
    return _with_vectors(work, system, kept, outcome)


def _telling_digits(work: Workspace) -> int:
    """Digits enough that a product of two coefficients' last digits is not taken for zero."""
    matrices = (m for terms in work.problem.equations for m in terms.values() if m.dtype == object)
    parts = (part for m in matrices for z in m.flat if not is_symbolic(z) for part in (z.real, z.imag))
    longest = max((max(abs(part.numerator), part.denominator).bit_length() for part in parts), default=0)
    bits = max(missing.FIRST_RAISED_BITS, 4 * (longest + work.scaled.scaling.spread))
    return math.ceil(bits * math.log10(2))


def _keep_exact(work: Workspace, inner: Workspace, outcome: Outcome, check: Check) -> Outcome:
    """Raise the precision until as many candidates are seen to fail as the exact count says."""
    from ..count.extra_conditions import count_failing

    failing, telling = 0, _telling_digits(work)
    if len(outcome.simple) + len(outcome.multiple):
        failing = count_failing(
            inner.exact_count.reduced.matrices, work.problem, inner.exact_count.field, work.rng
        )
    while True:
        points, digits = _candidates(work, inner, outcome), inner.options.digits or 0
        system = (not digits and work.scaled.rough) or work.scaled.system(points.arithmetic)
        with system.arithmetic.active():
            kept = points[loses_rank(system, points)]
        is_settled = len(points) - len(kept) == failing or bool(outcome.unresolved)
        if (kept.multiplicities > 1).any() and is_settled and (is_settled := digits >= telling):
            sizes = _multiplicities(system, kept, -bits_for(digits))
            if is_settled := bool((sizes > 0).all()):
                kept = replace(kept, multiplicities=sizes)
        digits = max(2 * digits, telling)
        is_allowed = work.options.allows(bits_for(digits)) and digits <= (
            work.options.max_digits or max(missing.MAX_AUTOMATIC_DIGITS, 2 * telling)
        )
        if is_settled or not is_allowed:
            break
        inner = inner.with_history(work.history)
        inner.options = replace(inner.options, digits=digits)
        work.history.clear()
        outcome = check(inner)
    if not is_settled:
        cause = "the precision did not decide the extra conditions"
        work.give_up(
            outcome,
            max(abs(len(points) - len(kept) - failing), 1),
            cause,
            missing.advised_digits(bits_for(digits)),
        )
    work.history.append(
        f"{len(kept)} of {len(points)} point(s) meet every condition; the exact count rejects {failing}"
    )
    return _with_vectors(work, system, kept, outcome)


def _decide(work: Workspace, check: Check) -> Outcome:
    for problem, is_general in squared_up(work.scaled, not work.options.uncertainty, work.rng):
        inner = Workspace(problem, work.options, work.rng, work.announce, source=work.problem)
        require_room(problem, inner.plan, work.options.max_memory)
        if not (is_general or work.options.uncertainty) and inner.exact_count.is_positive_dimensional:
            continue
        outcome = check(inner)
        if is_general or not (outcome.positive_dimensional or outcome.unresolved):
            break
    work.history += inner.history
    work.announce("extra conditions")
    if work.options.uncertainty:
        return _keep_fitting(work, inner, outcome)
    return _keep_exact(work, inner, outcome, check)


def meet_extra_conditions(work: Workspace, check: Check) -> tuple[Workspace, Outcome]:
    """The outcome, and the workspace with the options that were used for it.

    Floats are taken to be rounded. With `digits` they must be exact, and a warning says if that matters.
    """

    def decided(**options: float | None) -> tuple[Workspace, Outcome]:
        own = replace(work, options=replace(work.options, **options), history=[])  # type: ignore[arg-type]
        return own, _decide(own, check)

    order = least_order(work.problem)
    require_room(work.problem, Plan((), order, order), work.options.max_memory)
    matrices = (matrix for terms in work.problem.equations for matrix in terms.values())
    if work.options.uncertainty is not None or not any(map(has_floats, matrices)):
        return decided(uncertainty=work.options.uncertainty or 0)
    rounded = decided(uncertainty=ROUNDING, digits=None)
    if work.options.digits is None:
        return rounded
    own, outcome = decided(uncertainty=0)
    if (meant := rounded[1].total) != outcome.total:
        own.history.append(
            f"{ROUNDING_DECIDES}: digits takes the floats as exact, and they have {outcome.total}"
            f" solution(s), but {meant} to within {ROUNDING:g}. Give exact numbers, or leave out digits"
        )
        work.warn_of_rounding(own.history[-1])
    return own, outcome
