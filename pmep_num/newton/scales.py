"""Solutions of very different sizes, each handled in the scaling that suits it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..points import Points, looks_zero
from ..system.system import FloatingSystem
from ..system.tropical import rescaled, tropical_scales
from .iteration import PATIENT_ROUNDS, newton_rounds


@dataclass(frozen=True)
class Scale:
    """The points that are nearer to one of the tropical scales than to the others."""

    whole: FloatingSystem
    log_scales: Array
    index: int

    @cached_property
    def system(self) -> FloatingSystem:
        """In the variables x / `units`."""
        return rescaled(self.whole, self.log_scales[self.index])

    @property
    def units(self) -> Array:
        return np.exp2(self.log_scales[self.index])

    def holds(self, x: Array, log_errors: Array) -> Array:
        logs = np.where(looks_zero(DOUBLE.log2(x), log_errors), -np.inf, DOUBLE.log2(x))
        # The offset keeps powers of 2 off the borders.
        logs = np.clip(logs, self.log_scales.min(axis=0), self.log_scales.max(axis=0)) + 1 / np.pi
        return ((logs[:, None] - self.log_scales) ** 2).sum(axis=2).argmin(axis=1) == self.index

    def confirm(self, x: Array, log_uncertainty: float, rng: np.random.Generator) -> Points:
        """The determined simple solutions that these candidates lead to, with their conjugates."""
        rounds = islice(newton_rounds(self.system, x / self.units, rng, log_uncertainty), PATIENT_ROUNDS)
        found = sum(rounds, Points.none(self.whole.count, self.whole.sizes))
        found = found.with_conjugates() if self.whole.is_real else found
        return found.rescaled(self.log_scales[self.index])


def scales_of(system: FloatingSystem, rng: np.random.Generator) -> list[Scale]:
    """The first is that of the system's own scaling. Most problems have no other."""
    scales = tropical_scales(system, rng)
    return [Scale(system, scales, index) for index in range(len(scales))]


def at_own_scales(
    simple: Points, scales: list[Scale], log_uncertainty: float, rng: np.random.Generator
) -> Points:
    """The points, with the far and the tiny ones confirmed again at their own scale."""
    with DOUBLE.active():
        for scale in scales[1:]:
            own = scale.holds(simple.x, simple.log_errors)
            simple = (simple[~own] + scale.confirm(simple.x[own], log_uncertainty, rng)).distinct()
    return simple
