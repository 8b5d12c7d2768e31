"""Problems with far fewer solutions than their Bézout bound, in both layers, and with unlucky primes."""

import math

import families
import numpy as np
import pytest
from support import distance, events, sources, text

import pmep_sym
from pmep_core.events import Clustered, Counted
from pmep_num import Problem, TooLargeError, certify, solve
from pmep_num.count import exact_count
from pmep_sym.counting import groebner_bound
from pmep_sym.groebner import FIRST_PRIME as P


@pytest.fixture
def quick_count_always(monkeypatch):
    monkeypatch.setattr(exact_count, "_PENCIL_WORK", 10**9)


@pytest.mark.parametrize(
    "equations",
    [families.power_sums(4, 1), families.quadrature(3, 1), families.linkage(1), families.on_the_axes(3, 1)],
    ids=["sums of powers", "quadrature", "linkage", "axes"],
)
def test_paths_need_no_pencil(equations, quick_count_always, monkeypatch):
    monkeypatch.delattr(exact_count.ExactCount, "pencil")
    problem = text(equations)
    found, exact = solve(problem, method="homotopy"), pmep_sym.solve(problem)
    assert distance(found, exact) < 1e-9 and list(found.multiplicities) == list(exact.multiplicities)
    assert set(sources(found)) == {"homotopy"} and certify(problem, found).complete
    assert bool(events(found, Clustered)) == bool((found.multiplicities[found.values.any(axis=1)] > 1).any())


def test_a_last_solution_is_found_without_a_pencil(quick_count_always, monkeypatch):
    monkeypatch.delattr(exact_count.ExactCount, "pencil")
    found = solve(text("(x - 1)(x - 1 - 1e-10); x y = 2"))
    assert len(found) == 2 and events(found, Counted)


def test_max_count_limits_the_true_number():
    problem = text(families.quadrature(3))
    assert len(pmep_sym.solve(problem, max_count=6)) == math.factorial(3)
    with pytest.raises(TooLargeError, match="max_count=5"):
        pmep_sym.solve(problem, max_count=5)


@pytest.mark.parametrize(
    "equations, count",
    [
        (f"x y = 1; x^2 y + y^2 = 3 + {P} x^3", 5),
        (f"x^2 + y^2 = 2; x^2 + {P + 1} y^2 + x = 5", 4),
        (f"x^2 - y^2 + x = 2; x y - {P + 1} y^2 + y = 3", 4),
        (f"x^2 = {P} y; x y = 1", 3),
        (f"(x - 1) (x - 1 - {P}) = 0; x y = 2", 2),
        (f"x y = {P} x; x y + x^2 = {P} y + {P}", 3),
    ],
    ids=["a term vanishes", "leads cancel", "to infinity", "no solution", "two merge", "a curve appears"],
)
def test_an_unlucky_prime_changes_nothing(equations, count):
    problem = text(equations)
    exact = pmep_sym.solve(problem)
    assert list(exact.multiplicities) == [1] * count and not exact.positive_dimensional
    assert distance(exact, solve(problem)) < 1e-9 and groebner_bound(problem) in (count, None)
    assert not certify(problem, exact.select(slice(1, None))).complete


def test_extra_conditions_that_hold_only_modulo_the_prime():
    assert len(pmep_sym.solve(text(f"x^2 = 2; y = x; x y = {2 + P}", overdetermined=True))) == 0


def test_a_tall_matrix_with_constant_columns():
    rng, keys = np.random.default_rng(0), [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    terms = {key: rng.integers(-9, 10, (6, 5)) * (np.array([0, 0, 1, 2, 2]) >= sum(key)) for key in keys}
    problem = Problem.from_terms([terms], overdetermined=True)
    found = solve(problem, method="homotopy")
    assert (
        len(found) == 17
        and sources(found) == ["homotopy"]
        and distance(found, pmep_sym.solve(problem)) < 1e-9
    )
