"""A diagonal start system with the problem's degrees, whose entries are products of random linear forms.

The variables are in groups, each with a homogenising coordinate: one group for total degrees, or one for
each variable. A start solution makes one form vanish in each equation, and there are as many as the
multihomogeneous Bézout number (Morgan and Sommese, Appl. Math. Comput. 24, 1987).

A tall start is such a diagonal matrix times a constant one. It loses rank where as many of its rows vanish as
it has conditions (Hauenstein, Safey El Din, Schost and Vu, J. Symbolic Comput. 104, 2021).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from pmep_core import Problem
from pmep_core.matrices import Array
from pmep_core.problem_data import Coefficients

from ..arithmetic.interface import random_phases
from ..system.bezout import permanent


def _varying_columns(terms: Coefficients) -> int:
    return int(
        np.sum(np.any([(matrix != 0).any(axis=0) for key, matrix in terms.items() if any(key)], axis=0))
    )


@dataclass(frozen=True)
class Structure:
    """`degrees[i][g]` is the degree of equation i in group g.

    The coordinates are x_1..x_d, then one for each group.
    """

    sizes: tuple[int, ...]
    conditions: tuple[int, ...]
    degrees: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, problem: Problem) -> Structure:
        """That of the target system, in the grouping with fewer paths."""
        equations = problem.equations * (1 + problem.critical)
        conditions = tuple(terms.shape[0] - terms.shape[1] + 1 for terms in equations)
        sizes = tuple(
            terms.shape[1] if c == 1 else _varying_columns(terms)
            for terms, c in zip(equations, conditions, strict=True)
        )
        total = tuple((max(map(sum, terms)),) for terms in equations)
        each = tuple(tuple(map(max, zip(*terms, strict=True))) for terms in equations)
        return min(
            (cls(sizes, conditions, own) for own in (total, each)), key=lambda structure: structure.paths
        )

    @property
    def heights(self) -> list[int]:
        return [size + c - 1 for size, c in zip(self.sizes, self.conditions, strict=True)]

    @cached_property
    def owners(self) -> list[int]:
        """The equation of each condition."""
        return [i for i, c in enumerate(self.conditions) for _ in range(c)]

    @cached_property
    def paths(self) -> int:
        degrees = [self.degrees[i] for i in self.owners]
        choices = math.prod(row[0] for row in degrees) if self.groups == 1 else permanent(degrees)
        return math.prod(map(math.comb, self.heights, self.conditions)) * choices

    @property
    def groups(self) -> int:
        return len(self.degrees[0])

    @cached_property
    def members(self) -> Array:
        """(groups, coordinates): 1 where a coordinate belongs to a group."""
        of_variables = np.ones((1, len(self.owners))) if self.groups == 1 else np.eye(self.groups)
        return np.hstack([of_variables, np.eye(self.groups)])

    def assignments(self, done: tuple[int, ...] = ()) -> list[tuple[int, ...]]:
        """Each way to give every condition a group, and every group one for each of its variables."""
        if len(done) == len(self.owners):
            return [done]
        usable = (
            g
            for g, degree in enumerate(self.degrees[self.owners[len(done)]])
            if degree and (self.groups == 1 or g not in done)
        )
        return [whole for g in usable for whole in self.assignments((*done, g))]


def random_forms(structure: Structure, rng: np.random.Generator) -> list[Array]:
    """For each equation (rows, factors, coordinates): the linear forms of each diagonal entry, group by
    group.
    """
    forms = []
    for size, degrees in zip(structure.heights, structure.degrees, strict=True):
        masks = np.repeat(structure.members, degrees, axis=0)
        coefficients = rng.standard_normal((size, *masks.shape, 2)) @ [1, 1j] * masks
        forms.append(
            coefficients * np.sqrt(masks.sum(axis=1) / (abs(coefficients) ** 2).sum(axis=2))[..., None]
        )
    return forms


def constant_factors(structure: Structure, rng: np.random.Generator) -> list[Array]:
    """For each equation, the identity above random rows, so that any n of its rows are independent."""
    pairs = zip(structure.sizes, structure.conditions, strict=True)
    return [np.vstack([np.eye(size), random_phases(rng, (c - 1, size)) / np.sqrt(size)]) for size, c in pairs]


def _forms_of(height: int, degrees: tuple[int, ...], groups: list[int]) -> Array:
    """(choices, conditions): forms of these groups in different rows of one equation."""
    rows = np.array(list(combinations(range(height), len(groups))), int).reshape(-1, 1, len(groups))
    factors = np.array(list(product(*(sum(degrees[:g]) + np.arange(degrees[g]) for g in groups))))
    return (rows * sum(degrees) + factors).reshape(-1, len(groups))


def start_choices(structure: Structure) -> Array:
    """(paths, d): for each path and condition, the number of the form that vanishes, counted row by row."""
    blocks = [np.zeros((0, len(structure.owners)), int)]
    for assignment in structure.assignments():
        groups = np.split(np.array(assignment), np.cumsum(structure.conditions)[:-1])
        options = list(map(_forms_of, structure.heights, structure.degrees, map(list, groups)))
        picks = np.indices([len(own) for own in options]).reshape(len(options), -1)
        blocks.append(np.hstack([own[pick] for own, pick in zip(options, picks, strict=True)]))
    return np.vstack(blocks)


def start_points(
    structure: Structure, forms: list[Array], constants: list[Array], choices: Array
) -> tuple[Array, list[Array]]:
    """These paths' starts in homogeneous coordinates, and their null vectors as `Homotopy` holds them."""
    listed = zip(structure.owners, choices.T, strict=True)
    rows = [forms[i].reshape(-1, forms[i].shape[2])[column] for i, column in listed]
    charts = np.broadcast_to(structure.members, (len(choices), *structure.members.shape))
    sides = np.append(np.zeros(len(rows)), np.ones(structure.groups))
    z, vectors = np.linalg.solve(np.concatenate([np.stack(rows, axis=1), charts], axis=1), sides), []
    by_equation = np.hsplit(choices, np.cumsum(structure.conditions)[:-1])
    for own, constant, columns in zip(forms, constants, by_equation, strict=True):
        left = np.eye(len(own), dtype=complex)[columns // own.shape[1]]
        right = left
        if (further := columns.shape[1] - 1) > 0:
            remaining = (1 - left.sum(axis=1))[:, :, None] * constant
            right = np.pad(np.linalg.svd(remaining)[2][:, -1:].conj(), [(0, 0), (0, 0), (0, further)])
        vectors.append(np.concatenate([left, right], axis=1))
    return z, vectors
