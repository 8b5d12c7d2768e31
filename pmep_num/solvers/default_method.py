"""The default method's candidates: the hidden linear form, plain and weighted."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..dixon.linear_form import linear_form_pencil
from ..dixon.weighted_form import weighted_entries, weighted_pencil
from ..eigen.joint import joint_eigenvalues, regular_part
from ..model.memory import entry_bytes, pencil_memory
from .workspace import Draw, Workspace

# Below this degree the weight gains too few digits to be worth a second pencil.
_WEIGHTED_FROM_DEGREE = 3
# The weighted pencil has every monomial within the degree bounds, so a sparse problem is spared it.
_MAX_WEIGHTED_ENTRIES_EACH = 400
# With all of so many monomials, the weighted pencil is also the faster one to form.
_WEIGHTED_FIRST_FROM_TERMS = 40


def _draw(work: Workspace, name: str, build: Callable[[], Array]) -> Iterator[Draw]:
    """One pencil's candidates, in double. A failure is left to the self-checks."""
    candidates = None
    with DOUBLE.active(), suppress(np.linalg.LinAlgError):
        work.announce("resultant")
        matrices = build()
        work.announce("projection")
        matrices = regular_part(matrices, DOUBLE, work.rng)
        work.announce("eigenvalues")
        order, candidates = matrices.shape[1], joint_eigenvalues(matrices, DOUBLE, work.rng)
        del matrices
    if candidates is not None:
        yield Draw(f"{name}, order {order}, in {DOUBLE.name}", DOUBLE, candidates)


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
    if fits and is_dense and system.degrees.max() >= _WEIGHTED_FROM_DEGREE:
        draws.append(_draw(work, "weighted linear form", lambda: weighted_pencil(system, work.rng)))
        fewest = min(len(terms.blocks) for terms in system.equations)
        if fewest == np.prod(system.degrees + 1) and fewest >= _WEIGHTED_FIRST_FROM_TERMS:
            draws.reverse()
    for draw in draws:
        yield from draw
