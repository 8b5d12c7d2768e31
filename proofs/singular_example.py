"""The singular example of Graf and Townsend (arXiv 2503.22887, section 5.1)."""

from sympy import I, Matrix, symbols, zeros

from pmep_sym import dixon_function, gallery, resultant, solve
from pmep_sym.steps import generic_null_space, normal_rank
from pmep_sym.theorems.claims import equal, verify

s, t, y = symbols("s t y")
problem = gallery.singular_example()

f = Matrix([[0, 0, -s - t, (s * t - 1) * y], [0, 0, -s - t, s + t], [0, -2 * y, 0, 0], [0, 0, 0, 0]])
verify(
    "misprint: entry (1, 4) of the Dixon function is (st - 1) y, not st y",
    equal(dixon_function(problem).matrix, f),
)
R = resultant(problem)
verify("misprint: entry (1, 4) of R(y) is -y, not 0", equal(R.matrix[0, 3], -y))
verify("R(y) has order 8 and normal rank 5", (R.shape, normal_rank(R)) == ((8, 8), 5))
verify("its generic null space has dimension 3", equal(R.matrix * generic_null_space(R), zeros(8, 3)))
verify("the solutions are (-i, i) and (i, -i)", solve(problem).values.tolist() == [[-I, I], [I, -I]])
verify(
    "the rank drops at y = i and -i, and at the spurious y = 0",
    all(normal_rank(R(y0)) < 5 for y0 in (I, -I, 0)),
)
