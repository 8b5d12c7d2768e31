"""What the stages of one solve share: the problem, the options, the counts and the record."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pmep_core import Problem
from pmep_core.matrices import Array

from ..arithmetic import Floating
from ..model.bezout import bezout_bound
from ..model.memory import Plan
from ..model.options import Options
from ..model.scaled import ScaledProblem
from ..refine.points import Points

if TYPE_CHECKING:
    from ..count.modular_count import Census


class Draw(NamedTuple):
    """Candidates (m, d) for the scaled problem. A method is a source of these."""

    description: str
    arithmetic: Floating
    x: Array


@dataclass
class Outcome:
    """What the self-checks make of the candidates. `refused_bits` is a precision past the budget."""

    simple: Points
    multiple: Points
    unresolved: int = 0
    positive_dimensional: bool = False
    singular_equations: tuple[int, ...] = ()
    refused_bits: int | None = None


@dataclass
class Workspace:
    problem: Problem
    options: Options
    plan: Plan
    rng: np.random.Generator
    announce: Callable[[str], None]
    history: list[str] = field(default_factory=list)

    @cached_property
    def scaled(self) -> ScaledProblem:
        return ScaledProblem(self.problem)

    @cached_property
    def bound(self) -> int:
        return bezout_bound(self.problem)

    @cached_property
    def census(self) -> Census:
        from ..count.modular_count import Census

        self.announce("exact count")
        return Census(self.problem, self.plan, self.options.max_memory, self.rng)
