"""The eigenvalues of one large matrix polynomial in a region, by shift and invert.

One shift, a little off the target, serves unless the eigenvalues that are wanted span half the digits of a
double. Further shifts then move outwards, and each keeps the ring beyond what the last one resolved.

A convection-dominated matrix is first made nearly symmetric by a diagonal similarity. A block Arnoldi method
goes on from fresh vectors while an eigenvalue has as many copies as there were start vectors. Unless P is
symmetric or Hermitian, the same is done for the left vectors. The two-sided Rayleigh quotient is formed for
the data and for twins with changes of the size of rounding. Eigenvalues that move as far as they are apart
form one row. Where very many are wanted, or all are about as far, the search by cells takes over.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from pmep_core.events import RoundingDecides, ShiftInverted
from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..arithmetic.factor import LU
from ..merging import cluster_labels
from ..options import ROUNDING
from ..points import Points
from ..region import Region
from ..system.similarity import is_symmetric, left_over_right
from ..system.system import FloatingSystem, shift_table
from ..task import Outcome, Task
from .ritz import Eigenvalues, eigenvalues_of
from .shift_invert import (
    BLOCK,
    SAME_VALUE,
    WHOLE_ORDER,
    InvariantPair,
    ShiftInvert,
    Stalled,
    nearest_pair,
    resolution,
)
from .singularity import is_nearly_singular, singular_equations

# The first shift changes P by this share, which takes it clear of an eigenvalue at the target and its
# rounding.
_FIRST_CHANGE = 2.0**-30 * np.exp(1) / 2
# A shift at which P is singular to within rounding moves out by this factor, up to this share of the terms'
# scale.
_ESCAPE, _LAST_ESCAPE = 2.0**8, 2.0**-2
# The next shift lies at this share of the last one's horizon.
_NEXT_SHIFT = 2.0**-8
# Where a cluster reaches past the eigenvalues at hand, or makes them too few rows, the disc grows by this
# factor, up to so many times.
_GROWTH, _MOST_GROWTHS = 1.5, 4
# The scale of the companion form is sought in so many looks, until it changes by less than this factor.
_MOST_LOOKS, _SETTLED = 6, 4
# One Krylov space takes up to so many eigenvalues, unless it can be the whole space.
_MOST_EIGENVALUES = 400


def _offset_for(system: FloatingSystem, target: complex, change: float) -> float:
    """The least step from the target by which one Taylor term of P reaches this share of its size there."""
    terms, degree = system.equations[0], int(system.degrees[0])
    table = shift_table(np.array([target]), degree, system.basis, DOUBLE)[terms.exponents[:, 0], :-1]
    sizes = terms.absolute.row_sums.max(axis=1) @ abs(table)
    return float(np.min((change * (sizes[0] or sizes.max()) / sizes[1:]) ** (1 / np.arange(1, degree + 1))))


def _farthest(system: FloatingSystem) -> float:
    """Beyond this size the data cannot tell an eigenvalue from infinity, even in their lightest row."""
    sums = system.equations[0].absolute.row_sums
    return float(max(1 / ROUNDING, sums.max() / sums[sums > 0].min() / ROUNDING**0.5))


def _finite_count(task: Task) -> float:
    """How many eigenvalues the data can tell from infinity: the degree with which det P grows beyond them."""
    system = task.scaled.system(DOUBLE)
    x = np.array([_farthest(system) + abs(task.scaled_region.target[0]) * _ESCAPE])
    while x[0] > 1:
        outer, inner = (system.equations[0].factored(system.weights(0, point)) for point in (2 * x, x))
        if not is_nearly_singular(system, 0, 2 * x, outer, ROUNDING * _ESCAPE, task.rng):
            return outer.log_determinant() - inner.log_determinant()
        x /= _ESCAPE
    return np.nan


def _least_wanted(
    operator: ShiftInvert, region: Region, noise: float, growth: float
) -> Callable[[Array], float]:
    """From Ritz values, the least |θ| in the disc round the shift that holds what the region needs."""
    offset = abs(operator.shift - region.target[0])

    def least(values: Array) -> float:
        x = operator.shift + operator.scale / values[:, None]
        labels = cluster_labels(x, np.log2(SAME_VALUE * abs(x - operator.shift) + noise))
        distinct = x[np.unique(labels, return_index=True)[1]]
        if operator.system.poles:
            distinct = distinct[
                ~operator.system.may_be_poles(distinct, np.log2(SAME_VALUE * abs(distinct) + noise))
            ]
        radius = region.narrowed(distinct).radii[0]
        return float(operator.scale / ((radius + noise) * growth + offset) / (1 + SAME_VALUE))

    return least


def _operator(task: Task, lu: LU, shift: complex, noise: float) -> ShiftInvert:
    """With about the distance of the last eigenvalue wanted as its scale, for a stable companion form."""
    system, region = task.scaled.system(DOUBLE), task.scaled_region
    operator = ShiftInvert(system, lu, shift, abs(shift - region.target[0]))
    for _ in range(_MOST_LOOKS * (system.degrees[0] > 1)):
        krylov = operator.krylov(task.rng)
        krylov.start(BLOCK)
        for _ in range(3 + min(region.count or BLOCK, _MOST_EIGENVALUES) // 2):
            krylov.extend()
        ritz = krylov.ritz()
        resolved = ritz.values[abs(ritz.values) > resolution(krylov, ritz)]
        last = abs(resolved[-1]) if len(resolved) else resolution(krylov, ritz)
        factor = 1 / max(_least_wanted(operator, region, noise, 1)(resolved), last)
        operator = replace(operator, scale=operator.scale * factor)
        if 1 / _SETTLED < factor < _SETTLED:
            break
    return operator


def _left_pair(task: Task, operator: ShiftInvert, right: InvariantPair, most: int) -> InvariantPair:
    """For the same eigenvalues. A symmetric or Hermitian problem has them from the right ones."""
    ratios = left_over_right(task.scaled.scaling)[:, None]
    if is_symmetric(task.scaled):
        return right._replace(vectors=right.vectors * ratios)
    if not operator.shift.imag and is_symmetric(task.scaled, conjugates=True):
        return right._replace(vectors=right.vectors.conj() * ratios, matrix=right.matrix.conj())
    least = (1 / abs(np.linalg.eigvals(right.matrix)).max() + 1 / right.reach) / 2
    left = nearest_pair(replace(operator, is_left=True), lambda _: least, most, task.rng)
    if len(left.matrix) != len(right.matrix):
        raise np.linalg.LinAlgError("the left and the right eigenvalues differ")
    return left


def _around(
    task: Task, operator: ShiftInvert, least_wanted: Callable[[Array], float]
) -> tuple[Eigenvalues, InvariantPair]:
    system = task.scaled.system(DOUBLE)
    order = system.sizes[0] * int(system.degrees[0])
    most = min(
        order if order <= WHOLE_ORDER else _MOST_EIGENVALUES, int(task.options.max_memory / (128 * order))
    )
    right = nearest_pair(operator, least_wanted, most, task.rng)
    task.log.record(ShiftInverted(len(right.matrix)))
    if not len(right.matrix):
        return Eigenvalues(Points.none(1, system.sizes), np.zeros(0), np.zeros(0, bool)), right
    return eigenvalues_of(task, operator, _left_pair(task, operator, right, most), right), right


def _ring(
    task: Task, operator: ShiftInvert, noise: float, inner: float, known: Points
) -> tuple[Outcome, float]:
    """The known rows with those beyond the distance `inner`, and the distance up to which they are all.

    That is infinite where no further shift is needed.
    """
    system, region = task.scaled.system(DOUBLE), task.scaled_region
    target = region.target[0]
    for turn in range(_MOST_GROWTHS):
        found, pair = _around(task, operator, _least_wanted(operator, region, noise, _GROWTH**turn))
        covered = pair.reach * operator.scale - abs(operator.shift - target)
        distances = abs(found.points.x[:, 0] - target)
        is_solution = ~system.may_be_poles(found.points.x, np.log2(found.radii)[:, None])
        is_new = is_solution & (distances - found.radii > inner)
        # A shift that is too near a Jordan block misses some of it, which shows from further away.
        if found.points.multiplicities[is_solution & ~is_new].sum() > known.multiplicities.sum():
            known, is_new = known[:0], is_solution
        # A row that reaches past the rim may belong with eigenvalues that are not at hand.
        is_cut = is_new & (distances + found.radii >= covered)
        outer = (distances - found.radii)[is_cut].min(initial=covered)
        rows = is_new & (distances < outer)
        radius = task.region_given(known + found.points[rows]).radii[0]
        outcome = Outcome(known + found.points[rows & ~found.is_in_doubt])
        if radius <= outer or pair.is_at_horizon:
            doubts = found.points.multiplicities[
                rows & found.is_in_doubt & (distances - found.radii <= radius)
            ]
            return _doubting(task, outcome, doubts.sum()), np.inf if radius <= outer else max(outer, inner)
        if region.count:
            region = replace(region, count=region.count + len(pair.matrix) - len(found.points))
    return _doubting(task, outcome, max(found.points.multiplicities[is_cut].sum(), 1)), np.inf


def _doubting(task: Task, outcome: Outcome, count: int) -> Outcome:
    culprit = "the uncertainty" if task.options.uncertainty else "rounding"
    return outcome.doubting(count, f"{culprit} decides the eigenvalues near the target")


def nearest_eigenvalues(task: Task) -> Outcome:
    """Raises `Stalled` where one Krylov space cannot hold them."""
    system, target = task.scaled.system(DOUBLE), task.scaled_region.target[0]
    outcome, inner = Outcome(Points.none(1, system.sizes)), -np.inf
    if not system.degrees[0]:
        return singular_equations(task) or outcome
    offset, noise = (_offset_for(system, target, change) for change in (_FIRST_CHANGE, ROUNDING))
    last_escape = _LAST_ESCAPE * _offset_for(system, target, 1)
    finite_count = cache(partial(_finite_count, task))
    while inner < np.inf and not (len(outcome.points) and abs(finite_count() - outcome.total) < 1 / 2):
        if offset > _farthest(system):
            if outcome.doubts or abs(finite_count()) < 1 / 2:
                break
            raise Stalled("the shifts do not reach every eigenvalue")
        # To the left of the target, K − σM is definite.
        shift = np.array([target - offset])
        task.log.announce("factorisation")
        lu = system.equations[0].factored(system.weights(0, shift))
        ring, outer = None, inner
        if not is_nearly_singular(system, 0, shift, lu, ROUNDING, task.rng):
            task.log.announce("Krylov method")
            ring, outer = _ring(
                task, _operator(task, lu, complex(shift[0]), noise), noise, inner, outcome.points
            )
        if (ring is None or ring.doubts) and offset * _ESCAPE < last_escape and not outcome.doubts:
            # An eigenvalue next to the shift may be the cause, as it costs the others their digits.
            offset *= _ESCAPE
        elif ring is not None:
            outcome, inner = replace(ring, doubts=outcome.doubts + ring.doubts), outer
            offset = max(inner * _NEXT_SHIFT, offset * _ESCAPE**0.5)
        elif inner < 0:
            outcome = singular_equations(task) or _doubting(task, outcome, 1)
            break
        else:
            # So far out, the leading matrix's rounding decides.
            offset = np.inf
    if outcome.doubts and not task.options.uncertainty:
        task.log.record(
            RoundingDecides(f"a change of {ROUNDING:g} in the entries would run eigenvalues together")
        )
    return outcome
