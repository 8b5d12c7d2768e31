"""The lifted solve, against Gröbner bases, and its refusal of what it cannot prove."""

import math

import pytest
from flint import fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st
from support import distance, text, worst_residual

import pmep_num
from pmep_sym import Solutions, TooLargeError, gallery, lifting, solve, zeros
from pmep_sym.bezout import best_grading
from pmep_sym.determinants import IntegerProblem
from pmep_sym.ideals import Ideal

SHAPES = [
    ((3, 2), 2, True),
    ((2, 2), 2, False),
    ((2, 3, 3), 1, True),
    ((1, 1, 1), (1, 1, 2), False),
    ((4,), 5, True),
]


def determinants(problem):
    integer = IntegerProblem.of(problem)
    return [*integer.generators(), *integer.relations], integer


def lifted(problem):
    equations, integer = determinants(problem)
    return lifting.lifted_zeros(equations, best_grading(equations, integer.count).resultant(equations))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(SHAPES), st.integers(0, 1000))
def test_lifting_agrees_with_a_groebner_basis(shape, seed):
    problem = gallery.random_problem(*shape[:2], total_degree=shape[2], integers=True, seed=seed)
    equations, integer = determinants(problem)
    if (found := lifted(problem)) is not None:
        assert dict.fromkeys(zeros._points_of(found), 1) == zeros.finite_zeros(Ideal(equations, integer.ring))


@pytest.mark.parametrize("real", [True, False])
def test_the_representation_solves_the_equations_over_the_rationals(real):
    problem = gallery.random_problem((2, 2), 2, total_degree=True, integers=True, real=real)
    found, (equations, _) = lifted(problem), determinants(problem)
    modulus = fmpq_poly(found.polynomial)
    x = [g * modulus.derivative().xgcd(modulus)[1] % modulus for g in found.numerators]
    assert modulus.degree() == (16 if real else 32)
    for f in equations:
        assert sum(c * math.prod(map(pow, x, map(int, m))) for m, c in f.terms()) % modulus == 0


def test_coordinates_that_do_not_tell_the_solutions_apart():
    problem = text("x^4 + y^4 + x^2 = 7; x^4 - 2 y^4 + y^2 = 3")
    assert lifted(problem).polynomial.degree() == 16
    assert distance(solve(problem), pmep_num.solve(problem)) < 1e-12


@pytest.mark.parametrize(
    "equations",
    [
        "x^4 + y^4 = 2; x^4 + y^4 + x y = 3",
        "x^4 + y^4 + x^2 = y; x^4 - y^4 + y = 0",
        f"x^4 + y^4 + x = 1; x^4 + {lifting._PRIME + 1} y^4 + y x = 5",
    ],
    ids=["at infinity", "multiple", "unlucky prime"],
)
def test_what_cannot_be_lifted_is_still_solved(equations):
    assert lifted(problem := text(equations)) is None
    exact, found = solve(problem), pmep_num.solve(problem)
    assert distance(exact, found) < 1e-9 and exact.multiplicities.sum() == found.multiplicities.sum()


def test_a_wrong_start_is_not_believed(monkeypatch):
    honest = lifting.modular_zeros

    def shifted(*arguments):
        weights, modulus, (x, y) = honest(*arguments)
        return weights, modulus, [x, y + 1]

    monkeypatch.setattr(lifting, "modular_zeros", shifted)
    assert lifted(gallery.random_problem((2, 2), 2, total_degree=True, integers=True)) is None


def test_a_hundred_solutions_with_vectors_and_files(tmp_path):
    problem = gallery.random_problem((5, 5), 2, total_degree=True, integers=True)
    found = solve(problem)
    assert len(found) == 100 and distance(found, pmep_num.solve(problem)) < 1e-10
    some = found.select([0, 99])
    assert worst_residual(problem, some) < 1e-12
    some.save(tmp_path / "s.json")
    assert (Solutions.load(tmp_path / "s.json").values == some.values).all()


def test_the_two_limits():
    with pytest.raises(TooLargeError, match="max_count=512"):
        solve(text("x^23 + y = 1; y^23 + x = 2"))
    with pytest.raises(TooLargeError, match="Gröbner basis, which stops at 256"):
        solve(text("x^17 + y^17 + x = 1; x^17 + y^17 + y^16 = 2"))
