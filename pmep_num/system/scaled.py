"""A problem with its scaling, in each arithmetic that is asked for."""

from __future__ import annotations

from pmep_core import Problem

from ..arithmetic import DOUBLE, Floating
from .scaling import Scaling, balance
from .system import FloatingSystem, build_system

# Double is skipped where a product of scaled coefficients could leave its range.
_DOUBLE_RANGE_BITS = 900


class ScaledProblem:
    def __init__(self, problem: Problem, scaling: Scaling | None = None) -> None:
        self.problem, self.scaling = problem, scaling or balance(problem)
        self._systems: dict[int, FloatingSystem] = {}

    def system(self, arithmetic: Floating) -> FloatingSystem:
        if arithmetic.bits not in self._systems:
            with arithmetic.active():
                self._systems[arithmetic.bits] = build_system(self.problem, arithmetic, self.scaling)
        return self._systems[arithmetic.bits]

    @property
    def rough(self) -> FloatingSystem | None:
        """The system in double, if its coefficients fit."""
        fits = self.scaling.spread * len(self.problem.variables) < _DOUBLE_RANGE_BITS
        return self.system(DOUBLE) if fits else None
