"""Each step alone, chained by hand as the notebooks do."""

import numpy as np
import pytest
from support import distance, doubles

from pmep_num import gallery, operator_determinants, resultant, solve, steps


@pytest.mark.parametrize("digits", [None, 30])
@pytest.mark.parametrize("basis", ["monomial", "chebyshev"])
def test_the_papers_algorithm_by_hand(basis, digits):
    problem = gallery.random_problem((2, 1), 2, basis=basis)
    matrix = resultant(problem, digits=digits)
    y, vectors = steps.eigenpairs(matrix)
    points = np.column_stack([steps.coordinates(matrix, vectors)["x"], y])
    assert distance(points[steps.residuals(problem, points) < 1e-10], solve(problem)) < 1e-9


def test_projection_keeps_the_eigenvalues_of_a_singular_resultant():
    projected = steps.project(resultant(gallery.singular_example()))
    assert projected.shape[1:] == (5, 5)
    ranks = [
        np.linalg.matrix_rank(np.polynomial.polynomial.polyval(y, projected), 1e-12) for y in (1j, -1j, 0.7)
    ]
    assert ranks == [4, 4, 5]


def test_residuals_tell_solutions_from_other_points():
    near, far = steps.residuals(gallery.singular_example(), [[1j, -1j], [1, 0]])
    assert near < 1e-15 and far > 1e-2


@pytest.mark.parametrize("basis", ["monomial", "chebyshev"])
def test_rotation(basis):
    problem, rotation = (
        gallery.random_problem((2, 1), 2, total_degree=True, basis=basis),
        [[0.6, -0.8], [0.8, 0.6]],
    )
    assert (
        distance(solve(steps.rotate(problem, rotation)).values @ np.transpose(rotation), solve(problem))
        < 1e-9
    )


@pytest.mark.parametrize("digits", [None, 30])
def test_the_default_algorithm_by_hand(digits):
    problem = gallery.random_problem((2, 2), (2, 1), real=False)
    pencil, found = steps.linear_form_pencil(problem, digits=digits), solve(problem)
    assert distance(steps.joint_eigenvalues(pencil.matrices, digits=digits), found) < 1e-9
    first, *others = doubles(pencil.matrices)
    x, v = found.values[0], np.kron(*(block[0] for block in found.vectors))
    z = np.kron(np.prod(x**pencil.columns, axis=1), v)
    assert all(np.allclose(matrix @ z, value * first @ z) for matrix, value in zip(others, x, strict=True))


def test_the_pencil_of_a_linear_problem_is_its_operator_determinants():
    problem = gallery.random_problem((2, 3, 2), 1, total_degree=True)
    assert np.allclose(steps.linear_form_pencil(problem).matrices, -np.array(operator_determinants(problem)))


@pytest.mark.parametrize(
    "call", [lambda: steps.block_determinant([[1, 2]]), lambda: steps.companion([np.eye(2)])]
)
def test_bad_shapes(call):
    with pytest.raises(ValueError, match="needs"):
        call()
