"""`solve_near`: the solutions nearest a target, for matrices too large for `solve`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from pmep_core import Problem, ProblemError, Solutions, TooLargeError
from pmep_core.events import Event, Searched, Unresolved
from pmep_core.matrices import Array
from pmep_core.problem import require_constant, require_square
from pmep_core.scalars import exact, quoted
from pmep_core.solution_data import canonical_order

from ..advice import with_warnings
from ..arithmetic import DOUBLE
from ..engine import solve_quietly
from ..near.cells import Cell, bounding
from ..near.known import Catch, Found
from ..near.search import MAX_CELLS, Region, Search, first_look, free_extent
from ..near.subspaces import projected_order
from ..options import Options, Progress, generator, stage_reporter
from ..points import rotated
from ..system.large import LargeSystem
from ..system.memory import DEFAULT_MAX_MEMORY
from ..system.system import Sample, build_system
from ..workers import ONE_BLAS_THREAD

DEFAULT_COUNT, MAX_COUNT = 10, 10_000
# Up to this order of the pencil, the subspaces may as well be the whole spaces. With a free variable, whose
# range is only probed, that is worth more time.
WHOLE_UP_TO, WHOLE_IF_FREE_UP_TO = 400, 2500
# Vectors of the largest order that the least search holds.
_LEAST_VECTORS = 100
_MOST_WIDENINGS = 30
# Distances that agree to this share count as equal, so that rounding cannot reorder rows.
_TIE = 2.0 ** (-DOUBLE.bits / 2)


def _by_variable(given: Any, names: tuple[str, ...], what: str) -> dict[int, complex]:
    if isinstance(given, Mapping):
        pairs = [(getattr(name, "name", name), value) for name, value in given.items()]
    elif len(listed := np.ravel(np.array(given, dtype=object))) == len(names):
        pairs = list(zip(names, listed, strict=True))
    else:
        raise ProblemError(
            f"{what} must have one number for each of {', '.join(names)}, or name some of them"
        )
    if not pairs or not {name for name, _ in pairs} <= set(names):
        raise ProblemError(f"{what} must name some of the variables {', '.join(names)}, not {quoted(given)}")
    try:
        return {names.index(name): complex(exact(value)) for name, value in pairs}
    except (ProblemError, TypeError, OverflowError):
        raise ProblemError(f"{what} must hold finite numbers, not {quoted(given)}") from None


def checked_region(problem: Problem, target: Any, count: Any, radius: Any) -> tuple[Region, int | None]:
    """Without a radius, the region's radii are 1 for now."""
    count = DEFAULT_COUNT if count is None and radius is None else count
    if count is not None and (not isinstance(count, Integral) or isinstance(count, bool) or int(count) < 1):
        raise ValueError(f"count must be a whole number of 1 or more, not {count!r}")
    if count is not None and int(count) > MAX_COUNT:
        raise TooLargeError(f"count={count} is past the limit of {MAX_COUNT}")
    given = _by_variable(target, problem.variables, "the target")
    names = tuple(problem.variables[k] for k in given)
    radius = 1 if radius is None else radius
    sizes = _by_variable(
        [radius] * len(names) if np.ndim(radius) == 0 and not isinstance(radius, Mapping) else radius,
        names,
        "the radius",
    )
    if len(sizes) < len(names) or any(size.imag or size.real <= 0 for size in sizes.values()):
        raise ProblemError(
            f"the radius must be positive for each of {', '.join(names)}, not {quoted(radius)}"
        )
    region = Region(np.zeros(len(problem.variables), complex), np.full(len(problem.variables), np.inf))
    region.target[list(given)], region.radii[list(given)] = (
        list(given.values()),
        [sizes[k].real for k in range(len(names))],
    )
    return region, None if count is None else int(count)


def _units(system: LargeSystem, region: Region, has_radius: bool) -> Array:
    """Steps of like effect in each variable: the radii, and for a free one, by the sizes of the terms."""
    steps = np.where(
        region.is_free,
        1,
        region.radii if has_radius else np.maximum(region.distances(0 * region.target) / 16, 1),
    )
    effects = np.array(
        [
            [
                abs(system.weights(i, region.target + step) - system.weights(i, region.target)) @ e.norms
                for step in np.diag(steps)
            ]
            for i, e in enumerate(system.equations)
        ]
    )
    with DOUBLE.active():
        ratios = effects[:, ~region.is_free].max(axis=1, keepdims=True) / effects
    usable = [column[np.isfinite(column) & (column > 0)] for column in ratios.T]
    return np.where(region.is_free, [np.median(column) if len(column) else 1 for column in usable], steps)


