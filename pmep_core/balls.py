"""python-flint's global precision, held for a while and put back, and its balls to and from exact numbers."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import flint
import numpy as np
from flint import acb, arb, fmpq

from .scalars import exact, is_symbolic

# The precision is one global setting, so threads take turns.
_PRECISION_LOCK = threading.RLock()
_FUNCTIONS = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "conjugate")


@contextmanager
def precision(bits: int) -> Iterator[None]:
    with _PRECISION_LOCK, np.errstate(all="ignore"):
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before


def enclose(value: Any) -> acb:
    """A ball that is sure to contain an exact number; one of infinite radius where no method is known."""
    if isinstance(value, int | float | complex):
        return acb(value)
    if not is_symbolic(value):
        return acb(*(arb(fmpq(part.numerator, part.denominator)) for part in (value.real, value.imag)))
    head = type(value).__name__
    if value.is_Rational or head == "ImaginaryUnit":
        return enclose(exact(value))
    if head == "IsolatedRoot":
        return value.ball(flint.ctx.prec)
    if head in ("AlgebraicNumber", "GoldenRatio"):
        return enclose(value.as_expr().expand(func=True))
    if head in ("Pi", "Exp1"):
        return acb.pi() if head == "Pi" else acb(1).exp()
    if head not in ("Add", "Mul", "Pow", *_FUNCTIONS):
        return acb(arb.nan(), arb.nan())
    result, *others = map(enclose, value.args)
    for other in others:
        result = result + other if head == "Add" else result * other if head == "Mul" else result**other
    return result if others else getattr(result, head)()


def to_mpf(value: arb) -> tuple[int, ...]:
    """The midpoint in mpmath's raw form, with no rounding."""
    import mpmath

    return mpmath.libmp.from_man_exp(*map(int, value.mid().man_exp()))
