"""The steps of both algorithms one at a time, on plain arrays, for teaching and experiment.

Each takes `digits` as `solve` does, and runs the same code.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pmep_core import Problem
from pmep_core.matrices import Array
from pmep_core.problem import require_constant, require_polynomial

from .arithmetic import imported
from .dixon import linear_form, transforms
from .dixon.resultants import Resultant
from .eigen import joint, linearisation, projection, ratios
from .options import Options, arithmetic_for, generator
from .system import kronecker
from .system.memory import DEFAULT_MAX_MEMORY, plan_pencil
from .system.system import build_system

__all__ = [
    "block_determinant",
    "colleague",
    "companion",
    "coordinates",
    "eigenpairs",
    "generic_null_space",
    "joint_eigenvalues",
    "linear_form_pencil",
    "normal_rank",
    "project",
    "residuals",
    "rotate",
]


def block_determinant(rows: Sequence[Sequence[ArrayLike]], *, digits: int | None = None) -> Array:
    """Σ_σ sgn(σ) M_1σ(1) ⊗ ··· ⊗ M_dσ(d), for a square array of matrices."""
    if not len(rows) or any(len(row) != len(rows) for row in rows):
        raise ValueError("a block determinant needs as many blocks in each row as there are rows")
    arithmetic = arithmetic_for(digits)
    with arithmetic.active():
        blocks = [[imported(np.atleast_2d(block), arithmetic) for block in row] for row in rows]
        return arithmetic.export(kronecker.block_determinant(blocks))


def _linearise(coefficients: Sequence[ArrayLike], basis: str, digits: int | None) -> tuple[Array, Array]:
    if len(coefficients) < 2:
        raise ValueError("a linearisation needs at least two coefficients")
    arithmetic = arithmetic_for(digits)
    with arithmetic.active():
        constant, leading = linearisation.linearise(imported(coefficients, arithmetic), basis, arithmetic)
        return arithmetic.export(constant), arithmetic.export(leading)


def companion(coefficients: Sequence[ArrayLike], *, digits: int | None = None) -> tuple[Array, Array]:
    """(A, B) such that A + xB has the eigenvalues of Σ x^k coefficients[k]."""
    return _linearise(coefficients, "monomial", digits)


def colleague(coefficients: Sequence[ArrayLike], *, digits: int | None = None) -> tuple[Array, Array]:
    """(A, B) such that A + xB has the eigenvalues of Σ T_k(x) coefficients[k]."""
    return _linearise(coefficients, "chebyshev", digits)


def _projection(resultant: Resultant, rng: np.random.Generator) -> projection.RegularPart:
    arithmetic = arithmetic_for(resultant.digits)
    with arithmetic.active():
        return projection.project(
            imported(resultant.coefficients, arithmetic), resultant.basis, arithmetic, rng
        )


def project(resultant: Resultant, *, seed: int = 0) -> Array:
    """The coefficients of U R(x) V: regular, and of R's normal rank, for random orthonormal U and V."""
    return arithmetic_for(resultant.digits).export(_projection(resultant, generator(seed)).coefficients)


def normal_rank(resultant: Resultant, *, seed: int = 0) -> int:
    """The numerical rank of R(x) at a random x."""
    return resultant.shape[1] - int(generic_null_space(resultant, seed=seed).shape[1])


def generic_null_space(resultant: Resultant, *, seed: int = 0) -> Array:
    """The null space of R(x) at a random x, as columns."""
    null_space = _projection(resultant, generator(seed)).generic_null_space
    return arithmetic_for(resultant.digits).export(null_space)


def eigenpairs(resultant: Resultant, *, seed: int = 0) -> tuple[Array, Array]:
    """Eigenvalues of R and its eigenvectors as columns, by projection, linearisation and QZ.

    Some may be spurious or nearly infinite; `residuals` tells.
    """
    arithmetic, rng = arithmetic_for(resultant.digits), generator(seed)
    with arithmetic.active():
        values, vectors = projection.eigenpairs(_projection(resultant, rng), resultant.basis, arithmetic, rng)
        return arithmetic.export(values), arithmetic.export(vectors)


def coordinates(
    resultant: Resultant,
    vectors: Array,
    *,
    null_threshold: float | None = None,
    ratio_share: float = Options.ratio_share,
    seed: int = 0,
) -> dict[str, Array]:
    """The shown variables, by name, from ratios in the eigenvectors (columns of `vectors`).

    A variable is left out where its blocks are missing or spoilt by the generic null space.
    """
    options, arithmetic = (
        Options(null_threshold=null_threshold, ratio_share=ratio_share),
        arithmetic_for(resultant.digits),
    )
    with arithmetic.active():
        null_space = _projection(resultant, generator(seed)).generic_null_space
        clean = ratios.clean_entries(null_space, arithmetic, options.null_threshold)
        found = ratios.coordinates_from_ratios(
            imported(vectors, arithmetic), resultant.s_counts, clean, ratio_share, resultant.basis, arithmetic
        )
        return {resultant.variables[k]: arithmetic.export(values) for k, values in found.items()}


def residuals(problem: Problem, points: ArrayLike) -> Array:
    """For each row of `points`, the largest relative σ_min(P_i): the paper's residual check."""
    require_constant(problem)
    require_polynomial(problem, "residuals")
    arithmetic = arithmetic_for(None)
    with arithmetic.active():
        x = arithmetic.array(points).reshape(-1, len(problem.variables))
        return ratios.smallest_singular_values(build_system(problem, arithmetic), x)


def rotate(problem: Problem, rotation: ArrayLike, *, digits: int | None = None) -> Problem:
    """The problem in y, where x = rotation · y. A random one separates shared coordinates."""
    require_constant(problem)
    require_polynomial(problem, "rotate")
    arithmetic = arithmetic_for(digits)
    with arithmetic.active():
        turned = transforms.rotate(build_system(problem, arithmetic), imported(rotation, arithmetic))
        equations = [
            zip(map(tuple, e), arithmetic.export(blocks), strict=True) for e, blocks in turned.equations
        ]
    return Problem.from_terms(equations, problem.variables, basis=problem.basis)


def linear_form_pencil(problem: Problem, *, digits: int | None = None) -> linear_form.Pencil:
    """`matrices` B_0..B_d with B_k z = x_k B_0 z, and the exponents of their block `rows` and `columns`."""
    require_constant(problem)
    require_polynomial(problem, "linear_form_pencil")
    order, arithmetic = plan_pencil(problem, DEFAULT_MAX_MEMORY).order, arithmetic_for(digits)
    with arithmetic.active():
        built = linear_form.linear_form_pencil(build_system(problem, arithmetic), order)
        return linear_form.Pencil(arithmetic.export(built.matrices), built.rows, built.columns)


def joint_eigenvalues(matrices: Sequence[ArrayLike], *, digits: int | None = None, seed: int = 0) -> Array:
    """Unrefined candidates x with B_k z = x_k B_0 z. In real double, one of each conjugate pair."""
    arithmetic, rng = arithmetic_for(digits), generator(seed)
    with arithmetic.active():
        regular = joint.regular_minor(imported(matrices, arithmetic), arithmetic, rng)[0]
        return arithmetic.export(joint.joint_eigenpairs(regular, arithmetic, rng).x)
