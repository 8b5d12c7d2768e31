"""Equations as people type them."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import text

from pmep_num import Problem, ProblemError, TooLargeError, gallery

x, y, I = *sympy.symbols("x y"), sympy.I  # noqa: E741
EXPECTED = Problem.from_sympy([sympy.Matrix([[x**2, 2 * x * y], [-1, y - I / 2]]), x - y / 10], (x, y))


@pytest.mark.parametrize(
    "typed",
    [
        "[x^2, 2x y; -1, y - i/2]\nx - y/10",
        "[x**2, 2*x*y; -1, y-0.5j]; x = 0.1y",
        "[[x^2, 2xy], [-1, y - .5i]]\n10x/10 == 1e-1 y",
        "[x^2 2*x*y\n -1 y-i/2]  % as in MATLAB\n\n# a comment\nx - y/10 = 0;",
        "[x², 2·x·y; −1, y − i/2]\r\nx − y/10\r\n",
        "P(x, y) = [1 0; 0 0] x^2 + [0 2; 0 0] x y + [0 0; 0 1] y +\n [0 0; -1 -i/2]\nline: x - y/10",
        "variables: x, y\nA = [1, 0; 0, 0]\nB = [0, 2x; 0, 1]\nA x^2 + B y = [0, 0; 1, i/2]\nx - y/10",
    ],
)
def test_ways_to_type_one_problem(typed):
    assert text(typed) == EXPECTED


@pytest.mark.parametrize(
    ("typed", "expression"),
    [
        ("-x^2", -(x**2)),
        ("x^2^3", x**8),
        ("2^-1 x", x / 2),
        ("1/2x", x / 2),
        ("(x + 1)(x - 1)", x**2 - 1),
        ("x - -1", x + 1),
        ("2e3x", 2000 * x),
    ],
)
def test_precedence(typed, expression):
    assert text(typed) == Problem.from_sympy([expression])


def test_names():
    assert text("x10 = 1; x2 = 2").variables == ("x2", "x10")
    problem = text("name: wing\nvariables: μ, i\nμ = i; i = 2")
    assert (problem.name, problem.variables, problem.is_real) == ("wing", ("μ", "i"), True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x + ", "missing"),
        ("1/[x, 1; 1, x]", "only a scalar can divide"),
        ("x/0", "zero"),
        ("2^x", "exponent"),
        ("x^0.5", "exponent"),
        ("sin(x)", "not polynomial"),
        ("x - nan", "not a finite"),
        ("x = 1,5", "decimal mark"),
        ("x = 1 = 2", "more than one"),
        ("(x + 1", "never closed"),
        ("x + 1]", "closes nothing"),
        ("[x, 1]", "square"),
        ("[x, 1; 2]", "row 2"),
        ("[x, 1; 2, 3] + 1", "2 x 2"),
        ("__import__('os')", "no meaning"),
    ],
)
def test_an_error_gives_the_line(line, message):
    with pytest.raises(ProblemError, match=f"line 3: .*({message})"):
        text(f"# first\nx = y\n{line}")


@pytest.mark.parametrize(
    ("typed", "message"), [("# nothing", "no equation"), ("x + y", "1 equation.*2 variable")]
)
def test_counts(typed, message):
    with pytest.raises(ProblemError, match=message):
        text(typed)


@pytest.mark.parametrize(
    "typed",
    [
        "(" * 1000 + "x" + ")" * 1000,
        "x" + "^2" * 1000,
        "x^1000000000",
        "9^9^9^9 x",
        "1e999999999 x",
        "(x + y + z + 1)^500; y; z",
        "x + " * 10**6,
    ],
    ids=lambda typed: typed[:12],
)
def test_limits(typed):
    with pytest.raises((ProblemError, TooLargeError), match="limit"):
        text(typed)


PIECES = [
    *"xyiI+-*/^=()[]{},;: \n#.²−",
    *[
        "**",
        "2",
        "0",
        "1.5",
        "1e3",
        "xy",
        "A",
        "A = ",
        "f1 = ",
        "variables:",
        "...",
        ":=",
        "==",
        ".^",
        ".*",
        "(1)",
    ],
    *["sqrt(", "det(", "eye(2)", "pi", "syms ", "solve(", "[x, 1; 1, y]", "1. ", "&&", "(*", "*)"],
]


@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.text(max_size=30))
@settings(max_examples=1500)
def test_any_text_gives_a_problem_or_a_clear_error(typed):
    with suppress(ProblemError, TooLargeError):
        problem = text(typed)
        assert len(problem.equations) == len(problem.variables) > 0


@given(
    st.recursive(
        st.sampled_from([x, y, I, sympy.Rational(-2, 3), sympy.Integer(5)]),
        lambda part: (
            st.builds(sympy.Add, part, part)
            | st.builds(sympy.Mul, part, part)
            | st.builds(pow, part, st.integers(2, 3))
        ),
        max_leaves=7,
    )
)
def test_printed_expressions_read_back(expression):
    typed = f"variables: x, y\n{str(expression).replace('I', 'i')}\ny"
    assert text(typed) == Problem.from_sympy([expression, y], (x, y))


CIRCLE = text("x^2 + y^2 - 5; x y - 2")
PASTED = [
    "x^2 + y^2 = 5   (1)\nx y = 2   (2)",
    "x^2 + y^2 = 5,  (3.7)\nx y = 2.  (3.8)",
    "1. x^2 + y^2 = 5\n2. x y = 2",
    "1) x^2 + y^2 = 5\n2) x y = 2",
    "(1) x^2 + y^2 = 5\n(2) x y = 2",
    "Equation 1: x^2 + y^2 = 5\nEquation 2: x y = 2",
    "x^2 + y^2 = 5, x y = 2",
    "x^2+y^2=5,1*x*y=2",
    "{x^2 + y^2 == 5,\n x y == 2} (* two (nested) remarks *)",
    "NSolve[x^2 + y^2 == 5 && x y == 2, {x, y}]",
    "eqs = {x^2 + y^2 == 5., x*y == 0.2*^1}; Solve[eqs, {x, y}]",
    "clear all; clc\nsyms x y z real\neq1 = x.^2 + y.^2 == 5;\neq2 = x.*y == 2;\n"
    "S = solve([eq1, eq2], [x y]);",
    "syms x y\n[a, b] = vpasolve(x^2 + y^2 == 5, x*y == 2, x, y)",
    "[x^2 + y^2 == 5; x*y == 2]",
    "F = [x^2 + y^2 - 5;\n x*y - 2];",
    "restart: with(LinearAlgebra):\na := 5: f := x^2 + y^2 = a: g := x*y = 2:\nsolve({f, g}, {x, y});",
    "f1 = x^2 + y^2 - 5\nf2 = x*y - 2",
    "2\n x**2 + y**2\n - 5;\n x*y\n - 2;\n\nTITLE : a circle & a hyperbola",
    "2 2\nx^2 + y^2 - 5\nx y - 2",
]


@pytest.mark.parametrize("typed", PASTED)
def test_what_is_pasted_from_other_programs(typed):
    assert text(typed) == CIRCLE


@pytest.mark.parametrize(
    "typed", ["x(1)^2 + x(2)^2 = 5; x(1) x(2) = 2", "F(1) = x[1]^2 + x[2]^2 - 5; F(2) = x[1] x[2] - 2"]
)
def test_indexed_variables(typed):
    assert text(typed) == Problem.from_terms(CIRCLE.equations, "x1 x2")


@pytest.mark.parametrize(
    "typed",
    [
        "det([2 1; 1 2] - x*eye(2)) = 0",
        "A = {{2, 1}, {1, 2}}\nDet[A - x IdentityMatrix[2]] == 0",
        "A := Matrix([[2, 1], [1, 2]]): Determinant(A - x*eye(2));",
        "A = [1 1; 0 1]; B = [1 -1; 1 2]; A B^0 A^0 + [1 0; 1 1] - x.*eye(2)",
    ],
)
def test_matrices_from_other_programs(typed):
    assert text(typed) == text("[2 - x, 1; 1, 2 - x]")


@pytest.mark.parametrize(
    ("typed", "expression"),
    [
        ("sqrt(2) x - pi", sympy.sqrt(2) * x - sympy.pi),
        ("Sqrt[8] x/Pi - 2^(1/3) I", sympy.sqrt(8) * x / sympy.pi - sympy.cbrt(2) * I),
        ("(sqrt(2) + 1)(sqrt(2) - 1) x^2 - x^2 + x - cos(pi/3)", x - sympy.S.Half),
        ("5(x + 1)", 5 * x + 5),
        ("(x + 1)(2)", 2 * x + 2),
        ("1. - x", 1 - x),
    ],
)
def test_exact_constants_and_plain_products(typed, expression):
    assert text(typed) == Problem.from_sympy([expression])


@pytest.mark.parametrize(
    ("typed", "variables"),
    [("x\nx y + y = 1", "xy"), ("x = 1; y = 2; f = x y", "fxy"), ("mu; x^2 = 1", ["mu", "x"])],
)
def test_short_equations_keep_their_meaning(typed, variables):
    assert text(typed).variables == tuple(variables)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("x + y = 3\nx y = 2   (7)", r"line 2: '\(7\)' could be an equation's number"),
        ("x + y = 3\n2. x y = 2", "line 2: '2.' could be an equation's number"),
        ("x + y = 3 (1)\nx y = 2 (5)", "line 1: .* number"),
        ("Problem\nx + y = 3\nx y = 2", "line 1: 'Problem' is no equation"),
        ("Example-2\nx + y = 3\nx y = 2", "line 1: 'Example-2' is no equation"),
        ("x + y = 3\nx y = 2\ndisp(x)", r"line 3: 'disp\(x\)' is no equation"),
        ("basis: chebyshev\nx^2 = 1", "line 1: 'basis: chebyshev' is no equation, nor a directive"),
        ("x(2) + x = 3", r"line 1: x\(2\) could be a variable or a product; write x2 or 2\*x"),
        ("x(3)^2 = 4", "could be a variable or a product"),
        ("3\nx + y + z = 1\nx = y", "line 1: this count of equations is 3, but 2 follow"),
        ("{x - 1,5, y}", "decimal mark"),
        ("det([x 1; 1 x]) = 3", r"det\(matrix\) = 0"),
        ("[x 1; 1 x] .* [1 2; 3 4]", "entry by entry"),
        ("[x 1; 1 x].^2", "entry by entry"),
        ("[2 1; 1 2] - x I", r"eye\(n\)"),
        ("y = x^2 + 1", "counts must be equal"),
        ("a.b = 1", "no meaning"),
    ],
)
def test_what_could_be_misread_is_refused(typed, message):
    with pytest.raises(ProblemError, match=message):
        text(typed)


@given(
    st.sampled_from(PASTED),
    st.lists(st.tuples(st.integers(0, 90), st.integers(0, 3), st.sampled_from(["", *PIECES])), max_size=3),
)
@settings(max_examples=1000)
def test_a_mutated_text_gives_a_problem_or_a_clear_error(typed, edits):
    for place, length, piece in edits:
        typed = typed[:place] + piece + typed[place + length :]
    with suppress(ProblemError, TooLargeError):
        assert text(typed).variables


@given(
    st.integers(0, 1000),
    st.sampled_from(["{{{}, {}}}", "{} = 0  (1)\n{} = 0  (2)", "2\n{};\n{};", "f1 = {}\nf2 = {}"]),
)
@settings(max_examples=40)
def test_printed_problems_read_back_in_each_form(seed, form):
    problem = gallery.random_problem((1, 1), 2, integers=True, seed=seed)
    assert text(form.format(*(matrix[0, 0] for matrix in problem.to_sympy()))) == problem


def test_given_matrices_are_not_rounded():
    k, c, m = np.random.default_rng(0).standard_normal((3, 4, 4))
    given = {"K": k, "C": scipy.sparse.csr_array(c), "M": m, "rho": 0.1, "unused": "text"}
    assert text("K + xC + x^2 M", matrices=given) == Problem.from_terms([{0: k, 1: c, 2: m}])
    exact = np.frompyfunc(Fraction, 1, 1)
    expected = {0: exact(k) + exact(c) / 10, 1: -Fraction(0.1) * exact(m) @ exact(k)}
    assert text("K + 0.1 C = x rho M K", matrices=given) == Problem.from_terms([expected])


def test_large_matrices_stay_floats():
    k, m = np.random.default_rng(0).standard_normal((2, 400, 400))
    terms = text("K - 2 x M + x^2 (K + M)/3 + 2i x^3 eye(400)", matrices={"K": k, "M": m}).equations[0]
    assert np.array_equal(terms[(1,)], -2 * m) and np.array_equal(terms[(3,)], 2j * np.eye(400))
    assert terms[(2,)].dtype == float and abs(terms[(2,)] - (k + m) / 3).max() < 1e-15


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("K + x Mass", r"cannot be added.*given are \['K', 'i'"),
        ("K + i x K", "imaginary unit"),
        ("x bad", "bad: .*NaN"),
    ],
)
def test_a_fault_in_given_matrices_is_named(typed, message):
    with pytest.raises(ProblemError, match=message):
        text(typed, matrices={"K": np.eye(2), "i": 3, "bad": [[np.nan]]})
