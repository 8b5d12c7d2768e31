"""The arrays in MATLAB and NumPy files. `layouts` says what they mean."""

from __future__ import annotations

import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import ProblemError, TooLargeError
from ..scalars import quoted

MAX_UNPACKED_BYTES = 2**30
_MAT_HEADER_BYTES = 128
_MAT_DOUBLE, _MAT_MATRIX, _MAT_COMPRESSED = 9, 14, 15
_MAT_NARROW_TYPES = {5: "i4", 6: "u4", 7: "f4"}
_MAT_IS_COMPLEX = 0x800
_HDF5_MARK = b"\x89HDF"
_SAVE_AGAIN = "load it in MATLAB or Octave and save it again with save('problem.mat', '-v7')"


def _require_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise TooLargeError(f"the arrays unpack to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")


def _mat_elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """The type and the contents of each data element (MathWorks, "MAT-File Format", chapter 1)."""
    place = 0
    while place + 8 <= len(data):
        kind, length = struct.unpack_from(order + "II", data, place)
        if kind >> 16:
            yield kind & 0xFFFF, data[place + 4 : place + 4 + (kind >> 16)]
            place += 8
        else:
            if place + 8 + length > len(data):
                raise ValueError("the file is cut short")
            yield kind, data[place + 8 : place + 8 + length]
            place += 8 + length + (0 if kind == _MAT_COMPRESSED else -length % 8)


def _widened(kind: int, contents: bytes, order: str) -> bytes:
    """An element in which no complex matrix has a real part four bytes wide.

    MATLAB stores whole doubles in narrower types, and SciPy reads such a matrix in single precision.
    """
    if kind == _MAT_MATRIX and contents:
        parts = list(_mat_elements(contents, order))
        (flags,) = struct.unpack_from(order + "I", parts[0][1])
        if flags & _MAT_IS_COMPLEX and parts[-2][0] in _MAT_NARROW_TYPES:
            real = np.frombuffer(parts[-2][1], order + _MAT_NARROW_TYPES[parts[-2][0]])
            parts[-2] = _MAT_DOUBLE, real.astype(order + "f8").tobytes()
        contents = b"".join(_widened(*part, order) for part in parts)
    return struct.pack(order + "II", kind, len(contents)) + contents + bytes(-len(contents) % 8)


def _unpacked_mat(data: bytes) -> bytes:
    """The same file without compression, within the size limit, and safe from SciPy's rounding."""
    order, pieces, total = "<" if data[126:128] == b"IM" else ">", [data[:_MAT_HEADER_BYTES]], 0
    for kind, contents in _mat_elements(data[_MAT_HEADER_BYTES:], order):
        if kind == _MAT_COMPRESSED:
            kind, length = struct.unpack(order + "II", zlib.decompressobj().decompress(contents, 8))
            _require_unpacked_size(total := total + length)
            contents = zlib.decompressobj().decompress(contents, 8 + length)[8:]
        pieces.append(_widened(kind, contents, order))
    return b"".join(pieces)


def _unreadable(kind: str, error: Exception) -> ProblemError:
    return ProblemError(f"not a readable {kind} file ({quoted(str(error) or type(error).__name__)})")


def read_mat(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if data.startswith((b"MATLAB 7.3", _HDF5_MARK)) or data[512:516] == _HDF5_MARK:
        raise ProblemError(f"this is a v7.3 (HDF5) file; {_SAVE_AGAIN}")
    if data.startswith(b"# "):
        raise ProblemError(f"this is Octave's text format; {_SAVE_AGAIN}")
    try:
        if data.startswith(b"MATLAB"):
            data = _unpacked_mat(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return {
                name: value for name, value in loadmat(io.BytesIO(data)).items() if not name.startswith("__")
            }
    except TooLargeError:
        raise
    except Exception as error:  # SciPy raises many unrelated types on a damaged file.
        raise _unreadable("MATLAB", error) from None


def read_npz(data: bytes) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _require_unpacked_size(sum(member.file_size for member in archive.infolist()))
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return {name: value for name, value in arrays.items() if isinstance(value, np.ndarray)}
    except TooLargeError:
        raise
    except Exception as error:  # As for SciPy's reader.
        if "allow_pickle" in str(error):
            raise ProblemError(
                "it holds Python objects, which are never unpickled; save one plain array for each equation"
            ) from None
        raise _unreadable(".npz", error) from None
