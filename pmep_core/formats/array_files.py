"""The arrays in MATLAB and NumPy files. `layouts` says what they mean."""

from __future__ import annotations

import io
import struct
import warnings
import zipfile
import zlib
from typing import Any

import numpy as np

from ..errors import ProblemError, TooLargeError
from ..scalars import quoted

MAX_UNPACKED_BYTES = 2**30
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15
_HDF5_MARK = b"\x89HDF"
_SAVE_AGAIN = "load it in MATLAB or Octave and save it again with save('problem.mat', '-v7')"


def _require_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise TooLargeError(f"the arrays unpack to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")


def _check_mat_size(data: bytes) -> None:
    """Add up the sizes that compressed variables declare, unpacking only their first bytes."""
    order, place, total = "<" if data[126:128] == b"IM" else ">", _MAT_HEADER_BYTES, 0
    while place + 8 <= len(data):
        kind, length = struct.unpack_from(order + "II", data, place)
        if kind == _MAT_COMPRESSED:
            total += struct.unpack(
                order + "II", zlib.decompressobj().decompress(data[place + 8 : place + 8 + length], 8)
            )[1]
        place += 8 + length
    _require_unpacked_size(total)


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
            _check_mat_size(data)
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
