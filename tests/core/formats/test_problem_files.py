"""Problems in JSON, text, .mat and .npz files."""

import json
import struct
import zlib
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, text

from pmep_core import Problem, ProblemError, TooLargeError, gallery
from pmep_core.formats import limits

LINE = text("x - 0.1")
DOCUMENT = """{"variables": ["x"],
"equations": [{"terms": [
{"exponents": [1], "matrix": [["1"]]},
{"exponents": [0], "matrix": [["-0.1"]]}]}]}
"""
STACKS = [np.random.default_rng(n).standard_normal((n, n, 3, 2)) for n in (2, 3)]
ROWS = [list(np.random.default_rng(n).standard_normal((3, n, n))) for n in (2, 3)]


@pytest.fixture
def load(tmp_path):
    def written_and_loaded(name, contents, **options):
        path = tmp_path / name
        if not isinstance(contents, dict):
            path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        elif path.suffix == ".mat":
            scipy.io.savemat(path, contents, do_compression=True)
        else:
            np.savez(path, **contents)
        return Problem.load(path, **options)

    return written_and_loaded


def cell(rows):
    return np.fromiter((item for row in rows for item in row), object).reshape(len(rows), -1)


def irrational_problem():
    entries = [[sympy.sqrt(2) + sympy.pi, sympy.Symbol("a", positive=True)], ["1/3-2j", 0.1]]
    return Problem.from_terms([{2: entries, 0: np.eye(2)}], ["μ"], basis="chebyshev", name="mixed")


@pytest.mark.parametrize("make", [*gallery.PROBLEMS.values(), irrational_problem])
def test_json_loses_nothing(make, tmp_path):
    make().save(tmp_path / "problem.json")
    loaded = Problem.load(tmp_path / "problem.json")
    assert loaded == make() and loaded.name == make().name


@given(
    st.lists(
        st.fractions() | st.complex_numbers(allow_nan=False, allow_infinity=False), min_size=1, max_size=4
    )
)
def test_any_numbers_survive_json(tmp_path, numbers):
    problem = Problem.from_terms([dict(enumerate([*numbers, Fraction(1, 10**5000)]))])
    problem.save(tmp_path / "problem.json")
    assert Problem.load(tmp_path / "problem.json") == problem


def test_format_version_1_still_opens():
    assert Problem.load(ROOT / "tests/data/problem_v1.json") == irrational_problem()


@pytest.mark.parametrize(("name", "clean"), [("p.json", DOCUMENT), ("p.txt", "# a line\nx = 0.2 - 0.1\n")])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("change", [("\n", "\r\n"), ("\n", "\r"), ("-", "−")])
def test_files_as_people_save_them(load, name, clean, encoding, change):
    assert load(name, clean.replace(*change).encode(encoding)) == LINE


def test_json_numbers_are_the_decimals_they_spell(load):
    assert load("p.json", DOCUMENT.replace('"-0.1"', "-0.1").replace('"1"', "1")) == LINE


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"-0.1"', '"-0,1"', r"equation 1, term \(0,\).*decimal mark"),
        ('"-0.1"', "NaN", r"equation 1, term \(0,\).*finite"),
        ('"-0.1"', "null", "equation 1, term 2.*not a number"),
        ('"-0.1"', '{"op": "eval", "args": []}', "equation 1, term 2.*not a known operation"),
        ("[0]", "[-1]", "equation 1.*exponent"),
        ('"exponents": [0], ', "", "equation 1, term 2 has no field 'exponents'"),
        ("]},\n", "]}\n", "line 4, column 1"),
        ('{"variables"', '{"format_version": 99, "variables"', "upgrade pmep"),
        ('{"variables"', '{"Basis": "chebyshev", "variables"', "spelt 'basis'"),
        ('{"variables"', '{"base": "chebyshev", "variables"', "spelt 'basis'"),
        ('{"variables"', '{"variables": ["y"], "variables"', "twice"),
        ('["x"]', "[" * 10**5, "nested"),
    ],
    ids=range(12),
)
def test_malformed_json_names_the_place(load, old, new, message):
    with pytest.raises(ProblemError, match=rf"p\.json: .*{message}"):
        load("p.json", DOCUMENT.replace(old, new))


@given(data=st.data())
def test_json_with_any_field_replaced_gives_a_problem_or_a_clear_error(load, data):
    parent = document = json.loads(DOCUMENT)
    while True:
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
        if not isinstance(parent[key], dict | list) or not data.draw(st.integers(0, 4)):
            break
        parent = parent[key]
    parent[key] = data.draw(
        st.sampled_from([None, True, 2, -1.5, "", "y", [], {}, [[]], [[1, 2]], [{}], {"op": 1}])
    )
    try:
        assert load("p.json", json.dumps(document)).sizes == (1,)
    except ProblemError as error:
        assert "p.json: " in str(error)


def test_multipolyeig_cells_are_in_the_chebyshev_basis(load):
    assert load("p.mat", {"F": cell([STACKS])}) == Problem.from_arrays(STACKS, basis="chebyshev")
    assert load("p.mat", {"F": cell([STACKS]).T}, basis="monomial") == Problem.from_arrays(STACKS)
    # MATLAB drops a last axis of length 1.
    expected = Problem.from_arrays([STACKS[0][..., :1], STACKS[1]], basis="chebyshev")
    assert load("p.mat", {"F": cell([[STACKS[0][..., 0], STACKS[1]]])}) == expected


def test_multipareig_layouts(load):
    named = {f"{letter}{i}": m for i, row in enumerate(ROWS, 1) for letter, m in zip("ABC", row, strict=True)}
    sparse = cell([list(map(scipy.sparse.csc_matrix, row)) for row in ROWS])
    for name, contents in (
        ("p.mat", {"A": cell(ROWS)}),
        ("p.mat", {"A": sparse}),
        ("p.mat", named),
        ("p.npz", named),
    ):
        assert load(name, contents) == Problem.from_mep(ROWS)


