"""The multiplicity of one solution: the dimension of its dual space (Dayton and Zeng).

The dimension up to order k stops growing exactly when the solution is isolated.
"""

from __future__ import annotations

from pmep_core.matrices import Array

from ..arithmetic import Arithmetic
from ..model.system import FloatingSystem, System
from ..refine.local_series import macaulay_matrices

NOT_ISOLATED = -1
# At a computed point, ranks must come out the same with zero drawn at both these powers of its error.
ZERO_LINES = 1 / 2, 3 / 4


def local_multiplicity(
    system: System[Arithmetic], x: Array, at_most: int, log_scale: float | None = None
) -> int | None:
    """The multiplicity at x: 0 for no solution, NOT_ISOLATED past `at_most`, None where it is too costly.

    In floating point, `log_scale` is the size that ranks are relative to.
    """
    before = 0
    for _, matrix in macaulay_matrices(system, x, log_scale):
        dimension = matrix.shape[1] - system.arithmetic.rank(matrix, log_scale=log_scale)
        if dimension == before:
            return dimension
        if (before := dimension) > at_most:
            return NOT_ISOLATED
    return None


def numerical_multiplicity(system: FloatingSystem, x: Array, log_error: float, at_most: int) -> int | None:
    """The same at a computed point, or None if it is in doubt."""
    scales = (share * log_error - system.arithmetic.log_rank_tolerance for share in ZERO_LINES)
    verdicts = {local_multiplicity(system, x, at_most, scale) for scale in scales}
    return verdicts.pop() if len(verdicts) == 1 else None
