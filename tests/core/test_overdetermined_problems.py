"""Posing, reading and saving problems with tall matrices or extra equations."""

import json
import pickle

import numpy as np
import pytest
import scipy.io
import sympy

import pmep_num
import pmep_sym
from pmep_core import Problem, ProblemError
from pmep_num import cli, plots, steps

x, y = sympy.symbols("x y")
A, B, C = np.random.default_rng(0).integers(-5, 6, (3, 3, 2))
STACK = np.moveaxis([[A, C], [B, 0 * A]], (0, 1), (2, 3))
TALL = Problem.from_terms([{(0, 0): A, (1, 0): B, (0, 1): C}], overdetermined=True)
LINES = Problem.from_text("1 - x - y; 2 - x - 3y; 5 - 2x + y", overdetermined=True)
ROWS = [[1, 1, 1], [2, 1, 3], [5, 2, -1]]
WAYS = [
    (TALL, lambda **flag: Problem.from_terms([{(0, 0): A, (1, 0): B, (0, 1): C}], **flag)),
    (TALL, lambda **flag: Problem.from_arrays([STACK], **flag)),
    (TALL, lambda **flag: Problem.from_mep([[A, -B, -C]], **flag)),
    (TALL, lambda **flag: Problem.from_sympy([sympy.Matrix(A + x * B + y * C)], **flag)),
    (TALL, lambda **flag: Problem.from_text("A + x B + y C", matrices={"A": A, "B": B, "C": C}, **flag)),
    (LINES, lambda **flag: Problem.from_mep(ROWS, **flag)),
    (LINES, lambda **flag: Problem.from_terms(LINES.equations, **flag)),
    (LINES, lambda **flag: Problem.from_terms(LINES.equations, "x y", **flag)),
    (LINES, lambda **flag: Problem.from_sympy([1 - x - y, 2 - x - 3 * y, 5 - 2 * x + y], **flag)),
    (LINES, lambda **flag: Problem.from_text("f1 = 1 - x - y; f2 = 2 - x - 3y; f3 = 5 - 2x + y", **flag)),
]


@pytest.mark.parametrize("expected, make", WAYS)
def test_each_constructor_takes_the_flag_and_names_it(expected, make):
    assert make(overdetermined=True) == expected and expected.overdetermined
    with pytest.raises(ProblemError, match="overdetermined=True"):
        make()


def test_a_square_problem_is_the_same_with_the_flag():
    problem = Problem.from_text("x^2 = y; x + y = 2", overdetermined=True)
    assert problem == Problem.from_text("x^2 = y; x + y = 2") and not problem.overdetermined


@pytest.mark.parametrize(
    "equations, message",
    [
        ([{(0, 0): A.T, (1, 1): B.T}], "transpose it"),
        ([{(0, 0, 0): A, (1, 1, 1): B}], "2 condition.* for 3 variables"),
        ([{(0, 0): A, (1, 1): B[:2]}], "2 x 2, but the first term's is 3 x 2"),
        ([{(0, 0): A, 1: B}], "there are 2 variable"),
    ],
)
def test_what_the_flag_does_not_allow(equations, message):
    with pytest.raises(ProblemError, match=message):
        Problem.from_terms(equations, overdetermined=True)


@pytest.mark.parametrize(
    "problem",
    [TALL, TALL.in_basis("chebyshev"), Problem.from_text("1/x = 2; y = 1; x y = 1/2", overdetermined=True)],
)
def test_saving(problem, tmp_path):
    problem.save(tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text())["format_version"] == 4
    assert Problem.load(tmp_path / "p.json") == problem == pickle.loads(pickle.dumps(problem))


def test_array_files(tmp_path):
    np.savez(tmp_path / "tall.npz", F=STACK)
    scipy.io.savemat(
        tmp_path / "lines.mat",
        {f"{a}{i + 1}": row[j] for i, row in enumerate(ROWS) for j, a in enumerate("ABC")},
    )
    for name, expected in ("tall.npz", TALL), ("lines.mat", LINES):
        assert Problem.load(tmp_path / name, overdetermined=True) == expected
        with pytest.raises(ProblemError, match="overdetermined=True"):
            Problem.load(tmp_path / name)


@pytest.mark.parametrize(
    "name, call",
    [
        ("resultant", pmep_num.resultant),
        ("resultant", pmep_sym.resultant),
        ("dixon_function", pmep_num.dixon_function),
        ("dixon_function", pmep_sym.dixon_function),
        ("operator_determinants", pmep_num.operator_determinants),
        ("operator_determinants", pmep_sym.operator_determinants),
        ("real_curves", plots.real_curves),
        ("linear_form_pencil", steps.linear_form_pencil),
        ("residuals", lambda p: steps.residuals(p, [[0, 0]])),
    ],
)
def test_other_functions_refuse_by_name(name, call):
    for problem in TALL, LINES:
        with pytest.raises(ProblemError, match=f"{name}.* is overdetermined"):
            call(problem)


def test_the_command_names_its_flag(capsys):
    assert cli.main(["solve", "x = 1; y = 2; x + y = 3"]) == 2
    assert "--overdetermined" in capsys.readouterr().err
