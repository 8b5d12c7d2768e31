"""From one candidate of a large problem to the solutions there: simple, close or multiple."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.linalg as la

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..arithmetic.interface import random_phases
from ..merging import cluster_labels, members_of
from ..newton.bordered import Borders
from ..newton.iteration import Round, converge, rayleigh_step
from ..options import LOG_ROUNDING_ERRORS, ROUNDING
from ..points import Points
from ..system.terms import multiplied
from ..task import Task
from .secant import Secant, near_surfaces
from .subspaces import Pair, ProjectedSystem

# Candidates this close, as a share of the cell, are looked at together.
NEIGHBOURHOOD = 2.0**-10
_MOST_LOCAL_SURFACES = 12
# A local projection is taken this share of the neighbourhood away from its point, which may be a solution.
_OFFSET = 2.0**-8
ROUNDS = 6
_HALF_THE_DIGITS = 2.0 ** (-DOUBLE.bits / 2)


def radii_of(task: Task, points: Points, scale: Array) -> Array:
    """(m, d): how far the data's rounding and uncertainty can move each point, in a cell of this size."""
    by_data = np.exp2(points.log_radii(task.options.log_uncertainty)) * bool(task.options.uncertainty)
    by_rounding = np.exp2(points.log_errors + LOG_ROUNDING_ERRORS)
    return np.maximum(
        np.fmin(by_rounding, NEIGHBOURHOOD * scale) + np.fmin(by_data, scale / 8), ROUNDING * scale
    )


def _simple(task: Task, last: Round, scale: Array) -> Points:
    """The end of Newton's method if it is a sharp solution, and else no point."""
    points = last.points(task.scaled.system(DOUBLE))
    is_sharp = (np.exp2(points.log_errors + LOG_ROUNDING_ERRORS) < NEIGHBOURHOOD * scale).all(axis=1)
    return points[last.has_converged & is_sharp]


def refined(task: Task, x: Array, borders: list[Borders], scale: Array) -> tuple[Points, Array | None]:
    """The simple solution that Newton's method reaches from x; or else the point that it creeps to."""
    last = converge(task.scaled.system(DOUBLE), x[None], borders, ROUNDS, 2 * scale)
    if not (abs(last.x - x) <= 2 * scale).all():
        # At an exactly singular Jacobian there is no step, and the candidate is all that is known.
        return _simple(task, last, scale)[:0], x if np.isnan(last.jacobian.inverse).any() else None
    found = _simple(task, last, scale)
    return found, last.x[0] if not len(found) and (
        np.exp2(last.log_steps) < NEIGHBOURHOOD * scale
    ).all() else None


def local_bases(task: Task, x: Array, scale: Array, fewest: int = 1) -> list[Pair] | None:
    """The null vectors near x and their derivatives, with which the projection matches to third order."""
    system, bases = task.scaled.system(DOUBLE), []
    step = NEIGHBOURHOOD * scale * random_phases(task.rng, len(x))
    y = x + step * _OFFSET
    for i, terms in enumerate(system.equations):
        secant = Secant(system, i, y, step)
        if (pair := near_surfaces(secant, 4, fewest, _MOST_LOCAL_SURFACES, task.rng)) is None:
            return None
        slopes, sides = [terms.combination(weights) for weights in system.slopes(i, y) * scale[:, None]], []
        for block, dual, is_left in zip(pair, pair[::-1], (True, False), strict=True):
            images = np.hstack([multiplied(m.T if is_left else m, block) for m in slopes])
            # The part along the dual vectors would be magnified by the near singularity.
            stacked = np.hstack([block, secant.lu.solve(images - dual.conj() @ (dual.T @ images), is_left)])
            stacked /= np.maximum(abs(stacked).max(axis=0), _HALF_THE_DIGITS**2)
            sides.append(la.svd(stacked, full_matrices=False)[:2])
        rank = min(int((values > values[0] * _HALF_THE_DIGITS).sum()) for _, values in sides)
        bases.append((sides[0][0][:, :rank], sides[1][0][:, :rank]))
    return bases


def _mean(projected: ProjectedSystem, members: Points, scale: Array) -> Points:
    """One multiple solution from the candidates that the data cannot tell apart."""
    x = members.x.mean(axis=0)
    rounding = np.fmin(np.fmin.reduce(np.exp2(members.log_errors)), _HALF_THE_DIGITS * scale)
    errors = abs(members.x - x).max(axis=0) + rounding
    sizes = [block.shape[1] for block in members.vectors]
    mean = Points.multiple(x[None], np.log2(errors)[None], np.array([len(members)]), DOUBLE, sizes)
    return mean.with_spaces([[basis] for basis in projected.null_spaces(x, 4 * errors, len(members))])


def look_closely(task: Task, x: Array, scale: Array) -> Points:
    """The solutions around x: parted if the data tell them apart, and else joined into a multiple one."""
    system = task.scaled.system(DOUBLE)
    found = Points.none(system.count, system.sizes)
    if (bases := local_bases(task, x, scale)) is None:
        return found
    projected = ProjectedSystem(system, bases)
    near = projected.candidates(task, x, scale)
    reach = 2 * (NEIGHBOURHOOD + (task.options.uncertainty or 0) ** 0.5) * scale
    if not len(near := near[(abs(near - x) < reach).all(axis=1)]):
        return found
    borders = projected.borders(near)
    last = rayleigh_step(system, near, borders)
    members = replace(last.points(system), x=near, log_errors=last.jacobian.log_errors)
    radii = radii_of(task, members, scale) + np.fmin(4 * np.exp2(last.log_steps), NEIGHBOURHOOD * scale)
    for rows in members_of(cluster_labels(near, np.log2(radii))):
        if len(rows) > 1:
            found += _mean(projected, members[rows], scale)
        else:
            last = converge(
                system, near[rows], [own.at(rows) for own in borders], ROUNDS, NEIGHBOURHOOD * scale
            )
            found += _simple(task, last, scale)
    return found
