"""Computed floats: the solutions that were meant, and the warning by default."""

import warnings
from functools import partial

import numpy as np
import pytest
import structures
from fuzz import judge, sparse_problem
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from scipy.linalg import block_diag
from structures import rotated
from support import distance, events, precisions, text, worst_residual

from pmep_core.events import Counted
from pmep_num import (
    IncompleteWarning,
    NearlySingularWarning,
    PositiveDimensionalWarning,
    Problem,
    gallery,
    polyeig,
    solve,
    sweep,
)
from pmep_num.arithmetic import DOUBLE
from pmep_num.count.curves import are_apart_on_a_line
from pmep_num.eigen.twins import twin_pencils
from pmep_num.system.system import build_system

STRUCTURES = {
    "low rank": (structures.low_rank(6, 2), 8, 28),
    "massless": (structures.massless(3, 1), 25, 11),
    "linearised": (structures.linearised(2), 16, 20),
    "repeated": (structures.doubled(4), 16, 0),
    "Jordan": (structures.doubled(4, jordan=True), 16, 0),
}


@pytest.mark.parametrize("method", ["auto", "hidden"])
@pytest.mark.parametrize("name", STRUCTURES)
def test_a_rotated_problem_has_the_solutions_that_were_meant(name, method):
    exact, rows, left_out = STRUCTURES[name]
    found, meant = solve(rotated(exact), uncertainty=1e-14, method=method), solve(exact)
    assert (len(found), found.undetermined) == (rows, left_out) and f"{left_out} candidate" in repr(found)
    assert distance(found, meant) < 1e-8 and list(found.multiplicities) == list(meant.multiplicities)
    assert worst_residual(rotated(exact), found) < 1e-9
    assert set(precisions(found)) == {53} and not events(found, Counted)


@pytest.mark.parametrize("name", STRUCTURES)
def test_by_default_the_warning_comes_before_any_high_precision(name):
    stages = []
    with pytest.raises(NearlySingularWarning, match="uncertainty=1e-14"):
        solve(rotated(STRUCTURES[name][0]), progress=stages.append)
    assert not any("digits" in stage or stage == "refinement" for stage in stages)


def test_by_default_floats_keep_all_their_rows():
    problem = rotated(structures.low_rank(3, 1))
    with pytest.warns(NearlySingularWarning) as caught:
        assert len(solve(problem)) == 9
    assert caught[0].filename == __file__ and len(solve(problem, uncertainty=0)) == 9


SHORT_SERIES = partial(gallery.arma, [2.413, 1.0033, 1.2378, -0.72191, -0.81745, -2.2918])


@pytest.mark.parametrize("make", (gallery.PROBLEMS | {"arma": SHORT_SERIES}).values())
def test_a_well_posed_problem_is_the_same_with_uncertainty(make):
    assert distance(solve(make(), uncertainty=1e-14), solve(make())) < 1e-8


@pytest.mark.parametrize("uncertainty", [None, 1e-14, 1e-5])
@pytest.mark.parametrize("roots", [[1, -1e20], [1, -1e40], [1e-30, 2e-30, 1, 1e25]])
def test_roots_of_very_different_sizes_are_all_determined(roots, uncertainty):
    assert distance(polyeig(*np.poly(roots)[::-1], uncertainty=uncertainty), roots) < 1e-10


def test_a_huge_double_root_is_not_taken_for_infinity():
    found = polyeig(*np.poly([-1, 1e20 / 3, 1e20 / 3])[::-1], uncertainty=1e-14)
    assert distance(found, [-1, 1e20 / 3]) < 1e-10 and list(found.multiplicities) == [1, 2]


@pytest.mark.parametrize(("uncertainty", "roots"), [(1e-10, [1, 1.001, 3]), (1e-5, [1.0005, 3])])
def test_the_uncertainty_decides_what_is_one_solution(uncertainty, roots):
    found = polyeig(*np.poly([1, 1.001, 3])[::-1], uncertainty=uncertainty)
    assert distance(found, roots) < uncertainty and found.errors[-1] == pytest.approx(
        uncertainty * found.conditions[-1]
    )


def test_noise_in_place_of_zeros_does_not_upset_the_balance():
    stiffness, damping, mass = structures.chain(12, is_free=True)
    noise = np.random.default_rng(0).standard_normal(mass.shape)
    found = polyeig(stiffness, damping, mass + 1e-17 * noise, uncertainty=1e-14)
    assert len(found) == 23 and found["x"][found.multiplicities == 2].tolist() == [0]


def test_a_curve_within_the_uncertainty_is_reported():
    with pytest.warns(PositiveDimensionalWarning):
        found = solve(rotated(text("[x - y/3, 1; 0, x - 2]; [x - y/3, 0; y, (y + 1)^2]")), uncertainty=1e-14)
    assert distance(found, [(2, -1)]) < 1e-9 and list(found.multiplicities) == [2]
    with pytest.warns(PositiveDimensionalWarning, match="equation 2 is singular everywhere"):
        solve(rotated(text("x + y = 1; [x, y; 2x, 2y]")), uncertainty=1e-14)


