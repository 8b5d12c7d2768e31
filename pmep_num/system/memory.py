"""Sizes and memory, worked out from the exponents before anything large is allocated."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations, permutations

from pmep_core import Problem, TooLargeError

from ..arithmetic import DOUBLE, Arithmetic
from .kronecker import Signed, maximal_minors
from .system import System

DEFAULT_MAX_MEMORY = 8 * 2**30
MAX_VARIABLES = 16
# Matrices of the pencil's size that a solve holds besides the d + 1 of the pencil itself.
_WORK_MATRICES = 7
# A python-flint number in an array, with its copy inside a FLINT matrix, without its limbs.
_BALL_BYTES = 250
# Additions of exponents to spend on one variable order, and on the search for a better one.
_COUNTING_WORK = 2_000_000
_SEARCH_WORK = 3_000_000
_ALL_ORDERS_UP_TO = 3


Supports = Sequence[Collection[tuple[int, ...]]]


@dataclass(frozen=True)
class Plan:
    """A variable order for the pencil, and about how many rows and columns it gives."""

    order: tuple[int, ...]
    rows: int
    columns: int

    @property
    def area(self) -> int:
        return self.rows * self.columns


def block_size(problem: Problem | System[Arithmetic]) -> int:
    """The order of the pencil's block for one pair of monomials. For square matrices it is ∏ n_i."""
    pairs = zip([terms.shape for terms in problem.equations], problem.conditions, problem.sizes, strict=True)
    # The critical points of a square matrix take two whole copies of it.
    return math.prod(n**c if shape[0] == n else math.comb(n + c - 1, c) for shape, c, n in pairs)


def entry_bytes(problem: Problem, bits: int) -> int:
    if bits > DOUBLE.bits:
        return _BALL_BYTES + bits // 2
    return 8 if problem.is_real else 16


def require_memory(order: int, needed: int, max_memory: float, is_square: bool = True) -> None:
    if needed > max_memory:
        shown = order if order < 10**15 else f"{Decimal(order):.2e}"
        raise TooLargeError(
            f"the resultant has order {shown} and needs about {Decimal(needed) / 2**30:.3g} GiB of memory;"
            f" the limit is {max_memory / 2**30:.3g} GiB (raise it with max_memory)"
            + "; solve_near(problem, target) finds the solutions near a point"
            * is_square
        )


def pencil_memory_of(variables: int, each: int) -> int:
    """The bytes for each entry of the pencil, with numbers of `each` bytes."""
    return (variables + 1 + _WORK_MATRICES) * each


def pencil_memory(problem: Problem, area: int, bits: int = DOUBLE.bits) -> int:
    return area * pencil_memory_of(len(problem.variables), entry_bytes(problem, bits))


def require_room(problem: Problem, plan: Plan, max_memory: float) -> None:
    require_memory(
        max(plan.rows, plan.columns),
        pencil_memory(problem, plan.area),
        max_memory,
        not problem.overdetermined,
    )


class _TooMuchWork(Exception):
    pass


class _Counter:
    """Counts the monomials of B_0 by adding sets of exponents, with no coefficients."""

    def __init__(self, supports: Supports, size: int, highest: int) -> None:
        self._supports, self._size, self.work = supports, size, 0
        self._radix = len(supports) * highest + 1

    def _add(self, products: list[Signed[set[int]]]) -> set[int]:
        self.work += sum(len(left) * len(right) + 20 for _, left, right in products)
        if self.work > self._allowed:
            raise _TooMuchWork
        return {a + b for _, left, right in products for a in left for b in right}

    def monomials(self, order: Sequence[int]) -> int:
        """How many s-monomials occur. The t-monomials are those of the reversed order."""
        self._allowed = self.work + _COUNTING_WORK
        rows = []
        for terms in self._supports:
            row, later = [], dict.fromkeys(terms, 0)
            for k in reversed(order):
                stride = self._radix**k
                tops = {(key, exponents[k]) for exponents, key in later.items()}
                self.work += sum(degree for _, degree in tops)
                if self.work > self._allowed:
                    raise _TooMuchWork
                row.append({key + j * stride for key, degree in tops for j in range(degree)} or None)
                later = {exponents: key + exponents[k] * stride for exponents, key in later.items()}
            rows.append(row)
        return max(map(len, maximal_minors(rows, self._add).values()), default=1)

    def plan(self, order: tuple[int, ...]) -> Plan:
        return Plan(order, self._size * self.monomials(order[::-1]), self._size * self.monomials(order))


def _smallest_plan(counter: _Counter, best: Plan) -> Plan:
    """Every order for a few variables; for more, swaps for as long as they help."""
    count = len(best.order)
    try:
        best = counter.plan(best.order)
        if count <= _ALL_ORDERS_UP_TO:
            # An order and its reverse give transposed pencils.
            others = [order for order in permutations(range(count)) if order < order[::-1]][1:]
            return min([best, *map(counter.plan, others)], key=lambda plan: plan.area)
        for a, b in [*combinations(range(count), 2)] * 2:
            if counter.work < _SEARCH_WORK:
                order = list(best.order)
                order[a], order[b] = order[b], order[a]
                best = min(best, counter.plan(tuple(order)), key=lambda plan: plan.area)
    except _TooMuchWork:
        pass
    return best


def plan_pencil(
    problem: Problem, max_memory: float, supports: Supports | None = None, *, must_fit: bool = True
) -> Plan:
    """The variable order with the smallest pencil. Raises TooLargeError where even that is too large.

    `supports` gives each equation's exponents, if not the problem's own.
    """
    supports = [
        terms
        for terms, c in zip(supports or problem.equations, problem.conditions, strict=True)
        for _ in range(c)
    ]
    if problem.critical:
        supports = [{(max(a - k, 0), b) for a, b in supports[0] for k in (0, 1)}, supports[0]]
    count, size = len(problem.variables), block_size(problem)
    degrees = [max(degree, 1) for degree in problem.degrees]
    # There are d!·∏τ_k monomials within the degree bounds, and so many within the total degree.
    total = sum(max(max(map(sum, terms)) - 1, 0) for terms in supports)
    order = size * min(math.factorial(count) * math.prod(degrees), math.comb(total + count, count))
    plan = Plan(tuple(range(count)), order, order)
    if count > MAX_VARIABLES:
        raise TooLargeError(
            f"{count} variables are past the limit of {MAX_VARIABLES}: the resultant is built from"
            f" 2^{count} minors"
        )
    is_dense = all(len(terms) == math.prod(n + 1 for n in degrees) for terms in supports)
    may_fit = pencil_memory(problem, (size * max(degrees)) ** 2) <= max_memory
    if problem.basis == "monomial" and may_fit and not is_dense:
        plan = _smallest_plan(_Counter(supports, size, max(degrees)), plan)
    if must_fit:
        require_room(problem, plan, max_memory)
    return plan
