"""The exact `polyeig` and `critical_points`, and eliminants of the other kinds of problem."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import distance, text

import pmep_num
from pmep_sym import TooLargeError, critical_points, eliminant, polyeig

a, x, y = sympy.symbols("a x y")


def coefficients_of(matrix):
    entries = sympy.Matrix(matrix).expand()
    return [entries.applyfunc(lambda entry, k=k: entry.coeff(x, k)) for k in range(8)]


@settings(max_examples=15)
@given(
    st.integers(0, 10**6), st.integers(0, 2), st.integers(0, 2), st.sampled_from([1, sympy.sqrt(2), sympy.I])
)
def test_a_planted_smith_form(seed, more_rows, more_columns, unit):
    rng = np.random.default_rng(seed)

    def unimodular(order):
        lower, upper = rng.integers(-2, 3, (2, order, order))
        return sympy.Matrix(np.tril(lower, -1) * x + np.eye(order, dtype=int)) * sympy.Matrix(
            np.triu(upper, 1) + np.eye(order, dtype=int)
        )

    smith = sympy.diag(x - unit, (x - unit) * (x + 3), sympy.zeros(more_rows, more_columns))
    matrix = unimodular(2 + more_rows) * smith * unimodular(2 + more_columns)
    found = polyeig(*coefficients_of(matrix))
    assert dict(zip(found["x"], found.multiplicities, strict=True)) == {-3: 1, unit: 2}
    for value, vector in zip(found["x"], found.vectors[0], strict=True):
        assert any(vector) and (matrix.subs(x, value) * sympy.Matrix(vector)).expand().is_zero_matrix


@pytest.mark.parametrize("basis", ["monomial", "chebyshev"])
def test_a_regular_polynomial_against_the_numeric_layer(basis):
    coefficients = np.random.default_rng(0).integers(-5, 6, (3, 4, 4))
    assert distance(pmep_num.polyeig(*coefficients, basis=basis), polyeig(*coefficients, basis=basis)) < 1e-11


def test_no_eigenvalues_and_too_many_minors():
    assert len(polyeig([[1, 0]], [[0, 1]])) == len(polyeig(0, 0)) == 0
    with pytest.raises(TooLargeError, match="minors"):
        polyeig(np.eye(30, 15, dtype=int), np.eye(30, 15, -1, dtype=int))


def test_critical_points_of_a_circle_and_a_line():
    found = critical_points(text("[x^2 + y^2 - 25, 0; 0, x - y + 1]", critical=True).equations[0])
    assert found.values.tolist() == [[-4, -3], [0, -5], [0, 5], [3, 4]]
    assert list(found.multiplicities) == [2, 1, 1, 2]


@pytest.mark.parametrize(
    "equations, flag, expected",
    [
        ("x^3 - 3 a x - y", "critical", y**2 - 4 * a**3),
        ("x^2 = a; y = x + 1; x y = a + x", "overdetermined", y**2 - 2 * y + 1 - a),
        ("x^2 = a; y = x + 1; x y = 7", "overdetermined", 1),
        ("[x, 0; 0, y - a; x - 1, y]", "overdetermined", y - a),
    ],
)
def test_eliminants(equations, flag, expected):
    assert sympy.expand(eliminant(text(f"parameters: a\n{equations}", **{flag: True}), "y") - expected) == 0
