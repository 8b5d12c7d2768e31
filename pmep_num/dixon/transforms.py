"""Reordering, rotating and substituting variables, within the problem's own basis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmep_core.matrices import Array

from ..system.system import FloatingSystem, Sample
from ..system.terms import Terms
from .hidden_variable import dense, evaluate_axis
from .interpolation import interpolate, nodes


def _from_dense(coefficients: Array) -> Terms:
    exponents = np.array(list(np.ndindex(coefficients.shape[:-2])))
    return Terms(exponents, coefficients.reshape(-1, *coefficients.shape[-2:]))


def reorder(system: FloatingSystem, order: Sequence[int]) -> FloatingSystem:
    """The system whose k-th variable is the old order[k]."""
    return replace(
        system, equations=tuple(Terms(e[:, list(order)], blocks) for e, blocks in system.equations)
    )


def rotate(system: FloatingSystem, rotation: Array) -> FloatingSystem:
    """The system in y, where x = rotation · y (the paper's section 5.4). Total degrees are kept."""
    arithmetic, basis, count = system.arithmetic, system.basis, len(system.equations)
    equations = []
    for terms in system.equations:
        total = int(terms.exponents.sum(axis=1).max())
        grid = np.stack(np.meshgrid(*[nodes(total + 1, basis, arithmetic)] * count, indexing="ij"), axis=-1)
        values = Sample(system, arithmetic.matmul(grid.reshape(-1, count), rotation.T)).matrices(terms)
        values = values.reshape(*grid.shape[:-1], terms.size, terms.size)
        for axis in range(count):
            values = interpolate(values, axis, basis, arithmetic)
        exponents, blocks = _from_dense(arithmetic.parts(values)[0] if system.is_real else values)
        kept = exponents.sum(axis=1) <= total
        equations.append(Terms(exponents[kept], blocks[kept]))
    return replace(system, equations=tuple(equations))


def substitute(system: FloatingSystem, known: dict[int, Array], equations: Sequence[int]) -> FloatingSystem:
    """The chosen equations in the other variables, given each known coordinate as an array of one value."""
    chosen = []
    for index in equations:
        coefficients = dense(system.equations[index], system.arithmetic)
        for k in sorted(known, reverse=True):
            coefficients = evaluate_axis(coefficients, k, known[k], system.basis, system.arithmetic).squeeze(
                k
            )
        chosen.append(_from_dense(coefficients))
    return replace(system, equations=tuple(chosen), is_real=False)
