"""A maximal minor of the Dixon matrix of scalar polynomials (Kapur, Saxena and Yang, ISSAC 1994)."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from flint import nmod_mat

from pmep_core.modular.determinants import determinant

from .determinants import Polynomial, integer_ring

_PRIME = 2**61 - 1


def dixon_matrix(
    equations: Sequence[Polynomial], eliminated: Sequence[int], foresee: Callable[[int], None]
) -> list[list[Polynomial]]:
    """For one more equation than there are variables to eliminate. Its entries are in the other variables."""
    ring = equations[0].context()
    count = ring.nvars()
    larger = integer_ring(count + len(eliminated))
    point = list(larger.gens()[:count])
    before = [f.compose(*point) for f in equations]
    columns = [before]
    for k, t in zip(eliminated, larger.gens()[count:], strict=True):
        s, point[k] = point[k], t
        after = [f.compose(*point) for f in equations]
        columns.append([(a - b) / (s - t) for a, b in zip(before, after, strict=True)])
        before = after
    entries: dict[Any, dict[Any, dict[Any, Any]]] = defaultdict(lambda: defaultdict(dict))
    for monomial, c in determinant(columns, larger, foresee).terms():
        own = tuple(0 if k in eliminated else e for k, e in enumerate(monomial[:count]))
        entries[monomial[count:]][tuple(monomial[k] for k in eliminated)][own] = c
    # With the lowest degrees first, the minor tends to have the fewest extraneous factors.
    across = sorted({key for row in entries.values() for key in row}, key=lambda key: (sum(key), key))
    return [
        [ring.from_dict(entries[down].get(key, {})) for key in across] for down in sorted(entries, key=sum)
    ]


def _independent_columns(matrix: nmod_mat) -> list[int]:
    echelon, rank = matrix.rref()
    return [next(j for j, entry in enumerate(row) if entry) for row in echelon.tolist()[:rank]]


def minor_factors(
    matrix: list[list[Polynomial]], rng: random.Random, foresee: Callable[[int], None]
) -> list[Polynomial]:
    """Polynomials whose product is a largest minor other than zero, as chosen at a random point."""
    if not matrix:
        return []
    ring = matrix[0][0].context()
    point = [rng.randrange(_PRIME) for _ in range(ring.nvars())]
    values = nmod_mat([[int(entry(*point) % _PRIME) for entry in row] for row in matrix], _PRIME)
    columns, rows = _independent_columns(values), _independent_columns(values.transpose())
    minor, contents = [[matrix[i][j] for j in columns] for i in rows], []
    for _ in ("rows", "columns"):
        contents += (common := [reduce(lambda a, b: a.gcd(b), row) for row in minor])
        divided = ([entry / divisor for entry in row] for row, divisor in zip(minor, common, strict=True))
        minor = list(map(list, zip(*divided, strict=True)))
    return [*contents, determinant(minor, ring, foresee)]
