"""From left and right invariant pairs to eigenvalues, with those that the data cannot part as one row.

For pairs (U, R) and (V, S), let J = Σ_k Σ_(a+b=k−1) Rᵀ^a Uᵀ B_k V S^b. A change ΔP moves S by −J⁻¹ Uᵀ ΔP(V,
S), to first order. That gives the two-sided Rayleigh quotient, and its perturbed twins, with no further
factorisation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..arithmetic.schur import Schur
from ..eigen.means import REACH, is_blurred, twin_clusters
from ..eigen.twins import roughened
from ..merging import members_of, nearest
from ..newton.bordered import Borders
from ..newton.iteration import converge, rayleigh_step
from ..newton.jacobian import batches, log_backward_errors
from ..options import ROUNDING
from ..points import Points
from ..system.terms import projected
from ..task import Task
from .local import ROUNDS
from .shift_invert import InvariantPair, ShiftInvert

_TWINS = 4
# Twins of this size join two eigenvalues where a change of ROUNDING would make them meet.
_TWIN_ROUNDING = ROUNDING / (2 * REACH)
# A singular value of a cluster's nilpotent part counts as zero within so many times the twins' noise.
_NULL_NOISE = 16
# Vectors with a larger backward error are improved by a factorisation of their own.
_LOG_BACKWARD = -DOUBLE.bits * 3 / 4


class Eigenvalues(NamedTuple):
    """Rows with the radii (m,) that hold them for all data within their rounding, and which are in doubt."""

    points: Points
    radii: Array
    is_in_doubt: Array


def _powers(matrix: Array, count: int) -> Array:
    return np.array([np.linalg.matrix_power(matrix, k) for k in range(count)])


def _root(vectors: Array, weights: Array) -> Array:
    """A small matrix whose columns have the lengths and angles of the weighted ones."""
    squares, turn = la.eigh(DOUBLE.matmul(vectors.conj().T, vectors * weights[:, None]))
    return np.sqrt(squares.clip(0))[:, None] * turn.conj().T


def _twin_changes(task: Task, left: Array, right: Array, values: Array) -> Array:
    """(twins, k, k): Uᵀ ΔP(V, S) for random changes, where `values` has each term's φ(S).

    Rounding is relative to each entry, which the sums of its row and column bound. An uncertainty is relative
    to the norm.
    """
    system, uncertainty = task.scaled.system(DOUBLE), task.options.uncertainty or 0
    sizes, total = (
        system.equations[0].absolute,
        np.zeros((_TWINS, *values.shape[1:]), np.result_type(left, values)),
    )
    changes = uncertainty * np.exp2(system.log_norms[0]) if uncertainty else np.zeros(len(values))
    for rows, columns, change, value in zip(
        sizes.row_sums, sizes.transposed.row_sums, changes, values, strict=True
    ):
        down = _root(left, _TWIN_ROUNDING * rows + change)
        across = _root(right, _TWIN_ROUNDING * columns + change)
        total += down.T @ task.rng.standard_normal(total.shape) @ across @ value
    return total


def _simple(task: Task, x: Array, borders: Borders, gaps: Array) -> tuple[Points, Array]:
    """The eigenvalues after Newton's step, and which of them it has confirmed."""
    system = task.scaled.system(DOUBLE)
    points, is_confirmed = Points.none(1, system.sizes), np.ones(len(x), bool)
    for rows in batches(system, len(x), is_factored=False):
        last = rayleigh_step(system, x[rows], [borders.at(rows)])
        is_good = last.has_converged & (log_backward_errors(system, last.x, last.vectors) < _LOG_BACKWARD)
        found = last.points(system)
        for j in np.flatnonzero(~is_good):
            row = rows[j : j + 1]
            better = converge(system, x[row], [borders.at(row)], ROUNDS, gaps[row, None] / 4)
            is_confirmed[row] = better.has_converged & (abs(better.x - x[row])[:, 0] < gaps[row] / 4)
            found = found[:j] + better.points(system) + found[j + 1 :] if is_confirmed[row] else found
        points += found
    return points, is_confirmed


