"""The system that the paths end at. Its solutions are the problem's, or near them."""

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


def _without_constant_columns(terms: Terms) -> Terms:
    """The other columns, modulo the span of the constant ones, which would only cost paths."""
    is_constant = ~terms.blocks[terms.exponents.any(axis=1)].any(axis=(0, 1))
    rest = np.linalg.svd(terms.blocks.sum(axis=0)[:, is_constant])[0][:, is_constant.sum() :]
    return (
        terms._replace(blocks=rest.conj().T @ terms.blocks[:, :, ~is_constant])
        if is_constant.any()
        else terms
    )


def target_system(system: FloatingSystem) -> FloatingSystem:
    """In the monomial basis. For critical points it is the pair W(x ± δ, y), which misses them by δ²."""
    if system.kind == "critical":
        pair = tuple(_moved(system.equations[0], sign * _DISTANCE) for sign in (1, -1))
        return replace(system, equations=pair, kind="rank")
    equations = (_without_constant_columns(t) if t.height > t.size else t for t in system.equations)
    return replace(system, equations=tuple(equations))
