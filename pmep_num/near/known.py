"""The solutions of a large problem that are confirmed so far, and how a candidate joins them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.linalg as la

from pmep_core import Problem
from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..arithmetic.interface import random_phases
from ..candidates import dixon
from ..newton.large import Estimate, converge, estimate, meets_plane
from ..options import ROUNDING, Options
from ..system.large import LargeSystem
from ..system.scaling import balance_norms
from ..task import Task
from .secant import Secant, near_branches
from .subspaces import Pair, ProjectedSystem

# Candidates this close, as a share of the region, are looked at together.
_NEIGHBOURHOOD = 2.0**-10
_MOST_LOCAL_BRANCHES = 12
# A curve is looked for within so many radii, from points within this share of a radius of every sheet.
_CURVE_REACH, _CURVE_NEARNESS = 2, 2.0**-6
_EPSILON = 2.0 ** (1 - DOUBLE.bits)


@dataclass
class Found:
    """A solution. `spaces` holds a basis of each scaled equation's null space, if it is multiple."""

    point: Estimate
    radii: Array
    multiplicity: int = 1
    spaces: list[Array] | None = None


def ritz_points(
    problem: Problem, centre: Array, radii: Array, options: Options, rng: np.random.Generator
) -> Array:
    """A projected problem's solutions in the large one's variables. They only have to be near its own."""
    scaling = balance_norms(problem, scales_variables=False)
    task = Task(problem, Options(max_memory=options.max_memory), rng, scaling=scaling)
    if (draw := next(dixon.candidates(task), None)) is None:
        raise np.linalg.LinAlgError("the projected problem has no candidates")
    x = np.vstack([draw.x, draw.x[(draw.x.imag != 0).any(axis=1)].conj()]) if problem.is_real else draw.x
    return centre + radii * x


