"""The one Newton step, on every kind of system."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from pmep_num import Problem, critical_points, gallery, solve
from pmep_num.arithmetic import DOUBLE, with_bits
from pmep_num.newton.iteration import converge, newton_round
from pmep_num.newton.jacobian import Jacobian, log_backward_errors, random_borders
from pmep_num.newton.simple import is_simple
from pmep_num.system.system import build_system
from pmep_num.system.terms import LargeTerms

RNG = np.random.default_rng


def square():
    problem = gallery.random_problem((3, 2), 2)
    return problem, solve(problem).values[0]


def tall():
    problem = Problem.from_mep([RNG(0).normal(size=(3, 5, 4))], overdetermined=True)
    return problem, solve(problem).values[0]


def critical():
    terms = dict(zip([(0, 0), (1, 0), (0, 1)], RNG(0).normal(size=(3, 3, 3)), strict=True))
    return Problem.from_terms([terms], critical=True), critical_points(terms).values[0]


def stored_as(system, matrix_type):
    def large(terms):
        return LargeTerms(terms.exponents, np.fromiter(map(matrix_type, terms.blocks), object))

    return type(system)(
        tuple(map(large, system.equations)), system.basis, system.is_real, DOUBLE, system.kind
    )


@pytest.mark.parametrize("make", [square, tall, critical])
@pytest.mark.parametrize("matrix_type", [None, np.array, scipy.sparse.csr_array])
def test_every_kind_and_storage_converges_fast_to_one_condition_number(make, matrix_type):
    problem, solution = make()
    dense = build_system(problem, DOUBLE).regular
    system = dense if matrix_type is None else stored_as(dense, matrix_type)
    start = solution[None] * (1 + 1e-5)
    with DOUBLE.active():
        borders = Jacobian(system, start, random_borders(system, 1, RNG(0))).borders
        assert abs(newton_round(system, start, borders).x - solution).max() < 1e-10
        last, reference = (converge(own, solution[None], borders, 3) for own in (system, dense))
        assert last.has_converged.all() and abs(last.x - solution).max() < 1e-12
        assert np.allclose(last.jacobian.log_sensitivities, reference.jacobian.log_sensitivities, 0, 0.2)
        assert log_backward_errors(system, last.x, last.vectors).max() < -45


@pytest.mark.parametrize("arithmetic", [DOUBLE, with_bits(200)], ids=["double", "200 bits"])
def test_the_error_estimate_covers_the_error_of_an_ill_conditioned_root(arithmetic):
    coefficients = np.poly(np.arange(1, 13)).astype(int)[::-1]
    with arithmetic.active():
        system = build_system(Problem.from_terms([dict(enumerate(coefficients))]), arithmetic)
        x, borders = arithmetic.array([[9.001 + 0j]]), random_borders(system, 1, RNG(0))
        for _ in range(4):
            x = (last := newton_round(system, x, borders)).x
        assert last.has_converged.all() and arithmetic.log2(x - 9) <= last.jacobian.log_errors
    assert 20 < last.jacobian.log_errors + arithmetic.bits < 35


@pytest.mark.parametrize(("gap", "expected"), [(1e-3, True), (0, False)])
def test_only_a_simple_solution_passes_the_test(gap, expected):
    turn = scipy.linalg.hadamard(2) / np.sqrt(2)
    system = build_system(Problem.from_mep([[turn @ np.diag([1, 1 + gap]) @ turn, np.eye(2)]]), DOUBLE)
    with DOUBLE.active():
        last = converge(system, np.array([[1 - 1e-6 + 0j]]), random_borders(system, 1, RNG(0)), 5)
        assert is_simple(last.jacobian, last.x, last.vectors, RNG(0)).tolist() == [expected]