def _search(
    catch: Catch, region: Region, count: int | None, has_radius: bool, announce: Any
) -> tuple[int, list[Event]]:
    """Fill the catch. Returns how much is unresolved, and the history."""
    system, free, limits = catch.system, region.is_free, region.radii if has_radius else np.inf
    is_real, units = (
        system.outline.is_real and not region.target.imag.any(),
        _units(system, region, has_radius),
    )

    def narrow() -> None:
        if count is not None and len(inside := catch.x[region.holds(catch.x)]) >= count:
            last = np.sort(region.distances(inside))[count - 1] * (1 + _TIE) + _TIE * units[~free].min()
            region.radii = np.where(free, np.inf, np.minimum(region.radii, last))

    search, seen = Search(catch, region, narrow, announce), region.target[None]
    if count is not None or free.any():
        announce("a first look")
        with suppress(np.linalg.LinAlgError):
            wanted = count or DEFAULT_COUNT
            seen = first_look(catch, region, units, wanted, search.largest_order)[:wanted]
    reach = max(region.distances(seen).max(initial=0), _TIE**0.5 * units[~free].min()) if count else np.inf
    for _ in range(_MOST_WIDENINGS):
        region.radii = np.where(free, np.inf, np.minimum(limits, reach))
        narrow()
        seen = np.vstack([seen, catch.x])
        inside = seen[region.holds(seen, region.radii)]
        scale = region.radii[~free].max() / units[~free].max()
        box = bounding(inside if len(inside) else region.target[None], units * scale / 4, is_real)
        box = Cell(
            np.where(free, box.centre, region.target),
            np.where(free, box.halves, np.where(free, 0, region.radii) * (1 + 1j)),
        )
        announce("the range of the free variables" if free.any() else "subspaces")
        unresolved = search.run(free_extent(catch, region, box))
        found = int(region.holds(catch.x).sum())
        if search.has_curve:
            return 1, [Unresolved(1, "a curve of solutions passes in or near the region", {})]
        if unresolved or count is None or found >= count or (region.radii >= limits).all():
            break
        reach *= np.clip(1.1 * (count / max(found, 1)) ** (1 / (~free).sum()), 1.2, 3)
    else:
        return 1, [
            Unresolved(1, f"only {found} solution(s) were found within {reach:.3g}", {"count": max(found, 1)})
        ]
    history: list[Event] = [Searched(search.cells, found)]
    cause = f"{MAX_CELLS} cells did not settle the region; a smaller one, or a target for each variable, may"
    return unresolved, history + [Unresolved(1, cause, {})] * bool(unresolved)


def _off_poles(problem: Problem, found: list[Found]) -> list[Found]:
    """Without the points at which a denominator is zero to within their errors."""
    if not problem.denominators or not found:
        return found
    poles = build_system(Problem(problem.denominators, basis=problem.basis), DOUBLE)
    sample, radii = Sample(poles, np.array([f.point.x for f in found])), np.array([f.radii for f in found])
    is_clear = np.ones(len(found), bool)
    for exponents, blocks in poles.equations:
        slopes = np.einsum("ktm,t->mk", sample.gradients(exponents), blocks.ravel())
        is_clear &= abs(blocks.ravel() @ sample.values(exponents)) > (abs(slopes) * radii).sum(axis=1)
    return [f for f, kept in zip(found, is_clear, strict=True) if kept]


