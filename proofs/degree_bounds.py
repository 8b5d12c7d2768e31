"""The degrees of the Dixon function of a generic problem (Graf and Townsend, arXiv 2503.22887, section 3.1).

A problem with numbers in it is a specialisation, so it has at most these degrees.
"""

from pmep_sym import generic_problem, resultant
from pmep_sym.theorems.claims import verify
from pmep_sym.theorems.propositions import divides_exactly, dixon_degrees

for sizes, tau in [
    ((2, 2), (2, 3)),
    ((3, 1), (3, 1)),
    ((2, 1, 1), (1, 1, 1)),
    ((1, 1, 1), (2, 2, 1)),
    ((1, 1, 1, 1), (1, 1, 1, 1)),
]:
    d, problem = len(sizes), generic_problem(sizes, tau)
    alpha = [i * tau[i - 1] - 1 for i in range(1, d)]
    beta = [(d - i) * tau[i - 1] - 1 for i in range(1, d)]
    verify(
        f"sizes {sizes}, tau {tau}: the degrees are alpha = {alpha},"
        f" beta = {beta} and d tau_d = {d * tau[-1]}",
        dixon_degrees(problem) == (alpha, beta, d * tau[-1]),
    )

for sizes, tau in [((2, 2), (2, 2)), ((2, 1, 1), (1, 1, 1))]:
    verify(
        f"sizes {sizes}, tau {tau}: the division by every s_i - t_i is exact",
        divides_exactly(generic_problem(sizes, tau), sign=1),
    )

verify(
    "misprint: tau_i = 1 leaves no block for x_i only if i = 1",
    resultant(generic_problem((1, 1, 1), 1)).block_names()[1] == ["1", "s2"],
)
