"""`critical_points`: where an eigenvalue of W(·, y) is multiple."""

from __future__ import annotations

from typing import Any

from pmep_core import ProblemError, Solutions
from pmep_core.problem_data import variable_names

from ..advice import with_warnings
from ..engine import solve_quietly
from ..options import Options, takes_options
from ..system.critical import CriticalProblem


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
    settings = Options(**options)
    if settings.method not in ("auto", "dixon"):
        raise ProblemError(f"critical_points has only the default method, not method={settings.method!r}")
    if len(names := variable_names(variables, 2, 2)) != 2:
        raise ProblemError(f"critical_points needs two variables, not {len(names)}")
    try:
        problem = CriticalProblem([terms], names, overdetermined=True)
    except ProblemError as error:
        raise ProblemError(
            f"critical_points needs one square matrix polynomial in two variables: {error}"
        ) from None
    if (shape := problem.equations[0].shape)[0] != shape[1]:
        raise ProblemError(
            "critical_points needs a square matrix polynomial, not one of {} x {}".format(*shape)
        )
    return with_warnings(solve_quietly(problem, settings, warns=True), "critical_points(terms")
