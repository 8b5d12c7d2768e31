"""Polynomial eigenvalue problems in one variable, singular and rectangular ones included."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pmep_core import Problem, ProblemError, Solutions
from pmep_core.matrices import coefficient, dense, has_floats, is_zero
from pmep_core.problem import require_constant

from ..advice import incomplete_step, warn_if_incomplete, warn_nearly_singular
from ..arithmetic import DOUBLE
from ..count.normal_rank import numerical_rank
from ..options import ROUNDING, Options, checked_uncertainty, generator
from ..system.memory import DEFAULT_MAX_MEMORY, plan_pencil
from ..system.scaled import ScaledProblem
from ..system.scaling import balance_norms
from .singular import rank_drops
from .solve import solve_quietly

# Singular values within 16 ε of the terms' size are taken for rounding errors.
_RANK_ROUNDING = 2.0 ** (4 - DOUBLE.bits)


def _square_problem(coefficients: tuple[Any, ...], basis: str) -> tuple[Problem, tuple[int, ...]]:
    """The polynomial padded with zeros to a square, which changes no rank, and its own shape."""
    if not coefficients:
        raise ProblemError("polyeig needs at least one coefficient")
    given = {k: coefficient(dense(c), f"equation 1, term ({k},)", "any") for k, c in enumerate(coefficients)}
    matrices = {k: m for k, m in given.items() if m.size > 1 or not is_zero(m)} or given
    shape = next(iter(matrices.values())).shape
    for k, matrix in matrices.items():
        if matrix.shape != shape:
            raise ProblemError(
                f"equation 1, term ({k},): the shape is {matrix.shape}, but the first term's is {shape}"
            )
    padding = [(0, max(shape) - size) for size in shape]
    return Problem.from_terms([{k: np.pad(m, padding) for k, m in matrices.items()}], basis=basis), shape


def _of_exact_data(problem: Problem, shape: tuple[int, ...], options: Options, counted: Any) -> Solutions:
    if (rank := counted.normal_ranks[0]) == problem.sizes[0]:
        return solve_quietly(problem, options, warn_of_rounding=warn_nearly_singular)
    found = rank_drops(ScaledProblem(problem), shape, rank, replace(options, uncertainty=0))
    found = found if counted.count else found.select([])
    unmatched = abs(counted.count - int(found.multiplicities.sum()))
    # Two projections can agree on a near miss to the digits at hand.
    step = incomplete_step(f"the exact count is {counted.count}", {"digits": 4 * (options.digits or 16)})
    return replace(found, unresolved=unmatched, history=(*found.history, *[step] * bool(unmatched)))


def _in_mpmath(found: Solutions, digits: int) -> Solutions:
    """The same doubles in the types that `digits` promises. `errors` says how few digits the data give."""
    import mpmath

    numbers, sizes = np.frompyfunc(mpmath.mpc, 1, 1), np.frompyfunc(mpmath.mpf, 1, 1)
    return replace(
        found,
        digits=digits,
        values=numbers(found.values),
        vectors=(numbers(found.vectors[0]),),
        residuals=sizes(found.residuals),
        errors=sizes(found.errors),
        _spaces=[bases and (numbers(bases[0]),) for bases in found._spaces],
    )


def _eigenvalues(
    problem: Problem, shape: tuple[int, ...], options: Options, tolerance: float | None
) -> Solutions:
    """`tolerance` decides the ranks. None stands for the rounding in floats."""
    from ..count.exact_count import ExactCount

    rng, plan = generator(options.seed), plan_pencil(problem, options.max_memory)
    scaled = ScaledProblem(problem, balance_norms(problem))
    if tolerance == 0 or scaled.rough is None:
        return _of_exact_data(problem, shape, options, ExactCount(problem, plan, options.max_memory, rng))
    if (rank := numerical_rank(scaled.rough, 0, tolerance or _RANK_ROUNDING, rng)) == problem.sizes[0]:
        return solve_quietly(problem, options, warn_of_rounding=warn_nearly_singular)

    found = rank_drops(scaled, shape, rank, replace(options, uncertainty=tolerance or ROUNDING, digits=None))
    if options.uncertainty:
        return found
    counted = ExactCount(problem, plan, options.max_memory, rng)
    is_same = (counted.normal_ranks[0], counted.multiplicities) == (rank, sorted(found.multiplicities))
    # An exact answer without eigenvalues does not settle a doubt about those that rounding removed.
    if is_same and not found.unresolved:
        return _of_exact_data(problem, shape, options, counted)
    warn_nearly_singular(
        f"the polynomial has normal rank {rank} and {found.multiplicities.sum()} eigenvalue(s) to within"
        f" {tolerance or ROUNDING:.1e}, and is treated so, although its floats give rank"
        f" {counted.normal_ranks[0]} and {counted.count}; pass uncertainty={tolerance or ROUNDING:g}"
        " to say so, or rank_tolerance=0 to take them as exact"
    )
    return found if options.digits is None else _in_mpmath(found, options.digits)


def polyeig(
    *coefficients: Any,
    digits: int | None = None,
    basis: str = "monomial",
    seed: int = 0,
    rank_tolerance: float | None = None,
    max_digits: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    uncertainty: float | None = None,
) -> Solutions:
    """The finite x at which P(x) = Σ x^k A_k has less than its normal rank. A scalar 0 is a zero matrix.

    P may be singular or rectangular. Floats that lose rank but for rounding, everywhere or at a point,
    are then treated as losing it, with a NearlySingularWarning. `rank_tolerance` sets that relative
    threshold; with 0, or with `digits`, floats are exact. The other options are those of `solve`.
    """
    problem, shape = _square_problem(coefficients, basis)
    require_constant(problem)
    if rank_tolerance is not None:
        rank_tolerance = checked_uncertainty(rank_tolerance, "rank_tolerance")
    if uncertainty is None and (rank_tolerance == 0 or digits is not None):
        uncertainty = 0
    options = Options(
        digits=digits, seed=seed, max_digits=max_digits, max_memory=max_memory, uncertainty=uncertainty
    )
    tolerance = max((u for u in (rank_tolerance, options.uncertainty) if u is not None), default=None)
    if tolerance is None and not any(map(has_floats, problem.equations[0].values())):
        tolerance = 0
    solutions = _eigenvalues(problem, shape, options, tolerance)
    warn_if_incomplete(solutions, "polyeig(...")
    return solutions
