"""The degrees of the Dixon function of a generic problem (Graf and Townsend, arXiv 2503.22887, section 3.1).

A problem with numbers in it is a specialisation, so it has at most these degrees.
"""

from collections.abc import Iterator, Sequence

from ...dixon import resultant
from ...generic import generic_problem
from ..claims import Statement, chosen, up_to
from ..propositions import divides_exactly, dixon_degrees


def statements(
    max_d: int = 4, sizes: Sequence[int] | None = None, degrees: int | Sequence[int] = 1
) -> Iterator[Statement]:
    cases = [
        ((2, 2), (2, 3)),
        ((3, 1), (3, 1)),
        ((2, 1, 1), (1, 1, 1)),
        ((1, 1, 1), (2, 2, 1)),
        ((1, 1, 1, 1), (1, 1, 1, 1)),
    ]
    for orders, tau in chosen(sizes, degrees) or up_to(max_d, cases):
        d, problem = len(orders), generic_problem(orders, tau)
        alpha = [i * tau[i - 1] - 1 for i in range(1, d)]
        beta = [(d - i) * tau[i - 1] - 1 for i in range(1, d)]
        yield Statement(
            f"sizes {orders}, tau {tau}: the degrees are alpha = {alpha},"
            f" beta = {beta} and d tau_d = {d * tau[-1]}",
            dixon_degrees(problem) == (alpha, beta, d * tau[-1]),
        )

    for orders, tau in chosen(sizes, degrees) or up_to(max_d, [((2, 2), (2, 2)), ((2, 1, 1), (1, 1, 1))]):
        yield Statement(
            f"sizes {orders}, tau {tau}: the division by every s_i - t_i is exact",
            divides_exactly(generic_problem(orders, tau), sign=1),
        )

    yield Statement(
        "misprint: tau_i = 1 leaves no block for x_i only if i = 1",
        resultant(generic_problem((1, 1, 1), 1)).block_names()[1] == ["1", "s2"],
    )
