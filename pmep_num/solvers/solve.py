"""`solve`: every isolated solution, or a warning."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

from pmep_core import Problem, Solutions
from pmep_core.poles import solve_off_poles
from pmep_core.problem import require_constant, require_square
from pmep_core.solutions import warn_of_dimension

from ..advice import warn_if_incomplete, warn_nearly_singular
from ..candidates.dixon import linear_form_draws
from ..candidates.homotopy import homotopy_draws
from ..completeness.exact import self_check
from ..completeness.uncertain import uncertain_check
from ..newton.least_squares import with_sharp_crossings
from ..options import Options, generator, stage_reporter, takes_options
from ..results import assemble
from ..system.memory import require_room
from ..task import Draw, Outcome, Workspace
from .choice import automatic_method


def _draws_of_method(work: Workspace) -> Iterable[Draw]:
    if work.method == "hidden":
        from ..candidates.hidden import hidden_draws

        return hidden_draws(work)
    if work.method == "homotopy":
        return chain(homotopy_draws(work), linear_form_draws(work) if work.has_room else ())
    return linear_form_draws(work)


def _checked(work: Workspace, draws: Callable[[Workspace], Iterable[Draw]]) -> Outcome:
    if work.method != "homotopy":
        require_room(work.problem, work.plan, work.options.max_memory)
    work.announce("scaling")
    outcome = (uncertain_check if work.options.uncertainty else self_check)(work, draws(work))
    if work.options.digits is None and (system := work.scaled.rough) and system.kind == "critical":
        outcome.multiple = with_sharp_crossings(system, outcome.multiple, work.options.log_uncertainty)
    return outcome


def solve_quietly(
    problem: Problem,
    options: Options,
    draws: Callable[[Workspace], Iterable[Draw]] = _draws_of_method,
    warn_of_rounding: Callable[[str], None] = lambda message: None,
) -> Solutions:
    """`solve` without its warnings. The result's history says what they would be."""
    require_constant(problem)
    if options.method not in ("auto", "dixon"):
        require_square(problem, f"method={options.method!r}")
    if problem.denominators:
        return solve_off_poles(
            problem, lambda lifted: solve_quietly(lifted, options, draws, warn_of_rounding)
        )
    with stage_reporter(options.progress) as announce:
        work = Workspace(problem, options, generator(options.seed), announce, warn_of_rounding)
        if sum(problem.conditions) > len(problem.variables):
            from ..completeness.extra_conditions import meet_extra_conditions

            work, outcome = meet_extra_conditions(work, lambda inner: _checked(inner, draws))
        else:
            work.method = (
                automatic_method(problem, options.max_memory) if options.method == "auto" else options.method
            )
            outcome = _checked(work, draws)
        announce("results")
        return assemble(work, outcome)


@takes_options
def solve(problem: Problem, **options: Any) -> Solutions:
    """Every isolated point at which all P_i are singular, with its multiplicity and null vectors.

    Candidates come from the tensor Dixon resultant (Graf and Townsend, arXiv 2503.22887), and are
    confirmed by Newton's method. Their number is then checked against a Bézout bound or an exact
    count modulo a prime, and the precision is raised until the two agree. If they still do not,
    `unresolved` is set and an IncompleteWarning is issued.

    digits: right digits wanted, as mpmath numbers. By default the result is complex128.
    method: "dixon" hides a random linear form in the resultant, and "homotopy" tracks a path to each
        solution; "auto" takes the cheaper. "hidden" is the paper's algorithm.
    executor: from concurrent.futures, or a Dask client, to share out the paths.
    seed: for the random choices. The solutions and their order do not depend on it.
    max_digits: the highest precision that the self-checks may use, in place of the default budget.
    max_memory: bytes; a problem that needs more raises TooLargeError.
    progress: True for a status line, or a function that is given each stage's name.
    uncertainty: each coefficient matrix is known to this times its norm, once rows and columns are
        balanced. Solutions that the data cannot tell apart become one row, and candidates that they do
        not determine are left out. By default floats are exact, with a NearlySingularWarning where
        their rounding decides the answer; 0 leaves out that warning.
    null_threshold, ratio_share: for "hidden", which entries of an eigenvector count as free of the
        generic null space, and the share of them whose ratios are averaged.
    """
    solutions = solve_quietly(problem, Options(**options), warn_of_rounding=warn_nearly_singular)
    warn_of_dimension(solutions)
    warn_if_incomplete(solutions, "solve(problem")
    return solutions
