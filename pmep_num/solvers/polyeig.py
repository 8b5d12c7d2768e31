"""Polynomial eigenvalue problems in one variable, singular and rectangular ones included."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from pmep_core import NearlySingularWarning, Problem, ProblemError, Solutions
from pmep_core.matrices import Array, coefficient, exact_entries
from pmep_core.problem import require_constant

from ..arithmetic import DOUBLE, imported
from ..model.memory import DEFAULT_MAX_MEMORY, plan_pencil
from ..model.options import Options, arithmetic_for, generator
from ..model.scaling import Scaling, balance
from ..model.system import Sample, build_system
from .solve import solve_quietly, warn_if_incomplete

# Singular values within this many ε of the terms' size are taken for rounding errors.
_ROUNDING_FACTOR = 16
_RANK_SAMPLES = np.array([0.3, 1.0, 3.0])
_BORDER_BITS = 20
# Two computed values of one eigenvalue differ by less than this many error estimates.
_MATCH_FACTOR = 16


def _square_problem(coefficients: tuple[Any, ...], basis: str) -> tuple[Problem, int]:
    """The polynomial padded with zeros to a square, which changes no rank, and its number of columns."""
    if not coefficients:
        raise ProblemError("polyeig needs at least one coefficient")
    matrices = [
        coefficient(given, f"equation 1, term ({k},)", square=False) for k, given in enumerate(coefficients)
    ]
    shape = matrices[0].shape
    for k, matrix in enumerate(matrices):
        if matrix.shape != shape:
            raise ProblemError(
                f"equation 1, term ({k},): the shape is {matrix.shape}, but the first term's is {shape}"
            )
    padding = [(0, max(shape) - size) for size in shape]
    terms = {(k,): np.pad(matrix, padding) for k, matrix in enumerate(matrices)}
    return Problem.from_terms([terms], basis=basis), shape[1]


def _numerical_rank(problem: Problem, scaling: Scaling, tolerance: float, rng: np.random.Generator) -> int:
    with DOUBLE.active():
        system = build_system(problem, DOUBLE, scaling)
        sample = Sample(
            system, (_RANK_SAMPLES * np.exp(2j * np.pi * rng.random(len(_RANK_SAMPLES))))[:, None]
        )
        values = np.linalg.svd(np.nan_to_num(sample.matrices(system.equations[0])), compute_uv=False)
    return int((values > tolerance * values[:, :1]).sum(axis=1).max())


def _bordered(problem: Problem, scaling: Scaling, nullity: int, rng: np.random.Generator) -> Problem:
    """[[P, U], [Vᵀ, 0]] for random U and V of the size of P's rows and columns."""
    size = problem.sizes[0]
    terms = {key: np.pad(exact_entries(matrix), (0, nullity)) for key, matrix in problem.equations[0].items()}
    constant = terms.setdefault((0,), np.zeros((size + nullity,) * 2, dtype=object))
    for border, shifts in (
        (constant[:size, size:], scaling.rows[0]),
        (constant[size:, :size].T, scaling.columns[0]),
    ):
        whole = rng.integers(-(2**_BORDER_BITS), 2**_BORDER_BITS, border.shape).astype(object)
        border[:] = whole * 2 ** (shifts.max() - shifts)[:, None].astype(object)
    return Problem.from_terms([terms], basis=problem.basis)


def _common(first: Solutions, second: Solutions, slack: float, unit: Any) -> Solutions:
    """The rows of `first` that `second` has too, to within their errors and `slack`."""
    if not len(first) or not len(second):
        return first.select([])
    gaps, sizes = abs(first.values - second.values.T), abs(first.values)
    close = gaps <= _MATCH_FACTOR * (first.errors[:, None] + second.errors) * sizes + slack * (sizes + unit)
    nearest = np.argmin(gaps, axis=1)
    shared = np.minimum(first.multiplicities, second.multiplicities[nearest])
    return replace(first, multiplicities=shared).select(close.any(axis=1))


def _unit_vectors(vectors: Array, width: int, digits: int | None) -> tuple[Array]:
    arithmetic = arithmetic_for(digits)
    with arithmetic.active():
        kept = imported(vectors[:, :width], arithmetic)
        lengths = (kept * kept.conj()).sum(axis=1, keepdims=True) ** 0.5
        return (arithmetic.export(arithmetic.tidy(kept / lengths)),)


def polyeig(
    *coefficients: Any,
    digits: int | None = None,
    basis: str = "monomial",
    seed: int = 0,
    rank_tolerance: float | None = None,
    max_digits: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
) -> Solutions:
    """The finite x at which P(x) = Σ x^k A_k has less than its normal rank.

    A singular or rectangular P is bordered with random columns and rows until it is regular
    (Hochstenbach, Mehl and Plestenjak). Its eigenvalues are those that two such borderings share,
    and their number is checked against an exact count.

    Floats that are singular but for rounding are treated as singular, with a NearlySingularWarning.
    `rank_tolerance` sets that relative threshold; with 0, or with `digits`, floats are exact.
    """
    from ..count.modular_count import Census

    options = Options(digits=digits, seed=seed, max_digits=max_digits, max_memory=max_memory)
    problem, width = _square_problem(coefficients, basis)
    require_constant(problem)
    size, rng = problem.sizes[0], generator(seed)
    census = Census(problem, plan_pencil(problem, max_memory), max_memory, rng)
    scaling, rank, slack = balance(problem), census.normal_ranks[0], 0.0
    has_floats = any(matrix.dtype.kind in "fc" for matrix in problem.equations[0].values())
    if rank_tolerance is None:
        rank_tolerance = _ROUNDING_FACTOR * 2.0**-DOUBLE.bits if has_floats and digits is None else 0.0
    if rank_tolerance > 0 and (numerical := _numerical_rank(problem, scaling, rank_tolerance, rng)) < rank:
        message = (
            f"the polynomial has normal rank {numerical} to within {rank_tolerance:.1e}, and is treated so,"
            f" although its floats give rank {rank}; pass rank_tolerance=0 to take them as exact"
        )
        warnings.warn(message, NearlySingularWarning, stacklevel=2)
        rank, slack = numerical, rank_tolerance ** (1 / 3)

    def solved(regular: Problem) -> tuple[Solutions, str]:
        return solve_quietly(regular, options)

    if rank == size:
        solutions, remedy = solved(problem)
    else:
        (first, remedy), (second, _) = (
            solved(_bordered(problem, scaling, size - rank, rng)) for _ in range(2)
        )
        solutions = _common(first, second, slack, 2.0 ** scaling.variables[0] if slack else 0)
        unmatched = 0 if slack else abs(census.count - int(solutions.multiplicities.sum()))
        solutions = replace(
            solutions,
            vectors=_unit_vectors(solutions.vectors[0], width, digits),
            errors=np.maximum(solutions.errors, slack**2),
            unresolved=unmatched or (first.unresolved + second.unresolved if slack else 0),
            history=(
                *first.history,
                f"normal rank {rank}: kept the {len(solutions)} eigenvalue(s) of two borderings",
            ),
        )
    warn_if_incomplete(solutions, "polyeig(...", remedy)
    return solutions
