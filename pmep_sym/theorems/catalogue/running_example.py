"""The running example of Graf and Townsend (arXiv 2503.22887, section 3), from numerator to solutions."""

from collections.abc import Iterator

from sympy import GoldenRatio, Matrix, eye, root, sqrt, symbols

from pmep_core import gallery

from ...dixon import dixon_function, resultant
from ...solver import solve
from ...steps import dixon_numerator
from ..claims import Statement, equal, rounds_to
from ..specialisations import determinant


def statements() -> Iterator[Statement]:
    s, t, y = symbols("s t y")
    problem = gallery.running_example()

    constant = Matrix([[0, 0, 0, -1], [0, 0, 1, 0], [0, -2, 0, 0], [2, 0, 0, 0]]) * y
    mixed = Matrix([[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1], [0, 0, -1, 0]]) * y
    linear = Matrix([[-1, 0, 0, 0], [-1, 1, 0, 0], [0, 0, -1, 0], [0, 0, -1, 1]])

    yield Statement(
        "the numerator is as printed",
        equal(
            dixon_numerator(problem),
            (s - t) * constant + (s**2 - t**2) * linear + (s**2 * t - s * t**2) * mixed,
        ),
    )
    yield Statement(
        "the Dixon function is as printed",
        equal(dixon_function(problem).matrix, constant + (s + t) * linear + s * t * mixed),
    )
    R = resultant(problem)
    yield Statement("R(y) is as printed", equal(R.matrix, Matrix([[constant, linear], [linear, mixed]])))
    yield Statement("det R = 4y^8 - 14y^4 + 1", equal(determinant(R.matrix), 4 * y**8 - 14 * y**4 + 1))

    phi = GoldenRatio.expand(func=True)
    x0, y0 = root(2, 4), -phi / root(2, 4)
    v = Matrix([-1 / sqrt(2), (phi - 1) / sqrt(2), 1, 1 - phi]) / x0
    yield Statement(
        "R(y0) annihilates (v, x0 v) at x0 = 2^(1/4), y0 = -phi / x0",
        equal(R(y0) * Matrix([v, x0 * v]), 0 * eye(8, 1)),
    )
    yield Statement(
        "misprint: at y = -1.3606, x is 1.1892; the printed 0.8409 is 1/x",
        rounds_to([y0, x0, 1 / x0], "-1.3606 1.1892 0.8409"),
    )
    yield Statement(
        "misprint: the printed eigenvector is (x v, v), with its blocks swapped",
        rounds_to([*(x0 * v), *v], "-0.7071 0.4370 1.0000 -0.6180 -0.5946 0.3675 0.8409 -0.5197"),
    )
    solutions = solve(problem)
    yield Statement("there are 8 simple solutions", list(solutions.multiplicities) == [1] * 8)
    yield Statement("each has x^4 = 2", all(equal(x**4, 2) for x in solutions["x"]))
