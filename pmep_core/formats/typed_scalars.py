"""Sums, products and powers of the rational functions in a text, within a budget of work."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..errors import ProblemError, TooLargeError
from ..matrix_sums import simplified
from ..scalars import is_symbolic, reciprocal

MAX_DEGREE = 10_000
MAX_NUMBER_BITS = 2**17
MAX_OPERATIONS = 1_500_000
# One operation in SymPy costs as much as so many on fractions, for each pair of terms.
_SYMBOLIC_COST = 100

Polynomial = dict[tuple[int, ...], Any]
# A polynomial with leading coefficient 1, as its sorted terms.
Factor = tuple[tuple[tuple[int, ...], Any], ...]


class Scalar(NamedTuple):
    """`numerator` over the product of the factors in `divisors`, each to its power."""

    numerator: Polynomial
    divisors: dict[Factor, int]


def size_of(value: Any) -> tuple[int, int]:
    """The bits in an exact number, and the weight of one operation on it."""
    if is_symbolic(value):
        rationals = [atom for atom in value.atoms() if atom.is_Rational]
        return sum(r.p.bit_length() + r.q.bit_length() for r in rationals), _SYMBOLIC_COST * (
            1 + len(value.args)
        )
    return sum(
        part.numerator.bit_length() + part.denominator.bit_length() for part in (value.real, value.imag)
    ), 1


class Scalars:
    def __init__(self, count: int) -> None:
        self.origin, self._operations = (0,) * count, 0

    def number(self, value: Any) -> Scalar:
        return Scalar({self.origin: value} if value != 0 else {}, {})

    def variable(self, index: int) -> Scalar:
        return Scalar({tuple(int(k == index) for k in range(len(self.origin))): 1}, {})

    def constant(self, value: Any) -> Any:
        """The number that `value` is, or None."""
        is_number = (
            isinstance(value, Scalar) and not value.divisors and value.numerator.keys() <= {self.origin}
        )
        return value.numerator.get(self.origin, 0) if is_number else None

    def spend(self, operations: int) -> None:
        self._operations += operations
        if self._operations > MAX_OPERATIONS:
            raise TooLargeError(f"multiplying out takes more than the limit of {MAX_OPERATIONS} operations")

    def _sum_of_products(self, pairs: Sequence[tuple[Polynomial, Polynomial]]) -> Polynomial:
        total: Polynomial = {}
        for pair in pairs:
            bits, weights = zip(
                *(max(map(size_of, part.values()), default=(0, 1)) for part in pair), strict=True
            )
            if (length := sum(bits)) > MAX_NUMBER_BITS:
                raise TooLargeError(f"a number is past the limit of {MAX_NUMBER_BITS} bits")
            if sum(max(map(sum, part), default=0) for part in pair) > MAX_DEGREE:
                raise TooLargeError(f"the degree is past the limit of {MAX_DEGREE}")
            each = (1 + length // 512 + (length // 4096) ** 2) * max(
                *weights, weights[0] * weights[1] // _SYMBOLIC_COST
            )
            self.spend(1 + len(pair[0]) * len(pair[1]) * each)
            for a, x in pair[0].items():
                for b, y in pair[1].items():
                    key = tuple(map(int.__add__, a, b))
                    total[key] = total.get(key, 0) + x * y
        return {key: value for key, given in total.items() if (value := simplified(given)) != 0}

    def expanded(self, divisors: dict[Factor, int], less: dict[Factor, int]) -> Polynomial:
        """The product of the factors, without those in `less`."""
        product = {self.origin: 1}
        for factor, power in divisors.items():
            for _ in range(power - less.get(factor, 0)):
                product = self._sum_of_products([(product, dict(factor))])
        return product

    @staticmethod
    def common_divisors(values: Sequence[Scalar]) -> dict[Factor, int]:
        common: dict[Factor, int] = {}
        for value in values:
            common |= {factor: max(power, common.get(factor, 0)) for factor, power in value.divisors.items()}
        return common

    def numerator_over(self, value: Scalar, divisors: dict[Factor, int]) -> Polynomial:
        return self._sum_of_products([(value.numerator, self.expanded(divisors, value.divisors))])

    def add(self, terms: Sequence[tuple[int, Scalar]]) -> Scalar:
        common = self.common_divisors([value for _, value in terms])
        parts = ((sign, self.numerator_over(v, common) if common else v.numerator) for sign, v in terms)
        return Scalar(self._sum_of_products([(part, {self.origin: sign}) for sign, part in parts]), common)

    def multiply(self, left: Scalar, right: Scalar) -> Scalar:
        powers = {
            f: left.divisors.get(f, 0) + right.divisors.get(f, 0) for f in left.divisors | right.divisors
        }
        return Scalar(self._sum_of_products([(left.numerator, right.numerator)]), powers)

    def inverse(self, value: Scalar) -> Scalar:
        """1 / value. It keeps the poles of `value`, where it is not defined either."""
        if not value.numerator:
            raise ProblemError("division by zero")
        leading = value.numerator[max(value.numerator)]
        scale = {self.origin: 1 / leading if is_symbolic(leading) else reciprocal(leading)}
        # A monomial comes apart into variables, so that 1/x + 1/(x y) needs no x².
        lowest = tuple(map(min, zip(*value.numerator, strict=True)))
        rest = self._sum_of_products([(value.numerator, scale)])
        rest = {tuple(map(int.__sub__, key, lowest)): c for key, c in rest.items()}
        divisors = {
            tuple(self.variable(k).numerator.items()): power for k, power in enumerate(lowest) if power
        }
        divisors |= {tuple(sorted(rest.items())): 1} if len(rest) > 1 else {}
        kept = dict.fromkeys(value.divisors, 1)
        numerator = self.expanded({factor: power + 1 for factor, power in value.divisors.items()}, {})
        return self.multiply(Scalar(scale, divisors), Scalar(numerator, kept))
