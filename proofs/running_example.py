"""The running example of Graf and Townsend (arXiv 2503.22887, section 3), from numerator to solutions."""

from sympy import GoldenRatio, Matrix, eye, root, sqrt, symbols

from pmep_sym import dixon_function, gallery, resultant, solve
from pmep_sym.steps import dixon_numerator
from pmep_sym.theorems.claims import equal, rounds_to, verify
from pmep_sym.theorems.specialisations import determinant

s, t, y = symbols("s t y")
problem = gallery.running_example()

constant = Matrix([[0, 0, 0, -1], [0, 0, 1, 0], [0, -2, 0, 0], [2, 0, 0, 0]]) * y
mixed = Matrix([[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1], [0, 0, -1, 0]]) * y
linear = Matrix([[-1, 0, 0, 0], [-1, 1, 0, 0], [0, 0, -1, 0], [0, 0, -1, 1]])

verify(
    "the numerator is as printed",
    equal(
        dixon_numerator(problem), (s - t) * constant + (s**2 - t**2) * linear + (s**2 * t - s * t**2) * mixed
    ),
)
verify(
    "the Dixon function is as printed",
    equal(dixon_function(problem).matrix, constant + (s + t) * linear + s * t * mixed),
)
R = resultant(problem)
verify("R(y) is as printed", equal(R.matrix, Matrix([[constant, linear], [linear, mixed]])))
verify("det R = 4y^8 - 14y^4 + 1", equal(determinant(R.matrix), 4 * y**8 - 14 * y**4 + 1))

phi = GoldenRatio.expand(func=True)
x0, y0 = root(2, 4), -phi / root(2, 4)
v = Matrix([-1 / sqrt(2), (phi - 1) / sqrt(2), 1, 1 - phi]) / x0
verify(
    "R(y0) annihilates (v, x0 v) at x0 = 2^(1/4), y0 = -phi / x0",
    equal(R(y0) * Matrix([v, x0 * v]), 0 * eye(8, 1)),
)
verify(
    "misprint: at y = -1.3606, x is 1.1892; the printed 0.8409 is 1/x",
    rounds_to([y0, x0, 1 / x0], "-1.3606 1.1892 0.8409"),
)
verify(
    "misprint: the printed eigenvector is (x v, v), with its blocks swapped",
    rounds_to([*(x0 * v), *v], "-0.7071 0.4370 1.0000 -0.6180 -0.5946 0.3675 0.8409 -0.5197"),
)
solutions = solve(problem)
verify("there are 8 simple solutions", list(solutions.multiplicities) == [1] * 8)
verify("each has x^4 = 2", all(equal(x**4, 2) for x in solutions["x"]))
