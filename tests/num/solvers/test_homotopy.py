"""Path tracking as a source of candidates, and the choice between it and the resultant."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import events, sources, text

from pmep_core.events import BoundMet, Confirmed, Counted
from pmep_num import IncompleteWarning, PositiveDimensionalWarning, TooLargeError, certify, gallery, solve
from pmep_num.candidates import auto, homotopy
from pmep_num.cli import main
from pmep_num.options import Options
from pmep_num.paths.start_system import Structure
from pmep_num.task import Task


def by_paths(problem, **options):
    return solve(problem, method="homotopy", **options)


@settings(max_examples=12)
@given(
    st.lists(st.integers(1, 3), min_size=1, max_size=2),
    st.integers(1, 3),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["monomial", "chebyshev"]),
    st.integers(0, 1000),
)
def test_a_dense_problem_wastes_no_path(sizes, degree, total, real, basis, seed):
    problem = gallery.random_problem(sizes, degree, total_degree=total, real=real, basis=basis, seed=seed)
    found, expected = by_paths(problem), solve(problem, method="dixon")
    assert Structure.of(problem).paths == len(expected)
    assert sources(found) == ["homotopy"] and events(found, BoundMet)
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-9, atol=1e-12)


def test_the_result_does_not_depend_on_the_workers(executor, monkeypatch):
    monkeypatch.setattr(homotopy, "_LARGEST_BATCH", 10)
    problem = gallery.random_problem((2, 2), 2)
    assert np.array_equal(by_paths(problem, executor=executor).values, by_paths(problem).values)


def test_paths_that_jump_are_tracked_again(monkeypatch):
    track = homotopy.track

    def careless(system, choices, care):
        ends = track(system, choices, care)
        if not care:
            # The first jump is seen only once the second has been put right.
            ends.z[0], ends.z[1] = ends.z[1].copy(), ends.z[2].copy()
        return ends

    monkeypatch.setattr(homotopy, "track", careless)
    found = by_paths(gallery.random_problem((2, 2), 2, real=False))
    assert events(found, Confirmed)[0].simple == 32


def test_the_self_checks_take_over():
    found = by_paths(text("x^2 + y^2 = 2; x y = 1"))
    assert found.multiplicities.tolist() == [2, 2]
    assert events(found, Counted)
    with pytest.warns(PositiveDimensionalWarning):
        assert by_paths(text("(x - y)(x - 1); (x - y)(y - 2)")).values.round(10).tolist() == [[1, 2]]


def test_without_room_for_them_other_paths_are_unresolved():
    problem = text("x^9 y = 2 + y; x^9 y^8 + y = 3 x")
    with pytest.warns(IncompleteWarning, match="max_memory"):
        found = by_paths(problem, max_memory=200_000)
    assert len(found) == len(solve(problem))
    assert found.unresolved == Structure.of(problem).paths - len(found) > 0


def test_options_work_as_ever(capsys):
    problem = gallery.running_example()
    found = by_paths(problem, digits=40, progress=True)
    assert abs(found.values - solve(problem, digits=40).values).max() < 1e-39
    assert certify(problem, found).complete
    assert "paths" in capsys.readouterr().err
    split = text("x^2 - 2 x + 1 = 1e-17; y = x")
    assert by_paths(split, uncertainty=1e-14).multiplicities.tolist() == [2]


def test_auto_chooses_by_cost():
    def first(problem):
        return auto._methods(Task(problem, Options(), np.random.default_rng(0)))[0]

    assert first(gallery.random_problem((8, 8), 2)) is auto.dixon
    assert first(gallery.random_problem((5, 5, 5), 2)) is auto.homotopy
    assert first(gallery.random_problem((12,) * 4, 1, total_degree=True)) is auto.homotopy
    with pytest.raises(TooLargeError, match='method="homotopy"'):
        solve(gallery.random_problem((5,) * 4, 2))
    with pytest.raises(TooLargeError, match="resultant"):
        solve(gallery.random_problem((12,) * 4, 1, total_degree=True), method="dixon")
    with pytest.raises(TooLargeError, match="paths"):
        by_paths(gallery.random_problem((30,) * 6, 1, total_degree=True))


def test_the_command_shares_out_the_paths(capsys):
    arguments = ["solve", "running_example", "--method", "homotopy"]
    assert main(arguments) == 0
    alone = capsys.readouterr().out
    assert main([*arguments, "--workers", "2"]) == 0
    assert capsys.readouterr().out == alone
    assert main([*arguments, "--workers", "0"]) == 2
