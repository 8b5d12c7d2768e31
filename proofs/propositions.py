"""Propositions 1 and 2 of Graf and Townsend (arXiv 2503.22887, section 4), on symbolic coefficients."""

from pmep_sym import generic_problem
from pmep_sym.theorems.claims import verify
from pmep_sym.theorems.propositions import has_vandermonde_eigenvector, unfolding_evaluates

for sizes, tau in [((2, 2), (2, 2)), ((3, 2), (3, 1)), ((2, 1, 1), (1, 1, 1)), ((1, 1, 1), (2, 1, 1))]:
    problem = generic_problem(sizes, tau)
    verify(
        f"Proposition 1, sizes {sizes}, tau {tau}: W(t) R(x_d) V(s) = f(s, t, x_d)",
        unfolding_evaluates(problem, first_index=0),
    )
    verify(
        f"Proposition 2, sizes {sizes}, tau {tau}: at a solution, R(x_d) V = 0 for v = v_1 (x) ... (x) v_d",
        has_vandermonde_eigenvector(problem, order=range(len(sizes))),
    )

verify(
    "misprint: with exponents counted from 1, as printed, Proposition 1 is false",
    not unfolding_evaluates(generic_problem((2, 2), (2, 1)), first_index=1),
)
