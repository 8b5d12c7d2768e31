"""A square system whose solutions include a tall or a critical one's, for the paths to end at."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from ..arithmetic import DOUBLE
from ..system.system import FloatingSystem, shift_table
from ..system.terms import Terms

# Two eigenvalues this far apart are near a double one, and still leave the paths' ends most of their digits.
_DISTANCE = 2.0 ** (-DOUBLE.bits / 5)


def _moved(terms: Terms, distance: float) -> Terms:
    """W(x + distance, y)"""
    table = shift_table(np.array([distance]), terms.exponents[:, 0].max(), "monomial", DOUBLE)
    keys = np.array(sorted({key for a, b in terms.exponents.tolist() for key in product(range(a + 1), [b])}))
    weights = table[terms.exponents[:, 0]][:, keys[:, 0]] * (terms.exponents[:, 1, None] == keys[:, 1])
    return Terms(keys, np.tensordot(weights.T, terms.blocks, 1))


def square_cover(system: FloatingSystem, rng: np.random.Generator) -> FloatingSystem:
    """One square equation for each condition, in the monomial basis.

    A tall matrix gives random combinations of its rows. For critical points the pair W(x ± δ, y) has
    solutions within about δ² of them. Newton's method on the problem itself rejects all others.
    """
    if system.kind == "critical":
        pair = tuple(_moved(system.equations[0], sign * _DISTANCE) for sign in (1, -1))
        return replace(system, equations=pair, kind="rank")
    equations = [
        terms
        if conditions == 1
        else terms._replace(blocks=rng.standard_normal(terms.shape[::-1]) @ terms.blocks)
        for terms, conditions in zip(system.equations, system.conditions, strict=True)
        for _ in range(conditions)
    ]
    return replace(system, equations=tuple(equations))
