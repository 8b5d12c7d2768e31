"""From points of the scaled problem to the `Solutions` that users get."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pmep_core import Problem, Solutions
from pmep_core.matrices import Array
from pmep_core.solution_data import canonical_order

from ..arithmetic import DOUBLE, GUARD_BITS, Floating, with_bits
from ..model.system import Sample, build_system
from ..refine.digits import looks_zero, missing_bits
from ..refine.newton import residual_vectors
from ..refine.points import Points, rotated
from .workspace import Outcome, Workspace

_LOG_DOUBLE_RANGE = np.log2([np.finfo(float).tiny, np.finfo(float).max])


def _log_norms(values: Array, arithmetic: Floating) -> Array:
    """log2 of the 2-norm along the last axis."""
    logs = arithmetic.log2(values)
    top = logs.max(axis=-1)
    return np.where(
        np.isneginf(top), top, top + np.log2(np.exp2(2 * (logs - top[..., None])).sum(axis=-1)) / 2
    )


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
            weights += _log_norms(terms.blocks.reshape(len(weights), -1), arithmetic)[:, None]
            scale = np.logaddexp2.reduce(weights, axis=0) + _log_norms(v, arithmetic)
            size = _log_norms(residual, arithmetic)
            worst = np.maximum(worst, np.where(np.isneginf(size), size, size - scale))
    return worst


def _unscaled(work: Workspace, points: Points) -> Points:
    """Points of the original problem, with unit vectors, and with zero for parts that are only noise."""
    arithmetic, scaling = points.arithmetic, work.scaled.scaling
    real, imag = (
        np.where(looks_zero(arithmetic.log2(part), points.log_errors - 2), arithmetic.array([0]), part)
        for part in arithmetic.parts(points.x)
    )
    is_zero = looks_zero(arithmetic.log2(points.x), points.log_errors)
    x = np.where(is_zero, arithmetic.array([0j]), real + imag * 1j)
    vectors = []
    for block, shifts in zip(points.vectors, scaling.columns, strict=True):
        logs = arithmetic.log2(block) + shifts
        block = rotated(
            arithmetic.ldexp(block, shifts - logs.max(axis=1, keepdims=True).astype(int)), arithmetic
        )
        vectors.append(arithmetic.tidy(block / (block * block.conj()).sum(axis=1, keepdims=True) ** 0.5))
    errors = points.log_errors + scaling.variables
    x = arithmetic.ldexp(x, scaling.variables)
    return replace(points, x=x, vectors=tuple(vectors), log_errors=errors)


def _sizes(logs: Array, digits: int | None) -> Array:
    """Residuals or errors from their logarithms; with `digits` as mpmath numbers, which cannot underflow."""
    if digits is None:
        return np.exp2(logs)
    import mpmath

    def size(log: float) -> Any:
        return mpmath.ldexp(2 ** (log % 1), int(log // 1)) if np.isfinite(log) else mpmath.mpf(0)

    return np.array([size(log) for log in logs], dtype=object)


def assemble(work: Workspace, outcome: Outcome) -> tuple[Solutions, str]:
    """The result, and the arguments of a call that would settle whatever is unresolved."""
    output = DOUBLE if work.options.digits is None else with_bits(work.options.wanted_bits + GUARD_BITS)
    points = (outcome.simple + outcome.multiple).lifted(output)
    unresolved = outcome.unresolved + int((missing_bits(points, work.options.wanted_bits) > 0).sum())
    refused = with_bits(2 * (outcome.refused_bits or max(points.arithmetic.bits, 2 * GUARD_BITS)))
    remedy = f"max_digits={refused.name.split()[0]}"
    if any("max_memory" in step for step in work.history):
        remedy = f"max_memory={8 * work.options.max_memory:.3g}"
    if output is DOUBLE and work.scaled.rough is None:
        points = points.lifted(with_bits(2 * GUARD_BITS))

    with points.arithmetic.active():
        sizes = points.arithmetic.log2(points.x)
        is_zero = looks_zero(sizes, points.log_errors)
        row_sizes = np.where(is_zero, -np.inf, sizes + work.scaled.scaling.variables).max(
            axis=1, keepdims=True
        )
        points = _unscaled(work, points)
        sizes = np.where(
            is_zero, np.where(np.isfinite(row_sizes), row_sizes, 0), sizes + work.scaled.scaling.variables
        )
        log_errors = (points.log_errors - sizes).max(axis=1)
        if output is DOUBLE:
            log_errors = np.where(is_zero.all(axis=1), log_errors, np.maximum(log_errors, 1 - DOUBLE.bits))
            fits = (is_zero | ((sizes > _LOG_DOUBLE_RANGE[0]) & (sizes < _LOG_DOUBLE_RANGE[1]))).all(axis=1)
            if not fits.all():
                work.history.append(
                    f"INCOMPLETE: {(~fits).sum()} solution(s) are outside the range of a double"
                )
                unresolved, remedy = unresolved + int((~fits).sum()), "digits=16"
            points, log_errors = points[fits], log_errors[fits]
        x, *vectors = (output.array(block) + 0j for block in (points.x, *points.vectors))

    checking = max(output, points.arithmetic, key=lambda a: a.bits) if work.options.digits else DOUBLE
    try:
        log_residuals = log_backward_errors(work.problem, x, vectors, checking)
    except OverflowError:
        log_residuals = np.full(len(x), np.nan)
    if not (log_residuals < np.inf).all():
        log_residuals = log_backward_errors(work.problem, x, vectors, with_bits(checking.bits + GUARD_BITS))
    with output.active():
        values, *vectors = map(output.export, (x, *vectors))
    solutions = Solutions(
        variables=work.problem.variables,
        values=values,
        vectors=tuple(vectors),
        multiplicities=points.multiplicities,
        residuals=_sizes(log_residuals, work.options.digits),
        errors=_sizes(log_errors, work.options.digits),
        positive_dimensional=outcome.positive_dimensional,
        unresolved=unresolved,
        singular_equations=outcome.singular_equations,
        method=work.options.method,
        digits=work.options.digits,
        seed=int(seed) if isinstance(seed := work.options.seed, int | np.integer) else None,
        history=tuple(work.history),
    )
    return solutions.select(canonical_order(values)), remedy
