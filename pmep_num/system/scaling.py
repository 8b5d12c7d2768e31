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
_SINKHORN_STEPS = 8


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
        rows, columns = zip(*_unscaled(problem), strict=True)
        return cls(
            np.zeros(len(problem.variables), int), rows, columns, float(np.ptp(sizes)) if len(sizes) else 0.0
        )

    def shifts(self, equation: int, exponents: Array) -> Array:
        """The power of 2 for each entry of the terms with these exponents."""
        by_place = self.rows[equation][:, None] + self.columns[equation]
        return (exponents @ self.variables)[:, None, None] + by_place


def _unscaled(problem: Problem) -> list[tuple[Array, Array]]:
    return [(np.zeros(terms.shape[0], int), np.zeros(terms.shape[1], int)) for terms in problem.equations]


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


def _exponents(problem: Problem) -> list[Array]:
    """The variables of a Chebyshev problem stay as they are, since their scale is part of the basis."""
    return [np.array(list(terms)) * (problem.basis == "monomial") for terms in problem.equations]


def _fit_without_noise(logs: list[Array], exponents: list[Array]) -> tuple[Array, list[Array]]:
    used = [np.isfinite(log) for log in logs]
    for _ in range(_FITS):
        variables, places = _fit(logs, used, exponents)
        fitted = [
            log + (powers @ variables)[:, None, None] + np.add.outer(*np.split(place, [log.shape[1]]))
            for log, powers, place in zip(logs, exponents, places, strict=True)
        ]
        before, used = used, [log > _LOG_NOISE for log in fitted]
        if all(map(np.array_equal, before, used)):
            break
    return variables, places


def balance(problem: Problem) -> Scaling:
    """Least squares on the entries' logarithms, then rows and columns to a largest entry near 1.

    The fit is that of Curtis and Reid, extended by one unknown for each variable.
    """
    logs, exponents = entry_logs(problem), _exponents(problem)
    variables, places = _fit_without_noise(logs, exponents)
    variables = whole(variables)
    rows, columns, spread = [], [], 0.0
    for log, powers, place in zip(logs, exponents, places, strict=True):
        log = log + (powers @ variables)[:, None, None]
        largest = log.max(axis=0)
        rows.append(-whole((largest + place[len(largest) :]).max(axis=1)))
        columns.append(-whole((largest + rows[-1][:, None]).max(axis=0)))
        scaled = log + rows[-1][:, None] + columns[-1]
        spread = max(spread, -scaled[np.isfinite(scaled)].min(initial=0))
    return Scaling(variables, tuple(rows), tuple(columns), spread)


def _equilibrate(logs: Array) -> tuple[Array, Array]:
    """Shifts that give the rows and columns of 2^logs about equal lengths (Sinkhorn and Knopp)."""
    rows = -whole(logs.max(axis=1))
    columns = -whole((logs + rows[:, None]).max(axis=0))
    squares, across = np.exp2(2 * (logs + rows[:, None] + columns)), np.ones(logs.shape[1])
    for _ in range(_SINKHORN_STEPS):
        down = 1 / np.where((sums := (squares * across).sum(axis=1)) > 0, sums, 1)
        across = 1 / np.where((sums := (squares.T * down).sum(axis=1)) > 0, sums, 1)
    return rows + whole(np.log2(down) / 2), columns + whole(np.log2(across) / 2)


def balance_norms(problem: Problem, *, scales_variables: bool = True) -> Scaling:
    """A scaling for uncertain data. It goes by the large entries alone, as the small ones may be noise.

    `spread` is that of the coefficient matrices' sizes.
    """
    logs, exponents = entry_logs(problem), _exponents(problem)
    places = _unscaled(problem)

    def term_sizes() -> list[Array]:
        pairs = zip(logs, places, strict=True)
        return [(log + np.add.outer(*place)).max(axis=(1, 2), keepdims=True) for log, place in pairs]

    for _ in range(_FITS):
        variables = whole(_fit_without_noise(term_sizes(), exponents)[0]) * scales_variables
        by_term = [(powers @ variables)[:, None, None] for powers in exponents]
        places = [_equilibrate((log + shifts).max(axis=0)) for log, shifts in zip(logs, by_term, strict=True)]
    sizes = np.concatenate(
        [(log + shifts).ravel() for log, shifts in zip(term_sizes(), by_term, strict=True)]
    )
    rows, columns = zip(*places, strict=True)
    return Scaling(variables, rows, columns, -sizes[np.isfinite(sizes)].min(initial=0))
