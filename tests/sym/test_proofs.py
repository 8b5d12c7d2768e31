"""Every theorem holds, and each of its statements rejects a wrong claim."""

import inspect
import runpy
from importlib import import_module

import numpy as np
import pytest
from support import ROOT

from pmep_num.cli import main
from pmep_sym.theorems import Statement, catalogue, verify
from pmep_sym.theorems.tournaments import coefficient_matrix, is_unit_triangular, ranking_positions
from pmep_sym.theorems.verification import theorem_names

# script: (text in it, a wrong claim in its place, words of the statement that must then fail)
WRONG_CLAIMS = {
    "running_example": [
        ("(s**2 - t**2) * linear", "(t**2 - s**2) * linear", "numerator"),
        ("+ s * t * mixed", "- s * t * mixed", "Dixon function"),
        ("[linear, mixed]", "[mixed, linear]", "R(y)"),
        ("14 * y**4", "15 * y**4", "det R"),
        ("Matrix([v, x0 * v])", "Matrix([x0 * v, v])", "annihilates"),
        ('"-1.3606 1.1892 0.8409"', '"-1.3606 0.8409 1.1892"', "1/x"),
        ("[*(x0 * v), *v]", "[*v, *(x0 * v)]", "swapped"),
        ("[1] * 8", "[1] * 7", "simple solutions"),
        ("x**4, 2", "x**2, 2", "each has"),
    ],
    "singular_example": [
        ("(s * t - 1) * y", "s * t * y", "Dixon function"),
        ("[0, 3], -y", "[0, 3], 0", "of R(y)"),
        ("((8, 8), 5)", "((8, 8), 6)", "normal rank"),
        ("zeros(8, 3)", "zeros(8, 2)", "null space"),
        ("[[-I, I], [I, -I]]", "[[-I, -I], [I, I]]", "solutions"),
        ("(I, -I, 0)", "(I, -I, 1)", "rank drops"),
    ],
    "gohberg_pair": [
        ("x - 2]])", "x - 1]])", "no common eigenvalue"),
        ("[-1, -1]])", "[1, 1]])", "singular matrix"),
        ("[-1, 0, 1, 1]", "[1, 0, 1, 1]", "Kronecker"),
    ],
    "degree_bounds": [
        ("[i * tau[i - 1] - 1", "[i * tau[i - 1]", "degrees"),
        ("(d - i) * tau[i - 1] - 1", "i * tau[i - 1] - 1", "degrees"),
        ("beta, d * tau[-1])", "beta, tau[-1])", "degrees"),
        ("sign=1", "sign=-1", "division"),
        ('["1", "s2"]', '["1"]', "no block"),
    ],
    "propositions": [
        ("first_index=0", "first_index=1", "Proposition 1"),
        ("order=range(len(orders))", "order=range(len(orders))[::-1]", "Proposition 2"),
        ("first_index=1", "first_index=0", "misprint"),
    ],
    "appendix": [
        ("(problem), delta)", "(problem), delta[::-1])", "Leibniz"),
        ("(-1) ** (d - 1) * ", "", "Proposition 3"),
        (", scalar_dixon(problem)", ", -scalar_dixon(problem)", "scalar Dixon"),
        ("equal(-constant", "equal(constant", "Cramer"),
    ],
    "closed_form": [
        ("return quotients", "return -quotients", "scalar part"),
        ("for j, i in", "for i, j in", "scalar part"),
        ("(m + 1) * tau[m]", "m * tau[m]", "scalar part"),
    ],
    "lemmas": [
        ("tau_i - 1 - p", "p", "Lemma 2"),
        ("sum(game.b)", "sum(game.a)", "Lemma 3"),
        ("range(m - j)", "range(j + 1)", "Lemma 4"),
        ("u[0] < v[0]", "u[0] > v[0]", "Lemma 5"),
        ("u < v or", "u > v or", "Lemma 6"),
    ],
    "nonsingularity": [
        (
            "is_unit_triangular(columns, rows)",
            "is_unit_triangular(rows.size - 1 - columns, rows.size - 1 - rows)",
            "rows of M",
        ),
        ("by_ranking=True", "by_ranking=False", "expanded in SymPy"),
        ("abs(power_of_det_c)", "power_of_det_c**2", "actual resultant"),
    ],
    "hidden_linear_form": [
        ("coordinate=k", "coordinate=d + 1 - k", "B_k z"),
        ("(-c[k] *", "(c[k] *", "extra equation"),
        ("(-1) ** len(sizes) * delta", "delta", "linear"),
    ],
    "applications": [
        ("== 4)", "== 2)", "four solutions"),
        ('flutter["tau"]', 'flutter["Lambda"]', "holds tau"),
        ("3.3175989082379973276", "3.3175989082379973277", "holds -Lambda"),
        ("(45, 2, 2)", "(25, 2, 2)", "45 x 45"),
        ("kappa_squared + lam**2", "kappa_squared - lam**2", "unknowns"),
    ],
}


