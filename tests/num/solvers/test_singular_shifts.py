"""Exactly singular sparse matrices, and the state that threads leave behind."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from singular_shifts import judge, pencil, with_stored_zeros

from pmep_num import PositiveDimensionalWarning, Problem, follow, solve_near, sweep


@pytest.mark.parametrize("size", [101, 201])
@pytest.mark.parametrize("parameters", [[0, 0.5, 1], [-1, 0, 1]], ids=["from 0", "through 0"])
def test_a_sparse_branch_is_followed_where_its_matrix_is_exactly_singular(size, parameters):
    k, m = map(with_stored_zeros, pencil("free ends", size, np.random.default_rng(0)))
    branches = follow(lambda p: Problem.from_terms([{0: k + p * m, 1: -m}]), parameters, [parameters[:1]])
    assert np.allclose(branches["x"][:, 0], parameters)


@pytest.mark.parametrize("kind, size", [("a zero row", 60), ("all zero", 401)])
def test_an_equation_that_is_singular_everywhere_is_named(kind, size):
    k, m = map(with_stored_zeros, pencil(kind, size, np.random.default_rng(0)))
    problem = Problem.from_terms([{(0, 0): k, (1, 0): m}, {(0, 0): k + np.eye(size), (0, 1): np.eye(size)}])
    with pytest.warns(PositiveDimensionalWarning, match="equation 1 is singular everywhere"):
        assert solve_near(problem, {"x": 0}).singular_equations == (1,)


def test_sparse_and_dense_input_agree():
    assert {judge(seed)[1] for seed in range(12)} == {"right"}


def test_a_threaded_sweep_leaves_the_filters_of_warnings_alone():
    k, before = np.diag(np.arange(410.0)), list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        result = sweep(
            lambda p: Problem.from_terms([{0: k, 1: -p * np.eye(410)}]), [1, 2, 4], pool, target=1.0
        )
    assert warnings.filters == before and np.allclose([found["x"][0] for found in result], 1)
