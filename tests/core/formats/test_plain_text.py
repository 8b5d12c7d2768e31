"""Equations as people type them."""

from contextlib import suppress

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import text

from pmep_core import Problem, ProblemError, TooLargeError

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
        ("1/x", "polynomial|divi"),
        ("x/0", "zero"),
        ("x^-1", "exponent"),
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
    *"xyi+-*/^=()[],;: \n#.",
    "**",
    "2",
    "0",
    "1.5",
    "1e3",
    "xy",
    "A",
    "A = ",
    "variables:",
    "²",
    "−",
    "...",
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
