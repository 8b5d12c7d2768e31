"""A diagonal start system with the problem's degrees, whose entries are products of random linear forms.

The variables are in groups, each with a homogenising coordinate: one group for total degrees, or one for
each variable. A start solution makes one form vanish in each equation, and there are as many as the
multihomogeneous Bézout number (Morgan and Sommese, Appl. Math. Comput. 24, 1987).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmep_core import Problem
from pmep_core.matrices import Array

from ..system.bezout import permanent


@dataclass(frozen=True)
class Structure:
    """`degrees[i][g]` is the degree of equation i in group g.

    The coordinates are x_1..x_d, then one for each group.
    """

    sizes: tuple[int, ...]
    degrees: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, problem: Problem) -> Structure:
        """The grouping with fewer paths. An equation stands once for each of its conditions."""
        equations = [
            terms for terms, c in zip(problem.equations, problem.conditions, strict=True) for _ in range(c)
        ]
        sizes = tuple(terms.shape[1] for terms in equations)
        total = tuple((max(map(sum, terms)),) for terms in equations)
        each = tuple(tuple(map(max, zip(*terms, strict=True))) for terms in equations)
        return min(cls(sizes, total), cls(sizes, each), key=lambda structure: structure.paths)

    @cached_property
    def paths(self) -> int:
        choices = math.prod(row[0] for row in self.degrees) if self.groups == 1 else permanent(self.degrees)
        return math.prod(self.sizes) * choices

    @property
    def groups(self) -> int:
        return len(self.degrees[0])

    @cached_property
    def members(self) -> Array:
        """(groups, coordinates): 1 where a coordinate belongs to a group."""
        of_variables = np.ones((1, len(self.sizes))) if self.groups == 1 else np.eye(self.groups)
        return np.hstack([of_variables, np.eye(self.groups)])

    def assignments(self, done: tuple[int, ...] = ()) -> list[tuple[int, ...]]:
        """Each way to give every equation a group, and every group as many equations as it has variables."""
        if len(done) == len(self.sizes):
            return [done]
        usable = (
            g
            for g, degree in enumerate(self.degrees[len(done)])
            if degree and (self.groups == 1 or g not in done)
        )
        return [whole for g in usable for whole in self.assignments((*done, g))]


def random_forms(structure: Structure, rng: np.random.Generator) -> list[Array]:
    """For each equation (rows, factors, coordinates): the linear forms of each diagonal entry, group by
    group.
    """
    forms = []
    for size, degrees in zip(structure.sizes, structure.degrees, strict=True):
        masks = np.repeat(structure.members, degrees, axis=0)
        coefficients = rng.standard_normal((size, *masks.shape, 2)) @ [1, 1j] * masks
        forms.append(
            coefficients * np.sqrt(masks.sum(axis=1) / (abs(coefficients) ** 2).sum(axis=2))[..., None]
        )
    return forms


def start_choices(structure: Structure) -> Array:
    """(paths, d): for each path and equation, the number of the form that vanishes, counted row by row."""
    blocks = [np.zeros((0, len(structure.sizes)), int)]
    for assignment in structure.assignments():
        options = [
            np.add.outer(np.arange(size) * sum(degrees), sum(degrees[:g]) + np.arange(degrees[g])).ravel()
            for size, degrees, g in zip(structure.sizes, structure.degrees, assignment, strict=True)
        ]
        blocks.append(np.stack(np.meshgrid(*options, indexing="ij"), axis=-1).reshape(-1, len(options)))
    return np.vstack(blocks)


def start_points(structure: Structure, forms: list[Array], choices: Array) -> tuple[Array, list[Array]]:
    """The homogeneous coordinates of these paths' starts, and their null vectors, which are unit vectors."""
    rows = [own.reshape(-1, own.shape[2])[column] for own, column in zip(forms, choices.T, strict=True)]
    charts = np.broadcast_to(structure.members, (len(choices), *structure.members.shape))
    sides = np.append(np.zeros(len(forms)), np.ones(structure.groups))
    z = np.linalg.solve(np.concatenate([np.stack(rows, axis=1), charts], axis=1), sides)
    return z, [
        np.eye(len(own), dtype=complex)[column // own.shape[1]]
        for own, column in zip(forms, choices.T, strict=True)
    ]