@dataclass
class Catch:
    system: LargeSystem
    options: Options
    rng: np.random.Generator
    solutions: list[Found] = field(default_factory=list)

    @property
    def x(self) -> Array:
        return np.reshape([found.point.x for found in self.solutions], (-1, len(self.system.equations))) + 0j

    def direction(self, radii: Array) -> Array:
        return radii * random_phases(self.rng, len(radii))

    def _radii(self, point: Estimate, scale: Array) -> Array:
        """How far rounding and the uncertainty of the data can move the point."""
        by_data = (self.options.uncertainty or 0) * np.nan_to_num(point.sensitivities)
        radii = np.minimum(
            point.errors * ROUNDING / _EPSILON + by_data, _NEIGHBOURHOOD * scale + by_data.clip(max=scale / 8)
        )
        return np.maximum(radii, ROUNDING * scale)

    def match(self, x: Array, radii: Array) -> Found | None:
        gaps = (
            abs(self.x - x) / (np.reshape([found.radii for found in self.solutions], (-1, len(x))) + radii)
        ).max(axis=1)
        return self.solutions[gaps.argmin()] if gaps.min(initial=np.inf) <= 1 else None

    def refine(self, x: Array, pairs: list[Pair], scale: Array) -> Found | None:
        """The solution, new or known, that Newton's method reaches from x within a region of this size."""
        point = converge(self.system, x, pairs, self.direction(scale), 2 * scale)
        if point is None:
            return None
        radii = self._radii(point, scale)
        if known := self.match(point.x, radii):
            return known
        if point.has_converged and (point.errors * ROUNDING / _EPSILON < _NEIGHBOURHOOD * scale).all():
            self.solutions.append(Found(point, radii))
        elif (abs(point.step) < _NEIGHBOURHOOD * scale).all():
            # Newton's method creeps towards a multiple solution.
            self.look_closely(point.x, scale)
            radii = _NEIGHBOURHOOD * scale
        return self.match(point.x, radii)

    def has_curve(self, projection: ProjectedSystem, centre: Array, radii: Array) -> bool:
        """Whether solutions near the centre lie on a random hyperplane, put in each equation's place."""
        small, count = projection.problem(centre, radii), len(centre)
        for i in range(count if count > 1 else 0):
            plane = DOUBLE.random(self.rng, count + 1) * np.append(1 / 4, np.ones(count))
            equations: list[Any] = list(small.equations)
            equations[i] = dict(zip(map(tuple, np.eye(count + 1, count, -1, dtype=int)), plane, strict=True))
            for x in ritz_points(Problem.from_terms(equations), centre, radii, self.options, self.rng):
                if (abs(x - centre) < _CURVE_REACH * radii).all():
                    point = estimate(self.system, x, projection.vectors(x))
                    is_close = abs(point.defects[i]) < _CURVE_NEARNESS * abs(point.jacobian[i]) @ radii
                    if is_close and meets_plane(
                        self.system, x, point.pairs, plane[1:] / radii, self.direction(radii)
                    ):
                        return True
        return False

    def _local_bases(self, x: Array, scale: Array) -> list[Pair] | None:
        """The null vectors near x and their derivatives, with which the projection matches to third order."""
        bases, step = [], self.direction(_NEIGHBOURHOOD * scale)
        for i, equation in enumerate(self.system.equations):
            if (
                pair := near_branches(
                    Secant(self.system, i, x + step, step), 4, 1, _MOST_LOCAL_BRANCHES, self.rng
                )
            ) is None:
                return None
            solve, sides = self.system.solver(i, x + step), []
            for block, is_left in zip(pair, (True, False), strict=True):
                slopes = (
                    equation.combination(weights) for weights in self.system.slopes(i, x) * scale[:, None]
                )
                stacked = np.hstack(
                    [block, *(solve((m.T if is_left else m) @ block, is_left) for m in slopes)]
                )
                sides.append(
                    la.svd(stacked / np.maximum(abs(stacked).max(axis=0), _EPSILON), full_matrices=False)[:2]
                )
            rank = min(int((values > values[0] * _EPSILON**0.5).sum()) for _, values in sides)
            bases.append((sides[0][0][:, :rank], sides[1][0][:, :rank]))
        return bases

    def _null_spaces(self, x: Array, radii: Array, bases: list[Pair], most: int) -> list[Array]:
        spaces = []
        for i, (equation, (left, right)) in enumerate(zip(self.system.equations, bases, strict=True)):
            matrices = np.array([left.T @ (block @ right) for block in equation.blocks])
            weights, slopes = self.system.weights(i, x), radii @ abs(self.system.slopes(i, x))
            zero = (
                slopes @ abs(matrices).max(axis=(1, 2)) * len(matrices[0])
                + ROUNDING * abs(weights) @ equation.norms
            )
            small = DOUBLE.null_spaces(
                np.einsum("t,tij->ij", weights, matrices)[None], np.log2([zero]), np.array([most])
            )
            spaces.append(right @ small[0])
        return spaces

    def look_closely(self, x: Array, scale: Array) -> None:
        """Part the solutions around x, or join those that the data cannot tell apart into a multiple one."""
        from scipy.sparse.csgraph import connected_components

        with suppress(np.linalg.LinAlgError):
            if (bases := self._local_bases(x, scale)) is None:
                return
            projection = ProjectedSystem(self.system, bases)
            near = ritz_points(projection.problem(x, scale), x, scale, self.options, self.rng)
            near = near[
                (
                    abs(near - x)
                    < 2 * _NEIGHBOURHOOD * scale + 2 * (self.options.uncertainty or 0) ** 0.5 * scale
                ).all(axis=1)
            ]
            points = [estimate(self.system, y, projection.vectors(y)) for y in near]
            radii = np.reshape(
                [
                    self._radii(point, scale) + np.minimum(4 * abs(point.step), _NEIGHBOURHOOD * scale)
                    for point in points
                ],
                near.shape,
            )
            count, labels = connected_components(
                (abs(near[:, None] - near) <= radii[:, None] + radii).all(axis=2)
            )
            for members in (np.flatnonzero(labels == label) for label in range(count)):
                self._join([points[j] for j in members], bases, scale)

    def _join(self, members: list[Estimate], bases: list[Pair], scale: Array) -> None:
        if len(members) == 1:
            point = converge(
                self.system, members[0].x, members[0].pairs, self.direction(scale), _NEIGHBOURHOOD * scale
            )
            if point and point.has_converged and not self.match(point.x, radii := self._radii(point, scale)):
                self.solutions.append(Found(point, radii))
            return
        near, point = np.array([member.x for member in members]), members[0]
        point.x = near.mean(axis=0)
        rounding = np.min([member.errors for member in members], axis=0).clip(max=_EPSILON**0.5 * scale)
        point.errors = abs(near - point.x).max(axis=0) + rounding
        point.sensitivities = np.full(len(scale), np.inf)
        radii = 8 * point.errors + self._radii(members[-1], scale)
        self.solutions = [f for f in self.solutions if (abs(f.point.x - point.x) > radii + f.radii).any()]
        self.solutions.append(
            Found(
                point, radii, len(members), self._null_spaces(point.x, 4 * point.errors, bases, len(members))
            )
        )
