"""`solve`: every isolated solution, or a warning."""

from __future__ import annotations

from typing import Any

from pmep_core import Problem, Solutions

from ..advice import with_warnings
from ..engine import solve_quietly
from ..options import Options, takes_options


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
    return with_warnings(solve_quietly(problem, Options(**options), warns=True), "solve(problem")
