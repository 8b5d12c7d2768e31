"""Noticing, before any work in high precision, that the rounding in a problem's floats decides its answer."""

from __future__ import annotations

import math
from dataclasses import replace

from pmep_core.matrices import has_floats

from ..advice import ROUNDING_DECIDES
from ..arithmetic import DOUBLE
from ..options import ROUNDING
from ..points import Points
from ..task import Workspace
from .uncertain import count_determined

# Solutions are taken to be sound, without a closer look, if 2^8 times the effect of rounding would
# take none of them to another or to infinity.
_LOG_SOUND = 8


def _are_sound(simple: Points) -> bool:
    radii = simple.log_sensitivities + math.log2(ROUNDING) + _LOG_SOUND
    with simple.arithmetic.active():
        stay_finite = (radii < simple.arithmetic.log2(simple.x).clip(min=0)).all()
    return bool(stay_finite) and len(replace(simple, log_errors=radii).distinct()) == len(simple)


def warn_if_rounding_decides(work: Workspace, simple: Points) -> bool:
    """Warn if the floats, taken as exact, have simple solutions that a rounding error would merge or remove.

    `simple` holds those that are confirmed so far. The others are counted exactly.
    """
    matrices = (matrix for terms in work.problem.equations for matrix in terms.values())
    if (
        work.options.uncertainty is not None
        or work.scaled.rough is None
        or not any(map(has_floats, matrices))
    ):
        return False
    if not work.has_room:
        return False
    exact = len(simple)
    if (
        exact != work.bound
        and not work.exact_count.singular_equations
        and work.exact_count.has_more_simple_than(exact)
    ):
        exact = work.exact_count.simple_count
    elif _are_sound(simple):
        return False

    work.announce("the effect of rounding")
    trial = Workspace(
        work.problem,
        replace(work.options, uncertainty=ROUNDING, digits=None),
        work.rng.spawn(1)[0],
        lambda stage: None,
    )
    if trial.scaled.rough is None:
        return False
    with DOUBLE.active():
        x = DOUBLE.ldexp(
            DOUBLE.array(simple.x), work.scaled.scaling.variables - trial.scaled.scaling.variables
        )
    meant, hidden = count_determined(trial, x)
    # A solution that is not found yet may be sound, and only hard to find in double.
    meant += min(hidden, exact - len(simple))
    if meant < exact:
        message = (
            f"{ROUNDING_DECIDES}: {exact - meant} of the {exact} simple solutions of these floats"
            f" would merge or vanish if the floats were off by {ROUNDING:g}. If they were computed or"
            f" measured, pass uncertainty={ROUNDING:g}, or their true relative error; uncertainty=0 takes"
            " them as exact, without this warning"
        )
        work.history.append(message)
        work.warn_of_rounding(message)
    return meant < exact
