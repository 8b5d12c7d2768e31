"""Monomials as whole numbers, which add as they multiply and sort in graded reverse lexicographic order."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..matrices import Array

_MACHINE_BITS = 62


@dataclass(frozen=True)
class Monomials:
    """The digits of a key are the sums of the first d, d − 1, ..., 1 exponents, of so many `bits` each."""

    count: int
    bits: int

    @classmethod
    def up_to(cls, count: int, degree: int) -> Monomials:
        """With room for this degree at least, in machine integers if those have it."""
        return cls(count, max(_MACHINE_BITS // count, degree.bit_length()))

    @property
    def highest_degree(self) -> int:
        return int(2**self.bits - 1)

    @cached_property
    def _shifts(self) -> Array:
        return (
            np.arange(self.count).astype(np.int64 if self.count * self.bits <= _MACHINE_BITS else object)
            * self.bits
        )

    def keys(self, exponents: Array) -> Array:
        return (np.cumsum(exponents, axis=-1).astype(self._shifts.dtype) << self._shifts).sum(axis=-1)

    def exponents(self, keys: Array) -> Array:
        sums = ((keys[:, None] >> self._shifts) & self.highest_degree).astype(np.int64)
        return np.diff(sums, prepend=0)


def divides(small: Array, large: Array) -> Array:
    """(len(large), len(small)), for rows of exponents."""
    result = np.ones((len(large), len(small)), bool)
    for own, theirs in zip(small.T, large.T, strict=True):
        result &= own <= theirs[:, None]
    return result


def is_finite(leads: Array) -> bool:
    """Whether finitely many monomials are divisible by none of these: one is a power of each variable."""
    return bool((leads == leads.sum(axis=1, keepdims=True)).any(axis=0).all())


def standard_monomials(leads: Array, most: float = np.inf) -> Array:
    """Those that none of the leads divides, from 1 upwards. It stops once there are more than `most`."""
    count = leads.shape[1]
    found, layer = [np.zeros((0, count), int)], np.zeros((1, count), int)
    while len(layer := layer[~divides(leads, layer).any(axis=1)]) and sum(map(len, found)) <= most:
        found.append(layer)
        layer = np.unique((layer[:, None] + np.eye(count, dtype=int)).reshape(-1, count), axis=0)
    return np.vstack(found)
