"""The hidden linear form times a random polynomial, which keeps far solutions well conditioned.

The Dixon resultant treats u − c·x as if it had the problem's degree τ, that is, as if it vanished
τ − 1 times at infinity. A solution of size r then has an eigenvalue with condition near r^(τ−1), and
at high degree it is lost. With q(x)·(u − c·x) for a random q of degree τ − 1, the order and the
eigenvalues stay the same, and that factor goes.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pmep_core.matrices import Array

from ..system.system import FloatingSystem
from ..system.terms import Terms
from .hidden_variable import dixon_coefficients, grid_entries, unfold


def weighted_entries(system: FloatingSystem) -> int:
    """The numbers that are alive at once while the pencil is formed."""
    return grid_entries([*system.degrees.tolist(), 1], 1, math.prod(system.sizes))


def _weighted_form(exponents: Array, weights: Array, variable: int | None, basis: str) -> Terms:
    """q(x)·x_k, or q(x) for None. In the Chebyshev basis, x T_j = (T_(j+1) + T_|j−1|) / 2."""
    step = (np.arange(exponents.shape[1]) == variable).astype(int)
    lowered = abs(exponents - step) if basis == "chebyshev" else exponents + step
    keys, places = np.unique(np.vstack([exponents + step, lowered]), axis=0, return_inverse=True)
    return Terms(keys, np.bincount(places.ravel(), np.tile(weights / 2, 2))[:, None, None])


def weighted_pencil(system: FloatingSystem, rng: np.random.Generator) -> Array:
    """B_0..B_d with B_k z = x_k B_0 z, as one array. The system must be in double.

    The resultant is linear in its last equation. So q alone in that place gives B_0, and q·x_k gives B_k.
    """
    total = max(int(terms.exponents.sum(axis=1).max()) for terms in system.equations)
    exponents = np.array([e for e in np.ndindex(*np.maximum(system.degrees, 1)) if sum(e) < total])
    weights = system.arithmetic.random(rng, len(exponents))
    matrices = []
    for variable in None, *range(len(system.equations)):
        equations = *system.equations, _weighted_form(exponents, weights, variable, system.basis)
        lifted = tuple(Terms(np.pad(e, ((0, 0), (0, 1))), blocks) for e, blocks in equations)
        matrices.append(unfold(dixon_coefficients(replace(system, equations=lifted)))[0])
    return np.array(matrices)
