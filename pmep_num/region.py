"""Where solutions are wanted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pmep_core.matrices import Array

from .arithmetic import DOUBLE

# Distances that agree to this share count as equal, so that rounding cannot reorder rows.
TIE = 2.0 ** (-DOUBLE.bits / 2)


@dataclass(frozen=True)
class Region:
    """The points with |x_k − target_k| ≤ radii_k, and of those only the `count` nearest, if that is set.

    The distance is the largest over the variables that are not free. A free one has an infinite radius.
    Distances are always the user's, so a scaled variable has its size in `units`.
    """

    target: Array
    radii: Array
    is_free: Array
    count: int | None = None
    units: Array | float = 1.0

    @property
    def is_everywhere(self) -> bool:
        return bool(self.is_free.all())

    @property
    def is_bounded(self) -> bool:
        """Whether the variables that are not free have a radius."""
        return bool(np.isfinite(self.radii[~self.is_free]).all())

    def distances(self, x: Array) -> Array:
        return (abs(x - self.target) * self.units)[..., ~self.is_free].max(axis=-1)

    def holds(self, x: Array, margins: Array | float = 0) -> Array:
        """Whether each point lies in the region, or within its margins of it."""
        return np.asarray(~(abs(x - self.target) > self.radii + margins).any(axis=-1))

    def within(self, distance: float) -> Region:
        return replace(
            self, radii=np.where(self.is_free, np.inf, np.minimum(self.radii, distance / self.units))
        )

    def narrowed(self, known: Array, margins: Array | float = 0) -> Region:
        """The part that can still hold one of the nearest, given distinct solutions with their margins."""
        reaches = abs(known - self.target) + margins
        inside = reaches[(reaches <= self.radii).all(axis=1)]
        if self.count is None or len(inside) < self.count:
            return self
        distances = np.sort((inside * self.units)[:, ~self.is_free].max(axis=1))
        return self.within(distances[self.count - 1] * (1 + TIE))

    def scaled(self, shifts: Array) -> Region:
        """In the variables x / 2^shifts."""
        if self.is_everywhere:
            return self
        with DOUBLE.active():
            target, radii = DOUBLE.ldexp(self.target, -shifts), np.ldexp(self.radii, -shifts)
            return replace(self, target=target, radii=radii, units=np.ldexp(self.units, shifts))

    def with_free_variable(self) -> Region:
        """The same region in one more variable."""
        if self.is_everywhere:
            return self
        return Region(
            np.append(self.target, 0),
            np.append(self.radii, np.inf),
            np.append(self.is_free, True),
            self.count,
        )

    def nearest_first(self, x: Array) -> Array:
        """The rows of the `count` nearest. Those that are equally near keep their order."""
        unsorted = self.distances(x)
        distances = np.sort(unsorted)
        ranks = np.cumsum(np.diff(distances, prepend=0) > TIE * distances)
        return np.argsort(ranks[np.searchsorted(distances, unsorted)], kind="stable")[: self.count]


# Its arrays broadcast to any number of variables.
EVERYWHERE = Region(np.zeros(1, complex), np.full(1, np.inf), np.ones(1, bool))
