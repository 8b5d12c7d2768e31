"""`critical_points`: where an eigenvalue of W(·, y) is multiple."""

from __future__ import annotations

from typing import Any

from pmep_core import Solutions
from pmep_core.problem import critical_problem

from ..advice import with_warnings
from ..engine import solve_quietly
from ..options import Options, takes_options


@takes_options
def critical_points(terms: Any, variables: Any = None, **options: Any) -> Solutions:
    """The isolated points where x is a multiple eigenvalue of W(·, y): f = ∂f/∂x = 0 for f = det W.

    `terms` maps exponents (of x, of y) to square matrices. The options are those of `solve`, and so are
    the checks. Multiplicities are those of f = ∂f/∂x = 0. At a turning point, such as one of zero group
    velocity, `null_spaces` has one column. Where two eigencurves cross, it has two, unless the eigenvalue
    is defective, and the multiplicity is 2 or more. A repeated factor of f is a curve of such points.

    The pencil is the limit of that of W(x − δ, y) and W(x + δ, y), so no distance δ is chosen, and f is never
    expanded. For the problem, see Plestenjak, arXiv 2411.07450.
    """
    problem = critical_problem(terms, variables)
    return with_warnings(solve_quietly(problem, Options(**options), warns=True), "critical_points(terms")
