"""The test for curves, where the null space of the pencil confines them to coordinate planes."""

import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import text

import pmep_sym
from pmep_num import PmepWarning, Problem, solve

TERMS = st.dictionaries(st.tuples(*[st.integers(0, 2)] * 3), st.integers(1, 5), min_size=2, max_size=3)


@pytest.mark.filterwarnings("ignore::pmep_num.PositiveDimensionalWarning")
@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("x y; x z; x (x - 1) + y - z", True),
        ("x y - 1; x z; x^2 y z + y = 2", False),
        ("x y; x z; x^2 - x", True),
    ],
)
def test_curves_in_coordinate_planes(equations, expected):
    assert solve(text(equations)).positive_dimensional is expected


@settings(max_examples=25)
@given(st.lists(TERMS, min_size=3, max_size=3))
def test_the_exact_layer_agrees(equations):
    problem = Problem.from_terms(equations)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PmepWarning)
        assert solve(problem).positive_dimensional == pmep_sym.solve(problem).positive_dimensional
