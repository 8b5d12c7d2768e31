"""`solve`: every isolated solution, or a warning."""

from __future__ import annotations

import warnings

import numpy as np

from pmep_core import IncompleteWarning, Problem, Solutions
from pmep_core.problem import require_constant
from pmep_core.solutions import warn_of_dimension

from ..model.memory import DEFAULT_MAX_MEMORY, plan_pencil
from ..model.options import HiddenOptions, Progress, checked_digits, checked_memory, generator, stage_reporter
from .assemble import assemble
from .default_method import linear_form_draws
from .self_check import search
from .workspace import Workspace

METHODS = ("auto", "hidden")


def solve_quietly(
    problem: Problem,
    *,
    digits: int | None = None,
    method: str = "auto",
    seed: int | np.random.Generator = 0,
    max_digits: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: Progress = False,
    null_threshold: float | None = None,
    ratio_share: float = HiddenOptions.ratio_share,
) -> tuple[Solutions, str]:
    """`solve` without its warnings, and the arguments that would settle an incomplete result."""
    require_constant(problem)
    if method not in METHODS:
        raise ValueError(f"method must be 'auto' or 'hidden', not {method!r}")
    digits, max_digits = checked_digits(digits), checked_digits(max_digits, "max_digits")
    max_memory, hidden_options = checked_memory(max_memory), HiddenOptions(null_threshold, ratio_share)
    plan = plan_pencil(problem, max_memory)
    with stage_reporter(progress) as announce:
        work = Workspace(problem, plan, generator(seed), digits, max_digits, max_memory, announce)
        announce("scaling")
        if method == "hidden":
            from .paper_method import hidden_draws, plan_hidden

            draws = hidden_draws(work, plan_hidden(work), hidden_options)
        else:
            draws = linear_form_draws(work)
        outcome = search(work, draws)
        announce("results")
        return assemble(work, outcome, method, int(seed) if isinstance(seed, int | np.integer) else None)


def warn_if_incomplete(solutions: Solutions, call: str, remedy: str) -> None:
    """Warn the caller of the public function that calls this."""
    if solutions.unresolved:
        digits = "" if solutions.digits is None else f"digits={solutions.digits}, "
        message = (
            f"{solutions.unresolved} candidate(s) could be neither confirmed nor ruled out, so solutions may"
            f" be missing or inaccurate; try {call}, {digits}{remedy})"
        )
        warnings.warn(message, IncompleteWarning, stacklevel=3)


def solve(
    problem: Problem,
    *,
    digits: int | None = None,
    method: str = "auto",
    seed: int | np.random.Generator = 0,
    max_digits: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: Progress = False,
    null_threshold: float | None = None,
    ratio_share: float = HiddenOptions.ratio_share,
) -> Solutions:
    """Every isolated point at which all P_i are singular, with its multiplicity and null vectors.

    Candidates come from the tensor Dixon resultant (Graf and Townsend, arXiv 2503.22887), and are
    confirmed by Newton's method. Their number is then checked against a Bézout bound or an exact
    count modulo a prime, and the precision is raised until the two agree. If they still do not,
    `unresolved` is set and an IncompleteWarning is issued.

    digits: right digits wanted, as mpmath numbers. By default the result is complex128.
    method: "auto" hides a random linear form; "hidden" is the paper's algorithm.
    seed: for the random choices. The solutions and their order do not depend on it.
    max_digits: the highest precision that the self-checks may use, in place of the default budget.
    max_memory: bytes; a problem that needs more raises TooLargeError.
    progress: True for a status line, or a function that is given each stage's name.
    null_threshold, ratio_share: for "hidden", which entries of an eigenvector count as free of the
        generic null space, and the share of them whose ratios are averaged.
    """
    solutions, remedy = solve_quietly(
        problem,
        digits=digits,
        method=method,
        seed=seed,
        max_digits=max_digits,
        max_memory=max_memory,
        progress=progress,
        null_threshold=null_threshold,
        ratio_share=ratio_share,
    )
    warn_of_dimension(solutions)
    warn_if_incomplete(solutions, "solve(problem", remedy)
    return solutions
