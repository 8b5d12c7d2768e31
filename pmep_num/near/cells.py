"""Boxes in complex space, into which a region is split while it holds too many solutions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pmep_core.matrices import Array


@dataclass(frozen=True)
class Cell:
    """`halves` has the half-widths of each variable's real and imaginary part, as one complex number."""

    centre: Array
    halves: Array

    @property
    def radii(self) -> Array:
        return np.maximum(self.halves.real, self.halves.imag)

    def gaps(self, x: Array) -> Array:
        """How far each coordinate lies outside the box."""
        offsets = x - self.centre
        return np.hypot(
            *(np.maximum(abs(part(offsets)) - part(self.halves), 0) for part in (np.real, np.imag))
        )

    def clipped(self, x: Array) -> Array:
        real, imag = (
            np.clip(part(x), part(self.centre - self.halves), part(self.centre + self.halves))
            for part in (np.real, np.imag)
        )
        return real + 1j * imag

    def random_point(self, share: float, rng: np.random.Generator) -> Array:
        real, imag = rng.uniform(-share, share, (2, len(self.centre)))
        return self.centre + real * self.halves.real + 1j * imag * self.halves.imag

    def split(self, units: Array) -> list[Cell]:
        """Along the side that is longest in these units.

        Three parts across the real axis keep it off a border.
        """
        sides = np.concatenate([self.halves.real, self.halves.imag]) / np.tile(units, 2)
        is_imaginary, k = divmod(int(sides.argmax()), len(units))
        along = np.eye(len(units))[k] * (1j * self.halves[k].imag if is_imaginary else self.halves[k].real)
        count = 2 + is_imaginary
        halves = self.halves - along * (count - 1) / count
        return [Cell(self.centre + along * (2 * j + 1 - count) / count, halves) for j in range(count)]


def bounding(points: Array, margins: Array, is_real: bool) -> Cell:
    """The least box with square sides round the points and these margins.

    For a real problem, its centre is real.
    """
    low, high = (
        [extreme(part(points), axis=0) for part in (np.real, np.imag)] for extreme in (np.min, np.max)
    )
    centre = (low[0] + high[0]) / 2 + (0 if is_real else 1j) * (low[1] + high[1]) / 2 + 0j
    offsets = points - centre
    return Cell(centre, (np.maximum(abs(offsets.real), abs(offsets.imag)).max(axis=0) + margins) * (1 + 1j))
