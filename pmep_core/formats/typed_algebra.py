"""Sums, products and powers of the matrix polynomials in a text, within a budget of work."""

from __future__ import annotations

from typing import Any

from ..errors import ProblemError, TooLargeError
from ..scalars import reciprocal

MAX_DEGREE = 10_000
MAX_NUMBER_BITS = 2**17
MAX_OPERATIONS = 1_500_000

Polynomial = dict[tuple[int, ...], Any]
# A scalar is a matrix of one entry.
Matrix = list[list[Polynomial]]


def _bits(value: Any) -> int:
    return sum(
        part.numerator.bit_length() + part.denominator.bit_length() for part in (value.real, value.imag)
    )


def shape(matrix: Matrix) -> tuple[int, int]:
    return len(matrix), len(matrix[0])


def _describe(matrix: Matrix) -> str:
    return "a scalar" if shape(matrix) == (1, 1) else "a {} x {} matrix".format(*shape(matrix))


class Algebra:
    def __init__(self, count: int) -> None:
        self._origin, self._operations = (0,) * count, 0

    def number(self, value: Any) -> Matrix:
        return [[{self._origin: value} if value else {}]]

    def variable(self, index: int) -> Matrix:
        return [[{tuple(int(k == index) for k in range(len(self._origin))): 1}]]

    def constant(self, matrix: Matrix) -> Any:
        """The number that `matrix` is, or None."""
        is_number = shape(matrix) == (1, 1) and matrix[0][0].keys() <= {self._origin}
        return matrix[0][0].get(self._origin, 0) if is_number else None

    def _spend(self, operations: int) -> None:
        self._operations += operations
        if self._operations > MAX_OPERATIONS:
            raise TooLargeError(f"multiplying out takes more than the limit of {MAX_OPERATIONS} operations")

    def _sum_of_products(self, pairs: list[tuple[Polynomial, Polynomial]]) -> Polynomial:
        total: Polynomial = {}
        for left, right in pairs:
            bits = sum(max(map(_bits, factor.values()), default=0) for factor in (left, right))
            if bits > MAX_NUMBER_BITS:
                raise TooLargeError(f"a number is past the limit of {MAX_NUMBER_BITS} bits")
            if sum(max(map(sum, factor), default=0) for factor in (left, right)) > MAX_DEGREE:
                raise TooLargeError(f"the degree is past the limit of {MAX_DEGREE}")
            self._spend(1 + len(left) * len(right) * (1 + bits // 512 + (bits // 4096) ** 2))
            for a, x in left.items():
                for b, y in right.items():
                    key = tuple(map(int.__add__, a, b))
                    total[key] = total.get(key, 0) + x * y
        return {key: value for key, value in total.items() if value}

    def add(self, terms: list[tuple[int, Matrix]]) -> Matrix:
        """Σ sign · matrix. The number 0 goes with any shape."""
        terms = [term for term in terms if self.constant(term[1]) != 0] or terms[:1]
        height, width = shape(first := terms[0][1])
        for _, matrix in terms:
            if shape(matrix) != (height, width):
                raise ProblemError(f"{_describe(first)} and {_describe(matrix)} cannot be added or equated")
        return [
            [
                self._sum_of_products([(m[i][j], {self._origin: sign}) for sign, m in terms])
                for j in range(width)
            ]
            for i in range(height)
        ]

    def multiply(self, left: Matrix, right: Matrix) -> Matrix:
        if (1, 1) in (shape(left), shape(right)):
            scalar, matrix = (left, right) if shape(left) == (1, 1) else (right, left)
            return [[self._sum_of_products([(scalar[0][0], entry)]) for entry in row] for row in matrix]
        if shape(left)[1] != shape(right)[0]:
            raise ProblemError(f"{_describe(left)} cannot multiply {_describe(right)}")
        columns = list(zip(*right, strict=True))
        return [
            [self._sum_of_products(list(zip(row, column, strict=True))) for column in columns] for row in left
        ]

    def divide(self, left: Matrix, right: Matrix) -> Matrix:
        if not (divisor := self.constant(right)):
            raise ProblemError(
                "division by zero" if divisor == 0 else "only division by a number is polynomial"
            )
        return self.multiply(left, self.number(reciprocal(divisor)))

    def power(self, base: Matrix, exponent: Matrix) -> Matrix:
        value = self.constant(exponent)
        if (
            value is None
            or value.imag
            or value.denominator != 1
            or (value < 0 and self.constant(base) is None)
        ):
            raise ProblemError("an exponent must be a whole number of 0 or more")
        if abs(value) > MAX_DEGREE:
            raise TooLargeError(f"an exponent is past the limit of {MAX_DEGREE}")
        base = self.divide(self.number(1), base) if value < 0 else base
        self._spend(len(base) ** 2)
        result = [[self.number(int(i == j))[0][0] for j in range(len(base))] for i in range(len(base))]
        for bit in f"{abs(int(value)):b}":
            result = self.multiply(result, result)
            result = self.multiply(result, base) if bit == "1" else result
        return result
