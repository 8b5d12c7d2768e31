"""What the figures draw."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import text

import pmep_sym
from pmep_num import IncompleteWarning, Problem, ProblemError, gallery, plots, resultant, solve, sweep


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("solver", [solve, lambda problem: solve(problem, digits=20), pmep_sym.solve])
def test_complex_plane(solver):
    _, given = plt.subplots()
    assert plots.complex_plane(solver(text("(x^2 + 1)^2; y = 2")), "x", ax=given) is given
    assert np.allclose(given.lines[0].get_xydata(), [[0, -1], [0, 1]]) and len(given.lines) == 1
    assert [note.get_text() for note in given.texts] == ["×2", "×2"]


@pytest.mark.parametrize("basis", ["monomial", "chebyshev"])
def test_real_curves_lie_on_the_zeros(basis):
    ax = plots.real_curves(text("[x + 5, y; -y, x - 5]; x - 3").in_basis(basis), xlim=(-6, 6), ylim=(-6, 6))
    circle, line = (contours.get_paths()[0].vertices for contours in ax.collections)
    assert np.allclose(np.hypot(*circle.T), 5, 1e-3) and np.allclose(line[:, 0], 3)
    assert np.allclose(ax.lines[-1].get_xydata(), [[3, -4], [3, 4]])


def test_real_curves_need_two_variables():
    with pytest.raises(ProblemError, match="two variables"):
        plots.real_curves(text("x"))


def test_block_pattern_is_the_same_from_both_layers():
    numeric, exact = (
        plots.block_pattern(make(gallery.singular_example())) for make in (resultant, pmep_sym.resultant)
    )
    assert np.array_equal(numeric.images[0].get_array(), exact.images[0].get_array())
    assert numeric.images[0].get_array()[0].tolist() == [0, 0, 0, 1, 0, 0, 1, 0]
    assert [label.get_text() for label in exact.get_xticklabels()] == ["1", "s"]


def test_sweep_marks_a_failure():
    with pytest.warns(IncompleteWarning):
        result = sweep(lambda p: text(f"x = 6/{p}"), [0, 1, 2])
    failure, points = plots.sweep(result).lines
    assert list(failure.get_xdata()) == [0, 0] and np.allclose(points.get_xydata(), [[1, 6], [2, 3]])
    assert np.allclose(plots.sweep(result, lambda found: -found["x"]).lines[1].get_ydata(), [-6, -3])


def test_a_name_is_not_a_formula():
    ax = plots.complex_plane(solve(Problem.from_terms([{1: 1}], [r"$\nonsense$"])))
    ax.figure.canvas.draw()
    assert "nonsense" in ax.get_legend().get_texts()[0].get_text()