def _null_vectors(matrix: Array, changes: Array, left: Array, right: Array) -> Array:
    """The eigenvectors in a cluster's invariant subspace, for all that the twins' changes let one tell."""
    right, triangle = np.linalg.qr(right)
    left = triangle @ left.T
    block = left @ matrix @ right
    _, values, adjoint = np.linalg.svd(block - np.trace(block) / len(block) * np.eye(len(block)))
    noise = np.linalg.norm(left @ changes @ right, axis=(1, 2)).max()
    return right @ adjoint[-max((values <= _NULL_NOISE * noise).sum(), 1) :].conj().T


def eigenvalues_of(
    task: Task, operator: ShiftInvert, left: InvariantPair, right: InvariantPair
) -> Eigenvalues:
    system, table, scale = task.scaled.system(DOUBLE), operator.table, operator.scale
    blocks = np.einsum(
        "tk,tij->kij", table, projected(system.equations[0], left.vectors, right.vectors).blocks
    )
    lefts, rights = _powers(left.matrix.T, len(blocks)), _powers(right.matrix, len(blocks))
    coupling = sum(lefts[a] @ blocks[k] @ rights[k - 1 - a] for k in range(len(blocks)) for a in range(k))
    inverse = np.linalg.inv(coupling)
    matrix = right.matrix - inverse @ (blocks @ rights).sum(axis=0)
    changes = inverse @ _twin_changes(
        task, left.vectors, right.vectors, np.einsum("tk,kij->tij", table, rights)
    )
    changes = roughened(changes, float(np.linalg.norm(matrix)), task.rng)
    if not np.isfinite(matrix + changes).all():
        raise np.linalg.LinAlgError("the Rayleigh quotient overflows")

    schur = Schur(DOUBLE, matrix)
    spectra, moves, labels = twin_clusters(schur.values, [la.eigvals(matrix + change) for change in changes])
    groups = sorted(members_of(labels), key=len)
    sizes = np.array([len(members) for members in groups])
    means = np.array([spectra[:, members].mean(axis=1) for members in groups])
    spreads = np.array(
        [abs(schur.values[members] - mean).max() for members, mean in zip(groups, means[:, 0], strict=True)]
    )
    radii = scale * (spreads + REACH * np.array([moves[members].max() for members in groups]))
    x = operator.shift + scale * means[:, :1]
    small_right, small_left = schur.bases(groups)

    count = int((sizes == 1).sum())
    rows = (
        DOUBLE.matmul(left.vectors, inverse.T @ small_left[:, :count]).T,
        DOUBLE.matmul(right.vectors, small_right[:, :count]).T,
    )
    gaps = np.minimum(nearest(x[:count], x, np.ones(1), skips_own=True)[1], scale * right.reach)
    points, is_confirmed = _simple(task, x[:count], Borders.of(*rows), gaps)

    # A mean is as far from its members as their spread, and rounding errors alone move it by a share of the
    # twins'.
    share = 1 if task.options.uncertainty else 2.0 ** (1 - DOUBLE.bits) / _TWIN_ROUNDING
    errors = scale * (spreads + share * abs(means - means[:, :1]).max(axis=1))
    multiple = Points.multiple(x[count:], np.log2(errors[count:, None]), sizes[count:], DOUBLE, system.sizes)
    columns = np.split(np.arange(len(matrix)), np.cumsum(sizes)[:-1])[count:]
    nulls = (_null_vectors(matrix, changes, small_left[:, own], small_right[:, own]) for own in columns)
    multiple = multiple.with_spaces(
        [[DOUBLE.normalised(DOUBLE.matmul(right.vectors, null), axis=0) for null in nulls]]
    )
    blurred = np.array([is_blurred(spectra[:, members], np.zeros(0))[0] for members in groups[count:]], bool)
    if len(multiple):
        log_allowed = max(_LOG_BACKWARD, task.options.log_uncertainty) + np.log2(_NULL_NOISE)
        blurred |= ~(log_backward_errors(system, multiple.x, multiple.vectors) < log_allowed)
    return Eigenvalues(points + multiple, radii, np.append(~is_confirmed, blurred))
