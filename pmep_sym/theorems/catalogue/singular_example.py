"""The singular example of Graf and Townsend (arXiv 2503.22887, section 5.1)."""

from collections.abc import Iterator

from sympy import I, Matrix, symbols, zeros

from pmep_core import gallery

from ...dixon import dixon_function, resultant
from ...solver import solve
from ...steps import generic_null_space, normal_rank
from ..claims import Statement, equal


def statements() -> Iterator[Statement]:
    s, t, y = symbols("s t y")
    problem = gallery.singular_example()

    f = Matrix([[0, 0, -s - t, (s * t - 1) * y], [0, 0, -s - t, s + t], [0, -2 * y, 0, 0], [0, 0, 0, 0]])
    yield Statement(
        "misprint: entry (1, 4) of the Dixon function is (st - 1) y, not st y",
        equal(dixon_function(problem).matrix, f),
    )
    R = resultant(problem)
    yield Statement("misprint: entry (1, 4) of R(y) is -y, not 0", equal(R.matrix[0, 3], -y))
    yield Statement("R(y) has order 8 and normal rank 5", (R.shape, normal_rank(R)) == ((8, 8), 5))
    yield Statement(
        "its generic null space has dimension 3", equal(R.matrix * generic_null_space(R), zeros(8, 3))
    )
    yield Statement(
        "the solutions are (-i, i) and (i, -i)", solve(problem).values.tolist() == [[-I, I], [I, -I]]
    )
    yield Statement(
        "the rank drops at y = i and -i, and at the spurious y = 0",
        all(normal_rank(R(y0)) < 5 for y0 in (I, -I, 0)),
    )
