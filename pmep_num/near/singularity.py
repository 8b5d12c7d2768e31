"""Whether a large equation is singular at a point, or everywhere, to within its rounding."""

from __future__ import annotations

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..arithmetic.factor import LU
from ..arithmetic.interface import random_phases
from ..count.normal_rank import LOG_RADII
from ..options import ROUNDING
from ..points import Points
from ..system.system import FloatingSystem
from ..task import Outcome, Task


def is_nearly_singular(
    system: FloatingSystem, equation: int, x: Array, lu: LU, change: float, rng: np.random.Generator
) -> bool:
    """Whether a relative change of this size in the entries makes P(x) singular, by inverse iteration."""
    terms, weights = system.equations[equation], abs(system.weights(equation, x))
    rows = weights @ terms.absolute.row_sums
    if not rows.all():
        return True
    side = lu.solve(rng.standard_normal((terms.size, 1)), transposed=True).conj()[:, 0] * rows
    side /= abs(side).max()
    vector = lu.solve((side * rows)[:, None]).T
    sizes = terms.absolute.weighted(weights[:, None], abs(vector), DOUBLE)[0]
    return not np.linalg.norm(side) > change * np.linalg.norm(sizes / rows)


def _is_singular_everywhere(task: Task, equation: int) -> bool:
    system, change = task.scaled.system(DOUBLE), max(ROUNDING, task.options.uncertainty or 0)
    for log_radius in LOG_RADII:
        x = 2.0**log_radius * random_phases(task.rng, system.count)
        lu = system.equations[equation].factored(system.weights(equation, x))
        if not is_nearly_singular(system, equation, x, lu, change, task.rng):
            return False
    return True


def singular_equations(task: Task) -> Outcome | None:
    """The outcome if an equation is singular everywhere, as then no solution is isolated."""
    system = task.scaled.system(DOUBLE)
    singular = tuple(i + 1 for i in range(len(system.equations)) if _is_singular_everywhere(task, i))
    none = Points.none(system.count, system.sizes)
    return Outcome(none, positive_dimensional=True, singular_equations=singular) if singular else None
