"""Where a singular or rectangular matrix polynomial in one variable falls below its normal rank.

A random projection W P(x) Z to that rank has all those points as eigenvalues, and random ones besides
(Hochstenbach, Mehl and Plestenjak). The true ones are those that independent projections share.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pmep_core import Problem, Solutions
from pmep_core.matrices import Array, exact_entries
from pmep_core.solution_data import canonical_order, joined

from ..arithmetic import DOUBLE, imported
from ..newton.least_squares import best_fit
from ..newton.null_spaces import multiple_points
from ..options import Options, arithmetic_for, generator
from ..points import rotated
from ..system.scaled import ScaledProblem
from ..system.squaring import mixing
from ..system.system import Terms
from .solve import solve_quietly

# Two computed values of one eigenvalue differ by less than this many estimates of their rounding errors.
_MATCH_FACTOR = 16
_MOST_PROJECTIONS = 8
# The norms of large coefficients, and the balance of rows and columns, are only right to this factor.
_FIT_MARGIN = 2


def _solve_projection(
    scaled: ScaledProblem, shape: tuple[int, ...], rank: int, options: Options, rng: np.random.Generator
) -> Solutions:
    """The eigenvalues of one projection, with vectors of the polynomial's own width."""
    (height, width), scaling, problem = shape, scaled.scaling, scaled.problem
    down, across = (
        mixing(scaling.rows[0][:height], rank, rng),
        mixing(scaling.columns[0][:width], rank, rng),
    )
    entries = DOUBLE.convert if options.uncertainty else exact_entries
    left, right, terms = entries(down), entries(across).T, {}
    for key, matrix in problem.equations[0].items():
        matrix = entries(matrix[:height, :width])
        matrix = matrix[:rank] + left @ matrix[rank:]
        terms[key] = matrix[:, :rank] + matrix[:, rank:] @ right
    found = solve_quietly(Problem.from_terms([terms], basis=problem.basis), options)

    arithmetic = arithmetic_for(options.digits)

    def widened(rows: Array) -> Array:
        rows = imported(rows, arithmetic) + 0j
        return rotated(np.hstack([rows, arithmetic.matmul(rows, arithmetic.convert(across))]), arithmetic)

    with arithmetic.active():
        vectors = widened(found.vectors[0])
        vectors = arithmetic.tidy(vectors / (vectors * vectors.conj()).sum(axis=1, keepdims=True) ** 0.5)
        spaces = [
            s and (arithmetic.export(arithmetic.orthonormal(widened(s[0].T).T)),) for s in found._spaces
        ]
        return replace(found, vectors=(arithmetic.export(vectors),), _spaces=spaces)


def _shared(projections: list[Solutions]) -> Solutions:
    """The most accurate copy of each eigenvalue that two projections have, to within their errors."""
    rows = joined(projections)
    sources = np.repeat(np.arange(len(projections)), list(map(len, projections)))
    x, errors = rows.values[:, 0], rows.errors * (1 if rows.uncertainty else _MATCH_FACTOR)
    radii = errors * np.where(x == 0, 1, abs(x))
    kept, is_free, multiplicities = [], np.ones(len(x), bool), rows.multiplicities.copy()
    for row in np.argsort(radii, kind="stable"):
        gaps = abs(x - x[row])
        is_close = is_free & (gaps <= 2 * (radii + radii[row])) & (sources != sources[row])
        if is_free[row] and is_close.any():
            twins = [
                min(np.flatnonzero(is_close & (sources == s)), key=gaps.__getitem__)
                for s in set(sources[is_close])
            ]
            multiplicities[row], is_free[[row, *twins]] = multiplicities[[row, *twins]].min(), False
            kept.append(row)
    rows = replace(rows, multiplicities=multiplicities).select(kept)
    return rows.select(canonical_order(rows.values))


def _fits(
    scaled: ScaledProblem, shape: tuple[int, ...], rank: int, x: Array, radii: Array
) -> tuple[Array, Array]:
    """The least relative changes in the coefficients that make the rank drop near each x, and how far off."""
    system, shifts = scaled.system(DOUBLE), scaled.scaling.variables
    exponents, blocks = system.equations[0]
    system = replace(system, equations=(Terms(exponents, blocks[:, : shape[0], : shape[1]]),))
    with DOUBLE.active():
        logs = DOUBLE.log2(radii)[:, None] - shifts
    fit = best_fit(
        system, multiple_points(DOUBLE.ldexp(x, -shifts), logs, np.ones(len(x), int), DOUBLE, ()), [rank]
    )
    return fit.changes, abs(DOUBLE.ldexp(fit.x, shifts) - x)[:, 0]


def rank_drops(scaled: ScaledProblem, shape: tuple[int, ...], rank: int, options: Options) -> Solutions:
    """The eigenvalues of a polynomial of this shape and normal rank."""
    rng, tolerance = generator(options.seed), options.uncertainty
    if not rank:
        empty = solve_quietly(Problem.from_terms([{0: 1}]), options)
        return replace(empty, vectors=(empty.vectors[0].reshape(0, shape[1]),))
    projections = [_solve_projection(scaled, shape, rank, options, rng) for _ in range(2)]
    # With uncertain data one projection can blur an eigenvalue, so there is a sound one to spare.
    while (
        tolerance and len(projections) < _MOST_PROJECTIONS and sum(not p.unresolved for p in projections) < 3
    ):
        projections.append(_solve_projection(scaled, shape, rank, options, rng))
    projections.sort(key=lambda found: found.unresolved)
    found, second = _shared(projections), projections[1]
    if tolerance:
        # Ill-conditioned random eigenvalues can agree by chance.
        radii = found.errors * np.where(found["x"] == 0, 1, abs(found["x"]))
        changes, moves = _fits(scaled, shape, rank, found.values, radii)
        is_false = (changes > _FIT_MARGIN * tolerance) | (moves > _FIT_MARGIN * radii + tolerance)
        found = found.select((found.multiplicities > 1) | ~is_false)
    step = f"normal rank {rank}: kept the {len(found)} eigenvalue(s) that random projections share"
    return replace(found, unresolved=second.unresolved, history=(*second.history, step))
