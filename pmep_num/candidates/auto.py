"""The cheaper of the resultant and paths, by estimates of the seconds on one core."""

from __future__ import annotations

from collections.abc import Iterator

from pmep_core import Problem, TooLargeError

from ..paths.start_system import Structure
from ..system.bezout import bezout_bound
from ..system.memory import MAX_VARIABLES, plan_pencil
from ..task import Candidates, Task
from . import dixon, homotopy
from .homotopy import path_memory

# Past so many estimated seconds, paths are tracked only if that is asked for by name.
MAX_AUTOMATIC_SECONDS = 120
# Below so many, the resultant is kept, since it also handles what paths cannot settle.
_QUICK_SECONDS = 2
# A higher degree would have to leave the Chebyshev basis for a badly conditioned one.
_MOST_CHEBYSHEV_DEGREE = 6
# Fitted to benchmarks/speed.py and benchmarks/paths.py: seconds for the cube of the pencil's order, and for
# one path and equation, the fixed part and those for n³ and for the entries of all terms.
_EIGENSOLVER = 0.8e-9
_PATH_FIXED, _PATH_FACTORING, _PATH_ENTRIES = 3e-4, 4e-7, 2e-7


def path_seconds(problem: Problem, paths: int) -> float:
    each = sum(
        _PATH_FIXED + _PATH_FACTORING * size**3 + _PATH_ENTRIES * len(terms) * (size**2 + 8)
        for terms, size in zip(problem.equations, problem.sizes, strict=True)
    )
    return min(paths, 10**100) * each


def automatic_method(problem: Problem, max_memory: float) -> str:
    """Either "dixon" or "homotopy". Raises TooLargeError where neither is within the limits."""
    if problem.overdetermined:
        return "dixon"
    structure = Structure.of(problem)
    seconds = path_seconds(problem, structure.paths)
    may_track = seconds <= MAX_AUTOMATIC_SECONDS and path_memory(structure) <= max_memory
    try:
        plan = plan_pencil(problem, max_memory)
    except TooLargeError as error:
        if may_track and len(problem.sizes) <= MAX_VARIABLES:
            return "homotopy"
        if may_track or path_memory(structure) > max_memory:
            raise
        raise TooLargeError(
            f'{error}, and solve(problem, method="homotopy") finds all,'
            f" by {structure.paths} paths in about {seconds:.0f} s"
        ) from None
    resultant = _EIGENSOLVER * plan.area**1.5 * (1 if problem.is_real else 2)
    if resultant < max(_QUICK_SECONDS, 2 * seconds) or path_memory(structure) > max_memory:
        return "dixon"
    # With more paths than solutions, the exact count would follow anyway.
    suits_basis = problem.basis == "monomial" or max(problem.degrees) <= _MOST_CHEBYSHEV_DEGREE
    return "homotopy" if suits_basis and structure.paths == bezout_bound(problem) else "dixon"


def candidates(task: Task) -> Iterator[Candidates]:
    is_dixon = automatic_method(task.problem, task.options.max_memory) == "dixon"
    return (dixon if is_dixon else homotopy).candidates(task)