# The largest cases take most of the time. CI runs the scripts whole, after the tests.
SMALLER = {"nonsingularity": 6, "lemmas": 5, "closed_form": 3, "appendix": 3}


def sizes_of(name):
    return {"max_d": SMALLER[name]} if name in SMALLER else {}


@pytest.mark.parametrize("name", theorem_names())
def test_a_theorem_holds_and_has_a_script_and_wrong_claims_to_reject(name):
    result = verify(name, **sizes_of(name))
    assert result.holds and result and "verified: " in repr(result) and WRONG_CLAIMS[name]
    assert f'verify("{name}"' in (ROOT / "proofs" / f"{name}.py").read_text()


@pytest.mark.parametrize(
    ("name", "right", "wrong", "statement"),
    [(name, *claim) for name, listed in WRONG_CLAIMS.items() for claim in listed],
)
def test_a_wrong_claim_is_rejected(name, right, wrong, statement):
    source = inspect.getsource(import_module(f"{catalogue.__name__}.{name}"))
    assert source.count(right) == 1
    exec(source.replace(right, wrong), changed := {"__package__": catalogue.__name__})
    assert statement in next(text for text, holds in changed["statements"](**sizes_of(name)) if not holds)


def test_a_false_statement_fails_the_result_the_script_and_the_command(monkeypatch, capsys):
    false = [Statement("1 < 2", True), Statement("2 < 1", False)]
    monkeypatch.setattr(f"{catalogue.__name__}.gohberg_pair.statements", lambda: false)
    result = verify("gohberg_pair")
    assert not result.holds and not result and "2 &lt; 1" in result._repr_html_()
    with pytest.raises(SystemExit, match="True"):
        runpy.run_path(str(ROOT / "proofs" / "gohberg_pair.py"))
    assert main(["verify", "gohberg_pair"]) == 1 and capsys.readouterr().out.count("FAILED: 2 < 1") == 2


def test_sizes_choose_the_cases():
    assert not [text for text, _ in verify("nonsingularity", max_d=3).statements if "d = 4" in text]
    result = verify("degree_bounds", sizes=(1, 2), degrees=(4, 1))
    assert result.holds and "alpha = [3]" in result.statements[0].text


@pytest.mark.parametrize(
    "name, sizes, message",
    [
        ("fermat", {}, "no theorem 'fermat'"),
        ("lemmas", {"n": 3}, "takes max_d, not n"),
        ("lemmas", {"max_d": 1}, "2 or more"),
        ("propositions", {"degrees": 2}, "goes with sizes"),
        ("nonsingularity", {"max_d": 40}, "past the limit"),
    ],
)
def test_bad_arguments_are_named(name, sizes, message):
    with pytest.raises(ValueError, match=message):
        verify(name, **sizes)


def test_the_exhaustive_check_sees_every_swap_that_breaks_the_triangle():
    columns, rows = ranking_positions(4)
    entries = coefficient_matrix(4)
    verdicts = []
    for first in range(24):
        for second in range(first):
            swap = np.arange(24)
            swap[[first, second]] = second, first
            verdicts.append(all(swap[columns[a]] <= swap[rows[b]] for b, a in entries))
            assert is_unit_triangular(swap[columns], swap[rows]) <= verdicts[-1]
            assert not is_unit_triangular(swap[columns], rows)
    assert True in verdicts and False in verdicts
