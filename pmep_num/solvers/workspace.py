"""What the steps of one solve share: the scaled problem in each arithmetic, and the record."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pmep_core import Problem

from ..arithmetic import DOUBLE, Floating, bits_for
from ..model.memory import Plan
from ..model.scaling import Scaling, balance
from ..model.system import FloatingSystem, build_system

if TYPE_CHECKING:
    from ..count.modular_count import Census

# Simple solutions in double have this many right bits in every coordinate (1.5e-11), or are refined.
SIMPLE_BITS = 36
GUARD_BITS = 64
# Double is skipped where a product of scaled coefficients could leave its range.
_DOUBLE_RANGE_BITS = 900


@dataclass
class Workspace:
    problem: Problem
    plan: Plan
    rng: np.random.Generator
    digits: int | None
    max_digits: int | None
    max_memory: float
    announce: Callable[[str], None]
    history: list[str] = field(default_factory=list)
    _systems: dict[int, FloatingSystem] = field(default_factory=dict)

    @cached_property
    def scaling(self) -> Scaling:
        return balance(self.problem)

    @cached_property
    def census(self) -> Census:
        from ..count.modular_count import Census

        return Census(self.problem, self.plan, self.max_memory, self.rng)

    @property
    def wanted_bits(self) -> int:
        """The right bits that each coordinate must have."""
        return SIMPLE_BITS if self.digits is None else bits_for(self.digits + 1)

    @property
    def rough(self) -> FloatingSystem | None:
        """The scaled problem in double, if its coefficients fit."""
        fits = self.scaling.spread * len(self.problem.sizes) < _DOUBLE_RANGE_BITS
        return self.system(DOUBLE) if fits else None

    def system(self, arithmetic: Floating) -> FloatingSystem:
        if arithmetic.bits not in self._systems:
            with arithmetic.active():
                self._systems[arithmetic.bits] = build_system(self.problem, arithmetic, self.scaling)
        return self._systems[arithmetic.bits]

    def allows(self, bits: int) -> bool:
        return self.max_digits is None or bits <= max(bits_for(self.max_digits), DOUBLE.bits)
