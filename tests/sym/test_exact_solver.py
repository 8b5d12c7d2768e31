"""Exact coordinates, null vectors and coefficient fields."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import doubles, text, worst_residual
from sympy import I, Matrix, Rational, sqrt

from pmep_sym import (
    IsolatedRoot,
    Problem,
    ProblemError,
    TooLargeError,
    dixon_function,
    gallery,
    generic_problem,
    resultant,
    solve,
    steps,
)

x, y, a, s, t = sympy.symbols("x y a s t")


@pytest.mark.parametrize(
    ("equations", "rows"),
    [
        ([x**2 - 2, x * y - 1], [[-sqrt(2), -sqrt(2) / 2], [sqrt(2), sqrt(2) / 2]]),
        ([x - I / 3, y - x**2], [[I / 3, Rational(-1, 9)]]),
        ([x - sqrt(2), y - x * sqrt(3)], [[sqrt(2), sqrt(6)]]),
        ([(x - sqrt(2)) ** 2, y + x], [[sqrt(2), -sqrt(2)]]),
        ([x - 0.1, y], [[Rational(3602879701896397, 2**55), 0]]),
    ],
)
def test_short_radicals(equations, rows):
    assert solve(Problem.from_sympy(equations, (x, y))).values.tolist() == rows


def test_other_roots_evaluate_to_any_precision():
    found = solve(text("x^5 - x - 1"))
    assert all(isinstance(root, IsolatedRoot) for root in found["x"]) and len(found.real()) == 1
    assert all(
        abs(sympy.expand(z**5 - z - 1)) < Rational(1, 10**490)
        for z in (root.evalf(500) for root in found["x"])
    )
    assert len(set(found["x"])) == 5


def test_roots_closer_than_any_double_are_told_apart():
    assert solve(text("(x - 1)(x - 1 - 1e-60)")).values.ravel().tolist() == [1, 1 + Rational(1, 10**60)]


@pytest.mark.parametrize("problem", [gallery.running_example(), text("[x - 1, 0; 0, x - 1]; [y, x; 2, y]")])
def test_null_vectors_are_exact(problem):
    found = solve(problem)
    for matrix, block in zip(problem.to_sympy(), found.vectors, strict=True):
        for point, vector in zip(found, map(Matrix, block), strict=True):
            product = matrix.subs(zip((x, y), point, strict=True)) * vector
            assert any(vector) and all(sympy.minimal_polynomial(entry, t) == t for entry in product)


@given(seed=st.integers(0, 1000))
@settings(max_examples=5)
def test_random_problems_are_solved_with_their_vectors(seed):
    problem = gallery.random_problem((2, 2), (2, 1), integers=True, total_degree=True, seed=seed)
    found = solve(problem)
    assert 0 < found.multiplicities.sum() <= 8 and worst_residual(problem, found) < 1e-13


def test_a_radical_that_sympy_cannot_form_is_still_solved():
    problem = text("x y + y = 2.999999; (2x y^2 + 1e-12)(2x y^2 - 1e-12)")
    assert len(found := solve(problem)) == 4 and worst_residual(problem, found) < 1e-14


def test_refusals():
    with pytest.raises(ProblemError, match="equation 1.*algebraic"):
        solve(Problem.from_sympy([x - sympy.pi]))
    with pytest.raises(TooLargeError, match="max_count=4"):
        solve(gallery.running_example(), max_count=4)


@pytest.mark.parametrize("constant", [a, 1 / a, sqrt(2), I / 3, sympy.pi, sqrt(2) * a + I])
def test_coefficients_from_any_field(constant):
    built = dixon_function(Problem.from_sympy([x**2 - constant, x * y - constant], (x, y)))
    assert sympy.expand(built.matrix[0, 0] - (s * t * y - constant * (s + t) + constant * y)) == 0
    assert built._repr_latex_().startswith("$")


def test_a_generic_problem_has_distinct_symbols():
    problem = generic_problem((2, 3), (2, 1))
    assert len(set().union(*(m.free_symbols for m in problem.to_sympy())) - {x, y}) == 6 * (4 + 9)
    assert steps.normal_rank(resultant(generic_problem((2, 1), (2, 1)))) == 4


def test_a_parameter_named_like_an_auxiliary_variable_stays_apart():
    matrix = resultant(Problem.from_sympy([x**2 - s, y - t * x], (x, y))).matrix
    assert np.allclose(doubles(matrix.subs({s: 4, t: 3, y: 6}) * Matrix([1, 2])), 0)
    assert matrix.free_symbols == {s, t, y}
