"""`follow`: solutions as curves over a parameter, each of which keeps its identity."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pmep_core import IncompleteWarning, Problem, ProblemError, Solutions
from pmep_core.formats.solution_files import csv_bytes, spreadsheet_text
from pmep_core.formats.storage import replacing
from pmep_core.matrices import Array
from pmep_core.problem import require_constant, require_square
from pmep_core.solution_data import approximate

from .advice import warn
from .arithmetic import DOUBLE
from .arithmetic.interface import whole
from .continuation.steps import Front, advance
from .newton.iteration import converge
from .newton.jacobian import Jacobian, random_borders
from .options import generator
from .solvers.solve import solve
from .system.scaling import Scaling, balance_norms
from .system.system import FloatingSystem, build_system
from .workers import ONE_BLAS_THREAD, progress_bar

FORMAT_VERSION = 1
# A start may be this far from its solution, relative to its size.
_START_ERROR = 2.0**-10
_START_ROUNDS = 5
_PROBLEMS_KEPT = 8


@dataclass(frozen=True, eq=False, repr=False)
class Branches:
    """`values[i, j]` is the point of branch j at `parameters[i]`, or NaN from where it was lost."""

    variables: tuple[str, ...]
    parameters: Array
    values: Array

    def __getitem__(self, variable: str) -> Array:
        """(parameters, branches): one variable's values."""
        if variable not in self.variables:
            raise KeyError(f"no variable {variable!r}; the variables are {', '.join(self.variables)}")
        return self.values[..., self.variables.index(variable)]

    def __repr__(self) -> str:
        count, lost = self.values.shape[1], np.isnan(self.values).any(axis=(0, 2)).sum()
        names = ", ".join(self.variables)
        return f"<{count} branch(es) in {names} over {len(self.parameters)} parameter(s), {lost} lost>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .csv, with a row for each parameter and branch, or .mat."""
        if (suffix := Path(path).suffix.lower()) not in (".csv", ".mat"):
            raise ProblemError(f"{path}: the name must end in .csv or .mat")
        with replacing(path) as file:
            if suffix == ".mat":
                from scipy.io import savemat

                names = np.array(self.variables, dtype=object)
                savemat(
                    file,
                    vars(self) | {"variables": names, "format_version": FORMAT_VERSION},
                    oned_as="column",
                )
                return
            header = [spreadsheet_text(f"{name}_{part}") for name in self.variables for part in ("re", "im")]
            rows = (
                [parameter, branch, *np.column_stack([x.real, x.imag]).ravel().tolist(), FORMAT_VERSION]
                for parameter, points in zip(self.parameters.tolist(), self.values, strict=True)
                for branch, x in enumerate(points)
            )
            file.write(csv_bytes([["parameter", "branch", *header, "format_version"], *rows]))


def _system(problem: Problem, first: Problem, scaling: Scaling) -> FloatingSystem:
    """One of the family's problems, in the first one's scaling."""
    require_constant(problem)
    require_square(problem, "follow")
    if (problem.sizes, problem.basis) != (first.sizes, first.basis):
        raise ProblemError(f"the family changes its sizes or its basis, from {first!r} to {problem!r}")
    return build_system(problem, DOUBLE, scaling, may_be_large=True)


def _first_front(system: FloatingSystem, x: Array, units: Array, rng: np.random.Generator) -> Front:
    borders = Jacobian(system, x, random_borders(system, len(x), rng)).borders
    last = converge(system, x, borders, _START_ROUNDS, abs(x) + units)
    if (is_far := last.has_converged & (abs(last.x - x) > _START_ERROR * (abs(x) + units)).any(axis=1)).any():
        raise ProblemError(f"row {is_far.argmax()} of start is no solution at the first parameter")
    front = Front.at_rest(last, 0.0, 1.0, units)
    front.positions[~last.has_converged] = np.nan
    return front


def follow(
    make_problem: Callable[[float], Problem],
    parameters: Iterable[float],
    start: Solutions | ArrayLike | None = None,
    *,
    seed: int = 0,
    progress: bool | None = None,
) -> Branches:
    """Follow solutions of make_problem(p) as p runs through `parameters`, which are real numbers.

    start: simple solutions at the first parameter, as `Solutions` or an array (m, d); by default all.

    make_problem is also called between the parameters, wherever a step needs it. Branches that cross go
    straight on, and those that only come close turn away. One that goes to infinity or cannot be followed
    becomes NaN, with an IncompleteWarning.
    """
    given = list(parameters)
    if (
        not given
        or np.ndim(given) != 1
        or np.iscomplexobj(given)
        or not np.isfinite(grid := np.array(given, float)).all()
    ):
        raise ProblemError("the parameters must be a list of one or more finite real numbers")
    require_square(first := make_problem(given[0]), "follow")
    require_constant(first)
    start = solve(first, seed=seed) if start is None else start
    x = approximate(np.asarray(getattr(start, "values", start))).astype(complex)
    if x.size and x.shape[-1] != len(first.variables) and (x.ndim, len(first.variables)) != (1, 1):
        raise ProblemError(
            f"start has shape {x.shape}, but the problem has {len(first.variables)} variable(s)"
        )
    x, rng = x.reshape(-1, len(first.variables)), generator(seed)
    units = np.array([np.median(column[column > 0]) if column.any() else 1 for column in abs(x).T])
    scaling = balance_norms(first, whole(np.log2(units)) * (first.basis == "monomial"))
    sizes = np.exp2(scaling.variables)

    # The position runs from 0 to 1 along the parameters, in whichever directions they go.
    positions = np.cumsum(abs(np.diff(grid, prepend=grid[0])))
    positions /= positions[-1] or 1
    callers_errors = np.geterr()

    @lru_cache(_PROBLEMS_KEPT)
    def family(position: float) -> FloatingSystem:
        with np.errstate(**callers_errors):
            return _system(make_problem(float(np.interp(position, positions, grid))), first, scaling)

    values = np.empty((len(grid), *x.shape), complex)
    is_pole = np.zeros(values.shape[:2], bool)
    with DOUBLE.active(), ONE_BLAS_THREAD.held(), progress_bar(len(grid), progress, "follow") as bar:
        front = _first_front(family(0.0), x / sizes, units / sizes, rng) if len(x) else None
        for row, position in enumerate(positions):
            if front is not None:
                there = advance(family, front, position, rng)
                values[row] = there.x * sizes
                is_pole[row] = family(position).may_be_poles(there.x, np.log2(there.radii))
            bar.update()
    values[0] = np.where(np.isnan(values[0]), x, values[0])
    if (is_lost := np.asarray(np.isnan(values).any(axis=2))).any():
        message = (
            f"{is_lost.any(axis=0).sum()} of {len(x)} branch(es) went to infinity, or were multiple or"
            " could not be followed, and are NaN from there; the first before the parameter"
            f" {given[is_lost.any(axis=1).argmax()]}"
        )
        warn(message, IncompleteWarning)
    if is_pole.any():
        values[is_pole] = np.nan
        message = (
            f"{is_pole.sum()} point(s) of the branches are zeros of a denominator, so no solutions, and are"
            f" NaN; the first at the parameter {given[is_pole.any(axis=1).argmax()]}"
        )
        warn(message, IncompleteWarning)
    return Branches(first.variables, grid, values)
