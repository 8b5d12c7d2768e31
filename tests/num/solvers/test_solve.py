"""The double-precision solve by both methods: counts, invariances and options."""

import math
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import distance, events, sources, text, worst_residual

from pmep_core.events import Clustered
from pmep_num import (
    IncompleteWarning,
    NearlySingularWarning,
    Problem,
    TooLargeError,
    certify,
    gallery,
    polyeig,
    resultant,
    solve,
)
from pmep_num.candidates import hidden
from pmep_num.completeness import reduced

METHODS = pytest.mark.parametrize("method", ["auto", "hidden"])
seeds = st.integers(0, 10**6)


@METHODS
@pytest.mark.parametrize(("basis", "real"), [("monomial", True), ("monomial", False), ("chebyshev", True)])
@pytest.mark.parametrize(
    ("sizes", "degrees"),
    [
        ((4,), (5,)),
        ((2, 3), (3, 2)),
        ((3, 2), (1, 1)),
        ((2, 1, 2), (2, 1, 2)),
        ((2, 1, 1), (1, 1, 1)),
        ((2, 1, 1, 1), (2, 1, 1, 1)),
        ((1, 1, 2, 1), (1, 1, 1, 1)),
    ],
)
def test_a_random_problem_has_the_generic_count(sizes, degrees, basis, real, method):
    problem = gallery.random_problem(sizes, degrees, basis=basis, real=real, seed=1)
    found = solve(problem, method=method)
    assert len(found) == math.factorial(len(sizes)) * math.prod(sizes) * math.prod(degrees)
    assert len(np.unique(found.values[:, 0].round(8))) == len(found)
    assert worst_residual(problem, found) < 1e-13
    assert found.residuals.max() < 1e-13 and found.errors.max() < 1e-10
    assert reduced.SOURCE not in sources(found)


@METHODS
def test_total_degree_count(method):
    found = solve(gallery.random_problem((2, 3), (3, 2), total_degree=True), method=method)
    assert list(found.multiplicities) == [1] * 36


@METHODS
@given(seed=seeds, variables=st.permutations(range(3)), equations=st.permutations(range(3)))
@settings(max_examples=6)
def test_permuting_changes_nothing(method, seed, variables, equations):
    problem = gallery.random_problem((2, 1, 1), (2, 1, 1), seed=seed)
    permuted = [
        {tuple(e[k] for k in variables): m for e, m in problem.equations[i].items()} for i in equations
    ]
    assert (
        distance(solve(Problem.from_terms(permuted), method=method), solve(problem).values[:, variables])
        < 1e-10
    )


@METHODS
@given(seed=seeds, powers=st.lists(st.integers(-40, 40), min_size=4, max_size=4))
@settings(max_examples=12)
def test_scaling_changes_nothing(method, seed, powers):
    problem = gallery.random_problem((2, 2), 2, integers=True, seed=seed)
    a, b, *factors = (Fraction(10) ** k for k in powers)
    scaled = [
        {(i, j): m.astype(object) * (factor * a**i * b**j) for (i, j), m in terms.items()}
        for terms, factor in zip(problem.equations, factors, strict=True)
    ]
    found = solve(Problem.from_terms(scaled), method=method)
    assert distance(found.values * [float(a), float(b)], solve(problem)) < 1e-10


@METHODS
@given(seed=seeds)
@settings(max_examples=8)
def test_changing_basis_changes_nothing(method, seed):
    problem = gallery.random_problem((2, 2), (3, 2), seed=seed)
    assert distance(solve(problem.in_basis("chebyshev"), method=method), solve(problem)) < 1e-10


def test_chebyshev_degree_20_keeps_its_real_solutions():
    # With x = cos a and y = cos b: cos 20a + cos 20b = 1/2, and cos 20a · cos 20b = −1/8.
    equations = [{(20, 0): 1, (0, 20): 1, (0, 0): "-1/2"}, {(20, 20): 1, (0, 0): "1/8"}]
    found = solve(Problem.from_terms(equations, basis="chebyshev"))
    first, second = (
        np.cos((np.arccos(c) + 2 * np.pi * np.arange(20)) / 20) for c in np.roots([1, -0.5, -0.125])
    )
    grid = [(x, y) for x in first for y in second]
    assert distance(found.real(), grid + [point[::-1] for point in grid]) < 1e-10


@pytest.mark.parametrize("basis", ["monomial", "chebyshev"])
@pytest.mark.parametrize(("sizes", "degrees"), [((4,), 30), ((1, 1), (30, 3))])
@pytest.mark.parametrize("left_out", [(), (1,)])
def test_far_solutions_of_high_degree_need_no_more_than_double(sizes, degrees, basis, left_out):
    dense = gallery.random_problem(sizes, degrees, basis=basis)
    equations = [{e: m for e, m in terms.items() if e[0] not in left_out} for terms in dense.equations]
    found = solve(problem := Problem.from_terms(equations, basis=basis), max_digits=15)
    assert len(found) == math.factorial(len(sizes)) * math.prod(sizes) * math.prod(problem.degrees)
    assert worst_residual(problem, found) < 1e-13


