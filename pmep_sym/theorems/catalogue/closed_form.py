"""The Dixon function of the special system in Theorem 1 (Graf and Townsend, arXiv 2503.22887, section 4).

P_j = prod_{i<d} (x_i^tau_i I - A_j) x_d^tau_d, and c = prod_{i<j} (B_i - B_j).
"""

from collections.abc import Iterator
from itertools import combinations, product
from math import prod
from typing import Any

from ..claims import Statement, up_to
from ..special_system import has_closed_form, integer_matrices, symbolic_matrices


def scalar_part(s: Any, t: Any, x: Any, tau: Any) -> Any:
    m = len(s)
    quotients = prod((s[i] ** tau[i] - t[i] ** tau[i]).exquo(s[i] - t[i]) for i in range(m))
    G = prod(s[i] ** tau[i] - t[j] ** tau[j] for j, i in combinations(range(m), 2))
    return quotients * G * x ** ((m + 1) * tau[m])


def statements(max_d: int = 6) -> Iterator[Statement]:
    cases = [
        ((3, 3), symbolic_matrices, 4),
        ((2, 2, 2), symbolic_matrices, 3),
        ((2, 2, 1, 1), symbolic_matrices, 1),
        ((1, 1, 1, 1), symbolic_matrices, 2),
        ((1, 1, 1, 1, 1), symbolic_matrices, 1),
        ((2, 2, 2, 2), integer_matrices, 2),
        ((2, 2, 2, 2, 2), integer_matrices, 1),
        ((2, 1, 1, 1, 1, 2), integer_matrices, 1),
    ]
    for sizes, matrices, highest in up_to(max_d, cases):
        yield Statement(
            f"d = {len(sizes)}, {matrices.__name__.replace('_', ' ')} of sizes {sizes},"
            f" every tau_i up to {highest}: f = c * scalar part",
            all(
                has_closed_form(matrices(sizes), tau, scalar_part)
                for tau in product(range(1, highest + 1), repeat=len(sizes))
            ),
        )
