"""Matrices from v7.3, Octave, Matrix Market, NumPy and CSV files."""

from contextlib import suppress

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from pmep_core import Problem, ProblemError, TooLargeError
from pmep_core.formats.array_files import load_matrices, read_arrays
from pmep_core.matrices import dense

MATRIX = np.array([[1234.5, -0.1], [0, 3e-7]])
OCTAVE = ROOT / "tests/data/octave_workspace.mat"


def write_v73(group, name, value):
    """As MATLAB lays out each class."""
    if isinstance(value, dict) or scipy.sparse.issparse(value):
        node, kind = group.create_group(name), "struct"
        if not isinstance(value, dict):
            node.attrs["MATLAB_sparse"], kind = value.shape[0], "double"
            value = {"data": value.data, "ir": value.indices, "jc": value.indptr}
        for key, member in value.items():
            write_v73(node, key, member)
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
    elif isinstance(value, list):
        store = group.file.require_group("#refs#")
        references = [[write_v73(store, str(len(store)), item).ref for item in row] for row in value]
        node, kind = group.create_dataset(name, data=np.array(references).T, dtype=h5py.ref_dtype), "cell"
    else:
        parts = (
            np.rec.fromarrays([value.real, value.imag], names="real,imag")
            if np.iscomplexobj(value)
            else value
        )
        node, kind = group.create_dataset(name, data=parts.T, compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def test_v73(tmp_path):
    a, b, c = np.random.default_rng(0).standard_normal((3, 3, 3))
    rows = [
        [a + 1j * b, scipy.sparse.csc_array(b * 1j), c],
        [MATRIX, scipy.sparse.csc_array(MATRIX.T), np.eye(2)],
    ]
    with h5py.File(tmp_path / "p.mat", "w", userblock_size=512) as file:
        write_v73(file, "model", {"A": rows, "variables": "p q", "K": a})
    assert Problem.load(tmp_path / "p.mat") == Problem.from_mep(rows, "p q")
    assert np.array_equal(load_matrices(tmp_path / "p.mat")["K"], a)


@pytest.mark.parametrize("kind", ["link", "storage", "virtual", "huge", "circle"])
def test_v73_stays_inside_the_file_and_the_limits(kind, tmp_path):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as file:
        write_v73(file, "K", MATRIX)
    with h5py.File(tmp_path / "p.mat", "w") as file:
        if kind == "link":
            file["K"] = h5py.ExternalLink(other, "K")
        elif kind == "virtual":
            layout = h5py.VirtualLayout((2, 2), float)
            layout[:] = h5py.VirtualSource(other, "K", (2, 2))
            file.create_virtual_dataset("K", layout)
        elif kind == "circle":
            cell = file.create_dataset("K", (1, 1), h5py.ref_dtype)
            cell[0, 0] = cell.ref
        else:
            options = {"external": [(other, 0, 32)]} if kind == "storage" else {"chunks": (2, 2)}
            file.create_dataset("K", (2, 2) if kind == "storage" else (10**5, 10**5), float, **options)
        if kind != "link":
            file["K"].attrs["MATLAB_class"] = np.bytes_("cell" if kind == "circle" else "double")
    with pytest.raises(
        (ProblemError, TooLargeError), match="limit" if kind in ("huge", "circle") else "outside"
    ):
        load_matrices(tmp_path / "p.mat")


def test_octaves_text_holds_what_its_v7_file_does():
    """Octave 7.3 wrote both files from one workspace."""
    text, binary = (
        read_arrays(path.read_bytes(), ".mat") for path in (OCTAVE, OCTAVE.with_stem("octave_v7"))
    )
    assert text.keys() - binary.keys() == {"handle"} and len(binary) > 20
    for name, expected in binary.items():
        pairs = (
            zip(text[name].flat, expected.flat, strict=True)
            if expected.dtype == object
            else [(text[name], expected)]
        )
        assert text[name].shape == expected.shape and all(
            np.array_equal(*map(dense, pair)) for pair in pairs
        ), name


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"Octave-1-L\0\1", r"save\('-v7'"),
        (b" 1.5000e+00 2.0000e+00\n", "-ascii"),
        (b"# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3\n", "line 1: the data of A"),
        (b"# name: A\n# type: sparse matrix\n# nnz: 0\n# rows: 1\n# columns: 99999999999\n", "limit"),
    ],
)
def test_a_mat_file_that_is_not_read_says_why(data, message):
    with pytest.raises((ProblemError, TooLargeError), match=message):
        read_arrays(data, ".mat")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "table",
    [
        "1234.5,-0.1\n0,3e-7\n",
        "1234,5;-0,1\r\n0;3E-07\r\n;\r\n",
        '"1234,5","-0,1"\n0,"3,0E-07"',
        '"1,234.50",(0.1)\n0,0.0000003',
        "1.234,5;-0,1\n0;3e-7",
        "1\u00a0234,5\t-0,1\n0\t3e-7",
        "1'234.5;-0.1;\n0;3e-7;",
        "sep=;\nSteifigkeit \u00e4\n;u;v\nu;1234,5;-0,1\nv;0;3e-7",
        ",0,1\n0,1234.5,-0.1\n1,0,3e-7",
        "# from savetxt\n  1.2345e+03  -1.0e-01\n  0.0  3.0e-07\n",
    ],
)
def test_csv_in_any_locale(table, encoding):
    assert np.array_equal(read_arrays(table.encode(encoding), ".csv")[""], MATRIX)


