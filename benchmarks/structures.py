"""Seeded problems with the structures that engineers' floats have, each with the answer that was meant."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from pmep_core.matrices import Array
from pmep_num import Problem, gallery


def rotated(problem: Problem, seed: int = 0) -> Problem:
    """Each equation times orthogonal matrices on both sides, in floats. That changes no solution."""
    rng, equations = np.random.default_rng(seed), []
    for size, terms in zip(problem.sizes, problem.equations, strict=True):
        left, right = np.linalg.qr(rng.standard_normal((2, size, size)))[0]
        kind = float if problem.is_real else complex
        equations.append({key: left @ matrix.astype(kind) @ right for key, matrix in terms.items()})
    return Problem.from_terms(equations, problem.variables, basis=problem.basis)


def _integers(size: int, degree: int, seed: int) -> list[dict[tuple[int, ...], Array]]:
    problem = gallery.random_problem((size, size), degree, total_degree=True, integers=True, seed=seed)
    return [{key: matrix.copy() for key, matrix in terms.items()} for terms in problem.equations]


def low_rank(size: int, rank: int, seed: int = 0) -> Problem:
    """Linear, with matrices of x and y of this rank: 2·rank² solutions."""
    rng, equations = np.random.default_rng(seed), _integers(size, 1, seed)
    for terms in equations:
        for key in (1, 0), (0, 1):
            terms[key] = terms[key][:, :rank] @ rng.integers(-3, 4, (rank, size))
    return Problem.from_terms(equations)


def massless(size: int, light: int, seed: int = 0) -> Problem:
    """Quadratic, with `light` coordinates that appear only in the constant and linear terms."""
    equations = _integers(size, 2, seed)
    for terms in equations:
        for key in (2, 0), (1, 1), (0, 2):
            terms[key][:light] = terms[key][:, :light] = 0
    return Problem.from_terms(equations)


def linearised(size: int, seed: int = 0) -> Problem:
    """A quadratic problem as a linear one on (v, xv, yv): 4·size² solutions."""
    zero, one, equations = np.zeros((size, size), int), np.eye(size, dtype=int), []
    for a in _integers(size, 2, seed):
        blocks = {
            (0, 0): [[a[0, 0], a[1, 0], a[0, 1]], [zero, -one, zero], [zero, zero, -one]],
            (1, 0): [[zero, a[2, 0], a[1, 1]], [one, zero, zero], [zero, zero, zero]],
            (0, 1): [[zero, zero, a[0, 2]], [zero, zero, zero], [one, zero, zero]],
        }
        equations.append({key: np.block(rows) for key, rows in blocks.items()})
    return Problem.from_terms(equations)


def doubled(size: int, *, jordan: bool = False, seed: int = 0) -> Problem:
    """diag(P, P), or [[P, I], [0, P]], beside Q: size² double solutions, those of P beside Q."""
    first, second = _integers(size, 1, seed)
    first = {key: np.kron(np.eye(2, dtype=int), matrix) for key, matrix in first.items()}
    first[0, 0] += jordan * np.eye(2 * size, k=size, dtype=int)
    return Problem.from_terms([first, second])


def chain(size: int, *, is_free: bool = False, seed: int = 0) -> list[Array]:
    """K, C and M of masses on springs. With free ends the eigenvalue 0 is double."""
    rng = np.random.default_rng(seed)
    stretch = (np.eye(size + 1, size) - np.eye(size + 1, size, -1))[is_free : size + 1 - is_free]
    springs, dampers = (stretch.T @ np.diag(1 + rng.random(len(stretch))) @ stretch for _ in range(2))
    mass = np.diag(1 + rng.random(size))
    return (
        [1e7 * springs, dampers / 100, mass] if is_free else [springs, np.diag(rng.random(size)) / 1e3, mass]
    )


def ring(size: int, seed: int = 0) -> list[Array]:
    """A complex cubic with circulant coefficients and noise of 1e-14. Most eigenvalues are double."""
    rng = np.random.default_rng(seed)
    neighbours = scipy.linalg.circulant(np.isin(np.arange(size), (1, size - 1)))
    weights = rng.standard_normal((4, 2, 2)) @ [1, 1j]
    return [np.diag(3 * a + 1e-14 * rng.standard_normal(size)) + b * neighbours for a, b in weights]


def beam(elements: int) -> list[Array]:
    """A damped cantilever of Hermite elements with lumped masses, so that its rotations have none."""
    h, size = 1 / elements, 2 * elements + 2
    element = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * np.outer(
        [1, h] * 2, [1, h] * 2
    )
    stiffness = np.zeros((size, size))
    for start in range(0, size - 2, 2):
        stiffness[start : start + 4, start : start + 4] += element / h**3
    mass = np.diag(np.tile([h, 0], elements))
    return [stiffness[2:, 2:], mass / 10, mass]


def two_outputs(zero: float, seed: int = 0) -> list[Array]:
    """The 6 x 5 system pencil of (s − zero)(s + 7, s − 1) / ((s + 1)···(s + 4)), in rotated coordinates."""
    poles = np.array([-1.0, -2, -3, -4])
    residues = (poles - zero) / np.polyval(np.polyder(np.poly(poles)), poles)
    turn = scipy.linalg.qr(np.random.default_rng(seed).standard_normal((4, 4)))[0]
    pencil = np.zeros((6, 5))
    pencil[:4, :4], pencil[:4, 4] = turn * poles @ turn.T, turn.sum(axis=1)
    pencil[4:, :4] = residues * (poles - [[-7], [1]]) @ turn.T
    return [pencil, -np.diag([1.0, 1, 1, 1, 0, 0])[:, :5]]