def test_what_is_ambiguous_is_asked_for(load):
    arrays, pair = dict(zip(("F1", "F2"), STACKS, strict=True)), {"C": cell([ROWS[0][:2]])}
    with pytest.raises(ProblemError, match="basis='monomial' or 'chebyshev'"):
        load("p.npz", arrays)
    assert load("p.npz", arrays, basis="monomial") == Problem.from_arrays(STACKS)
    assert load("p.npz", arrays | {"basis": "chebyshev", "variables": ["a", "b"]}) == Problem.from_arrays(
        STACKS, "a b", basis="chebyshev"
    )
    with pytest.raises(ProblemError, match="layout=.*--with"):
        load("p.mat", pair | {"M": np.eye(2)})
    assert load("p.mat", pair, layout="polyeig") == Problem.from_terms([dict(enumerate(ROWS[0][:2]))])
    assert load("p.mat", pair, layout="multipareig") == Problem.from_mep([ROWS[0][:2]])


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("p.mat", b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF", "not a readable MATLAB"),
        ("p.mat", b"MATLAB 5.0 MAT-file, cut short", "not a readable MATLAB"),
        ("p.mat", {"K": np.eye(2), "M": np.eye(2)}, r"no problem was found among the variables \['K', 'M'\]"),
        ("p.mat", {"F": cell([STACKS]), "G": cell([STACKS[::-1]])}, "F, G could each be"),
        ("p.npz", {"F": cell([STACKS])}, "never unpickled"),
        ("p.npz", b"PK\x03\x04 cut short", "not a readable .npz"),
        ("p.txt", "x = 1\n# é".encode("latin-1"), "line 2.*UTF-8"),
    ],
    ids=range(7),
)
def test_unreadable_files_say_why(load, name, contents, message):
    with pytest.raises(ProblemError, match=f"{name}: .*{message}"):
        load(name, contents)


@pytest.mark.parametrize("name", ["p.mat", "p.npz"])
def test_arrays_past_the_limit_are_not_unpacked(load, name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**4)
    with pytest.raises(TooLargeError, match="unpack"):
        load(name, {"F1": np.zeros((100, 100, 2))})


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("kind", "code", "real"), [(5, "i", 16777219), (6, "I", 2**32 - 1), (7, "f", 0.5), (3, "h", -7)]
)
def test_a_complex_double_with_a_narrow_real_part_is_not_rounded(load, kind, code, real, order, compressed):
    def element(kind, contents):
        return struct.pack(order + "II", kind, len(contents)) + contents + bytes(-len(contents) % 8)

    def numbers(kind, code, *values):
        return element(kind, struct.pack(order + code * len(values), *values))

    def array(flags, columns, name, contents):
        return element(
            14, numbers(6, "I", flags, 0) + numbers(5, "i", 1, columns) + element(1, name) + contents
        )

    constant = array(0x806, 1, b"", numbers(kind, code, real) + numbers(9, "d", 0.1))
    cells = array(1, 2, b"F", constant + array(6, 1, b"", numbers(2, "B", 1)))
    if compressed:
        cells = struct.pack(order + "II", 15, len(packed := zlib.compress(cells))) + packed
    header = b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(order + "HH", 0x100, 0x4D49)
    assert load("p.mat", header + cells, layout="polyeig") == Problem.from_terms([{0: real + 0.1j, 1: 1}])


def lettered(rows, letters="ABCDEF"):
    return {
        f"{letter}{i}": m for i, row in enumerate(rows, 1) for letter, m in zip(letters, row, strict=False)
    }


def test_multipareigs_quadratic_and_three_parameter_problems_are_read_whole(load):
    six, four = (np.random.default_rng(0).standard_normal((d, k, 2, 2)) for d, k in ((2, 6), (3, 4)))
    keys = (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)
    assert load("p.mat", lettered(six)) == Problem.from_terms(
        [dict(zip(keys, row, strict=True)) for row in six]
    )
    assert load("p.mat", lettered(four, "abcd")) == Problem.from_mep(four)


@pytest.mark.parametrize(
    "others",
    [
        {"copy": cell(ROWS)},
        {"model": lettered(ROWS)},
        {"results": cell([[np.ones((6, 1))] * 2]), "X1": np.ones((2, 6)), "D1": 0.5, "note": "text"},
    ],
)
def test_copies_and_unrelated_arrays_are_no_conflict(load, others):
    assert load("p.mat", lettered(ROWS) | others) == Problem.from_mep(ROWS)


@pytest.mark.parametrize(
    ("others", "message"),
    [
        (lettered([*ROWS, ROWS[0]]), "A3, B3, C3 go on with the pattern"),
        ({"D1": np.eye(2), "D2": np.eye(3)}, "D1, D2 go on"),
        ({"A0": np.eye(2)}, "A0 go on"),
        ({"other": cell(ROWS[::-1])}, r"other, A1\.\.C2 could each be"),
        ({"other": cell([ROWS[0]])}, "other could each be"),
        ({"old": lettered(ROWS[::-1])}, r"old\.A1\.\.old\.C2 could each be"),
    ],
)
def test_a_second_candidate_or_a_longer_pattern_is_named(load, others, message):
    with pytest.raises(ProblemError, match=message):
        load("p.mat", lettered(ROWS) | others)


def test_an_unknown_layout_gets_a_command_with_the_files_names(load):
    with pytest.raises(ProblemError, match=r'pmep solve "K \+ x C \+ x\^2 M" --with \S+p.mat'):
        load("p.mat", dict.fromkeys("MCK", np.eye(3)) | {"n": 3})
