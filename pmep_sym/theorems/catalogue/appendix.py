"""What the tensor Dixon resultant specialises to (Graf and Townsend, arXiv 2503.22887, appendix A)."""

from collections.abc import Iterator

from sympy import Symbol

from pmep_core import TooLargeError

from ...dixon import dixon_function, operator_determinants, resultant
from ...generic import generic_problem
from ..claims import Statement, equal, up_to
from ..specialisations import determinant, leibniz_determinant, linear_system, scalar_dixon

_MOST_VARIABLES = 6


def statements(max_d: int = 4) -> Iterator[Statement]:
    if max_d > _MOST_VARIABLES:
        raise TooLargeError(f"max_d={max_d} is past the limit of {_MOST_VARIABLES}")
    for sizes in up_to(max_d, [(2, 3), (2, 2, 2), (2, 1, 2, 1)]):
        d, problem = len(sizes), generic_problem(sizes, 1, total_degree=True)
        delta = [leibniz_determinant(problem, k) for k in range(d + 1)]
        yield Statement(
            f"sizes {sizes}: operator_determinants follows Leibniz's formula",
            all(map(equal, operator_determinants(problem), delta)),
        )
        yield Statement(
            f"Proposition 3, sizes {sizes}: f = (-1)^(d-1) (Delta_d - x_d Delta_0);"
            " the paper leaves out the sign",
            equal(
                dixon_function(problem).matrix,
                (-1) ** (d - 1) * (delta[d] - Symbol(problem.variables[-1]) * delta[0]),
            ),
        )

    for tau in up_to(max_d, [(3, 2), (1, 1, 1)]):
        problem = generic_problem([1] * len(tau), tau)
        yield Statement(
            f"scalar coefficients, tau {tau}: f is the scalar Dixon function",
            equal(dixon_function(problem).matrix, scalar_dixon(problem)),
        )

    for d in range(2, max_d + 1):
        problem = generic_problem([1] * d, 1, total_degree=True)
        A, b = linear_system(problem)
        constant, slope = (matrix[0, 0] for matrix in resultant(problem).coefficients)
        yield Statement(
            f"{d} linear scalar equations: the root of R is Cramer's det(A with b as last column) / det A",
            slope != 0 and equal(-constant * determinant(A), slope * determinant(A[:, :-1].row_join(b))),
        )
