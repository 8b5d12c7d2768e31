"""The named arrays in a file of any supported kind. `layouts` says what they mean."""

from __future__ import annotations

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ProblemError, TooLargeError, importing
from ..matrices import is_sparse
from ..scalars import quoted
from .csv_matrix import read_csv_matrix
from .limits import Allowance
from .mat_v5 import read_v5
from .matrix_market import read_matrix_market
from .storage import PathLike, decode, naming, read_bytes

_HDF5_MARK, _ZIP_MARK, _NPY_MARK = b"\x89HDF", b"PK\x03\x04", b"\x93NUMPY"
_SAVE_AGAIN = "load it in MATLAB or Octave and save it again with save('-v7', 'problem.mat')"


def is_numeric(value: Any) -> bool:
    return is_sparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc")


def not_read(name: str) -> ProblemError:
    return ProblemError(f"{name} is an object or another type that is not read; save it as double({name})")


def strings_in(value: Any) -> list[str]:
    """The strings in a character array or a cell of them."""
    if isinstance(value, np.ndarray):
        return [word for item in value.flat for word in strings_in(item)]
    return [(value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()]


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except (ProblemError, TooLargeError, ImportError):
        raise
    except Exception as error:  # The libraries raise many unrelated types on a damaged file.
        if "allow_pickle" in str(error):
            raise ProblemError(
                "it holds Python objects, which are never unpickled; save plain arrays"
            ) from None
        raise ProblemError(
            f"not a readable {kind} file ({quoted(str(error) or type(error).__name__)})"
        ) from None


def _checked(value: Any) -> Any:
    """SciPy trusts the indices of a compressed matrix, and would read past its memory."""
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        list(map(_checked, value.flat))
    return value


def _flattened(contents: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The members of structs under dotted names."""
    for name, value in contents.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            yield from _flattened({f"{name}({k})": item for k, item in enumerate(value, 1)}, prefix)
        else:
            yield prefix + name, _checked(value)


def lenient_text(data: bytes) -> str:
    """Only numbers matter in these files, so remarks and headings may be in any code page."""
    try:
        return decode(data)
    except ProblemError:
        return decode(data.decode("cp1252", errors="replace").encode())


def _is_octave_text(data: bytes) -> bool:
    head = data[:4000].replace(b"\0", b"").replace(b"\r", b"\n").lstrip(b"\xef\xbb\xbf\xff\xfe")
    # A binary file may hold such lines in a string, but has control characters before them.
    return bool(re.match(rb"([^\x01-\x08]*\n)?[#%] name: .*\n+[#%] type: ", head))


def _read_mat(data: bytes) -> dict[str, Any]:
    if data.startswith((b"MATLAB 7.3", _HDF5_MARK)) or data[512:516] == _HDF5_MARK:
        with importing("h5py", "MATLAB's -v7.3 files"):
            from .mat_v73 import read_v73

        return read_v73(data)
    if _is_octave_text(data):
        from .octave_text import read_octave_text

        return read_octave_text(lenient_text(data))
    if data.startswith((b"Octave-1-", b"\x1f\x8b")) or re.fullmatch(rb"[0-9eE+.\s-]+", data[:100]):
        raise ProblemError(f"this is Octave's binary, zipped or -ascii format; {_SAVE_AGAIN}")
    return read_v5(data)


def _read_npz(data: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        Allowance().take(sum(member.file_size for member in archive.infolist()))
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        if not {"format", "shape", "data"} <= set(arrays):
            return {name: value for name, value in arrays.items() if isinstance(value, np.ndarray)}
        Allowance().take(16 * int(arrays["shape"].max()))
    from scipy.sparse import load_npz

    return {"": load_npz(io.BytesIO(data))}


def holds_arrays(data: bytes, suffix: str) -> bool:
    marks = (
        b"MATLAB 5.0 MAT",
        b"MATLAB 7.3 MAT",
        b"Octave-1-",
        b"%%MatrixMarket",
        _HDF5_MARK,
        _ZIP_MARK,
        _NPY_MARK,
    )
    return data.startswith(marks) or suffix in (".mat", ".npz", ".npy", ".mtx") or _is_octave_text(data)


def read_arrays(data: bytes, suffix: str) -> dict[str, Any]:
    """By the first bytes where they are telling, else by the ending. A lone matrix has the name ""."""
    if data.startswith(_NPY_MARK) or suffix == ".npy":
        with _reading(".npy"):
            return {"": np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)}
    if data.startswith(_ZIP_MARK) or suffix == ".npz":
        if suffix in (".xlsx", ".ods"):
            raise ProblemError("a workbook is not read; save its sheet as CSV")
        with _reading(".npz"):
            return dict(_flattened(_read_npz(data)))
    if b"%%matrixmarket" in data[:200].replace(b"\0", b"").lower() or suffix == ".mtx":
        with _reading("Matrix Market"):
            return {"": read_matrix_market(lenient_text(data))}
    if holds_arrays(data, suffix):
        with _reading("MATLAB"):
            return dict(_flattened(_read_mat(data)))
    with _reading("CSV"):
        return {"": read_csv_matrix(lenient_text(data))}


def load_matrices(path: PathLike, name: str | None = None) -> dict[str, Any]:
    """A file's matrices by name, or its only one as `name`. A struct's members also go by short names."""
    with naming(path):
        contents = read_arrays(read_bytes(path), Path(path).suffix.lower())
        contents = {key or name or Path(path).stem: value for key, value in contents.items()}
        found = {key: value for key, value in contents.items() if is_numeric(value)}
        count = len(found)
        # What is not read may be a matrix too, so no other takes its name.
        unread = [key for key, value in contents.items() if value is None]
        short = Counter(key.rpartition(".")[2] for key in [*found, *unread])
        found |= {last: value for key, value in found.items() if short[last := key.rpartition(".")[2]] == 1}
        if name is None:
            return found
        if name in unread:
            raise not_read(name)
        if name not in found and count != 1:
            raise ProblemError(
                f"which of {quoted(list(found))} is {name}? Use the file's own names, without {name}="
            )
        return {name: found.get(name, next(iter(found.values())))}
