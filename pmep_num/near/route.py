"""The way to a region's solutions that suits a problem's size, and the scaling for it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pmep_core import TooLargeError

from ..arithmetic import DOUBLE
from ..engine import finished, run
from ..newton.digits import missing_bits
from ..options import ROUNDING
from ..system.scaled import ScaledProblem
from ..system.scaling import balance_norms
from ..system.similarity import symmetrising
from ..task import Outcome, Task
from ..workers import ONE_BLAS_THREAD
from .above_disc import solutions_above_disc
from .digits import with_digits
from .extent import search_region
from .fibres import Fibres
from .one_variable import nearest_eigenvalues
from .singularity import singular_equations
from .subspaces import projected_order

# Up to this order of the pencil, the subspaces may as well be the whole spaces. With a free variable, whose
# range is only probed, that is worth more time.
WHOLE_UP_TO, WHOLE_IF_FREE_UP_TO = 400, 2500
# The orders between which a problem is solved in one variable, if that fixes the others.
_LEAST_FIBRED, _MOST_FIBRED = 32, 1500
_MOST_FIBRED_IF_BOUNDED = 100


def _asks_for_exact(task: Task) -> bool:
    return task.options.uncertainty == 0 or task.options.digits is not None


def _is_exact(task: Task) -> bool:
    return _asks_for_exact(task) or (task.options.uncertainty is None and not task.has_floats)


def _as_large(task: Task) -> Task:
    problem, uncertainty = task.problem, task.options.uncertainty
    balanced = balance_norms(problem, ignores_penalties=not uncertainty)
    scaled = ScaledProblem(problem, balanced, may_be_large=True)
    if (
        len(problem.variables) == 1
        and not uncertainty
        and (scaling := symmetrising(scaled, task.region.target))
    ):
        scaled = ScaledProblem(problem, scaling, balanced, may_be_large=True)
    return replace(task, given_scaled=scaled)


def _whole(task: Task) -> tuple[Task, Outcome]:
    """By the checks of `solve`. Floats are taken to be rounded, as they are for large matrices."""
    if _is_exact(task) or task.options.uncertainty:
        return run(task)
    rounded = replace(task, options=replace(task.options, uncertainty=ROUNDING), log=task.log.aside())
    if not task.problem.denominators:
        scaled = ScaledProblem(task.problem, balance_norms(task.problem, ignores_penalties=True))
        rounded = replace(rounded, given_scaled=scaled)
    if rounded.scaled.rough is None:
        return run(task)
    rounded, outcome = run(rounded)
    return replace(rounded, options=task.options, given_scaled=rounded.scaled), outcome


def _is_final(task: Task, outcome: Outcome) -> bool:
    """Whether the checks of `solve` could add nothing.

    For exact data they part close points, and add digits.
    """
    if not _is_exact(task):
        return True
    points = outcome.points
    is_sharp = (missing_bits(points, task.options.wanted_bits) <= 0) & (
        (points.multiplicities == 1) | _asks_for_exact(task)
    )
    return bool(is_sharp.all()) and not (outcome.doubts or outcome.singular_equations)


def _as_asked(task: Task, outcome: Outcome) -> Outcome:
    return with_digits(task, outcome) if _asks_for_exact(task) else outcome


def _by_fibres(task: Task) -> tuple[Task, Outcome] | None:
    """Where one variable of the target fixes all the others."""
    problem = task.problem
    # Subspaces are quicker for large matrices, but need every variable to be bounded.
    largest = _MOST_FIBRED if task.region.is_free.any() else _MOST_FIBRED_IF_BOUNDED
    if problem.basis != "monomial" or problem.denominators or max(problem.sizes) > largest:
        return None
    task = replace(task, given_scaled=ScaledProblem(problem, balance_norms(problem)), log=task.log.aside())
    for base in np.flatnonzero(~task.region.is_free).tolist() if task.scaled.rough else ():
        fibres = Fibres.of(task.scaled.system(DOUBLE), base)
        if fibres and fibres.count * problem.sizes[fibres.main] <= _MOST_FIBRED:
            with task.log.surviving("the eigenvalues in one variable"):
                outcome = solutions_above_disc(task, fibres)
                return None if outcome is None else (task, _as_asked(task, finished(task, outcome)))
    return None


def solve_in_region(task: Task) -> tuple[Task, Outcome, str]:
    """The task as it was solved, its outcome, and the name of the method."""
    problem = task.problem
    if problem.overdetermined and not problem.critical:
        return *_whole(task), task.options.method
    limit = WHOLE_IF_FREE_UP_TO if task.region.is_free.any() else WHOLE_UP_TO
    is_small = projected_order(problem, problem.sizes) <= limit
    # The products are thin, and threads would only wait for each other.
    with DOUBLE.active(), ONE_BLAS_THREAD.held():
        # The checks of `solve` are as quick for the smallest problems, and can use exact counts.
        if len(problem.equations) > 1 and projected_order(problem, problem.sizes) > _LEAST_FIBRED:
            fibred = _by_fibres(task)
            has_no_rival = not is_small and task.region.is_free.any()
            if fibred and (has_no_rival or (not fibred[1].doubts and (not is_small or _is_final(*fibred)))):
                return *fibred, "near"
        large = _as_large(task)
        if (
            len(problem.variables) == 1
            and large.scaled.rough is not None
            and not (is_small and problem.denominators)
        ):
            trial = replace(large, log=task.log.aside()) if is_small and _is_exact(task) else large
            with task.log.surviving("shift and invert"):
                outcome = _as_asked(trial, nearest_eigenvalues(trial))
                if not is_small or _is_final(task, outcome):
                    return trial, outcome, "near"
    if is_small:
        try:
            return *_whole(task), task.options.method
        except TooLargeError:
            task.log.announce("subspaces, as the whole pencil does not fit")
    with DOUBLE.active(), ONE_BLAS_THREAD.held():
        return large, singular_equations(large) or _as_asked(large, search_region(large)), "near"
