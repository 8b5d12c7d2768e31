"""Where a singular or rectangular matrix polynomial in one variable falls below its normal rank.

A random projection W P(x) Z to that rank has all those points as eigenvalues, and random ones besides
(Hochstenbach, Mehl and Plestenjak). The true ones are those that independent projections share.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pmep_core import Problem, Solutions
from pmep_core.matrices import Array, exact_entries
from pmep_core.solution_data import canonical_order, joined

from ..arithmetic import DOUBLE, imported
from ..model.options import Options, arithmetic_for, generator
from ..model.scaled import ScaledProblem
from ..model.system import Sample
from ..refine.points import rotated
from .solve import solve_quietly

_WEIGHT_BITS = 20
# Two computed values of one eigenvalue differ by less than this many estimates of their rounding errors.
_MATCH_FACTOR = 16
_MOST_PROJECTIONS = 8
_FIT_STEPS = 4
# The norms of large coefficients, and the balance of rows and columns, are only right to this factor.
_FIT_MARGIN = 2


def _mixing(shifts: Array, rank: int, rng: np.random.Generator) -> Array:
    """Exact random weights (rank, rest), with which each further row is added to the first `rank`."""
    weights = rng.integers(-(2**_WEIGHT_BITS), 2**_WEIGHT_BITS, (rank, len(shifts) - rank)).astype(object)
    return weights * Fraction(2) ** (shifts[rank:] - shifts[:rank, None] + 1 - _WEIGHT_BITS).astype(object)


def _solve_projection(
    scaled: ScaledProblem, shape: tuple[int, ...], rank: int, options: Options, rng: np.random.Generator
) -> Solutions:
    """The eigenvalues of one projection, with vectors of the polynomial's own width."""
    (height, width), scaling, problem = shape, scaled.scaling, scaled.problem
    down, across = (
        _mixing(scaling.rows[0][:height], rank, rng),
        _mixing(scaling.columns[0][:width], rank, rng),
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


def _best_fit(scaled: ScaledProblem, shape: tuple[int, ...], rank: int, x: complex) -> tuple[float, float]:
    """The least relative change in the coefficients that makes the rank drop near x, and how far from x.

    Gauss-Newton steps minimise the block of P(x) between its singular vectors from the rank-th on.
    """
    system, least = scaled.system(DOUBLE), np.inf
    terms, point = system.equations[0], DOUBLE.ldexp(np.array([[x]]), -scaled.scaling.variables)
    blocks = terms.blocks[:, : shape[0], : shape[1]]
    with DOUBLE.active(), suppress(np.linalg.LinAlgError):
        for _ in range(_FIT_STEPS):
            sample = Sample(system, point)
            left, values, right = np.linalg.svd(DOUBLE.combine(sample.values(terms.exponents)[:, 0], blocks))
            least = min(
                least,
                values[rank - 1] / np.exp2(sample.log_size(0, np.zeros(1))[0]) if values[rank - 1] else 0,
            )
            slope = DOUBLE.combine(sample.gradients(terms.exponents)[0, :, 0], blocks)
            slope = left[:, rank - 1 :].conj().T @ slope @ right[rank - 1 :].conj().T
            point = point - values[rank - 1] * slope[0, 0].conj() / (abs(slope) ** 2).sum()
    return least, abs(DOUBLE.ldexp(point, scaled.scaling.variables)[0, 0] - x)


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
        fits = [_best_fit(scaled, shape, rank, complex(x)) for x in found["x"]]
        changes, moves = np.reshape(fits, (-1, 2)).T
        is_false = (changes > _FIT_MARGIN * tolerance) | (moves > _FIT_MARGIN * radii + tolerance)
        found = found.select((found.multiplicities > 1) | ~is_false)
    step = f"normal rank {rank}: kept the {len(found)} eigenvalue(s) that random projections share"
    return replace(found, unresolved=second.unresolved, history=(*second.history, step))
