"""Equations with denominators, in both layers."""

import json
import pickle

import pytest
import sympy
from support import distance, text

import pmep_num
import pmep_sym
from pmep_num import Problem, ProblemError, certify, crosscheck, sweep

x, y = sympy.symbols("x y")
TWO_FRACTIONS = text("1/x + 1/y = 7/12; x/y + y/x = 25/12")
SOLVERS = {
    "exact": pmep_sym.solve,
    "double": pmep_num.solve,
    "digits": lambda problem: pmep_num.solve(problem, digits=30),
    "uncertain": lambda problem: pmep_num.solve(problem, uncertainty=1e-14),
    "chebyshev": lambda problem: pmep_num.solve(problem.in_basis("chebyshev")),
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("typed", "points", "multiplicities"),
    [
        ("1/x + 1/y = 7/12; x/y + y/x = 25/12", [(3, 4), (4, 3)], [1, 1]),
        ("(x - 1)^2 (x - 2)^2/(x - 1)", [2], [2]),
        ("1/(1/x) (x - 3)", [3], [1]),
        ("x^-2 = 4", [-0.5, 0.5], [1, 1]),
        ("(x - y)(x - 1)/(x - y); (x - y)(y - 2)", [(1, 2)], [1]),
        ("[x - 2, 0; 0, 1] + [0, 0; 0, 1]/(x - sqrt(2))", [2**0.5 - 1, 2], [1, 1]),
        ("1/x", [], []),
    ],
)
def test_poles_are_no_solutions(solver, typed, points, multiplicities):
    problem = text(typed)
    found = SOLVERS[solver](problem)
    assert distance(found, points) < 1e-9 and list(found.multiplicities) == multiplicities
    assert found.variables == problem.variables and len(found.vectors) == len(problem.sizes)
    assert not len(found) or len(found.null_spaces(0)) == len(problem.sizes)


def test_sympy_expressions_read_as_text_does():
    equations = [sympy.Eq(1 / x + 1 / y, sympy.Rational(7, 12)), x / y + y / x - sympy.Rational(25, 12)]
    assert Problem.from_sympy(equations) == Problem.from_sympy(TWO_FRACTIONS.to_sympy()) == TWO_FRACTIONS
    assert distance(pmep_sym.solve(Problem.from_sympy([(x - 3) / (1 + 1 / x) * (x + 2)])), [-2, 3]) == 0


def test_only_files_with_denominators_have_version_2(tmp_path):
    numerators = Problem.from_terms(TWO_FRACTIONS.equations)
    for problem, version in (TWO_FRACTIONS, 2), (numerators, 1):
        problem.save(tmp_path / "p.json")
        assert json.loads((tmp_path / "p.json").read_text())["format_version"] == version
        assert Problem.load(tmp_path / "p.json") == pickle.loads(pickle.dumps(problem)) == problem
    assert numerators != TWO_FRACTIONS
    assert list(map(len, sweep(lambda p: p, [numerators, TWO_FRACTIONS], checkpoint=tmp_path))) == [3, 2]


def test_a_pole_is_not_proved():
    assert list(certify(text("(x - 1)(x - 2)/(x - 1)"), [1, 2]).proved) == [False, True]
    assert crosscheck(text("x + 1/x = 3")).agrees


@pytest.mark.parametrize("layer", [pmep_num, pmep_sym])
@pytest.mark.parametrize("name", ["resultant", "dixon_function", "operator_determinants"])
def test_what_needs_polynomials_says_so(layer, name):
    with pytest.raises(ProblemError, match="needs polynomials"):
        getattr(layer, name)(TWO_FRACTIONS)
