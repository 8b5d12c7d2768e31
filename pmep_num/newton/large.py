"""Newton's method on a large problem, one point at a time, by inverse iteration.

Each step factors every P_i(x), improves both null vectors, and moves x by −J⁻¹ (w_iᵀ P_i v_i) with
J_ik = w_iᵀ ∂_k P_i v_i. This is the tensor Rayleigh quotient iteration (Plestenjak). The error
estimate and the condition number are those of `newton`.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..system.large import LargeSystem

_STEPS = 10
# A step within this many error estimates is rounding noise.
_CONVERGED = 8
_EPSILON = 2.0 ** (1 - DOUBLE.bits)


@dataclass
class Estimate:
    """A point with its (left, right) unit vectors, its absolute errors and sensitivities, and the next
    step.
    """

    x: Array
    pairs: list[tuple[Array, Array]]
    errors: Array
    sensitivities: Array
    jacobian: Array
    step: Array
    defects: Array
    noises: Array

    @property
    def has_converged(self) -> bool:
        return bool((abs(self.step) <= _CONVERGED * self.errors).all())


def unit(vector: Array) -> Array:
    vector = vector / abs(vector).max()
    return vector / np.sqrt((abs(vector) ** 2).sum())


def estimate(system: LargeSystem, x: Array, pairs: Sequence[tuple[Array, Array]]) -> Estimate:
    """Where the Jacobian is singular, the errors are infinite."""
    rows, defects, noises, changes = [], [], [], []
    for i, (equation, (left, right)) in enumerate(zip(system.equations, pairs, strict=True)):
        weights = system.weights(i, x)
        forms = np.array([(left * (block @ right)).sum() for block in equation.blocks])
        rows.append(system.slopes(i, x) @ forms)
        defects.append(weights @ forms)
        # The vectors' own rounding errors enter to second order.
        bounds = np.array([(abs(left) * (sizes @ abs(right))).sum() for sizes in equation.sizes])
        noises.append(abs(weights) @ bounds + np.sqrt(_EPSILON) * equation.norms.max() * _EPSILON**0.25)
        changes.append(abs(weights) @ equation.norms)
    inverse = DOUBLE.invert_each(np.array(rows)[None])[0]
    errors, sensitivities = (np.nan_to_num(abs(inverse) @ part, nan=np.inf) for part in (noises, changes))
    return Estimate(
        x,
        list(pairs),
        _EPSILON * (errors + abs(x)),
        sensitivities,
        np.array(rows),
        np.nan_to_num(-inverse @ defects),
        np.array(defects),
        _EPSILON * np.array(noises),
    )


def improved_vectors(
    system: LargeSystem, x: Array, pairs: Sequence[tuple[Array, Array]], direction: Array
) -> list[tuple[Array, Array]]:
    """One step of inverse iteration on each side, against the derivative in a generic direction."""
    improved = []
    for i, (equation, (left, right)) in enumerate(zip(system.equations, pairs, strict=True)):
        solve, slope = system.solver(i, x), equation.combination(direction @ system.slopes(i, x))
        # A vector that the derivative maps to 0 still needs a right-hand side.
        sides = ((slope.T @ left, right, True), (slope @ right, left, False))
        solved = [
            solve((image if image.any() else other.conj())[:, None], flag)[:, 0]
            for image, other, flag in sides
        ]
        improved.append((unit(solved[0]), unit(solved[1])))
    return improved


def converge(
    system: LargeSystem, x: Array, pairs: Sequence[tuple[Array, Array]], direction: Array, leash: Array
) -> Estimate | None:
    """The last iterate, or None if one strays further than `leash` from the start."""
    start, found = x, None
    with suppress(np.linalg.LinAlgError):
        for turn in range(_STEPS):
            pairs = improved_vectors(system, x, pairs, direction)
            found = estimate(system, x, pairs)
            found.x = x = x + found.step
            if not (abs(x - start) <= leash).all():
                return None
            # After one step the vectors may still hold those of a close neighbour.
            if found.has_converged and turn:
                break
    return found


def meets_plane(
    system: LargeSystem, x: Array, pairs: Sequence[tuple[Array, Array]], normal: Array, direction: Array
) -> bool:
    """Whether Gauss-Newton steps within the hyperplane through x reach a solution, as only a curve lets
    them.
    """
    along = la.null_space(normal[None])
    with suppress(np.linalg.LinAlgError, ValueError):
        for _ in range(_STEPS):
            found = estimate(system, x, pairs := improved_vectors(system, x, pairs, direction))
            if (abs(found.defects) <= _CONVERGED * found.noises).all():
                return True
            slopes, defects = found.jacobian @ along / found.noises[:, None], found.defects / found.noises
            step = la.lstsq(slopes, -defects)[0]
            if la.norm(slopes @ step + defects) > la.norm(defects) / 2:
                break
            x = x + along @ step
    return False