def test_an_approximant_keeps_its_real_solutions_even_where_far_ones_are_unresolved():
    def coefficients(function):
        return np.polynomial.chebyshev.chebinterpolate(function, 20)

    # The products make the coefficients dense, and they decay to rounding noise in both variables.
    first = np.outer(coefficients(lambda x: np.sin(4 * x - 1)), coefficients(np.exp))
    second = np.outer(coefficients(lambda x: np.exp(-x)), coefficients(lambda y: np.sin(3 * y + 1)))
    with pytest.warns(IncompleteWarning), pytest.warns(NearlySingularWarning):
        found = solve(
            Problem.from_arrays([first[None, None], second[None, None]], basis="chebyshev"), max_digits=15
        ).real()
    expected = [((1 + j * np.pi) / 4, (k * np.pi - 1) / 3) for j in (-1, 0) for k in (0, 1)]
    assert distance(found.select((abs(found.values) <= 1).all(axis=1)), expected) < 1e-10


def test_a_dense_chebyshev_problem_of_degree_20_is_accurate():
    found = solve(problem := gallery.random_problem((1, 1), 20, basis="chebyshev"))
    inside = found.real().select((abs(found.real().values) <= 1).all(axis=1))
    assert len(found) == 800 and len(inside) > 50
    sample = inside.select(slice(None, None, 10))
    proof = certify(problem, sample)
    assert all(proof.real) and distance(sample, proof.centres) < 1e-10


@pytest.mark.parametrize(
    "equations",
    [
        "x^2 = 1; y^2 = 4",
        "x^2 = 1; y^2 = 4; z = x y",
        "[x, 1; 2, x + y]; [y, 3; 1, x - y]",
        "[x + y^2, 1; y, x]; [x, y; 1, 2x - 1]",
        "[0, 1; 0, 0] x^2 + [0, 1; 3, 0]; [0, 1; 0, 0] x y + [-1, 0; -1, 2]",
    ],
    ids=["shared coordinates", "shared in three variables", "linear", "degree 1 first", "singular"],
)
@pytest.mark.parametrize("basis", ["monomial", "chebyshev"])
def test_the_papers_remedies_need_no_help(equations, basis):
    problem = text(equations).in_basis(basis)
    found = solve(problem, method="hidden")
    assert len(found) and distance(found, solve(problem)) < 1e-12
    assert set(sources(found)) == {hidden.SOURCE} and not events(found, Clustered)


def test_hidden_options():
    found = solve(gallery.singular_example(), method="hidden", null_threshold=1e-8, ratio_share=1)
    assert distance(found, [(1j, -1j), (-1j, 1j)]) < 1e-14


def test_the_order_does_not_depend_on_seed_or_method():
    problem = gallery.random_problem((2, 2), 2)
    others = [
        solve(problem, seed=1),
        solve(problem, seed=np.random.default_rng(5)),
        solve(problem, method="hidden"),
    ]
    assert all(np.allclose(other.values, solve(problem).values, 1e-10, 0) for other in others)
    assert np.array_equal(solve(problem).values, solve(problem).values)


def test_a_real_problem_has_exactly_conjugate_solutions():
    values = solve(gallery.random_problem((3, 2), 2)).values
    assert set(map(tuple, values)) == set(map(tuple, values.conj()))


def test_error_estimates_cover_the_errors():
    problem = gallery.random_problem((3, 3), 2, seed=4)
    found, better = solve(problem), solve(problem, digits=30).values.astype(complex)
    assert (abs(found.values / better - 1).max(axis=1) <= 2 * found.errors).all()


@pytest.mark.parametrize(
    "options",
    [
        {"digits": 0},
        {"digits": 2.5},
        {"digits": True},
        {"method": "qz"},
        {"max_memory": -1},
        {"ratio_share": 0},
        {"seed": -1},
        {"seed": "a"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        solve(gallery.flutter(), **options)


@METHODS
def test_the_memory_limit_is_the_users(method):
    problem = gallery.random_problem((3, 3), 2)
    with pytest.raises(TooLargeError, match=r"order \d+ and needs about .* GiB.*max_memory"):
        solve(problem, method=method, max_memory=1e4)
    assert len(solve(problem, method=method, max_memory=1e8)) == 72


def test_progress(capsys):
    stages = []
    solve(gallery.flutter(), progress=stages.append)
    assert {"resultant", "eigenvalues", "Newton's method", "exact count"} <= set(stages)
    assert capsys.readouterr() == ("", "")
    solve(gallery.flutter(), progress=True)
    assert "eigenvalues" in capsys.readouterr().err


def test_global_state_and_inputs_are_left_alone():
    def state():
        return mpmath.mp.prec, flint.ctx.prec, np.geterr(), np.random.get_state()[1].tolist()  # noqa: NPY002

    arrays = np.random.default_rng(0).standard_normal((2, 2, 2, 2, 2))
    copy, before = arrays.copy(), state()
    problem = Problem.from_arrays(arrays)
    for method in "auto", "hidden":
        certify(problem, solve(problem, digits=30, method=method))
    resultant(problem, digits=30)(0.5)
    polyeig(*arrays[0, 0], digits=30)
    assert state() == before and np.array_equal(arrays, copy) and arrays.flags.writeable