def is_cleared_on_a_line(problem, uncertainty, seed):
    rng = np.random.default_rng(seed)
    pencils = partial(twin_pencils, order=(0, 1), log_uncertainty=np.log2(uncertainty), rng=rng)
    return are_apart_on_a_line(build_system(problem, DOUBLE), pencils, 10**6, rng)


@given(st.integers(0, 10**6), st.sampled_from([1e-14, 1e-10, 1e-6]), st.integers(1, 2))
def test_a_line_never_clears_equations_within_the_uncertainty_of_a_shared_curve(seed, uncertainty, degree):
    rng, equations = np.random.default_rng(seed), []
    shared = gallery.random_problem((1, 1), degree, total_degree=True, seed=seed).equations[0]
    for own in structures.low_rank(5, 2, seed).equations:
        terms = {key: block_diag(own.get(key, np.zeros((5, 5))).astype(float), shared[key]) for key in shared}
        noise = {key: rng.standard_normal((6, 6)) for key in terms}
        equations.append(
            {key: m + uncertainty * norm(m, 2) * noise[key] / norm(noise[key], 2) for key, m in terms.items()}
        )
    assert not is_cleared_on_a_line(rotated(Problem.from_terms(equations), seed), uncertainty, seed)


def test_a_line_clears_equations_that_meet_only_at_infinity_and_at_points():
    assert is_cleared_on_a_line(rotated(structures.low_rank(8, 2)), 1e-14, 0)


def test_roots_that_the_data_blur_together_are_unresolved_and_the_advice_finds_them():
    coefficients = np.poly(np.arange(1.0, 15))[::-1]
    with pytest.warns(IncompleteWarning, match=r"try polyeig\(\.\.\., uncertainty=0\)"):
        assert len(polyeig(*coefficients, uncertainty=1e-8)) < 14
    assert distance(polyeig(*coefficients, uncertainty=0), range(1, 15)) < 1e-10


def test_rotated_sparse_problems_agree_with_the_exact_layer():
    verdicts = {seed: judge(sparse_problem(seed), rotation=seed)[1] for seed in [*range(40), 600, 791, 1731]}
    assert set(verdicts.values()) == {"right"}


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(31452, id="a double origin beside a triple point"),
        pytest.param(50894, id="two double points close in the linear form"),
        pytest.param(50691, id="a curve whose pivot the twins agree on by chance"),
        pytest.param(43758, id="a step that lands on a triple point"),
    ],
)
def test_rotated_problems_where_one_sample_misleads(seed):
    assert judge(sparse_problem(seed), rotation=seed)[1] == "right"


def test_a_double_point_too_near_a_curve_to_tell_is_not_dropped_in_silence():
    assert judge(sparse_problem(11984), rotation=11984)[1] != "WRONG"


@pytest.mark.parametrize("seed", range(6))
def test_no_half_of_a_jordan_pair_passes_for_a_simple_solution(seed):
    exact = structures.doubled(10, jordan=True, seed=seed)
    found = solve(rotated(exact, seed), uncertainty=1e-14)
    assert list(found.multiplicities) == [2] * 100 and distance(found, solve(exact).values) < 1e-7


def test_a_sweep_passes_on_the_option_and_the_warning(tmp_path):
    def family(seed):
        return rotated(structures.low_rank(3, 1), seed)

    for resumed in 0, 2:
        result = sweep(family, [0, 1], checkpoint=tmp_path, uncertainty=1e-14)
        assert [(len(s), s.undetermined, s.uncertainty) for s in result] == [(2, 7, 1e-14)] * 2
        assert result.resumed == resumed
    with pytest.warns(NearlySingularWarning, match="1 of 1 parameter.*first 0, .*uncertainty=1e-14"):
        sweep(family, np.arange(1))


def test_floats_are_still_known_as_such_after_saving(tmp_path):
    rotated(structures.low_rank(3, 1)).save(tmp_path / "problem.json")
    with pytest.raises(NearlySingularWarning):
        solve(Problem.load(tmp_path / "problem.json"))


@pytest.mark.parametrize("options", [{"uncertainty": u} for u in (-1, 1, np.nan, "1e-5", True)])
def test_a_bad_uncertainty_is_named(options):
    with pytest.raises(ValueError, match="uncertainty must be"):
        solve(gallery.flutter(), **options)
    with pytest.raises(ValueError, match="digits cannot be combined"):
        solve(gallery.flutter(), uncertainty=1e-9, digits=20)


def test_exact_floats_with_a_double_solution_give_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert list(polyeig(0.25, -1.0, 1.0).multiplicities) == [2]