def solutions_of(problem: Problem, system: LargeSystem, found: list[Found], options: Options) -> Solutions:
    """Points of the large problem as rows, with unit vectors of the unscaled equations."""
    shape = len(found), len(problem.variables)
    x, errors, sensitivities = (
        np.reshape([getattr(f.point, name) for f in found], shape)
        for name in ("x", "errors", "sensitivities")
    )
    # Parts within the errors are noise.
    x = np.where(abs(x.real) > errors, x.real, 0) + 1j * np.where(abs(x.imag) > errors, x.imag, 0)
    units = np.where(x != 0, abs(x), np.where(x.any(axis=1), abs(x).max(axis=1), 1)[:, None])
    is_simple = np.array([f.multiplicity == 1 for f in found], bool)
    conditions = (sensitivities / units).max(axis=1)
    spaces = [
        f.spaces
        and tuple(
            DOUBLE.orthonormal(e.columns[:, None] * s)
            for e, s in zip(system.equations, f.spaces, strict=True)
        )
        for f in found
    ]
    vectors, residuals = [], np.zeros(len(found))
    for i, equation in enumerate(system.equations):
        block = (
            np.reshape(
                [f.spaces[i][:, 0] if f.spaces else f.point.pairs[i][1] for f in found], (-1, equation.size)
            )
            + 0j
        )
        for row, v in enumerate(block):
            weights = system.weights(i, x[row])
            size = np.linalg.norm(equation.combination(weights) @ v)
            residuals[row] = max(residuals[row], size and size / (abs(weights) @ equation.norms))
        block = rotated(block * equation.columns, DOUBLE)
        vectors.append(block / np.linalg.norm(block, axis=1, keepdims=True))
    return Solutions(
        variables=problem.variables,
        values=x,
        vectors=tuple(vectors),
        multiplicities=np.array([f.multiplicity for f in found], int),
        residuals=residuals,
        errors=np.maximum(
            (errors / units).max(axis=1), (options.uncertainty or 0) * np.where(is_simple, conditions, 0)
        ),
        conditions=conditions,
        method="near",
        seed=int(options.seed) if isinstance(options.seed, int | np.integer) else None,
        uncertainty=options.uncertainty or None,
        _spaces=spaces,
    )


def near_quietly(
    problem: Problem,
    target: Any,
    count: int | None = None,
    radius: Any = None,
    *,
    warns: bool = False,
    **settings: Any,
) -> Solutions:
    """`solve_near` without its warnings."""
    require_constant(problem)
    require_square(problem, "solve_near")
    options, (region, count) = Options(**settings), checked_region(problem, target, count, radius)
    bounds = (
        replace(region) if radius is not None else Region(region.target, np.full(len(region.target), np.inf))
    )
    if (needed := 16 * _LEAST_VECTORS * max(problem.sizes)) > options.max_memory:
        raise TooLargeError(f"the search needs about {needed / 2**30:.3g} GiB of memory; raise max_memory")
    system = LargeSystem.of(problem, region.target)
    solutions = None
    if projected_order(system, problem.sizes) <= (
        WHOLE_IF_FREE_UP_TO if region.is_free.any() else WHOLE_UP_TO
    ):
        with suppress(TooLargeError):
            solutions = solve_quietly(problem, options, warns=warns)
    if solutions is None:
        # The products are thin, and threads would only wait for each other.
        with stage_reporter(options.progress) as announce, DOUBLE.active(), ONE_BLAS_THREAD.held():
            catch = Catch(system, options, generator(options.seed))
            unresolved, history = _search(catch, region, count, radius is not None, announce)
            found = _off_poles(problem, [f for f in catch.solutions if region.holds(f.point.x, f.radii)])
            solutions = replace(
                solutions_of(problem, system, found, options),
                unresolved=unresolved,
                history=tuple(map(str, history)),
                _events=tuple(history),
            )

    slack = solutions.errors[:, None] * abs(solutions.values)
    solutions = solutions.select(bounds.holds(solutions.values, slack))
    solutions = solutions.select(canonical_order(solutions.values))
    distances = np.sort(unsorted := region.distances(solutions.values))
    ranks = np.cumsum(np.diff(distances, prepend=0) > _TIE * distances)[np.searchsorted(distances, unsorted)]
    return solutions.select(np.argsort(ranks, kind="stable")[:count])


def solve_near(
    problem: Problem,
    target: Any,
    count: int | None = None,
    radius: Any = None,
    *,
    seed: int | np.random.Generator = 0,
    progress: Progress = False,
    uncertainty: float | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
) -> Solutions:
    """The solutions nearest a target, nearest first, for matrices that may be large and sparse.

    Each equation is projected onto a small subspace, as in Meerbergen and Plestenjak (2015). The small
    problem gives candidates, and Newton's method confirms them on the large one.

    target: a number for each variable, or {name: number} for some; the others are then free.
        The distance is the largest over the coordinates that it gives.
    count: how many rows; 10 if there is no radius either.
    radius: only those within it; one number, or one for each coordinate of the target.
    The other options are those of `solve`. Where doubt remains, `unresolved` is set, with a warning.
    """
    settings = {"seed": seed, "progress": progress, "uncertainty": uncertainty, "max_memory": max_memory}
    solutions = near_quietly(problem, target, count, radius, warns=True, **settings)
    return with_warnings(solutions, "solve_near(problem, target")
