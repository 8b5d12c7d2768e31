"""The zeros of an analytic function in a disc, by the argument principle (Delves and Lyness, Math. Comp. 21,
1967). Functions are given by their logarithms.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmep_core.matrices import Array

Logarithm = Callable[[Array], Array]

_FIRST_POINTS, _MOST_POINTS = 64, 4096
# Between two points of a circle, the logarithm may change by this much.
_LARGEST_CHANGE = 1.0
# A circle round a cluster has so many points, and is followed by one that is so many times smaller.
_CLUSTER_POINTS, _SHRINKING = 12, 8


def deflated(logarithm: Logarithm, zeros: Array) -> Logarithm:
    """Of the function divided by x − z, for each of these z."""
    return lambda x: logarithm(x) - np.log(x[:, None] - zeros).sum(axis=1)


def _changes(values: Array) -> Array:
    """From each value of a logarithm to the next round a circle, on the nearest branch."""
    changes = np.roll(values, -1) - values
    return changes.real + 1j * np.angle(np.exp(1j * changes.imag))


def winding_number(logarithm: Logarithm, centre: complex, radius: float, suspects: Array) -> int | None:
    """The zeros less the poles inside, or None if the function is too rough on the circle to tell.

    The circle is also sampled beside the `suspects` near it, where a zero and a pole could hide each other.
    """
    offsets = suspects[abs(abs(suspects - centre) / radius - 1) < 2 * np.pi / _FIRST_POINTS] - centre
    # No other point lies on the real axis, where the zeros of a real problem gather.
    evenly = (np.arange(_FIRST_POINTS) + 1 / np.pi) / _FIRST_POINTS
    beside = np.sort(np.angle(offsets) / (2 * np.pi) % 1)
    turns = np.union1d(evenly, beside[np.diff(beside, prepend=-1) > _MOST_POINTS**-2])
    values = logarithm(centre + radius * np.exp(2j * np.pi * turns))
    while len(turns) <= _MOST_POINTS and np.isfinite(values).all():
        changes = _changes(values)
        widths = np.diff(turns, append=turns[0] + 1)
        # A whole turn between two points would not show, but the rate of change beside them does.
        rates = abs(changes) / widths
        rates = np.max([np.roll(rates, shift) for shift in (-1, 0, 1)], axis=0)
        if not len(rough := np.flatnonzero(rates * widths > _LARGEST_CHANGE)):
            return round(changes.imag.sum() / (2 * np.pi))
        halves = (turns + widths / 2)[rough]
        turns = np.insert(turns, rough + 1, halves)
        values = np.insert(values, rough + 1, logarithm(centre + radius * np.exp(2j * np.pi * halves)))
    return None


class Cluster(NamedTuple):
    """The mean of some zeros and its error. `radius` is that of the least circle that was clear of them."""

    mean: complex
    error: float
    radius: float

    @property
    def inner_point(self) -> complex:
        """One on the first circle that failed."""
        return self.mean + self.radius / _SHRINKING


def circle(centre: complex, radius: float) -> Array:
    return centre + radius * np.exp(2j * np.pi * (np.arange(_CLUSTER_POINTS) + 1 / np.pi) / _CLUSTER_POINTS)


def tightest_cluster(
    logarithm: Logarithm, count: int, centre: complex, radius: float, least: float
) -> Cluster | None:
    """Circles shrink round the mean of so many zeros for as long as they fit, down to the `least`."""
    best = None
    while radius > least:
        x = circle(centre, radius)
        changes = _changes(logarithm(x) - count * np.log(x - centre))
        if not (abs(changes).max() < _LARGEST_CHANGE and abs(changes.imag.sum()) < np.pi):
            break
        # The logarithm's term in 1 / (x − centre) is minus the sum of the zeros' offsets.
        step = -(np.cumsum(np.roll(changes, 1)) * (x - centre)).mean() / count
        centre += step
        error = max(abs(step), least)
        best = (
            Cluster(centre, error, radius)
            if best is None or error <= best.error
            else best._replace(radius=radius)
        )
        radius /= _SHRINKING
    return best
