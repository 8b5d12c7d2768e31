"""A quick count: the Gröbner basis of the determinants, modulo a prime.

Its cost follows the true number of solutions, where the pencil's follows their Bézout bound.
"""

from __future__ import annotations

import math
from itertools import combinations
from typing import Any

from flint import nmod_mpoly_ctx

from pmep_core import TooLargeError
from pmep_core.modular.determinants import determinant
from pmep_core.modular.groebner import Basis, Polynomial, groebner_basis

from ..arithmetic.modular import Modular
from ..system.system import System

# Past so many solutions, their multiplication matrices would take minutes.
MAX_QUICK_COUNT = 4000
# One entry of one step of an elimination, in multiplications.
_ENTRY_WORK = 1000
# No one determinant may take more than its share among so many, or the pencil would be quicker.
_LEAST_MINORS = 8


def _conditions(system: System[Modular], max_work: float) -> list[Polynomial]:
    """The maximal minors, or for a critical system the determinant and its derivative."""
    ring = nmod_mpoly_ctx.get(("x", system.count), modulus=system.arithmetic.prime)
    minors: list[Any] = []

    def foresee(work: float) -> None:
        if work > max_work:
            raise TooLargeError("the determinants are past the limit of work")

    for terms in system.equations:
        count, keys = math.comb(*terms.shape), list(map(tuple, terms.exponents.tolist()))
        foresee(_ENTRY_WORK * max(count, _LEAST_MINORS) * terms.size**3)
        rows = [
            [ring.from_dict({key: c for key, c in zip(keys, entry, strict=True) if c}) for entry in row]
            for row in terms.blocks.transpose(1, 2, 0).tolist()
        ]
        minors += (determinant(chosen, ring, foresee) for chosen in combinations(rows, terms.size))
    if system.kind == "critical":
        minors.append(minors[0].derivative(0))
    return [{key: int(c) for key, c in f.terms()} for f in minors]


def finite_basis(system: System[Modular], max_work: float) -> Basis | None:
    """For a system in the monomial basis. None if it is past the limits, or has a curve of solutions."""
    try:
        basis = groebner_basis(_conditions(system, max_work), system.count, system.arithmetic.prime, max_work)
    except TooLargeError:
        # The pencil counts instead.
        return None
    return basis if basis.is_finite and not basis.has_more_zeros_than(MAX_QUICK_COUNT) else None
