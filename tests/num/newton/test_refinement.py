"""Conditions, multiple solutions one by one, and one large equation."""

import numpy as np
import pytest
import scipy.linalg
import structures
import sympy
from support import distance, has_digits, precisions, sources, text

from pmep_core.events import Clustered
from pmep_num import Problem, polyeig, solve, steps
from pmep_num.arithmetic import DOUBLE, with_bits
from pmep_num.completeness import reduced
from pmep_num.newton.multiple import refine_multiple
from pmep_num.system.system import build_system


def test_conditions_are_tisseurs():
    coefficients = np.random.default_rng(0).uniform(0.9, 1.1, (3, 4, 4)) * scipy.linalg.hadamard(4)
    coefficients[1] = coefficients[1, ::-1]
    found, expected = polyeig(*coefficients, uncertainty=1e-14), []
    for x in found["x"]:
        left, _, right = np.linalg.svd(np.polynomial.polynomial.polyval(x, coefficients))
        slope = left[:, -1].conj() @ (coefficients[1] + 2 * x * coefficients[2]) @ right[-1].conj()
        expected.append(np.linalg.norm(coefficients, 2, (1, 2)) @ abs(x) ** np.arange(3) / abs(x * slope))
    assert np.allclose(found.conditions, expected, 1e-6)


@pytest.mark.parametrize("digits", [None, 30])
def test_conditions_of_scalars(digits):
    found = solve(text("(x - 3)(x + 1)^2; y = 1e-9"), digits=digits)
    assert list(found.conditions) == [np.inf, pytest.approx(2)]


@pytest.mark.parametrize(
    ("equations", "multiplicity"),
    [
        ("(x^2 - 2)^3; y - x", 3),
        ("[x^2 - 2, 0; 0, x^2 - 2]; [y - x, 1; 0, y - x]", 4),
        ("(x^2 - 2)^2 + (y - x)^3; (x^2 - 2)(y - x)", 5),
    ],
)
def test_a_multiple_solution_is_refined_alone(equations, multiplicity):
    arithmetic, start = with_bits(400), np.sqrt(2) + np.array([1e-9, -2e-9j])
    with arithmetic.active():
        system = build_system(text(equations), arithmetic)
        x, log_error = refine_multiple(system, start, multiplicity, -28)
        assert has_digits(arithmetic.export(x), [sympy.sqrt(2)] * 2, 100) and log_error < -330
    assert refine_multiple(system, start, multiplicity + 1, -28) is None


@pytest.mark.parametrize("jordan", [False, True])
@pytest.mark.parametrize(("size", "digits"), [(10, None), (3, 40)])
def test_many_double_solutions_need_no_eigensolver_in_high_precision(size, digits, jordan):
    first, second = structures.doubled(size).equations
    halved = Problem.from_terms([{key: matrix[:size, :size] for key, matrix in first.items()}, second])
    found, expected = solve(structures.doubled(size, jordan=jordan), digits=digits), solve(halved, digits=50)
    assert list(found.multiplicities) == [2] * size**2 and distance(found, expected) < 1e-10
    assert digits is None or abs(found.values - expected.values).max() < 1e-38
    assert reduced.SOURCE not in sources(found) and precisions(found, Clustered) == [53]
    assert found.null_spaces(0)[0].shape == (2 * size, 1 if jordan else 2)


@pytest.mark.parametrize(
    "coefficients",
    [structures.chain(60), structures.beam(20), np.random.default_rng(0).normal(size=(2, 50, 50))],
)
def test_one_large_equation_is_not_factored_at_each_solution(coefficients, monkeypatch):
    def counted(stack):
        factored.extend([1] * len(stack) * (stack.shape[-1] > 1))
        return honest(stack)

    factored, honest = [], DOUBLE.invert_each
    monkeypatch.setattr(DOUBLE, "invert_each", counted)
    found = polyeig(*coefficients, uncertainty=1e-14)
    constant, leading = steps.companion(coefficients)
    values = scipy.linalg.eigvals(constant, -leading)
    assert distance(found, values[abs(values) < 1e7]) < 1e-5 and found.residuals.max() < 1e-13
    assert len(factored) < len(found) / 5


def test_twin_modes_of_a_large_equation_are_not_taken_for_simple_ones():
    found = polyeig(*structures.ring(40), uncertainty=1e-14)
    assert np.bincount(found.multiplicities).tolist() == [0, 6, 57]
    assert [found.null_spaces(row)[0].shape[1] for row in range(63)] == list(found.multiplicities)
