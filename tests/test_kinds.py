"""Every kind of problem through every call, with the true answers from the other layer."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy
from support import distance, doubles, has_digits, text

import pmep_sym
from pmep_num import Problem, Solutions, certify, cli, crosscheck, follow, solve, solve_near, sweep

# Each is a family in p, with as many solutions from p = 1 to 3/2. Two critical points cross at 4/3.
KINDS = {
    "square": ("[x + p, 1; 2, y - 3]\n[x - y, 2; p, x + 4]", None),
    "rational": ("x/(y - 7) + p y = 1; (x^2 - 5)/(x + 9) = y", None),
    "tall": ("[x - p, 1; 2, y + 3; x + y, x - 2]", "overdetermined"),
    "extra conditions": (
        "x^2 + y^2 = 4 + p; y = x + p; x^2 + y^2 + x y - x^2 = 4 + p + p x",
        "overdetermined",
    ),
    "critical": ("[x^2 + p - y, x + 1; x + 1, 2 x^2 + 5 - 3y]", "critical"),
}
pytestmark = pytest.mark.parametrize("kind", KINDS)


def typed(kind, p=1):
    return KINDS[kind][0].replace("p", f"({p})")


def make(kind, p=1):
    flag = KINDS[kind][1]
    return text(typed(kind, Fraction(p)), **({flag: True} if flag else {}))


@cache
def exact(kind, p=1):
    found = pmep_sym.solve(make(kind, p))
    assert len(found) >= 2
    return found


def by_value(values):
    return values[np.lexsort(np.round(doubles(values)[:, :1].copy().view(float), 8).T)]


@pytest.mark.parametrize("method", ["auto", "homotopy"])
def test_solve(kind, method):
    assert distance(solve(make(kind), method=method), exact(kind)) < 1e-11
    assert has_digits(solve(make(kind), method=method, digits=200).values, exact(kind).values, 200)


def test_eliminant(kind):
    roots = sympy.Poly(pmep_sym.eliminant(make(kind), "y")).nroots()
    assert distance(np.array(roots, complex), solve(make(kind))["y"]) < 1e-10


def test_certify(kind):
    points = doubles(exact(kind))
    certificate = certify(make(kind), points)
    assert certificate.proved.all() and certificate.complete
    assert certificate.real == tuple(bool(x.is_real and y.is_real) for x, y in exact(kind))
    assert not certify(make(kind), points[1:]).complete
    assert not certify(make(kind), points + 1e-4).multiplicities.any()


def test_crosscheck(kind):
    report = crosscheck(make(kind))
    assert report.agrees and not report.skipped
    assert [c.second for c in report.comparisons if c.stage == "solutions"] == ["30 digits", "exact"]


def test_solve_near(kind):
    target = doubles(exact(kind))[1] + 0.01
    assert distance(solve_near(make(kind), target, 1), exact(kind)[1:2]) < 1e-11
    assert has_digits(solve_near(make(kind), target, 1, digits=50).values, exact(kind)[1], 50)


def test_follow(kind, tmp_path):
    parameters = [1, Fraction(4, 3), Fraction(3, 2)]
    branches = follow(lambda p: make(kind, p), parameters, digits=40)
    for p, points in zip(parameters, branches.values, strict=True):
        expected = np.repeat(exact(kind, p).values, exact(kind, p).multiplicities, axis=0)
        assert has_digits(by_value(points), by_value(expected), 40)
    assert branches.vectors[0].shape == (3, len(exact(kind)), make(kind).sizes[0])
    branches.save(tmp_path / "b.csv")
    branches.save(tmp_path / "b.mat")
    saved = sympy.Float((tmp_path / "b.csv").read_text().splitlines()[-1].split(",")[2], 60)
    assert has_digits([saved], [sympy.Float(branches.values[-1, -1, 0].real, 60)], 40) and "0 lost" in repr(
        branches
    )


def test_sweep(kind, tmp_path):
    for resumed in 0, 2:
        result = sweep(lambda p: make(kind, p), [1, 1.5], checkpoint=tmp_path)
        assert result.resumed == resumed and distance(result[1], exact(kind, Fraction(3, 2))) < 1e-11


def test_saving_and_the_command(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make(kind).save("problem.json")
    assert Problem.load("problem.json") == make(kind)
    flags = [f"--{KINDS[kind][1]}"] if KINDS[kind][1] else []
    assert cli.main(["solve", typed(kind), *flags, "--certify", "--out", "found.json"]) == 0
    assert distance(Solutions.load("found.json"), exact(kind)) < 1e-11
    assert (
        cli.main(["certify", "problem.json", "found.json"]) == cli.main(["crosscheck", "problem.json"]) == 0
    )
    assert cli.main(["solve", "problem.json", "--near", "0,0", "--count", "1", "--digits", "30"]) == 0
