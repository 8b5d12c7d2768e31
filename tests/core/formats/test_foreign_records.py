"""A record that a reader does not understand is passed over or refused, and never changes another."""

import io
import struct
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import mmwrite, savemat
from scipy.sparse import coo_array, eye_array

from pmep_core import Problem, ProblemError
from pmep_core.formats.array_files import load_matrices
from pmep_core.matrices import dense
from pmep_num.cli import main

OCTAVE = Path(__file__).parents[2] / "data" / "octave"
K = np.diag([1.0, 2.0])


@pytest.mark.parametrize("ending", ["text", "v6", "v7"])
def test_a_matrix_comes_back_beside_each_of_octaves_types(ending):
    found = {name: dense(m) for name, m in load_matrices(OCTAVE / f"every_type_{ending}.mat").items()}
    assert np.array_equal(found["K"], K) and np.array_equal(found["M"], np.eye(2))
    assert np.array_equal(found["in_a_struct.K"], [[5, 0], [0, 6]])
    assert np.array_equal(found["mask"], np.eye(2)) and found["in_a_struct.bytes"].shape == (1, 256)
    assert found["indices"].tolist() == [[2, 3]]


def test_an_unknown_type_is_passed_over_unless_it_has_members(tmp_path):
    path, record = tmp_path / "new.mat", "# name: K\n# type: scalar\n{}\n\n\n"
    path.write_text("# name: odd\n# type: novelty\n1 2\n\n\n" + record.format(1))
    assert load_matrices(path)["K"] == 1
    path.write_text(record.format(1) + "# name: odd\n# type: novelty\n" + record.format(5))
    with pytest.raises(ProblemError, match="new.mat: line 6: the data of odd .*novelty"):
        load_matrices(path)


def with_an_object(path, version, name, **matrices):
    """As MATLAB saves a string, or any other object."""
    if version == "v7.3":
        with h5py.File(path, "w") as file:
            for key, matrix in matrices.items():
                file.create_dataset(key, data=matrix.T).attrs["MATLAB_class"] = b"double"
            file.create_dataset(name, data=np.zeros((1, 6), "u4")).attrs["MATLAB_class"] = b"string"
        return path
    savemat(buffer := io.BytesIO(), matrices)
    parts = (6, struct.pack("<II", 17, 0)), (1, name.encode()), (1, b"MCOS"), (1, b"string"), (14, b"")
    body = b"".join(struct.pack("<II", kind, len(own)) + own + bytes(-len(own) % 8) for kind, own in parts)
    path.write_bytes(buffer.getvalue() + struct.pack("<II", 14, len(body)) + body)
    return path


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_an_object_is_refused_by_name_only_if_it_could_bear_on_the_problem(tmp_path, version):
    def load(name, **options):
        path = with_an_object(tmp_path / "a.mat", version, name, A0=K, A1=-np.eye(2))
        return Problem.load(path, layout="polyeig", **options)

    assert load("remark") == load("name") == load("basis", basis="monomial")
    for name, advice in ("basis", "cellstr"), ("variables", "cellstr"), ("A2", r"double\(A2\)"):
        with pytest.raises(ProblemError, match=f"{name} is .*not read.*{advice}"):
            load(name)


def test_no_matrix_takes_the_name_of_an_object(tmp_path):
    path = with_an_object(tmp_path / "a.mat", "v7", "K", s={"K": K})
    assert "K" not in load_matrices(path)
    with pytest.raises(ProblemError, match="K is an object"):
        load_matrices(path, "K")


@pytest.mark.parametrize(
    "banner, value, count",
    [("real symmetric", "1", 6), ("complex hermitian", "1 0", 6), ("real skew-symmetric", "1", 3)],
)
def test_a_triangle_of_the_wrong_length_is_refused(tmp_path, banner, value, count):
    def load(length):
        path = tmp_path / "K.mtx"
        path.write_text(f"%%MatrixMarket matrix array {banner}\n3 3\n" + f"{value}\n" * length)
        return load_matrices(path)["K"]

    assert load(count)[2, 1] == 1
    for length in count - 1, count + 1:
        with pytest.raises(ProblemError, match=f"K.mtx: .* lists {count} values, not {length}"):
            load(length)


@pytest.mark.parametrize("form", [np.asarray, coo_array])
def test_unsigned_integers_are_read_as_scipy_writes_them(tmp_path, form):
    matrix = np.array([[1, 2**63 + 1], [0, 2]], np.uint64)
    mmwrite(tmp_path / "K.mtx", form(matrix))
    assert dense(load_matrices(tmp_path / "K.mtx")["K"]).tolist() == matrix.tolist()


def test_the_work_of_a_huge_sparse_product_does_not_overflow():
    problem = Problem.from_text("K K - x K", matrices={"K": eye_array(2_200_000, format="csr")})
    assert problem.sizes == (2_200_000,)


def test_a_library_that_does_not_import_is_named_and_the_file_is_not_blamed(tmp_path, monkeypatch, capsys):
    path = with_an_object(tmp_path / "a.mat", "v7.3", "remark", A0=K, A1=K)
    monkeypatch.delitem(sys.modules, "pmep_core.formats.mat_v73", raising=False)
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert main(["solve", str(path)]) == 2
    assert "h5py is needed" in (said := capsys.readouterr().err) and "a.mat" not in said
