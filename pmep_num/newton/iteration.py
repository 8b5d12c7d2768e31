"""Newton's method for many points at once, which confirms candidates as simple solutions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pmep_core.matrices import Array

from ..points import Points
from ..system.system import FloatingSystem
from .bordered import Borders
from .jacobian import Jacobian, batches, random_borders
from .simple import is_determined, is_simple

# The most rounds that a candidate gets, while solutions are missing.
PATIENT_ROUNDS = 12


def own_parts(vectors: Sequence[Array], system: FloatingSystem) -> tuple[Array, ...]:
    """The null vectors in those of `system.regular`."""
    return tuple(block[:, :size] for block, size in zip(vectors, system.sizes, strict=True))


class Round(NamedTuple):
    """Where one Jacobian has taken m points, with log2 of their first and their last step."""

    jacobian: Jacobian
    x: Array
    vectors: list[Array]
    log_leaps: Array
    log_steps: Array

    @property
    def has_converged(self) -> Array:
        return self.jacobian.is_noise(self.log_steps) & self.jacobian.meets_extra_conditions(
            self.x, self.vectors
        )

    def points(self, system: FloatingSystem) -> Points:
        """As simple solutions of this system, whose `regular` form the Jacobian is of."""
        jacobian = self.jacobian
        logs = (
            np.maximum(jacobian.log_errors, self.log_steps),
            jacobian.log_vector_errors,
            jacobian.log_sensitivities,
        )
        return Points.simple(self.x, own_parts(self.vectors, system), *logs, system.arithmetic)


def newton_round(system: FloatingSystem, x: Array, borders: Sequence[Borders]) -> Round:
    """One factorisation and two steps. The second shows whether the first has converged."""
    jacobian = Jacobian(system, x, borders)
    first, vectors, leaps = jacobian.step(x, jacobian.vectors)
    second, vectors, steps = jacobian.step(first, vectors)
    # Far from a solution, a second step with the old Jacobian can do harm.
    has_helped = jacobian.is_noise(steps) | (steps.max(axis=1) < leaps.max(axis=1))
    return Round(jacobian, np.where(has_helped[:, None], second, first), vectors, leaps, steps)


def rayleigh_step(system: FloatingSystem, x: Array, borders: Sequence[Borders]) -> Round:
    """One step with no factorisation, for borders that are null vectors already. It moves only x."""
    jacobian = Jacobian(system, x, borders, is_factored=False)
    moved, vectors, steps = jacobian.step(x, jacobian.vectors)
    return Round(jacobian, moved, vectors, steps, steps)


def converge(
    system: FloatingSystem, x: Array, borders: Sequence[Borders], rounds: int, leash: Array | float = np.inf
) -> Round:
    """Rounds in double, until each point has converged or is further than `leash` from its start."""
    start = x
    for _ in range(rounds):
        last = newton_round(system, x, borders)
        is_held = np.asarray((abs(last.x - start) <= leash).all(axis=1))
        if (last.has_converged | ~is_held).all():
            break
        # A point that has left waits where it was, so that no matrix is formed from an overflow.
        x = np.where(is_held[:, None], last.x, x)
        pairs = zip(last.jacobian.borders, borders, strict=True)
        borders = [new.unless(~is_held, old) for new, old in pairs]
    return last


def newton_rounds(
    system: FloatingSystem, x: Array, rng: np.random.Generator, log_uncertainty: float = -np.inf
) -> Iterator[Points]:
    """Round after round, the points newly confirmed as simple solutions."""
    arithmetic = system.arithmetic
    with arithmetic.active():
        regular = system.regular
        x = arithmetic.array(x) + 0j
        borders = random_borders(regular, len(x), rng)
    while len(x):
        confirmed, going = Points.none(system.count, system.sizes), np.zeros(len(x), bool)
        with arithmetic.active():
            for rows in batches(regular, len(x)):
                last = newton_round(regular, x[rows], [own.at(rows) for own in borders])
                done = last.has_converged
                if done.any() and log_uncertainty > -np.inf:
                    done &= is_determined(last.jacobian, last.x, last.vectors, log_uncertainty, rng)
                elif done.any():
                    done &= is_simple(last.jacobian, last.x, last.vectors, rng)
                confirmed += last.points(system)[done]
                x[rows] = last.x
                is_stuck = last.jacobian.is_noise(last.log_leaps)
                going[rows] = ~done & ~is_stuck & (arithmetic.log2(last.x) < np.inf).all(axis=1)
                for own, better in zip(borders, last.jacobian.borders, strict=True):
                    own.left[rows], own.right[rows] = better
        x = x[going]
        borders = [own.at(going) for own in borders]
        yield confirmed
