"""What the stages of one solve share: the problem, the options, the counts and the record."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pmep_core import Problem
from pmep_core.matrices import Array

from .advice import incomplete_step
from .arithmetic import Floating
from .count.curves import witness_memory
from .options import Options
from .points import Points
from .system.bezout import bezout_bound
from .system.memory import Plan, pencil_memory, plan_pencil
from .system.scaled import ScaledProblem
from .system.scaling import balance_norms

if TYPE_CHECKING:
    from .count.exact_count import ExactCount


class Draw(NamedTuple):
    """Candidates (m, d) for the scaled problem. A method is a source of these.

    `borders` holds each equation's left and right null vectors, where x is a whole spectrum.
    """

    description: str
    arithmetic: Floating
    x: Array
    borders: list[tuple[Array, Array]] | None = None


@dataclass
class Outcome:
    """What the self-checks make of the candidates."""

    simple: Points
    multiple: Points
    unresolved: int = 0
    positive_dimensional: bool = False
    singular_equations: tuple[int, ...] = ()
    undetermined: int = 0

    @property
    def total(self) -> int:
        return len(self.simple) + int(self.multiple.multiplicities.sum())


@dataclass
class Workspace:
    problem: Problem
    options: Options
    rng: np.random.Generator
    announce: Callable[[str], None]
    warn_of_rounding: Callable[[str], None] = lambda message: None
    method: str = "dixon"
    # The problem that this one was squared up from, if any.
    source: Problem | None = None
    history: list[str] = field(default_factory=list)

    def with_history(self, history: list[str]) -> Workspace:
        """The same solve, writing to another record: for a stage whose result may be discarded."""
        other = copy(self)
        other.history = history
        return other

    def give_up(self, outcome: Outcome, count: int, cause: str, advice: Mapping[str, float]) -> None:
        """Leave so many candidates unresolved. `advice` holds the options that remove the cause, if any."""
        outcome.unresolved += count
        self.history.append(incomplete_step(cause, advice))

    @cached_property
    def plan(self) -> Plan:
        return plan_pencil(self.problem, self.options.max_memory, must_fit=False)

    @property
    def has_room(self) -> bool:
        """Whether the pencil fits in memory, as the self-checks beyond the Bézout bound need."""
        return pencil_memory(self.problem, self.plan.area) <= self.options.max_memory

    def unchecked(self, simple: Points) -> Outcome:
        """Where there is no room, each path that gave no simple solution of its own is unresolved."""
        outcome, needed = Outcome(simple, simple[:0]), pencil_memory(self.problem, self.plan.area)
        cause = "some paths end at no simple solution, and the resultant that would tell why does not fit"
        self.give_up(
            outcome, max(abs(self.bound - len(simple)), 1), cause, {"max_memory": 2.0 * min(needed, 10**300)}
        )
        return outcome

    def give_up_on_curves(self, outcome: Outcome) -> None:
        needed = witness_memory(self.problem)
        self.give_up(
            outcome, 1, "the test for curves of solutions does not fit in memory", {"max_memory": 2 * needed}
        )

    @cached_property
    def scaled(self) -> ScaledProblem:
        return ScaledProblem(self.problem, balance_norms(self.problem) if self.options.uncertainty else None)

    @cached_property
    def bound(self) -> int:
        return bezout_bound(self.problem)

    @cached_property
    def exact_count(self) -> ExactCount:
        from .count.exact_count import ExactCount

        self.announce("exact count")
        return ExactCount(self.problem, self.plan, self.options.max_memory, self.rng, self.source)
