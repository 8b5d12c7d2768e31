"""Every proof script passes, and each of its verifications rejects a wrong claim."""

import re

import numpy as np
import pytest
from support import ROOT

from pmep_sym.theorems import claims
from pmep_sym.theorems.tournaments import coefficient_matrix, is_unit_triangular, ranking_positions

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
        ("order=range(len(sizes))", "order=range(len(sizes))[::-1]", "Proposition 2"),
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
SMALLER = {
    "default=10": "default=6",
    "range(1, 7)": "range(1, 5)",
    "(2, 2, 2), 3)": "(2, 2, 2), 1)",
    "(1, 1, 1, 1), 2)": "(1, 1, 1, 1), 1)",
    "(2, 2, 2, 2), 2)": "(2, 2, 2, 2), 1)",
    "(symbolic_matrices, (1, 1, 1, 1, 1), 1),": "",
    "(integer_matrices, (2, 2, 2, 2, 2), 1),": "",
    "(integer_matrices, (2, 1, 1, 1, 1, 2), 1),": "",
    "[(3, 2), (1, 1, 1)]": "[(3, 2)]",
    "[(2, 3), (2, 2, 2), (2, 1, 2, 1)]": "[(2, 3), (2, 1, 2)]",
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def status_and_output(script, changes):
        source = (ROOT / "proofs" / f"{script}.py").read_text()
        assert all(source.count(old) == 1 for old in changes)
        for old, new in (changes | SMALLER).items():
            source = source.replace(old, new)
        (tmp_path / f"{script}.py").write_text(source)
        monkeypatch.setattr(claims, "scripts_folder", lambda: tmp_path)
        return claims.run_scripts(), capsys.readouterr().out

    return status_and_output


@pytest.mark.parametrize("script", claims.script_names())
def test_a_script_passes_and_has_wrong_claims_to_reject(script, run):
    status, output = run(script, {})
    assert status == 0 and "verified: " in output and WRONG_CLAIMS[script]


@pytest.mark.parametrize(
    ("script", "right", "wrong", "statement"),
    [(script, *claim) for script, listed in WRONG_CLAIMS.items() for claim in listed],
)
def test_a_wrong_claim_is_rejected(script, right, wrong, statement, run):
    status, output = run(script, {right: wrong})
    assert status == 1 and statement in re.search("^FAILED: .*", output, re.MULTILINE)[0]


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
