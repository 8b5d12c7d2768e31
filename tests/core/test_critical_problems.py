"""Posing, reading and saving critical problems."""

import json
import pickle

import numpy as np
import pytest
import scipy.io
import sympy

from pmep_core import Problem, ProblemError

x, y = sympy.symbols("x y")
A, B, C = np.random.default_rng(0).integers(-5, 6, (3, 3, 3))
STACK = np.moveaxis([[A, C], [B, 0 * A]], (0, 1), (2, 3))
CRITICAL = Problem.from_terms([{(0, 0): A, (1, 0): B, (0, 1): C}], critical=True)


@pytest.mark.parametrize(
    "make",
    [
        lambda **flag: Problem.from_terms(CRITICAL.equations, "x y", **flag),
        lambda **flag: Problem.from_arrays([STACK], **flag),
        lambda **flag: Problem.from_mep([[A, -B, -C]], **flag),
        lambda **flag: Problem.from_sympy(sympy.Matrix(A + x * B + y * C), **flag),
        lambda **flag: Problem.from_text("A + x B + y C", matrices={"A": A, "B": B, "C": C}, **flag),
    ],
)
def test_each_constructor_takes_the_flag(make):
    assert make(critical=True) == CRITICAL and make(critical=True).critical
    with pytest.raises(ProblemError):
        make()


def test_array_files(tmp_path):
    np.savez(tmp_path / "w.npz", F=STACK)
    scipy.io.savemat(tmp_path / "w.mat", {"W0": A, "W1": -B, "W2": -C})
    assert Problem.load(tmp_path / "w.npz", critical=True) == CRITICAL
    assert Problem.load(tmp_path / "w.mat", layout="multipareig", critical=True) == CRITICAL


@pytest.mark.parametrize("problem", [CRITICAL, CRITICAL.in_basis("chebyshev")])
def test_saving(problem, tmp_path):
    problem.save(tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text())["format_version"] == 5
    assert Problem.load(tmp_path / "p.json") == problem == pickle.loads(pickle.dumps(problem))
    assert "critical" in repr(problem)


@pytest.mark.parametrize("text", ["x^2 = y; x = y", "x y z = 1", "x^2 = 1", "x^2 + 1/y"])
def test_what_is_no_critical_problem(text):
    with pytest.raises(ProblemError, match="a critical problem"):
        Problem.from_text(text, critical=True)
