"""The order and the memory of the resultant that hides a variable, worked out from the degrees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice, permutations

from pmep_core import Problem

from ..system.memory import entry_bytes
from .hidden_variable import grid_entries, grid_shape, hidden_degree

# Copies of the linearised pencil that are alive at once.
_PENCIL_COPIES = 6
_ORDERS_TRIED = 720

Degrees = Sequence[Sequence[int]]


def orders_for(degrees: Degrees, sizes: Sequence[int]) -> tuple[int, int, int]:
    """From each equation's degrees: the orders of the resultant and its linearisation, and `grid_entries`."""
    highest, last = (
        [max(column) for column in zip(*degrees, strict=True)],
        hidden_degree([row[-1] for row in degrees]),
    )
    shape, size = grid_shape(highest, last), math.prod(sizes)
    order = size * math.prod(count - 1 for count in shape[: len(sizes) - 1])
    return order, order * last, grid_entries(highest, last, size)


def equation_degrees(problem: Problem, order: Sequence[int]) -> Degrees:
    return [[max(exponents[k] for exponents in terms) for k in order] for terms in problem.equations]


def hidden_memory(problem: Problem, order: Sequence[int], bits: int, *, linearised: bool) -> tuple[int, int]:
    """The resultant's order, and the bytes needed to form it and perhaps to linearise it."""
    resultant, pencil, grid = orders_for(equation_degrees(problem, order), problem.sizes)
    entries = max(grid, _PENCIL_COPIES * pencil**2 * linearised)
    return resultant, entries * entry_bytes(problem, bits)


def best_order(degrees: Degrees, sizes: Sequence[int]) -> tuple[int, ...]:
    """The variable order with the smallest pencil, and if it can be, no degree 1 in first place.

    Only the first variable needs a degree above 1 to show in the eigenvector (the paper's section 5.3).
    """

    def cost(order: tuple[int, ...]) -> tuple[bool, bool, int]:
        pencil = orders_for([[row[k] for k in order] for row in degrees], sizes)[1]
        return pencil == 0, len(order) > 1 and max(row[order[0]] for row in degrees) < 2, pencil

    return min(islice(permutations(range(len(sizes))), _ORDERS_TRIED), key=cost)


def hidden_orders(problem: Problem, order: Sequence[int] | None = None) -> tuple[int, int]:
    """The orders of the resultant and of its linearisation, for a variable order or for the best one."""
    order = order or best_order(equation_degrees(problem, range(len(problem.sizes))), problem.sizes)
    return orders_for(equation_degrees(problem, order), problem.sizes)[:2]
