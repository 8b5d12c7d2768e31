"""What differs between precisions, behind one small interface.

`Double` and `Multi` round. `Modular` is exact, and serves to count solutions. The last two load
python-flint, so they are imported where they are first needed.
"""

from __future__ import annotations

import math

from .double import DOUBLE, Double
from .interface import Arithmetic, Floating, Skeleton

__all__ = ["DOUBLE", "Arithmetic", "Double", "Floating", "Skeleton", "bits_for", "with_bits"]


def bits_for(digits: int) -> int:
    return math.ceil(digits * math.log2(10))


def with_bits(bits: int) -> Floating:
    """The cheapest arithmetic with at least this many bits."""
    if bits <= DOUBLE.bits:
        return DOUBLE
    from .multi import Multi

    return Multi(bits)
