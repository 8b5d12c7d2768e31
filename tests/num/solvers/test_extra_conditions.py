"""More conditions than variables, in both layers."""

import numpy as np
import pytest
import scipy.sparse
import sympy
from fuzz_overdetermined import judge
from hypothesis import given, settings
from hypothesis import strategies as st
from support import distance, has_digits, worst_residual

import pmep_sym
from pmep_num import (
    NearlySingularWarning,
    PositiveDimensionalWarning,
    Problem,
    Solutions,
    TooLargeError,
    cli,
    solve,
    sweep,
)

BOTH = pytest.mark.parametrize("solver", [solve, pmep_sym.solve])


def posed(text):
    return Problem.from_text(text, overdetermined=True)


def in_floats(last):
    equations = [{(2, 0): 1.0, (0, 2): 1.0, (0, 0): -13.0}, {(1, 1): 1.0, (0, 0): -6.0}]
    return Problem.from_terms([*equations, {(1, 0): 0.1, (0, 1): -0.1, (0, 0): -last}], overdetermined=True)


@BOTH
@pytest.mark.parametrize(
    "text, points, multiplicities",
    [
        ("x^2 + y^2 = 13; x y = 6; x - y = 1", [[-2, -3], [3, 2]], [1, 1]),
        ("x^2 + y^2 = 13; x y = 6; x - y = 1.000001", [], []),
        ("x^2 + y^2 = 13; x y = 6; x - y = 1 + 10^-80", [], []),
        ("(x - 1)^2; (x - 1) y; y^2", [[1, 0]], [3]),
        ("(x - 1)^2; y - 2; y - 2 + 10^-40 (x - 1)", [[1, 2]], [1]),
        ("x^3 - x^2; x^4 - x^2", [[0], [1]], [2, 1]),
        ("(x - 1) (y - 1); (x - 1) (y - 2); (x - 2) (y - 1); x + y = 2", [[1, 1]], [1]),
        ("[x - 1, 0; 0, x - 1]; [x - 1, 1; 0, y]; [y - 2, x; 0, y - 2]", [[1, 2]], [2]),
        ("x = 1; 0 y; y = 2", [[1, 2]], [1]),
        ("x (x - 1) / x; x^2 = x", [[1]], [1]),
    ],
)
def test_exact_data(solver, text, points, multiplicities):
    found = solver(posed(text))
    assert distance(found, points) < 1e-12 and list(found.multiplicities) == multiplicities
    assert not found.singular_equations and (not points or worst_residual(posed(text), found) < 1e-13)


@BOTH
def test_a_curve_and_a_point(solver):
    with pytest.warns(PositiveDimensionalWarning):
        found = solver(posed("(x + y) (x - 1); (x + y) (y - 2); (x + y) (x y - 2)"))
    assert distance(found, [[1, 2]]) < 1e-12


@BOTH
def test_algebraic_coefficients(solver):
    x = sympy.Symbol("x")
    found = solver(Problem.from_sympy([x**4 - 4, x - sympy.sqrt(2)], overdetermined=True))
    assert distance(found, [[2**0.5]]) < 1e-14


def test_digits_and_files(tmp_path):
    solve(posed("x^2 = 2; y^2 = 8; x y = 4"), digits=50).save(tmp_path / "s.json")
    found, root = Solutions.load(tmp_path / "s.json"), sympy.sqrt(2)
    assert has_digits(found.values, [-root, -2 * root, root, 2 * root], 50) and len(found.vectors) == 3


def test_floats_are_decided_within_their_uncertainty():
    nearly = in_floats(0.3 - 0.2)
    assert distance(solve(nearly), [[3, 2], [-2, -3]]) < 1e-14
    assert not len(solve(nearly, uncertainty=0)) and not len(solve(in_floats(0.1000001)))
    assert distance(solve(in_floats(0.1000001), uncertainty=1e-5), [[3, 2], [-2, -3]]) < 1e-5
    with pytest.warns(NearlySingularWarning, match="have 0 solution.*but 2"):
        solve(nearly, digits=30)


@pytest.mark.parametrize("shapes", [[(12, 8)], [(6, 6)] * 3, [(5, 4), (3, 3), (1, 1)]])
def test_a_point_planted_in_computed_matrices(shapes):
    rng, point, equations = np.random.default_rng(0), np.array([0.7, -1.3]), []
    for shape in shapes:
        a, b, c = rng.standard_normal((3, *shape))
        v = np.linalg.qr(rng.standard_normal((shape[1], 1)))[0]
        equations.append({(0, 0): a - (a + point[0] * b + point[1] * c) @ v @ v.T, (1, 0): b, (0, 1): c})
    problem = Problem.from_terms(equations, overdetermined=True)
    assert distance(found := solve(problem), [point]) < 1e-13 and worst_residual(problem, found) < 1e-14


def test_a_large_problem_is_refused_before_it_is_made_dense():
    tall = scipy.sparse.eye_array(100_005, 100_000)
    problem = Problem.from_terms([{(0, 0): tall, (1, 0): tall, (0, 1): tall}], overdetermined=True)
    with pytest.raises(TooLargeError, match=r"order 5000050000 .*max_memory\)$"):
        solve(problem)


def test_a_sweep_and_the_command(tmp_path, capsys):
    swept = sweep(lambda p: posed(f"x^2 = 4; x = {p}"), [1, 2], checkpoint=tmp_path)
    assert [len(found) for found in swept] == [0, 1]
    for flags in [], ["--exact"]:
        assert cli.main(["solve", "x^2 + y^2 = 13; x y = 6; x - y = 1", "--overdetermined", *flags]) == 0
        assert capsys.readouterr().out.startswith("2 solutions")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(["tall", "extra"]), st.integers(0, 120))
def test_the_layers_agree(kind, seed):
    assert judge(kind, seed)[1] == "right"


@pytest.mark.parametrize("seed", [185, 279])
def test_rounded_equations_whose_terms_all_vanish_at_a_solution(seed):
    assert judge("extra", seed, is_rotated=True)[1] == "right"
