"""Eliminants, against formulas that are known otherwise."""

import warnings

import pytest
import sympy
from eliminants import bicubic_patch, singular_quadratics, tetrahedron
from fuzz import sparse_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from support import distance, doubles, text

import pmep_num
from pmep_num import cli
from pmep_sym import (
    PositiveDimensionalWarning,
    Problem,
    ProblemError,
    TooLargeError,
    eliminant,
    elimination,
    generic_problem,
    solve,
)

a, b, c, d, e, f, V, s, t, x, y, z = sympy.symbols("a b c d e f V s t x y z")


def is_multiple(found, expected):
    return sympy.cancel(sympy.expand(found) / sympy.expand(expected), extension=True).is_number


@pytest.mark.parametrize(
    "equations, expected",
    [
        ("x^2 + y^2 = a; x y = b", x**4 - a * x**2 + b**2),
        ("(a + 1) (x - a)^2 (x - 1) = 0", (x - a) * (x - 1)),
        ("x y = 1; x y + x = 1 + a x^2", a * x - 1),
        ("y = a; x / b + 1 / y = 1", a * x - a * b + b),
        ("(x - a) (x - 1) / (x - 1); y = b", x - a),
        ("x y = a; x y = b", 1),
        ("x y = 0; y (y - a) + x (x - b) = 0", x * (x - b)),
        ("x = a + i y; y = b", x - a - sympy.I * b),
        ("x^2 = 2 a^2; x y - sqrt(2) a y + (x + sqrt(2) a) = 0", x + sympy.sqrt(2) * a),
        ("[x, a; 1, y]; [y - b, 0; x, 1]", b * x - a),
    ],
)
def test_known_eliminants(equations, expected):
    assert is_multiple(eliminant(text(f"parameters: a, b\n{equations}"), "x"), expected)


def test_a_curve_is_left_out_with_a_warning():
    problem = text("parameters: a, b\n(x - y) (x - a); (x - y) (y - b)")
    with pytest.warns(PositiveDimensionalWarning):
        assert eliminant(problem, x) == x - a


def test_a_factor_that_no_minor_has_is_an_error(monkeypatch):
    honest = elimination.irreducible_factors
    monkeypatch.setattr(
        elimination, "irreducible_factors", lambda p: [q for q in honest(p) if len(q[0]) != 2]
    )
    with pytest.raises(ProblemError, match="1 value.* of x are roots of no factor"):
        eliminant(text("parameters: a\n(x - a) (x^2 + x + a); y = x"), x)


def test_a_factor_that_the_first_minor_loses_comes_from_the_second(monkeypatch):
    honest = elimination.dixon_matrix
    monkeypatch.setattr(elimination, "dixon_matrix", lambda eqs, *rest: honest(eqs, *rest) * (len(eqs) > 2))
    assert eliminant(text("parameters: a, b\nx^2 + y^2 = a; x y = b"), x) == x**4 - a * x**2 + b**2


def test_the_tetrahedron_gives_the_cayley_menger_determinant():
    squares = sympy.Matrix([[0, a, b, d], [a, 0, c, e], [b, c, 0, f], [d, e, f, 0]]).applyfunc(lambda v: v**2)
    bordered = sympy.ones(5) - sympy.diag(1, sympy.ones(4) - squares)
    assert is_multiple(eliminant(tetrahedron(), V), 288 * V**2 - bordered.det())


def test_a_patch_lies_on_its_implicit_surface():
    surface = sympy.Poly(eliminant(problem := bicubic_patch(), z), x, y, z)
    point = [(m[0] + v).subs({s: 2, t: -3}) for m, v in zip(problem.to_sympy(), (x, y, z), strict=True)]
    assert surface.total_degree() == 18 and surface(*point) == 0


def test_singular_leading_matrices():
    found = sympy.Poly(eliminant(problem := singular_quadratics(), y).xreplace({a: 2, b: -3}))
    numeric = pmep_num.solve(Problem.from_sympy([m.subs({a: 2, b: -3}) for m in problem.to_sympy()]))
    assert distance(numeric["y"], found.nroots(30, 200)) < 1e-9


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 300))
def test_a_value_for_the_symbol_gives_that_problems_solutions(seed):
    *others, last = (problem := sparse_problem(seed)).to_sympy()
    matrices, value = [*others, last + a * sympy.eye(last.rows)], sympy.Rational(1009, 317)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PositiveDimensionalWarning)
        found = eliminant(Problem.from_sympy(matrices, problem.variables), x)
        exact = solve(Problem.from_sympy([m.subs(a, value) for m in matrices], problem.variables))
    expected = solve(Problem.from_sympy([found.subs(a, value)], x))
    assert set(expected.multiplicities) <= {1} and distance(expected, doubles(list(set(exact["x"])))) < 1e-20


def test_refusals():
    problem = text("parameters: a, b\nx^3 + a y^3 + x y = 1; x^2 y + b y^2 + x = a")
    with pytest.raises(ProblemError, match="symbol a.*eliminant"):
        solve(problem)
    with pytest.raises(ProblemError, match="keep='a' is not one of the variables x, y"):
        eliminant(problem, "a")
    with pytest.raises(TooLargeError, match="max_work=10"):
        eliminant(problem, x, max_work=10)
    with pytest.raises(TooLargeError, match="max_work"):
        eliminant(generic_problem((2, 2), 2), x)
    with pytest.raises(TooLargeError, match="289 solutions"):
        eliminant(text("parameters: a\nx^17 + y = a; y^17 + x = 1"), x)


def test_parameters_in_text(tmp_path):
    problem = text("Parameters: a b\nax + by = 1\na = x^2/b")
    assert problem == Problem.from_sympy([a * x + b * y - 1, a - x**2 / b], (x, y))
    problem.save(tmp_path / "p.json")
    assert Problem.load(tmp_path / "p.json") == problem
    with pytest.raises(ProblemError, match="line 2.*'x' is a parameter, and a variable"):
        text("variables: x\nparameters: x\nx = 1")


@pytest.mark.parametrize("keep", [["x"], ["--keep", "x"]])
def test_the_command(keep, capsys):
    assert cli.main(["eliminate", "variables: x, y; parameters: a; x^2 + y^2 = a; y = 1", *keep]) == 0
    assert sympy.sympify(capsys.readouterr().out) == x**2 + 1 - a
