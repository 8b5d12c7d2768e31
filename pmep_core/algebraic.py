"""An algebraic number as a SymPy object that evaluates quickly to any precision."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import flint
import sympy

from .balls import Enclosable, precision, to_mpf
from .errors import ProblemError

_FIRST_BITS = 64


@lru_cache(maxsize=1024)
def _first_roots(coefficients: tuple[int, ...]) -> list[Any]:
    """Disjoint balls round the roots, in an order that is part of the file format.

    Real roots come first, ascending. The others follow by real part, then imaginary part, where
    real parts that agree to half the bits count as equal.
    """
    with precision(_FIRST_BITS):
        roots = [root for root, _ in flint.fmpz_poly(list(coefficients)).complex_roots()]
        real = sorted((z for z in roots if z.imag.is_zero()), key=lambda z: z.real.mid())
        others = sorted((z for z in roots if not z.imag.is_zero()), key=lambda z: z.real.mid())
        groups: list[list[Any]] = []
        for root in others:
            if not groups or root.real - groups[-1][-1].real > abs(root) * 2.0 ** (-_FIRST_BITS / 2):
                groups.append([])
            groups[-1].append(root)
        return real + [z for group in groups for z in sorted(group, key=lambda z: z.imag.mid())]


@lru_cache(maxsize=1024)
def root_balls(coefficients: tuple[int, ...], bits: int = _FIRST_BITS) -> list[Any]:
    """Certified balls of at least `bits` relative accuracy round the roots of a squarefree polynomial."""
    first = _first_roots(coefficients)
    if bits <= _FIRST_BITS:
        return first
    with precision(bits):
        roots = [root for root, _ in flint.fmpz_poly(list(coefficients)).complex_roots()]
    matches = [[root for root in roots if root.overlaps(rough)] for rough in first]
    if any(len(match) != 1 for match in matches):
        return root_balls(coefficients, 2 * bits)
    return [match[0] for match in matches]


@lru_cache(maxsize=1024)
def _imaginary_root_count(coefficients: tuple[int, ...]) -> int:
    """An irreducible polynomial has imaginary roots only if it is even: q(x²), at q's negative roots."""
    if any(coefficients[1::2]):
        return 0
    return 2 * sum(z.imag.is_zero() and z.real < 0 for z in _first_roots(coefficients[::2]))


class IsolatedRoot(sympy.Expr, Enclosable):
    """IsolatedRoot(k, c_0, ..., c_n): root k of the irreducible integer polynomial Σ c_j x^j."""

    is_number = is_commutative = is_algebraic = is_finite = True
    is_rational = is_zero = False

    def __new__(cls, *arguments: Any) -> IsolatedRoot:
        return super().__new__(cls, *map(sympy.Integer, arguments))

    @classmethod
    def checked(cls, coefficients: Sequence[int], index: int) -> IsolatedRoot:
        polynomial = flint.fmpz_poly([int(c) for c in coefficients])
        powers = [power for _, power in polynomial.factor()[1]]
        if powers != [1] or not 0 <= index < polynomial.degree() == len(coefficients) - 1 > 1:
            raise ProblemError("IsolatedRoot needs an irreducible polynomial, and an index below its degree")
        return cls(index, *coefficients)

    @property
    def index(self) -> int:
        return int(self.args[0])

    @property
    def coefficients(self) -> tuple[int, ...]:
        return tuple(map(int, self.args[1:]))

    @property
    def polynomial(self) -> sympy.Poly:
        """The minimal polynomial, in x."""
        return sympy.Poly(self.args[:0:-1], sympy.Symbol("x"))

    def ball(self, bits: int = _FIRST_BITS) -> Any:
        # Precisions are rounded up to a power of 2, so that the roots of one polynomial share the work.
        return root_balls(self.coefficients, 1 << (bits - 1).bit_length())[self.index]

    def _eval_is_extended_real(self) -> bool:
        return bool(self.ball().imag.is_zero())

    def _eval_is_imaginary(self) -> bool:
        bits, count = _FIRST_BITS, _imaginary_root_count(self.coefficients)
        while sum(z.real.contains(0) for z in root_balls(self.coefficients, bits)) > count:
            bits *= 2
        return bool(self.ball(bits).real.contains(0))

    def _eval_conjugate(self) -> IsolatedRoot:
        mirrored = self.ball(2 * _FIRST_BITS).conjugate(exact=True)
        index = next(k for k, z in enumerate(root_balls(self.coefficients)) if z.overlaps(mirrored))
        return IsolatedRoot(index, *self.args[1:])

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        bits = prec
        while True:
            ball = self.ball(bits)
            parts = [flint.arb(0) if self.is_imaginary else ball.real, ball.imag]
            if all(part.is_zero() or part.rel_accuracy_bits() >= prec for part in parts):
                real, imag = (sympy.Float._new(to_mpf(part), prec) for part in parts)
                return real + sympy.I * imag
            bits *= 2

    def _eval_subs(self, old: Any, new: Any) -> IsolatedRoot:
        return self

    def _sympystr(self, printer: Any) -> str:
        return f"Root({printer._print(self.polynomial.as_expr())}, {self.index})"

    def _latex(self, printer: Any) -> str:
        value, degree = printer._print(self.evalf(8)), len(self.args) - 2
        return rf"\left\langle {value} \right\rangle_{{\deg {degree}}}"
