"""The default method's candidates: the hidden linear form, plain and weighted."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..dixon.linear_form import linear_form_pencil
from ..dixon.weighted_form import weighted_entries, weighted_pencil
from ..eigen.joint import joint_eigenpairs, kronecker_factors, regular_minor
from ..newton.unfactored import is_worth_it
from ..system.memory import entry_bytes, pencil_memory
from ..task import Draw, Workspace

# Below this degree the weight gains too few digits to be worth a second pencil.
_WEIGHTED_FROM_DEGREE = 3
# The weighted pencil has every monomial within the degree bounds, so a sparse problem is spared it.
_MAX_WEIGHTED_ENTRIES_EACH = 400
# With all of so many monomials, the weighted pencil is also the faster one to form.
_WEIGHTED_FIRST_FROM_TERMS = 40


def _draw(work: Workspace, name: str, build: Callable[[], Array]) -> Iterator[Draw]:
    """One pencil's candidates, in double. A failure is left to the self-checks."""
    draw, sizes = None, work.problem.sizes
    with DOUBLE.active(), suppress(np.linalg.LinAlgError):
        work.announce("resultant")
        matrices = build()
        work.announce("projection")
        matrices, *places = regular_minor(matrices, DOUBLE, work.rng)
        work.announce("eigenvalues")
        x, *sides = joint_eigenpairs(matrices, DOUBLE, work.rng)
        draw = Draw(f"{name}, order {matrices.shape[1]}, in {DOUBLE.name}", DOUBLE, x)
        if len(x) and not work.problem.overdetermined and is_worth_it(sizes, matrices.shape[1]):
            left, right = (kronecker_factors(*side, sizes) for side in zip(sides, places, strict=True))
            draw = draw._replace(borders=list(zip(left, right, strict=True)) if left and right else None)
        del matrices, sides
    if draw is not None:
        yield draw


def linear_form_draws(work: Workspace) -> Iterator[Draw]:
    """The second draw is made only if it is asked for, because simple solutions are missing."""
    system = work.scaled.rough
    if system is None:
        return
    draws = [_draw(work, "hidden linear form", lambda: linear_form_pencil(system, work.plan.order).matrices)]
    entries = weighted_entries(system)
    spare = work.options.max_memory - pencil_memory(work.problem, work.plan.area)
    fits = entries * entry_bytes(work.problem, DOUBLE.bits) <= spare
    is_dense = entries <= _MAX_WEIGHTED_ENTRIES_EACH * work.plan.area
    if (
        fits
        and is_dense
        and not work.problem.overdetermined
        and system.degrees.max() >= _WEIGHTED_FROM_DEGREE
    ):
        draws.append(_draw(work, "weighted linear form", lambda: weighted_pencil(system, work.rng)))
        fewest = min(len(terms.blocks) for terms in system.equations)
        if fewest == np.prod(system.degrees + 1) and fewest >= _WEIGHTED_FIRST_FROM_TERMS:
            draws.reverse()
    for draw in draws:
        yield from draw
