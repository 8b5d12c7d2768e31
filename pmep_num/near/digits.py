"""The rows of a large problem to the digits wanted, with its floats taken exactly.

A cluster in one variable is refined as an invariant pair, Σ_α A_α V φ_α(σ + T) = 0, by steps with the
bordered factors at its mean σ. The eigenvalues of the small T then show whether it is one multiple
eigenvalue.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pmep_core.events import Refined
from pmep_core.matrices import Array

from ..arithmetic import DOUBLE, GUARD_BITS, Floating, with_bits
from ..arithmetic.interface import random_phases, whole
from ..merging import cluster_labels, members_of
from ..newton.bordered import Borders
from ..newton.digits import missing_bits, to_wanted_accuracy
from ..newton.jacobian import LOG_CONVERGED, Jacobian
from ..points import LOG_SAME_POINT, Points
from ..system.system import FloatingSystem, shift_table
from ..system.terms import multiplied
from ..task import Outcome, Task

# A singular value of T − μ within 2^8 errors is zero.
_LOG_NULL = 8


def _pair_residual(fine: FloatingSystem, mean: Array, vectors: Array, small: Array) -> Array:
    """(n, k), for the columns V."""
    terms, arithmetic, degree = fine.equations[0], fine.arithmetic, int(fine.degrees[0])
    table = shift_table(arithmetic.array(mean), degree, fine.basis, arithmetic)[terms.exponents[:, 0], :-1]
    powers = np.array([np.linalg.matrix_power(small, k) for k in range(degree + 1)])
    return (terms.times(vectors.T, arithmetic) @ np.tensordot(table, powers, 1)).sum(axis=0)


def _invariant_pair(task: Task, cluster: Points, arithmetic: Floating) -> tuple[Array, Array, float]:
    """V, T, and log2 of the error in T."""
    rough, fine, basis = task.scaled.system(DOUBLE), task.scaled.system(arithmetic), cluster.spaces[0][0]
    borders = Borders(random_phases(task.rng, basis.T.shape)[None], basis.T[None])
    jacobian = Jacobian(rough, cluster.x, [borders])
    (equation,) = jacobian.equations
    left, right = equation.vectors.left[0] * equation.scales, equation.vectors.right[0].T
    slopes = multiplied(rough.equations[0].combination(rough.slopes(0, cluster.x[0])[0]), right)
    inverse = np.linalg.inv(left @ slopes)
    floor = float(DOUBLE.log2(abs(inverse).sum(axis=1).max() * jacobian.noise.max())) + 1 - arithmetic.bits
    vectors, small, before = arithmetic.array(right), arithmetic.zeros(inverse.shape), np.inf
    while True:
        residual = _pair_residual(fine, cluster.x[0], vectors, small)
        shift = whole(size := arithmetic.log2(residual).max())
        residual = DOUBLE.array(arithmetic.ldexp(residual, -shift))
        step = -inverse @ (left @ residual)
        moves = [-equation.inverse.times(row * equation.scales)[0] for row in (residual + slopes @ step).T]
        small = arithmetic.tidy(small + arithmetic.ldexp(arithmetic.array(step), shift))
        vectors = arithmetic.tidy(vectors + arithmetic.ldexp(arithmetic.array(moves).T, shift))
        if not size < before - LOG_CONVERGED or np.isneginf(size):
            by_residual = size + float(DOUBLE.log2(abs(inverse @ left).sum(axis=1).max()))
            return vectors, small, max(floor, by_residual)
        before = size


def _parted(task: Task, cluster: Points) -> Points:
    """The cluster's eigenvalues. Those that agree in twice the digits wanted are one."""
    arithmetic = with_bits(2 * task.options.wanted_bits + DOUBLE.bits + GUARD_BITS)
    with arithmetic.active():
        vectors, small, log_error = _invariant_pair(task, cluster, arithmetic)
        values, left, right = arithmetic.eig(small)
        lengths = arithmetic.log_lengths(left.T) + arithmetic.log_lengths(right.T)
        log_radii = log_error + np.nan_to_num(
            lengths - arithmetic.log2((left * right).sum(axis=0)), nan=np.inf
        )
        # Even a Jordan block's eigenvalues move by no more than a root of the error.
        log_radii = np.minimum(log_radii, log_error / len(small)) + LOG_SAME_POINT
        groups = members_of(cluster_labels(values[:, None], log_radii[:, None], arithmetic))
        sizes = np.array([len(members) for members in groups])
        means = arithmetic.array([values[members].sum() / len(members) for members in groups])
        log_errors = np.array(
            [log_radii[own[0]] if len(own) == 1 else log_error + LOG_SAME_POINT for own in groups]
        )
        shifted = small - means[:, None, None] * arithmetic.eye(len(small))
        nulls = arithmetic.null_spaces(arithmetic.tidy(shifted), log_errors + _LOG_NULL, sizes)
        x = arithmetic.tidy(means[:, None] + arithmetic.array(cluster.x))
        points = Points.multiple(x, log_errors[:, None], sizes, arithmetic, task.problem.sizes)
        points = points.with_spaces([[arithmetic.matmul(vectors, null) for null in nulls]])
    task.log.record(Refined(len(points), arithmetic.bits, are_multiple=True))
    return replace(points, log_sensitivities=np.where(sizes[:, None] > 1, np.inf, np.nan))


def with_digits(task: Task, outcome: Outcome) -> Outcome:
    """A row that does not reach them stays as it is, and counts as unresolved."""
    points = outcome.points[task.wants(outcome.points)]
    simple, multiple = points[points.multiplicities == 1], points[points.multiplicities > 1]
    refined, events = to_wanted_accuracy(simple, task.scaled, task.options, task.rng, task.log.announce)
    task.log.record(*events)
    for row in range(len(multiple)):
        cluster = multiple[[row]]
        if len(task.problem.variables) == 1 and cluster.spaces[0][0].shape[1] == cluster.multiplicities[0]:
            task.log.announce(f"cluster {row + 1} of {len(multiple)} in high precision")
            with task.log.surviving("the refinement of a cluster"):
                cluster = _parted(task, cluster)
        refined += cluster
    is_short = missing_bits(refined, task.options.wanted_bits) > 0
    is_short |= (refined.multiplicities > 1) & (refined.log_errors.max(axis=1) > -task.options.wanted_bits)
    cause = "some rows of this large problem are too ill-conditioned, or defective, to be refined"
    return replace(outcome, points=refined).doubting(is_short.sum(), cause)
