"""Krawczyk's test in ball arithmetic, on the exact coefficients.

Wherever the bordered matrix K_i = [[P_i, u], [cᵀ, 0]] is invertible, the corner g_i of its inverse
equals det P_i / det K_i, and has the gradient −wᵀ ∂_k P_i v. So if K_i is invertible on a box X with
centre z, and

    z − Y g(z) + (I − Y g'(X)) (X − z)

lies in the interior of X for some matrix Y, then X holds exactly one solution, and it is simple.

A tall P_i has as many columns u, and entries in g_i, as conditions. For a critical problem P is the matrix of
the Jordan chain (v, u), with the rows cᵀv = 1 and cᵀu = 0. Any other way to be a solution makes K singular.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from pmep_core.matrices import Array

from ..arithmetic.interface import random_phases, whole
from ..arithmetic.multi import Interval, Multi
from ..system.system import Sample, System
from ..system.terms import Terms

_RECENTRINGS = 6
# No side of a box is below 2^−24 of the longest, or second-order terms would not fit in it.
_LOG_ASPECT = -24


class Proof(NamedTuple):
    """`box` holds exactly one solution, which lies in the smaller `enclosure`."""

    box: Array
    enclosure: Array

    def conjugate(self) -> Proof:
        return Proof(*(np.array([z.conjugate(exact=True) for z in balls]) for balls in self))


class _Bordered:
    """K for one equation, with fixed random borders. Its coefficients are kept in FLINT's own matrices."""

    def __init__(self, terms: Terms, conditions: int, points: Multi, rng: np.random.Generator) -> None:
        (height, size), count = terms.shape, len(terms.blocks)
        self._order = order = size + conditions
        blocks = points.zeros((count + 1, order, order))
        blocks[:count, :height, :size] = terms.blocks
        blocks[count, :height, size:] = points.array(random_phases(rng, (height, conditions)))
        rows = order - height
        blocks[count, height:, :size] = points.array(np.kron(np.eye(rows), random_phases(rng, size // rows)))
        self._flat = acb_mat(blocks.reshape(count + 1, -1).tolist())
        padded = points.zeros((count, order, order))
        padded[:, :height, :size] = terms.blocks
        self._stacked = acb_mat(padded.reshape(-1, order).tolist())
        self._first = acb_mat(np.eye(order, 1, -height, dtype=int).tolist())
        self._last = acb_mat(np.eye(order, conditions, -size, dtype=int).tolist())
        self._size = size

    def corner_and_gradient(self, weights: Array, slopes: Array) -> tuple[list[acb], list[list[acb]]]:
        """g and g', from the basis functions (terms,) and their derivatives (d, terms)."""
        order = self._order
        bordered = acb_mat(order, order, (acb_mat([[*weights, 1]]) * self._flat).entries())
        right = bordered.solve(self._first, nonstop=True)
        left = bordered.transpose().solve(self._last, nonstop=True)
        images = acb_mat(len(weights), order, (self._stacked * right).entries())
        gradient = -(acb_mat(slopes.tolist()) * (images * left)).transpose()
        return right.entries()[self._size :], gradient.tolist()


class Prover:
    """For a system with as many conditions as variables."""

    def __init__(self, system: System[Interval], rng: np.random.Generator) -> None:
        self._system, self._points = system.regular, Multi(system.arithmetic.bits)
        pairs = zip(self._system.equations, self._system.conditions, strict=True)
        self._bordered = [_Bordered(terms, conditions, self._points, rng) for terms, conditions in pairs]

    def _corner_and_gradient(self, x: Array) -> tuple[Array, Array]:
        """Enclosures of g and g' over the balls x. They are finite only if every K_i is proved invertible."""
        sample, values, rows = Sample(self._system, x[None]), [], []
        for (exponents, _), bordered in zip(self._system.equations, self._bordered, strict=True):
            value, gradient = bordered.corner_and_gradient(
                sample.values(exponents)[:, 0], sample.gradients(exponents)[:, :, 0]
            )
            values += value
            rows += gradient
        return np.array(values)[:, None], np.array(rows)

    def prove_box(self, centre: Array) -> Proof | None:
        """A box round `centre`, or failing that round a Newton iterate of it, with exactly one solution."""
        balls, points = self._system.arithmetic, self._points
        identity = points.eye(len(centre))
        for _ in range(_RECENTRINGS):
            value, jacobian = self._corner_and_gradient(centre)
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
            contraction = identity - balls.matmul(inverse, self._corner_and_gradient(box)[1])
            image = centre - step + balls.matmul(contraction, (box - centre)[:, None])[:, 0]
            if all(z.is_finite() and side.contains_interior(z) for side, z in zip(box, image, strict=True)):
                return Proof(box, image)
            centre = points.tidy(centre - step)
        return None
