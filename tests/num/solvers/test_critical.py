"""Critical points of eigencurves."""

import numpy as np
import pytest
import sympy
from fuzz_overdetermined import judge, rotated_terms
from hypothesis import given, settings
from hypothesis import strategies as st
from support import distance, events, has_digits, sources

from pmep_core.events import BoundMet
from pmep_num import (
    NearlySingularWarning,
    PositiveDimensionalWarning,
    Problem,
    ProblemError,
    critical_points,
    solve,
)

# The circle x² + y² = 25, crossed by the line y = x + 1.
CIRCLE_AND_LINE = {
    (0, 0): np.diag([-25, 1]),
    (2, 0): np.diag([1, 0]),
    (0, 2): np.diag([1, 0]),
    (1, 0): np.diag([0, 1]),
    (0, 1): np.diag([0, -1]),
}
POINTS = [[-4, -3], [0, -5], [0, 5], [3, 4]]


def test_zero_group_velocity():
    terms = {
        (2, 0): [[-1, 0.5, 0], [0.5, -2, 0.5], [0, 0.5, -3]],
        (1, 0): [[1, -0.25, 0], [-0.25, 2, -0.25], [0, -0.25, -3]],
        (0, 0): np.diag([-1, -2, -3]),
        (0, 1): [[2, 1, 0], [1, 3, 1], [0, 1, 4]],
    }
    found = critical_points(terms, "k mu")
    # From Plestenjak, arXiv 2411.07450.
    expected = [-0.2312197373, 0.1200999663, 0.1584790129, 0.3684223373, 0.6315720581]
    assert len(found) == 15 and abs(found.real()["k"] - expected).max() < 1e-10 and events(found, BoundMet)


@pytest.mark.parametrize("uncertainty", [None, 1e-14])
def test_turning_points_and_crossings(uncertainty):
    terms = rotated_terms(CIRCLE_AND_LINE, 0) if uncertainty else CIRCLE_AND_LINE
    found = critical_points(terms, uncertainty=uncertainty)
    assert distance(found, POINTS) < 1e-14 and list(found.multiplicities) == [2, 1, 1, 2]
    assert [found.null_spaces(row)[0].shape[1] for row in range(4)] == [2, 1, 1, 2]


def test_rounding_splits_a_crossing_with_a_warning():
    with pytest.warns(NearlySingularWarning):
        found = critical_points(rotated_terms(CIRCLE_AND_LINE, 0))
    assert distance(found.values[abs(found["x"]) < 10], [*POINTS, POINTS[0], POINTS[3]]) < 1e-13


def test_digits():
    found = critical_points(CIRCLE_AND_LINE | {(0, 0): np.diag([-2, 0])}, digits=50)
    assert has_digits(found.values, sympy.sympify("[-1, -1, 0, -sqrt(2), 0, sqrt(2), 1, 1]"), 50)


@pytest.mark.parametrize("unit", [1, 1j])
def test_double_eigenvalues(unit):
    a, b, c = np.random.default_rng(0).standard_normal((3, 8, 8))
    found = critical_points({(0, 0): a + unit * c, (0, 1): b, (1, 0): -np.eye(8)})
    assert len(found) == 8 * 7
    for x, y in found:
        assert abs(np.sort(abs(np.linalg.eigvals(a + unit * c + y * b) - x))[1]) < 1e-5 * (1 + abs(x))


@pytest.mark.parametrize("coupling", [0, 1])
def test_a_repeated_factor_is_a_curve(coupling):
    terms = {(0, 0): [[0, coupling, 0], [0, 0, 0], [0, 0, 3]], (0, 1): np.eye(3, dtype=int)}
    with pytest.warns(PositiveDimensionalWarning):
        found = critical_points(terms | {(1, 0): np.diag([1, 1, 0]), (2, 0): np.diag([0, 0, 1])})
    assert distance(found, [[0, -3]]) < 1e-14


@pytest.mark.parametrize(
    "arguments, options",
    [
        ([{(1, 0, 0): 1}], {}),
        ([{(1, 0): np.ones((3, 2))}], {}),
        ([{(1, 0): 1}, "x y z"], {}),
    ],
)
def test_bad_input(arguments, options):
    with pytest.raises(ProblemError, match="critical_points"):
        critical_points(*arguments, **options)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 300), st.booleans())
def test_against_the_exact_determinant(seed, is_rotated):
    assert judge("critical", seed, is_rotated=is_rotated)[1] == "right"


def test_two_clusters_that_share_a_value_of_the_linear_form():
    assert judge("critical", 6, is_rotated=True)[1] == "right"


@pytest.mark.parametrize("basis", ["monomial", "chebyshev"])
def test_paths_find_the_critical_points_alone(basis):
    terms = dict(
        zip([(0, 0), (1, 0), (2, 0), (0, 1)], np.random.default_rng(0).normal(size=(4, 4, 4)), strict=True)
    )
    found = solve(Problem.from_terms([terms], critical=True).in_basis(basis), method="homotopy")
    assert sources(found) == ["homotopy"] and distance(found, critical_points(terms)) < 1e-10
