"""An enclosure holds the number, or is infinite."""

from functools import partial

import pytest
import sympy
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st

from pmep_core.balls import enclose, precision
from pmep_num import Problem, certify

LOG_3_OF_5 = sympy.log(5, 3, evaluate=False)
UNARY = ["exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "conjugate", "asin", "erf", "Abs"]
BINARY = ["Add", "Mul", "Pow", "log", "besselj"]


def node(name, *arguments):
    return getattr(sympy, name)(*arguments, evaluate=False)


LEAVES = st.fractions(-3, 3, max_denominator=7).filter(bool).map(sympy.Rational) | st.sampled_from(
    [sympy.I, sympy.pi, sympy.E, sympy.GoldenRatio, sympy.Catalan]
)
TREES = st.recursive(
    LEAVES,
    lambda part: (
        st.builds(node, st.sampled_from(UNARY), part)
        | st.builds(node, st.sampled_from(BINARY), part, part)
        | st.builds(partial(node, "Mul"), part, part, part)
    ),
    max_leaves=4,
)


@given(TREES)
@settings(max_examples=400)
def test_a_finite_ball_holds_the_value_that_sympy_gives(tree):
    with precision(100):
        ball = enclose(tree)
        if ball.is_finite() and abs(ball) < 1e30:
            # The slack is SymPy's own error, far below the radius of a ball that is not exact.
            slack = (abs(ball) + 1) * arb(0, 1e-50)
            real, imag = (arb(str(part)) + slack for part in tree.doit().evalf(70).as_real_imag())
            assert ball.real.overlaps(real) and ball.imag.overlaps(imag)


@pytest.mark.parametrize(
    "unknown",
    [sympy.Function("log")(5), sympy.Symbol("Pi"), sympy.erf(1), node("Pow", sympy.erf(1), 0), sympy.Catalan],
)
def test_an_unknown_node_gives_an_infinite_ball(unknown):
    assert not enclose(unknown).is_finite()


def test_a_logarithm_to_a_base_is_not_a_power(tmp_path):
    problem = Problem.from_terms([{1: -1, 0: LOG_3_OF_5}])
    assert not certify(problem, [[125]]).proved.any()
    assert certify(problem, [[1.4649735207179272]]).complete
    problem.save(tmp_path / "problem.json")
    assert certify(Problem.load(tmp_path / "problem.json"), [[1.4649735207179272]]).complete
