"""Constructors, exact coefficients and bad input."""

import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.sparse
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import evaluate

from pmep_core import Problem, ProblemError, TooLargeError, gallery
from pmep_core.scalars import exact, format_number, gaussian, parse_number

x, y = sympy.symbols("x y")
A, B = [[1, 2], [0, 3]], [[0, 1], [4, 0]]
LINE = {(1, 0): 1, (0, 1): -1}


@pytest.mark.parametrize(
    "kind",
    [
        list,
        np.array,
        np.float32,
        np.complex128,
        scipy.sparse.csr_matrix,
        scipy.sparse.coo_array,
        mpmath.matrix,
        sympy.Matrix,
    ],
)
def test_every_kind_of_matrix_gives_the_same_problem(kind):
    assert Problem.from_terms([{(1,): kind(A), (0,): kind(B)}]) == Problem.from_text("[x, 2x + 1; 4, 3x]")


def test_the_constructors_agree():
    problem = Problem.from_terms([{(0, 0): A, (1, 0): B}, {(0, 0): 5, (1, 0): -1, (0, 1): 2}])
    first, second = np.zeros((2, 2, 2, 1)), np.array([[5, 2], [-1, 0]]).reshape(1, 1, 2, 2)
    first[:, :, 0, 0], first[:, :, 1, 0] = A, B
    assert Problem.from_arrays([first, second]) == problem
    assert Problem.from_mep([[A, -np.array(B), np.zeros((2, 2))], [5, 1, -2]]) == problem
    assert Problem.from_sympy([sympy.Matrix(A) + x * sympy.Matrix(B), 5 - x + 2 * y], (x, y)) == problem
    assert Problem.from_sympy(problem.to_sympy()) == problem
    assert (problem.sizes, problem.degrees, problem.variables, problem.is_real) == (
        (2, 1),
        (1, 1),
        ("x", "y"),
        True,
    )


@pytest.mark.parametrize(
    ("given", "value"),
    [
        ("0.1", sympy.Rational(1, 10)),
        (Decimal("0.1"), sympy.Rational(1, 10)),
        (0.1, sympy.Rational(3602879701896397, 2**55)),
        ("1/2-3/4j", sympy.S.Half - 3 * sympy.I / 4),
        ("−2.5e-400", -sympy.Rational(25, 10**401)),
        (2**53 + 1, 2**53 + 1),
        (np.int64(2**53 + 1), 2**53 + 1),
        (mpmath.ldexp(3, -2000), sympy.Rational(3, 2**2000)),
        (sympy.sqrt(2), sympy.sqrt(2)),
    ],
)
def test_coefficients_are_never_rounded(given, value):
    problem = Problem.from_terms([{0: [[given, 0.5], [0, 1]], 1: np.eye(2)}])
    assert problem.to_sympy()[0][0, 0] == x + value


@given(st.fractions(), st.fractions())
def test_a_written_number_reads_back(real, imag):
    assert parse_number(format_number(gaussian(real, imag))) == gaussian(real, imag)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_is_its_binary_value(value):
    assert exact(value) == exact(mpmath.mpf(value)) == Fraction(value)


def test_a_problem_cannot_be_changed():
    matrix = np.eye(2)
    problem = Problem.from_terms([{1: matrix}])
    matrix[0, 0] = 7
    assert problem.equations[0][1,][0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        problem.equations[0][1,][0, 0] = 7
    with pytest.raises(TypeError):
        problem.equations[0][2,] = matrix
    with pytest.raises(AttributeError):
        problem.basis = "chebyshev"
    assert {problem, pickle.loads(pickle.dumps(problem))} == {problem}


@given(seed=st.integers(0, 1000), degrees=st.tuples(st.integers(0, 5), st.integers(0, 3)))
def test_a_change_of_basis_keeps_the_polynomials(seed, degrees):
    problem = gallery.random_problem((2, 1), degrees, real=False, seed=seed)
    converted = problem.in_basis("chebyshev")
    assert converted.basis == "chebyshev" and converted.in_basis("monomial") == problem
    for (mine, _), (theirs, _) in zip(*(evaluate(p, (0.3, 1j)) for p in (problem, converted)), strict=True):
        assert np.allclose(mine, theirs)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({(1, 0): [[1, 2]]}, r"term \(1, 0\).*square"),
        ({(1, 0): [[1, 2], [3]]}, r"term \(1, 0\).*row 2"),
        ({(1, 0): A, (0, 1): 1}, r"term \(0, 1\).*1 x 1.*2 x 2"),
        ({(1, 0): [[1, np.nan], [0, 1]]}, r"term \(1, 0\).*entry \(1, 2\).*NaN"),
        ({(1, 0): np.full((1, 1), np.inf)}, r"term \(1, 0\).*infinite"),
        ({(1, 0): mpmath.inf}, r"term \(1, 0\).*infinite"),
        ({(1, 0): sympy.zoo}, r"term \(1, 0\).*infinite"),
        ({(1, 0): "one"}, r"term \(1, 0\).*'one'"),
        ({(1, 0): None}, r"term \(1, 0\).*not a number"),
        ({(-1, 0): 1}, r"term \(-1, 0\).*exponent -1"),
        ({(0.5, 0): 1}, r"term \(0.5, 0\).*exponent 0.5"),
        ({(1, 0, 0): 1}, r"term \(1, 0, 0\).*3 exponent"),
        ({}, "no terms"),
    ],
)
def test_a_bad_term_is_named(terms, message):
    with pytest.raises(ProblemError, match=f"equation 2.*{message}"):
        Problem.from_terms([LINE, terms])


@pytest.mark.parametrize("term", [sympy.sin(x) / x, sympy.sqrt(x), sympy.sin(y), 2**x, sympy.conjugate(x)])
def test_an_expression_that_is_not_polynomial(term):
    with pytest.raises(ProblemError, match="equation 2.*polynomial"):
        Problem.from_sympy([x - y, x + term], (x, y))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Problem.from_terms([]), "at least one equation"),
        (lambda: Problem.from_terms([LINE, LINE], "x y z"), "2 equation.*3 variable"),
        (lambda: Problem.from_sympy([x + y], (x, y)), "1 equation.*2 variable"),
        (lambda: Problem.from_terms([LINE, LINE], "x x"), "used twice"),
        (lambda: Problem.from_terms([LINE, LINE], basis="legendre"), "'legendre'"),
        (lambda: Problem.from_terms(LINE), "must be a list"),
        (lambda: Problem.from_arrays([np.ones((2, 2, 2))] * 2), r"equation 1.*shape \(2, 2, 2\)"),
        (lambda: Problem.from_mep([[A, A, A], [A, A]]), "equation 2 has 2 matrices"),
    ],
)
def test_a_bad_structure_is_named(call, message):
    with pytest.raises(ProblemError, match=message):
        call()


def test_a_huge_sparse_matrix_is_not_made_dense():
    problem = Problem.from_terms([{1: scipy.sparse.coo_array((10**6, 10**6))}])
    with pytest.raises(TooLargeError, match="order 1000000"):
        problem.equations[0][(0,)]