def test_complex_csv():
    assert read_arrays(b"1+2i,-i\n (3.0+-4.0j),5", ".csv")[""].tolist() == [[1 + 2j, -1j], [3 - 4j, 5]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("1;2\n3;1.234", "line 2, column 2: '1.234' could have a decimal mark or grouped"),
        ("1,234\t2\n3\t4", "line 1, column 1.* grouped"),
        ("1,5;2.5\n3;4", "line 1, column 2.* decimal comma"),
        ("1,2\n3", "line 2, column 2.* empty"),
        ("1,2\n3,#DIV/0!", "line 2, column 2.* not a number"),
        ("1,50%\n3,4", "not a number"),
        ("a,b", "no numbers"),
    ],
)
def test_csv_that_could_be_misread_is_refused(table, message):
    with pytest.raises(ProblemError, match=message):
        read_arrays(table.encode(), ".csv")


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX + MATRIX.T, MATRIX * (1 + 2j), np.eye(2, dtype=int)])
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.coo_array])
def test_single_matrices(matrix, kind, tmp_path):
    scipy.io.mmwrite(tmp_path / "K.mtx", kind(matrix))
    np.save(tmp_path / "K.npy", matrix)
    scipy.sparse.save_npz(tmp_path / "K.npz", scipy.sparse.csr_array(matrix))
    for suffix in "mtx", "npy", "npz":
        assert np.array_equal(dense(load_matrices(tmp_path / f"K.{suffix}")["K"]), matrix)
        assert list(load_matrices(tmp_path / f"K.{suffix}", "A")) == ["A"]


@pytest.mark.parametrize(
    ("symmetry", "body", "message"),
    [
        ("general", "2 2 1\n1 1 1,5", "line 3: '1 1 1,5'"),
        ("general", "2 2 2\n1 1 1", "not a readable"),
        ("symmetric", "2 2 2\n1 2 1\n2 1 1", "one triangle"),
        ("general", "9999999999 9999999999 0", "limit"),
    ],
)
def test_matrix_market_that_could_be_misread_is_refused(symmetry, body, message):
    with pytest.raises((ProblemError, TooLargeError), match=message):
        read_arrays(f"%%MatrixMarket matrix coordinate real {symmetry}\n{body}\n".encode(), ".mtx")


def test_fortrans_exponent():
    data = (
        b"%%MatrixMarket matrix array real general\r\n% made in Fortran\r\n1 2\r\n +1.5D+03\r\n\r\n-2.0d0\r\n"
    )
    assert read_arrays(data, ".mtx")[""].tolist() == [[1500, -2]]


@given(data=st.data())
@settings(max_examples=300)
def test_a_damaged_text_file_gives_arrays_or_a_clear_error(data):
    market = b"%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 1.5\n2 1 3\n"
    samples = [(OCTAVE.read_bytes(), ".mat"), (market, ".mtx"), (b"a;b\n1,5;2\n3;4\n", ".csv")]
    contents, suffix = data.draw(st.sampled_from(samples))
    place, piece = data.draw(st.integers(0, len(contents))), data.draw(st.text('019 \n#,;."-e', max_size=3))
    with suppress(ProblemError, TooLargeError):
        assert read_arrays(contents[:place] + piece.encode() + contents[place + 2 :], suffix)
