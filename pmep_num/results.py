"""From points of the scaled problem to the `Solutions` that users get."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pmep_core import Problem, Solutions
from pmep_core.matrices import Array
from pmep_core.solution_data import canonical_order

from .arithmetic import DOUBLE, GUARD_BITS, Floating, with_bits
from .newton.digits import looks_zero
from .newton.jacobian import residual_vectors
from .newton.null_spaces import null_bases
from .points import Points, rotated
from .system.system import Sample, build_system
from .task import Outcome, Workspace

_LOG_DOUBLE_RANGE = np.log2([np.finfo(float).tiny, np.finfo(float).max])


def log_backward_errors(problem: Problem, x: Array, vectors: list[Array], arithmetic: Floating) -> Array:
    """log2 of max_i ‖P_i(x) v_i‖ / (Σ_α |φ_α(x)| ‖A_iα‖_F · ‖v_i‖), with |T_j| taken as at least 1."""
    with arithmetic.active():
        system = build_system(problem, arithmetic)
        x, vectors = arithmetic.array(x), [arithmetic.array(v) for v in vectors]
        sample, worst = Sample(system, x), np.full(len(x), -np.inf)
        for terms, v, residual in zip(
            system.equations, vectors, residual_vectors(system, x, vectors), strict=True
        ):
            weights = arithmetic.log2(sample.magnitudes(terms.exponents, arithmetic.array([0])))
            weights += arithmetic.log_lengths(terms.blocks.reshape(len(weights), -1))[:, None]
            scale = np.logaddexp2.reduce(weights, axis=0) + arithmetic.log_lengths(v)
            size = arithmetic.log_lengths(residual)
            worst = np.maximum(worst, np.where(np.isneginf(size), size, size - scale))
    return worst


def _without_noise(points: Points) -> Array:
    """The coordinates, with zero for each part that is only noise."""
    arithmetic = points.arithmetic
    real, imag = (
        np.where(looks_zero(arithmetic.log2(part), points.log_errors - 2), arithmetic.array([0]), part)
        for part in arithmetic.parts(points.x)
    )
    is_zero = looks_zero(arithmetic.log2(points.x), points.log_errors)
    return np.where(is_zero, arithmetic.array([0j]), real + imag * 1j)


def _unit_vectors(block: Array, shifts: Array, arithmetic: Floating) -> Array:
    """Null vectors (m, n) of the original equation, from those of the scaled one."""
    largest = (arithmetic.log2(block) + shifts).max(axis=1, keepdims=True).astype(int)
    block = rotated(arithmetic.ldexp(block, shifts - largest), arithmetic)
    return arithmetic.tidy(block / (block * block.conj()).sum(axis=1, keepdims=True) ** 0.5)


def _unit_bases(bases: Sequence[Array], shifts: Array, arithmetic: Floating) -> list[Array]:
    """Orthonormal bases (n, k) for the original equation, from any bases for the scaled one."""
    vectors = _unit_vectors(arithmetic.array(np.hstack(bases).T), shifts, arithmetic)
    stops = np.cumsum([basis.shape[1] for basis in bases])
    return [arithmetic.orthonormal(part.T) for part in np.split(vectors, stops[:-1])]


def _vectors_and_spaces(work: Workspace, points: Points) -> tuple[list[Array], list[list[Array] | None]]:
    """Unit null vectors for each equation, and for each multiple solution its orthonormal bases."""
    arithmetic, columns = points.arithmetic, work.scaled.scaling.columns
    vectors = [_unit_vectors(*pair, arithmetic) for pair in zip(points.vectors, columns, strict=True)]
    spaces: list[list[Array] | None] = [None] * len(points)
    if len(rows := np.flatnonzero(points.multiplicities > 1)):
        system = (work.options.digits is None and work.scaled.rough) or work.scaled.system(arithmetic)
        by_equation = null_bases(system, points[rows], work.options.log_uncertainty)
        unscaled = [_unit_bases(*pair, arithmetic) for pair in zip(by_equation, columns, strict=True)]
        for row, *bases in zip(rows, *unscaled, strict=True):
            spaces[row] = bases
            for block, basis in zip(vectors, bases, strict=True):
                block[row] = basis[:, 0]
    return vectors, spaces


def _log_units(log_sizes: Array) -> Array:
    """What each coordinate's error is relative to: itself, or for a zero its row's largest, or else 1."""
    largest = log_sizes.max(axis=1, keepdims=True)
    return np.where(np.isfinite(log_sizes), log_sizes, np.where(np.isfinite(largest), largest, 0))


def _log_residuals(problem: Problem, x: Array, vectors: list[Array], arithmetic: Floating) -> Array:
    """Backward errors, in a wider range if this arithmetic overflows."""
    with suppress(OverflowError):
        if ((logs := log_backward_errors(problem, x, vectors, arithmetic)) < np.inf).all():
            return logs
    return log_backward_errors(problem, x, vectors, with_bits(arithmetic.bits + GUARD_BITS))


def _sizes(logs: Array, digits: int | None) -> Array:
    """Residuals or errors from their logarithms; with `digits` as mpmath numbers, which cannot underflow."""
    if digits is None:
        return np.exp2(logs)
    import mpmath

    def size(log: float) -> Any:
        return mpmath.ldexp(2 ** (log % 1), int(log // 1)) if np.isfinite(log) else mpmath.mpf(0)

    return np.array([size(log) for log in logs], dtype=object)


def _within_double_range(work: Workspace, outcome: Outcome, points: Points) -> Points:
    with points.arithmetic.active():
        sizes = points.arithmetic.log2(_without_noise(points)) + work.scaled.scaling.variables
    fits = (np.isneginf(sizes) | ((sizes > _LOG_DOUBLE_RANGE[0]) & (sizes < _LOG_DOUBLE_RANGE[1]))).all(
        axis=1
    )
    if outside := int((~fits).sum()):
        advice = {"digits": 16} | ({"uncertainty": 0} if work.options.uncertainty else {})
        work.give_up(outcome, outside, f"{outside} solution(s) are outside the range of a double", advice)
    return points[fits]


def assemble(work: Workspace, outcome: Outcome) -> Solutions:
    options, shifts = work.options, work.scaled.scaling.variables
    output = DOUBLE if options.digits is None else with_bits(options.wanted_bits + GUARD_BITS)
    points = (outcome.simple + outcome.multiple).lifted(output)
    if output is DOUBLE:
        points = points if work.scaled.rough is not None else points.lifted(with_bits(2 * GUARD_BITS))
        points = _within_double_range(work, outcome, points)

    arithmetic = points.arithmetic
    with arithmetic.active():
        x = arithmetic.ldexp(_without_noise(points), shifts)
        units = _log_units(arithmetic.log2(x))
        log_conditions = (points.log_sensitivities + shifts - units).max(axis=1)
        log_errors = (points.log_errors + shifts - units).max(axis=1)
        by_the_data = np.where(points.multiplicities == 1, log_conditions + options.log_uncertainty, -np.inf)
        log_errors = np.fmax(log_errors, by_the_data)
        if output is DOUBLE:
            is_origin = np.isneginf(arithmetic.log2(x)).all(axis=1)
            log_errors = np.where(is_origin, log_errors, np.maximum(log_errors, 1 - DOUBLE.bits))
        vectors, spaces = _vectors_and_spaces(work, points)
        x, *vectors = (output.array(block) + 0j for block in (x, *vectors))
        conditions = np.exp2(log_conditions)
        bases = [listed and tuple(output.export(output.array(b) + 0j) for b in listed) for listed in spaces]

    log_residuals = _log_residuals(work.problem, x, vectors, arithmetic if options.digits else DOUBLE)
    with output.active():
        values, *vectors = map(output.export, (x, *vectors))
    solutions = Solutions(
        variables=work.problem.variables,
        values=values,
        vectors=tuple(vectors),
        multiplicities=points.multiplicities,
        residuals=_sizes(log_residuals, options.digits),
        errors=_sizes(log_errors, options.digits),
        positive_dimensional=outcome.positive_dimensional,
        unresolved=outcome.unresolved,
        singular_equations=outcome.singular_equations,
        method=options.method,
        digits=options.digits,
        seed=int(options.seed) if isinstance(options.seed, int | np.integer) else None,
        history=tuple(work.history),
        conditions=conditions,
        uncertainty=options.uncertainty or None,
        undetermined=outcome.undetermined,
        _spaces=bases,
    )
    return solutions.select(canonical_order(values))
