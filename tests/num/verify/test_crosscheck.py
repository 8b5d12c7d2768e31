from dataclasses import replace

import pytest
import sympy
from support import text

from pmep_num import Problem, crosscheck, gallery
from pmep_num.verify import crosscheck as comparison


@pytest.mark.parametrize(
    "problem",
    [
        gallery.running_example(),
        gallery.singular_example(),
        gallery.flutter(),
        text("y = x^2; y^2 = 0"),
        text("(x - y)(x - 2); (x - y)(y - 3)"),
        text("x^3 = 2"),
        text("x + y = 1; x + y = 2"),
        gallery.random_problem((1, 1, 2), 1, integers=True, basis="chebyshev"),
    ],
)
def test_the_layers_agree(problem):
    report = crosscheck(problem)
    assert report.agrees and report.first_difference is None and not report.skipped
    assert {c.stage for c in report.comparisons} == set(comparison.STAGES)
    assert all(c.digits >= 30 for c in report.comparisons if c.second == "exact" and c.digits is not None)


def in_double(fault):
    return lambda result, options: result if options.get("digits") else fault(result)


FAULTS = {
    "Dixon function": (
        "resultants",
        "dixon_function",
        in_double(lambda f: replace(f, coefficients={k: -m for k, m in f.coefficients.items()})),
    ),
    "resultant": (
        "resultants",
        "resultant",
        in_double(lambda r: replace(r, coefficients=tuple(m * (1 + 1e-7) for m in r.coefficients))),
    ),
    "normal rank": ("steps", "normal_rank", lambda rank, options: rank - 1),
    "solutions": (
        "engine",
        "solve_quietly",
        lambda s, _: s if s.digits or s.method != "auto" else s.select(slice(1, None)),
    ),
    "methods": (
        "engine",
        "solve_quietly",
        lambda s, _: s if s.method == "auto" else replace(s, values=s.values + 1e-6),
    ),
}


@pytest.mark.parametrize("stage", FAULTS)
def test_an_injected_fault_is_named(stage, monkeypatch):
    module, name, fault = FAULTS[stage]
    honest = getattr(getattr(comparison, module), name)
    monkeypatch.setattr(
        getattr(comparison, module), name, lambda *a, **options: fault(honest(*a, **options), options)
    )
    report = crosscheck(gallery.running_example())
    assert not report.agrees and report.first_difference == stage
    assert f"FIRST DIFFERENCE: {stage}" in repr(report) and stage in report._repr_html_()
    assert ("Only 30 digits found (-1.189" in repr(report)) == (stage == "solutions")


def test_what_is_skipped_is_said():
    report = crosscheck(Problem.from_terms([{2: 1, 0: -sympy.pi}]))
    assert report.agrees and "Skipped solutions, exact" in repr(report)


def test_solutions_closer_than_a_double_are_paired_by_multiplicity():
    assert all(crosscheck(text(f"(x - 1)^2 (x - 1 {sign} 1e-30)")).agrees for sign in "+-")


def test_a_rank_that_only_bad_scaling_lowers_is_no_difference():
    report = crosscheck(text("x^3 + 1e9 x^2 y = 1; 1e-9 x^3 + y^2 + 1e-9 x = 1e5"))
    assert report.agrees and "by rounding alone" in repr(report)


def test_the_report_says_when_the_layers_share_their_count():
    assert "share their counting code" in repr(crosscheck(text("(x - 1)^2 (x - 2); x y = 1")))
    assert "share" not in repr(crosscheck(text("x^2 = 2")))
