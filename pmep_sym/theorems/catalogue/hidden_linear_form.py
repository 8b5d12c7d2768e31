"""The identities behind the default solver (docs/method.md), on symbolic coefficients."""

from collections.abc import Iterator

from sympy import Symbol, symbols

from ...dixon import dixon_function, operator_determinants
from ...generic import generic_problem
from ..claims import Statement, equal, up_to
from ..linear_form import bezoutians, multiplies_by, with_linear_form


def statements(max_d: int = 3) -> Iterator[Statement]:
    cases = [
        ((3,), (3,), False),
        ((2, 2), (1, 1), False),
        ((2, 1), (2, 2), True),
        ((1, 1, 1), (2, 1, 1), True),
    ]
    for sizes, tau, total in up_to(max_d, cases):
        d, problem = len(sizes), generic_problem(sizes, tau, total_degree=total)
        name = f"sizes {sizes}, {'total degree' if total else 'degree'} {tau}"
        yield Statement(
            f"{name}: B_k z = x_k B_0 z at a solution",
            all(multiplies_by(problem, k, coordinate=k) for k in range(1, d + 1)),
        )

        B, u, c = bezoutians(problem), Symbol("u"), symbols(f"gamma1:{d + 1}")
        yield Statement(
            f"{name}: with the extra equation u = c.x and u hidden,"
            " the Dixon function is u B_0 - sum c_k B_k",
            equal(
                dixon_function(with_linear_form(problem, c, u)).matrix,
                sum((-c[k] * B[k + 1] for k in range(d)), u * B[0]),
            ),
        )

    for sizes in up_to(max_d, [(2, 2), (2, 1, 2)]):
        problem = generic_problem(sizes, 1, total_degree=True)
        signed = [(-1) ** len(sizes) * delta for delta in operator_determinants(problem)]
        yield Statement(
            f"linear, sizes {sizes}: B_k = (-1)^d Delta_k", all(map(equal, bezoutians(problem), signed))
        )
