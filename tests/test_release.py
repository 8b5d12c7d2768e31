"""Programs written against release 0.1.0 keep working, and its files keep opening.

Everything in data/release_0_1_0 was written by that release (commit 1b0ba17). Never regenerate it.
"""

import json
import pickle
import shutil

import numpy as np
import pytest
from support import ROOT, distance, has_digits, text
from surface import surface

import pmep_sym
from pmep_num import Problem, ProblemError, Solutions, gallery, solve, sweep

FOLDER = ROOT / "tests/data/release_0_1_0"
RELEASED = json.loads((FOLDER / "surface.json").read_text())
# This default was a limit of 256. None stands for limits that are no lower.
RELEASED_LIMIT, LIFTED_LIMIT = ["max_count", "KEYWORD_ONLY", "256"], ["max_count", "KEYWORD_ONLY", "None"]
DOUBLED = text("[x - 1, 0; 0, (x - 1)(x + 1/3)]; y^2 = 2")


@pytest.fixture(scope="module")
def current():
    return surface()


def accepts(now, before):
    """Whether every call that fitted the parameters `before` fits those `now`, with the same meaning."""
    before = [LIFTED_LIMIT if p == RELEASED_LIMIT else p for p in before]
    positional = [p for p in before if p[1] != "KEYWORD_ONLY" and p[1] != "VAR_KEYWORD"]
    added = [p for p in now if p not in before]
    return (
        now[: len(positional)] == positional
        and all(p in now for p in before)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_the_comparison_of_parameters_notices_a_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "0"]
    assert accepts([a, b], [a])
    for now, before in ([a], [a, b]), ([b, a], [a, b]), ([b, a], [b]), ([a, [*b[:2], "1"]], [a, b]):
        assert not accepts(now, before)


def test_every_name_keeps_its_parameters(current):
    names = current["names"]
    assert not RELEASED["names"].keys() - names.keys()
    assert not [name for name, old in RELEASED["names"].items() if old and not accepts(names[name], old)]


def test_the_command_keeps_its_flags(current):
    for flag, old in RELEASED["flags"].items():
        new = current["flags"][flag]
        assert new["nargs"] == old["nargs"] and set(old["choices"]) <= set(new["choices"]), flag


def unpickled(name):
    return pickle.loads((FOLDER / name).read_bytes())


def test_problems_open():
    assert Problem.load(FOLDER / "flutter.json") == unpickled("flutter.pickle") == gallery.flutter()


@pytest.mark.parametrize("kind", ["double", "mpmath", "exact"])
@pytest.mark.parametrize("suffix", [".json", ".pickle"])
def test_solutions_open_and_can_be_used(kind, suffix, tmp_path):
    found = Solutions.load(FOLDER / f"{kind}.json") if suffix == ".json" else unpickled(f"{kind}.pickle")
    exact = pmep_sym.solve(DOUBLED)
    assert distance(found, exact) < 1e-12 and list(found.multiplicities) == [1, 1, 2, 2]
    assert kind == "double" or has_digits(found.values, exact.values, 30)
    assert repr(found).startswith("4 solutions, 6 with") and len(found.real().select([0])) == 1
    assert np.isnan(found.conditions).all() and found.null_spaces(0)[0].shape == (2, 1)
    with pytest.raises(ProblemError, match="only one of its null vectors"):
        found.null_spaces(3)
    for name in "again.csv", "again.mat", "again.json":
        found.save(tmp_path / name)
    assert distance(Solutions.load(tmp_path / "again.json"), found) == 0


@pytest.mark.parametrize("options", [{}, {"digits": 30}])
def test_a_checkpoint_is_resumed(options, tmp_path):
    shutil.copytree(FOLDER / "checkpoint", tmp_path, dirs_exist_ok=True)
    problems = [DOUBLED, gallery.flutter(), gallery.random_problem((2, 1), 1), text("x = y; x = y + 1")]
    result = sweep(lambda problem: problem, problems, checkpoint=tmp_path, **options)
    assert result.resumed == 4
    assert all(distance(found, solve(p)) < 1e-10 for found, p in zip(result, problems, strict=True))
