import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import text

import pmep_sym
from pmep_num import Problem, ProblemError, certify, gallery, solve

PROBLEM = text("[x^2, 1; 2, x - y]; [y, x; 1, y - 1]")
FOUND = solve(PROBLEM)


def held_solutions(proof, row):
    """The exact solutions of PROBLEM that lie in a row's box."""
    with mpmath.workdps(120):
        exact = [[mpmath.mpmathify(x.evalf(120)) for x in point] for point in pmep_sym.solve(PROBLEM).values]
        gaps = np.array(exact) - proof.centres[row]
        return [
            j
            for j, gap in enumerate(gaps)
            if all(max(abs(z.real), abs(z.imag)) <= r for z, r in zip(gap, proof.radii[row], strict=True))
        ]


def test_flutter_is_proved_real_and_complete():
    proof = certify(gallery.flutter(), solve(gallery.flutter()))
    assert proof.real == (True,) * 4 and proof.disjoint and proof.complete
    assert "completeness unproved" in repr(certify(gallery.flutter(), solve(gallery.flutter())[1:]))


def test_512_solutions_are_proved_complete():
    problem = gallery.random_problem((8, 8), 2)
    found = solve(problem)
    proof = certify(problem, found)
    assert proof.complete and proof.bound == 512
    assert (proof.real.count(True), proof.real.count(None)) == (len(found.real()), 0)


@pytest.mark.parametrize("solver", [solve, pmep_sym.solve, lambda problem: solve(problem, digits=30)])
def test_each_box_holds_its_own_exact_solution(solver):
    proof = certify(PROBLEM, solver(PROBLEM))
    assert proof.complete
    assert [held_solutions(proof, row) for row in range(len(FOUND))] == [[row] for row in range(len(FOUND))]


@pytest.mark.parametrize("equation", ["x = 3 + 1e-14i", "(x - 3)^2 + 1e-28", "x = 3 + 1e-30i"])
def test_a_tiny_imaginary_part_is_proved(equation):
    proof = certify(text(equation), solve(text(equation)))
    assert set(proof.real) == {False} and proof.complete


def test_reality_that_cannot_be_proved_is_left_open():
    assert certify(text("(x - 1)(x - i)"), [1, 1j]).real == (None, False)


def test_chebyshev_and_irrational_coefficients():
    problem = Problem.from_terms([{5: 1, 0: sympy.sqrt(2) / sympy.pi}], basis="chebyshev")
    proof = certify(problem, solve(problem))
    assert proof.complete and proof.real == (True,) * 5


def test_dropped_duplicated_and_moved_solutions():
    assert not certify(PROBLEM, FOUND.values[1:]).complete
    doubled = certify(PROBLEM, FOUND.values[[0, 0, *range(2, len(FOUND))]])
    assert (doubled.complete, doubled.disjoint, list(doubled.reasons)) == (False, False, [1])
    moved = FOUND.values.copy()
    moved[2, 0] += 1e-4
    moved[3, 1] = np.nan
    proof = certify(PROBLEM, moved)
    assert not proof.complete and list(proof.reasons) == [2, 3] and "unproved" in proof._repr_html_()


@given(
    st.lists(
        st.tuples(st.integers(0, len(FOUND) - 1), st.integers(-17, 0)), min_size=1, max_size=len(FOUND) + 1
    )
)
@settings(max_examples=15)
def test_no_list_earns_a_false_certificate(picks):
    proof = certify(PROBLEM, [FOUND.values[row] + 10.0**power for row, power in picks])
    held = [held_solutions(proof, row) for row in np.flatnonzero(proof.proved)]
    assert all(len(box) == 1 for box in held) and len({box[0] for box in held}) == len(held)
    assert proof.complete == (len(held) == len(FOUND))


@pytest.mark.parametrize(
    ("equations", "point", "count"),
    [("y = x^2; y = 0", (0, 0), 2), ("x - y; 2x - 2y", (1, 1), 0), ("(x - 1)^2; y", (1 + 1e-9, 0), 2)],
)
def test_a_point_that_is_not_a_simple_solution_is_unproved(equations, point, count):
    proof = certify(text(equations), [point])
    assert not proof.proved.any() and proof.real == (None,)
    assert list(proof.multiplicities) == [count] and proof.complete == bool(count)


def test_empty_and_misshapen_lists():
    assert not certify(PROBLEM, []).complete
    with pytest.raises(ProblemError, match="2 variable"):
        certify(PROBLEM, [[1, 2, 3]])
