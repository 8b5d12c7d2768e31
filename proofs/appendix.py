"""What the tensor Dixon resultant specialises to (Graf and Townsend, arXiv 2503.22887, appendix A)."""

from sympy import Symbol

from pmep_sym import dixon_function, generic_problem, operator_determinants, resultant
from pmep_sym.theorems.claims import equal, verify
from pmep_sym.theorems.specialisations import determinant, leibniz_determinant, linear_system, scalar_dixon

for sizes in [(2, 3), (2, 2, 2), (2, 1, 2, 1)]:
    d, problem = len(sizes), generic_problem(sizes, 1, total_degree=True)
    delta = [leibniz_determinant(problem, k) for k in range(d + 1)]
    verify(
        f"sizes {sizes}: operator_determinants follows Leibniz's formula",
        all(map(equal, operator_determinants(problem), delta)),
    )
    verify(
        f"Proposition 3, sizes {sizes}: f = (-1)^(d-1) (Delta_d - x_d Delta_0);"
        " the paper leaves out the sign",
        equal(
            dixon_function(problem).matrix,
            (-1) ** (d - 1) * (delta[d] - Symbol(problem.variables[-1]) * delta[0]),
        ),
    )

for tau in [(3, 2), (1, 1, 1)]:
    problem = generic_problem([1] * len(tau), tau)
    verify(
        f"scalar coefficients, tau {tau}: f is the scalar Dixon function",
        equal(dixon_function(problem).matrix, scalar_dixon(problem)),
    )

for d in 2, 3, 4:
    problem = generic_problem([1] * d, 1, total_degree=True)
    A, b = linear_system(problem)
    constant, slope = (matrix[0, 0] for matrix in resultant(problem).coefficients)
    verify(
        f"{d} linear scalar equations: the root of R is Cramer's det(A with b as last column) / det A",
        slope != 0 and equal(-constant * determinant(A), slope * determinant(A[:, :-1].row_join(b))),
    )
