"""Tall matrices and extra equations."""

import math
from itertools import product

import numpy as np
import pytest
from support import distance, events, sources, worst_residual

from pmep_core.events import BoundMet, Confirmed
from pmep_num import PositiveDimensionalWarning, Problem, ProblemError, Solutions, gallery, solve


def posed(text, **options):
    return Problem.from_text(text, overdetermined=True, **options)


def dense(shapes, count, degree, seed=0, basis="monomial", unit=1):
    rng = np.random.default_rng(seed)
    exponents = [e for e in product(range(degree + 1), repeat=count) if sum(e) <= degree]
    equations = [
        {e: rng.standard_normal(shape) + unit * rng.standard_normal(shape) for e in exponents}
        for shape in shapes
    ]
    return Problem.from_terms(equations, basis=basis, overdetermined=True)


@pytest.mark.parametrize("options", [{}, {"unit": 1j}, {"basis": "chebyshev"}])
@pytest.mark.parametrize(
    "size, count, degree", [(1, 2, 3), (6, 2, 1), (3, 2, 2), (3, 3, 1), (2, 3, 2), (3, 4, 1)]
)
def test_one_tall_matrix(size, count, degree, options):
    problem = dense([(size + count - 1, size)], count, degree, **options)
    found = solve(problem)
    assert len(found) == degree**count * math.comb(size + count - 1, count)
    assert events(found, BoundMet) and worst_residual(problem, found) < 1e-13


def test_a_tall_matrix_beside_a_square_one():
    problem = dense([(4, 3), (2, 2)], 3, 1)
    found = solve(problem, digits=30)
    assert len(found) == 6 * 2 and max(found.residuals) < 1e-30 and worst_residual(problem, found) < 1e-14


def test_the_pencil_has_the_order_of_the_count():
    assert events(solve(dense([(21, 20)], 2, 1)), Confirmed)[0].order == 210


def test_a_multiple_solution_with_two_null_vectors(tmp_path):
    solve(posed("[x - 1, 0; y - 2, x - 1; 0, y - 2]")).save(tmp_path / "s.json")
    found = Solutions.load(tmp_path / "s.json")
    assert distance(found, [[1, 2]]) < 1e-12 and list(found.multiplicities) == [3]
    assert found.null_spaces(0)[0].shape == (2, 2)


def test_a_curve_beside_a_point():
    with pytest.warns(PositiveDimensionalWarning):
        found = solve(posed("[x + y, 0; 0, x - 1; 0, y - 2]"))
    assert distance(found, [[1, 2]]) < 1e-12


def test_arma():
    samples = np.array([2.4, 1.0, 1.2, -0.7, -0.8, -2.3])

    def misfit(alpha, gamma):
        r = samples[1:] + alpha * samples[:-1]
        return r @ np.linalg.solve((1 + gamma**2) * np.eye(5) + gamma * (np.eye(5, k=1) + np.eye(5, k=-1)), r)

    found = solve(gallery.arma(samples))
    assert sorted(set(found.multiplicities)) == [1, 5]
    grid = np.linspace(-1, 1, 41)
    assert min(misfit(*x) for x in found.real().values.real) <= min(misfit(a, g) for a in grid for g in grid)
    for x, step in product(found.real().values.real, 1e-5 * np.eye(2)):
        assert abs(misfit(*(x + step)) - misfit(*(x - step))) < 1e-10


def test_the_published_arma_example():
    found = solve(gallery.arma())
    assert np.bincount(found.multiplicities).tolist() == [0, 37, 0, 0, 0, 22] and len(found.real()) == 3
    assert abs(found.values - [-0.5233581382, 0.0476191521]).max(axis=1).min() < 1e-10


def test_the_hidden_variable_method_refuses():
    with pytest.raises(ProblemError, match="hidden.* overdetermined"):
        solve(Problem.from_text("x = 1; x^2 = 1", overdetermined=True), method="hidden")


@pytest.mark.parametrize("shape", [(4, 3), (5, 3)])
def test_paths_find_the_solutions_of_a_tall_matrix_alone(shape):
    rows = np.random.default_rng(0).normal(size=(shape[0] - shape[1] + 2, *shape))
    problem = Problem.from_mep([rows], overdetermined=True)
    found = solve(problem, method="homotopy")
    assert sources(found) == ["homotopy"] and distance(found, solve(problem)) < 1e-10
