"""Krawczyk's test in ball arithmetic, on the exact coefficients.

Wherever the bordered matrix K_i = [[P_i, u], [cᵀ, 0]] is invertible, the corner g_i of its inverse
equals det P_i / det K_i, and has the gradient −wᵀ ∂_k P_i v. So if K_i is invertible on a box X with
centre z, and

    z − Y g(z) + (I − Y g'(X)) (X − z)

lies in the interior of X for some matrix Y, then X holds exactly one solution, and it is simple.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import acb, arb

from pmep_core.matrices import Array

from ..arithmetic.interface import random_phases, whole
from ..arithmetic.multi import Interval, Multi
from ..system.system import Sample, System

_RECENTRINGS = 6
# No side of a box is below 2^−24 of the longest, or second-order terms would not fit in it.
_LOG_ASPECT = -24


class Proof(NamedTuple):
    """`box` holds exactly one solution, which lies in the smaller `enclosure`."""

    box: Array
    enclosure: Array


def _corner_and_gradient(system: System[Interval], x: Array, borders: list[Array]) -> tuple[Array, Array]:
    """Enclosures of g and g' over the balls x. They are not finite unless every K_i is proved invertible."""
    arithmetic, sample = system.arithmetic, Sample(system, x[None])
    values, rows = [], []
    for terms, (column, row) in zip(system.equations, borders, strict=True):
        size = terms.size
        bordered = arithmetic.zeros((size + 1, size + 1))
        bordered[:size, :size], bordered[:size, size], bordered[size, :size] = (
            sample.matrices(terms)[0],
            column,
            row,
        )
        last = arithmetic.eye(size + 1)[:, size:]
        right, left = arithmetic.solve(bordered, last), arithmetic.solve(bordered.T, last)
        products = arithmetic.matmul(terms.times(right[:size].T, arithmetic)[:, :, 0], left[:size])
        values.append(right[size, 0])
        rows.append(-arithmetic.matmul(sample.gradients(terms.exponents)[:, :, 0], products)[:, 0])
    return np.array(values)[:, None], np.array(rows)


def prove_box(system: System[Interval], centre: Array, rng: np.random.Generator) -> Proof | None:
    """A box round `centre`, or failing that round a Newton iterate of it, with exactly one solution."""
    balls, points = system.arithmetic, Multi(system.arithmetic.bits)
    borders = [points.array(random_phases(rng, (2, size))) for size in system.sizes]
    identity = points.eye(len(centre))
    for _ in range(_RECENTRINGS):
        value, jacobian = _corner_and_gradient(system, centre, borders)
        try:
            inverse = points.solve(points.tidy(jacobian), identity)
        except np.linalg.LinAlgError:
            # A singular Jacobian leaves the row unproved, and the certificate says so.
            return None
        step = balls.matmul(inverse, value)[:, 0]
        logs = points.log2(np.array([z.abs_upper() for z in step]))
        if not (logs < np.inf).all():
            return None
        least = max(logs.max() + _LOG_ASPECT, max(points.log2(centre).max(), 0) - balls.bits * 3 / 4)
        radii = [arb(0, arb((1, int(shift)))) for shift in whole(np.maximum(logs + 2, least))]
        box = np.array([acb(z.real + r, z.imag + r) for z, r in zip(centre, radii, strict=True)])
        contraction = identity - balls.matmul(inverse, _corner_and_gradient(system, box, borders)[1])
        image = centre - step + balls.matmul(contraction, (box - centre)[:, None])[:, 0]
        if all(z.is_finite() and side.contains_interior(z) for side, z in zip(box, image, strict=True)):
            return Proof(box, image)
        centre = points.tidy(centre - step)
    return None
