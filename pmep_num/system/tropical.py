"""The scales at which solutions can lie, from the norms of the coefficients.

At a solution, each equation has two terms of about the largest size, unless a coefficient is nearly
singular (Noferini, Sharify and Tisseur, SIAM J. Matrix Anal. Appl. 36, 2015, for one variable).
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..arithmetic.interface import whole
from .system import FloatingSystem
from .terms import Terms

# One scaling serves the solutions within so many powers of 2 of it.
_LOG_REACH = 7
_MAX_CHOICES = 50_000


def tropical_scales(system: FloatingSystem, rng: np.random.Generator) -> Array:
    """Rows s, the first of them zero, such that solutions have sizes near some 2^s."""
    # An equation with several conditions needs as many ties.
    owners = np.repeat(np.arange(len(system.equations)), system.conditions)
    count, logs = len(owners), [system.log_norms[i] for i in owners]
    scales = [np.zeros(count, int)]
    pairs = [np.array(list(combinations(range(len(log)), 2))) for log in logs]
    if system.basis != "monomial" or not all(map(len, pairs)) or max(map(np.ptp, logs)) < _LOG_REACH:
        return np.array(scales)
    if math.prod(map(len, pairs)) <= _MAX_CHOICES:
        choices = np.array(list(product(*pairs)))
    else:
        choices = np.stack([rng.choice(listed, _MAX_CHOICES) for listed in pairs], axis=1)
    equations = list(
        zip([system.equations[i] for i in owners], logs, choices.transpose(1, 2, 0), strict=True)
    )
    slopes = np.stack([terms.exponents[a] - terms.exponents[b] for terms, _, (a, b) in equations], axis=1)
    gaps = np.stack([log[b] - log[a] for _, log, (a, b) in equations], axis=1)
    # The determinants are whole numbers.
    is_balanced = abs(np.linalg.det(slopes)) > 1 / 2
    roots = np.zeros(gaps.shape)
    roots[is_balanced] = np.linalg.solve(slopes[is_balanced], gaps[is_balanced, :, None])[..., 0]
    for terms, log, (a, _) in equations:
        sizes = roots @ terms.exponents.T + log
        is_balanced &= sizes[np.arange(len(a)), a] > sizes.max(axis=1) - 1
    for root in sorted(np.unique(whole(roots[is_balanced]), axis=0), key=lambda s: -abs(s).max()):
        if abs(root - scales).max(axis=1).min() > _LOG_REACH:
            scales.append(root)
    return np.array(scales)


def rescaled(system: FloatingSystem, scale: Array) -> FloatingSystem:
    """The system in y, where x = 2^scale · y, with each equation's largest term near 1."""
    equations = []
    for (exponents, blocks), logs in zip(system.equations, system.log_norms, strict=True):
        shifts = exponents @ scale - whole((exponents @ scale + logs).max())
        equations.append(Terms(exponents, DOUBLE.ldexp(blocks, shifts[:, None, None])))
    return replace(system, equations=tuple(equations))
