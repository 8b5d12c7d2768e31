"""Why the products must be Kronecker products (Graf and Townsend, arXiv 2503.22887, section 2.4)."""

from collections.abc import Iterator

from sympy import Matrix, gcd, symbols

from pmep_core import Problem

from ...dixon import dixon_function
from ..claims import Statement, equal


def statements() -> Iterator[Statement]:
    x, y, s, t = symbols("x y s t")
    A = Matrix([[x - 1, 0], [1, x - 1]])
    B = Matrix([[x, 1], [0, x - 2]])
    yield Statement("A and B have no common eigenvalue", gcd(A.det(), B.det()) == 1)

    plain = Matrix([[1, 1], [-1, -1]])
    yield Statement(
        "A(s) B(t) - A(t) B(s) is (s - t) times a singular matrix all the same",
        equal(A.subs(x, s) * B.subs(x, t) - A.subs(x, t) * B.subs(x, s), (s - t) * plain)
        and plain.det() == 0,
    )
    kronecker = Matrix([[1, 1, 0, 0], [0, -1, 0, 0], [-1, 0, 1, 1], [0, -1, 0, -1]])
    yield Statement(
        "with Kronecker products it is the printed matrix, which is nonsingular",
        equal(dixon_function(Problem.from_sympy([A, B], (x, y))).matrix, kronecker) and kronecker.det() != 0,
    )
