"""Scaling variables, rows and columns by powers of 2, which is exact."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from pmep_core import Problem
from pmep_core.matrices import Array
from pmep_core.scalars import log2_size

from ..arithmetic import DOUBLE
from ..arithmetic.interface import whole

# Makes the least-squares problem definite, and leaves what no entry determines unscaled.
_RIDGE = 1e-9
# Entries this far below the fit are taken for rounding noise, and left out of the next fit.
_LOG_NOISE = -DOUBLE.bits / 3
_FITS = 3


@dataclass(frozen=True)
class Scaling:
    """The scaled problem is 2^rows[i] · P_i(2^variables · y) · 2^columns[i].

    `spread` is log2 of the ratio between its largest and smallest entry other than zero.
    """

    variables: Array
    rows: tuple[Array, ...]
    columns: tuple[Array, ...]
    spread: float

    @classmethod
    def identity(cls, problem: Problem) -> Scaling:
        sizes = np.concatenate([logs[np.isfinite(logs)] for logs in entry_logs(problem)])
        zeros = tuple(np.zeros(size, int) for size in problem.sizes)
        return cls(np.zeros(len(zeros), int), zeros, zeros, float(np.ptp(sizes)) if len(sizes) else 0.0)

    def shifts(self, equation: int, exponents: Array) -> Array:
        """The power of 2 for each entry of the terms with these exponents."""
        by_place = self.rows[equation][:, None] + self.columns[equation]
        return (exponents @ self.variables)[:, None, None] + by_place


def entry_logs(problem: Problem) -> list[Array]:
    """For each equation, log2 of the size of every entry, as (term, row, column)."""

    def logs(matrix: Array) -> Array:
        if matrix.dtype == object:
            return np.frompyfunc(log2_size, 1, 1)(matrix).astype(float)
        return np.log2(np.maximum(abs(matrix.real), abs(matrix.imag)))

    with np.errstate(divide="ignore"):
        return [np.array([logs(matrix) for matrix in terms.values()]) for terms in problem.equations]


def _fit(logs: list[Array], used: list[Array], exponents: list[Array]) -> tuple[Array, list[Array]]:
    """Minimise Σ (log|a_{α,jk}| + α·s + r_j + c_k)² over the used entries. Returns s and each (r, c)."""
    count = exponents[0].shape[1]
    reduced, reduced_right, eliminated = _RIDGE * np.eye(count), np.zeros(count), []
    for log, mask, powers in zip(logs, used, exponents, strict=True):
        known, places = np.where(mask, log, 0), mask.sum(axis=0)
        normal = np.block(
            [[np.diag(places.sum(1) + _RIDGE), places], [places.T, np.diag(places.sum(0) + _RIDGE)]]
        )
        coupling = np.hstack([mask.sum(2), mask.sum(1)]).T @ powers
        right = np.concatenate([known.sum((0, 2)), known.sum((0, 1))])
        solved = DOUBLE.solve(normal, np.column_stack([coupling, right]))
        reduced += (powers.T * mask.sum((1, 2))) @ powers - coupling.T @ solved[:, :-1]
        reduced_right += powers.T @ known.sum((1, 2)) - coupling.T @ solved[:, -1]
        eliminated.append(solved)
    variables = -la.lstsq(reduced, reduced_right)[0]
    return variables, [-solved @ np.append(variables, 1) for solved in eliminated]


def balance(problem: Problem) -> Scaling:
    """Least squares on the entries' logarithms, then rows and columns to a largest entry near 1.

    The fit is that of Curtis and Reid, extended by one unknown for each variable. The variables of
    a Chebyshev problem stay as they are, since their scale is part of the basis.
    """
    logs = entry_logs(problem)
    exponents = [np.array(list(terms)) * (problem.basis == "monomial") for terms in problem.equations]
    used = [np.isfinite(log) for log in logs]
    for _ in range(_FITS):
        variables, places = _fit(logs, used, exponents)
        fitted = [
            log + (powers @ variables)[:, None, None] + np.add.outer(*np.split(place, 2))
            for log, powers, place in zip(logs, exponents, places, strict=True)
        ]
        before, used = used, [log > _LOG_NOISE for log in fitted]
        if all(map(np.array_equal, before, used)):
            break

    variables = whole(variables)
    rows, columns, spread = [], [], 0.0
    for log, powers, place in zip(logs, exponents, places, strict=True):
        log = log + (powers @ variables)[:, None, None]
        largest = log.max(axis=0)
        rows.append(-whole((largest + np.split(place, 2)[1]).max(axis=1)))
        columns.append(-whole((largest + rows[-1][:, None]).max(axis=0)))
        scaled = log + rows[-1][:, None] + columns[-1]
        spread = max(spread, -scaled[np.isfinite(scaled)].min(initial=0))
    return Scaling(variables, tuple(rows), tuple(columns), spread)
