"""Propositions 1 and 2 of Graf and Townsend (arXiv 2503.22887, section 4), on symbolic coefficients."""

from collections.abc import Iterator, Sequence

from ...generic import generic_problem
from ..claims import Statement, chosen, up_to
from ..propositions import has_vandermonde_eigenvector, unfolding_evaluates


def statements(
    max_d: int = 3, sizes: Sequence[int] | None = None, degrees: int | Sequence[int] = 1
) -> Iterator[Statement]:
    cases = [((2, 2), (2, 2)), ((3, 2), (3, 1)), ((2, 1, 1), (1, 1, 1)), ((1, 1, 1), (2, 1, 1))]
    for orders, tau in chosen(sizes, degrees) or up_to(max_d, cases):
        problem = generic_problem(orders, tau)
        yield Statement(
            f"Proposition 1, sizes {orders}, tau {tau}: W(t) R(x_d) V(s) = f(s, t, x_d)",
            unfolding_evaluates(problem, first_index=0),
        )
        yield Statement(
            f"Proposition 2, sizes {orders}, tau {tau}: at a solution,"
            " R(x_d) V = 0 for v = v_1 (x) ... (x) v_d",
            has_vandermonde_eigenvector(problem, order=range(len(orders))),
        )

    yield Statement(
        "misprint: with exponents counted from 1, as printed, Proposition 1 is false",
        not unfolding_evaluates(generic_problem((2, 2), (2, 1)), first_index=1),
    )
