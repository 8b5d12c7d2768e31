import numpy as np
import pytest
import scipy.linalg
import structures
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import distance, doubles, has_digits

from pmep_num import NearlySingularWarning, ProblemError, polyeig

A = np.array([[12, 28, 76, 220], [16, 32, 80, 224], [24, 40, 88, 232], [40, 56, 104, 248]])
B = np.array([[2, 4, 10, 28], [3, 5, 11, 29], [5, 7, 13, 31], [9, 11, 17, 35]])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [int, float, complex])
def test_the_singular_pencil_has_exactly_4_and_8(kind, seed):
    found = polyeig(A.astype(kind), -B.astype(kind), seed=seed)
    assert distance(found, [4, 8]) < 1e-12 and list(found.multiplicities) == [1, 1]
    for (x,), v in zip(found.values, found.vectors[0], strict=True):
        assert np.isclose(np.linalg.norm(v), 1) and np.linalg.norm((A - x * B) @ v) < 1e-10


def test_digits():
    found = polyeig(A, -B, digits=60)
    assert has_digits(found.values, [sympy.Integer(4), sympy.Integer(8)], 60)
    assert np.allclose(np.linalg.norm(doubles(found.vectors[0]), axis=1), 1)
    assert has_digits(polyeig("-1/3", 0, 1, digits=60).values, [-1 / sympy.sqrt(3), 1 / sympy.sqrt(3)], 60)


def test_a_quadratic_agrees_with_qz():
    k, c, m = np.random.default_rng(0).standard_normal((3, 20, 20))
    zero, one = np.zeros((20, 20)), np.eye(20)
    expected = scipy.linalg.eigvals(np.block([[zero, one], [-k, -c]]), np.block([[one, zero], [zero, m]]))
    assert distance(polyeig(k, c, m), expected) < 1e-10


def test_infinite_eigenvalues_are_left_out():
    assert distance(polyeig(np.diag([-2, 1, 1]), [[1, 0, 0], [0, 0, 1], [0, 0, 0]]), [2]) < 1e-14


@pytest.mark.parametrize("transpose", [False, True])
def test_rectangular(transpose):
    pencil = np.array([[[-3, 0, 0], [0, 1, 0]], [[1, 0, 0], [0, 0, 1]]])
    pencil = pencil.transpose(0, 2, 1) if transpose else pencil
    found = polyeig(*pencil)
    assert distance(found, [3]) < 1e-13
    assert np.linalg.norm((pencil[0] + 3 * pencil[1]) @ found.vectors[0][0]) < 1e-12


@pytest.mark.parametrize("coefficients", [[np.eye(2)], [np.zeros((2, 2))] * 2, [[[1, 0]], [[0, 1]]]])
def test_no_eigenvalues(coefficients):
    assert len(polyeig(*coefficients)) == 0


def singular_pencil(eigenvalues, rng):
    """Jordan blocks and one singular block of each kind, mixed by unimodular matrices."""
    regular = np.diag(eigenvalues) + np.eye(len(eigenvalues), k=1, dtype=int)
    constant = scipy.linalg.block_diag(-regular, [[1, 0]], [[1], [0]])
    leading = scipy.linalg.block_diag(np.eye(len(regular), dtype=int), [[0, 1]], [[0], [1]])
    left, right = (
        np.tril(rng.integers(-2, 3, constant.shape), -1) + np.eye(len(constant), dtype=int) for _ in "lr"
    )
    return [left @ right.T @ matrix @ left.T for matrix in (constant, leading)]


@given(eigenvalues=st.lists(st.integers(-3, 3), min_size=1, max_size=4), seed=st.integers(0, 100))
@settings(max_examples=25)
def test_singular_pencils_with_known_structure(eigenvalues, seed):
    found = polyeig(*singular_pencil(eigenvalues, np.random.default_rng(seed)))
    distinct, counts = np.unique(eigenvalues, return_counts=True)
    assert distance(found, distinct) < 1e-9 and list(found.multiplicities) == list(counts)


def test_floats_that_are_singular_but_for_rounding():
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(m)[0] for m in rng.standard_normal((2, 5, 5)))
    pencil = [left @ matrix @ right for matrix in singular_pencil([1, 2], rng)]
    with pytest.warns(NearlySingularWarning, match="normal rank 4"):
        assert distance(polyeig(*pencil), [1, 2]) < 1e-9
    assert len(polyeig(*pencil, rank_tolerance=0)) == 5


@pytest.mark.parametrize(
    ("coefficients", "message"),
    [((), "at least one"), ((np.eye(2), np.eye(3)), r"term \(1,\)"), ((1, np.nan), r"term \(1,\).*NaN")],
)
def test_bad_input(coefficients, message):
    with pytest.raises(ProblemError, match=message):
        polyeig(*coefficients)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("zero", [0, -5, -200])
def test_a_transmission_zero_survives_rounding(zero, transpose):
    pencil = [matrix.T if transpose else matrix for matrix in structures.two_outputs(zero)]
    with pytest.warns(NearlySingularWarning, match="uncertainty=1e-14"):
        assert distance(polyeig(*pencil), [zero]) < 1e-7
    assert distance(polyeig(*pencil, uncertainty=1e-14), [zero]) < 1e-7
    assert len(polyeig(*pencil, rank_tolerance=0)) == 0


@pytest.mark.parametrize("seed", range(8))
def test_six_digits_give_the_zero(seed):
    pencil = [np.vectorize(lambda x: float(f"{x:.6g}"))(m) for m in structures.two_outputs(-5, seed)]
    assert distance(polyeig(*pencil, uncertainty=1e-5), [-5]) < 1e-2
    with pytest.warns(NearlySingularWarning):
        assert distance(polyeig(*pencil, rank_tolerance=1e-5), [-5]) < 1e-2
    with pytest.warns(NearlySingularWarning):
        assert distance(polyeig(*pencil, rank_tolerance=1e-5, digits=20), [-5]) < 1e-2


def test_a_scalar_zero_stands_for_a_zero_matrix():
    assert distance(polyeig(-np.diag([1, 4]), 0, np.eye(2)), [-2, -1, 1, 2]) < 1e-14
    assert distance(polyeig(0.0, [[1], [2]]), [0]) == 0
    with pytest.raises(ProblemError, match=r"term \(1,\): the shape is \(1, 1\)"):
        polyeig(np.eye(2), 1)
