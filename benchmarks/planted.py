"""Large problems whose solutions in a region are known without solving them."""

from __future__ import annotations

from itertools import product

import numpy as np
import scipy.linalg
import scipy.optimize
from scipy.sparse import diags_array, eye_array

from pmep_core.matrices import Array
from pmep_num import Problem


def planted(size: int, near: tuple[int, ...], seed: int = 0, *, real: bool = True) -> tuple[Problem, Array]:
    """P_i = L · diag(linear forms) · U(x), non-normal and quadratic, and its solutions with all |x_k| ≤ 1.

    L and U(x) are bidiagonal with a unit diagonal, so det P_i is the product of the forms. near[i] of those
    cross the unit polydisc, and the others stay at least three times as far away.
    """
    rng, count, equations, planes = np.random.default_rng(seed), len(near), [], []
    units = np.eye(count + 1, count, -1, dtype=int)
    for i, crossing in enumerate(near):
        slopes = np.eye(count)[i] + rng.uniform(-0.15, 0.15, (size, count))
        offsets = rng.choice([-1, 1], size) * abs(slopes).sum(axis=1) * (3 + size * rng.random(size) ** 2)
        places = rng.choice(size, crossing, replace=False)
        offsets[places] = np.linspace(-0.6, 0.6, crossing + 1)[1:] - rng.uniform(0, 0.1, crossing)
        forms = np.column_stack([offsets * (1 if real else np.exp(1j * rng.uniform(-1, 1, size))), slopes])
        lower = eye_array(size) + diags_array(rng.uniform(-0.7, 0.7, size - 1), offsets=-1)
        uppers = [diags_array(rng.uniform(-0.3, 0.3, size - 1), offsets=1) for _ in units]
        uppers[0] += eye_array(size)
        terms: dict[tuple[int, ...], object] = {}
        for (a, form), (b, upper) in product(
            zip(units, forms.T, strict=True), zip(units, uppers, strict=True)
        ):
            terms[tuple(a + b)] = lower @ diags_array(form) @ upper + terms.get(tuple(a + b), 0)
        equations.append(terms)
        planes.append(forms[places])
    points = np.array(
        [np.linalg.solve(np.array(rows)[:, 1:], -np.array(rows)[:, 0]) for rows in product(*planes)]
    )
    return Problem.from_terms(equations), points[abs(points).max(axis=1) <= 1]


def sturm_modes(problem: Problem, highest: float) -> Array:
    """The (a, q) of `gallery.mathieu(sparse=True)` with q up to `highest`, ascending.

    By Sturm's theory there is one for each pair of node counts: where the j-th eigenvalue a(q) of the angular
    equation meets the k-th of the radial one. The radial one rises faster, so they meet once.
    """

    def eigenvalue(equation: int, nodes: int, q: float) -> float:
        terms = problem.equations[equation].stored
        matrix = -(terms[0, 0] + q * terms[0, 1])
        values = scipy.linalg.eigvalsh_tridiagonal(matrix.diagonal(), matrix.diagonal(1), "i", (nodes, nodes))
        return float(values[0]) * (1, -1)[equation]

    def gap(q: float, j: int, k: int) -> float:
        return eigenvalue(1, k, q) - eigenvalue(0, j, q)

    modes: list[tuple[float, float]] = []
    for k in range(problem.sizes[1]):
        j = 0
        while j < problem.sizes[0] and gap(highest, j, k) > 0:
            q = scipy.optimize.brentq(gap, 0, highest, (j, k))
            modes.append((eigenvalue(0, j, q), q))
            j += 1
        if not j:
            break
    return np.array(sorted(modes, key=lambda mode: mode[1]))
