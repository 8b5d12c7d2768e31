"""MATLAB's files up to -v7, through SciPy."""

from __future__ import annotations

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .limits import Allowance

_MAT_HEADER_BYTES = 128
_MAT_DOUBLE, _MAT_MATRIX, _MAT_COMPRESSED = 9, 14, 15
_MAT_NARROW_TYPES = {5: "i4", 6: "u4", 7: "f4"}
_MAT_IS_COMPLEX = 0x800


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
    order, pieces, allowance = "<" if data[126:128] == b"IM" else ">", [data[:_MAT_HEADER_BYTES]], Allowance()
    for kind, contents in _mat_elements(data[_MAT_HEADER_BYTES:], order):
        if kind == _MAT_COMPRESSED:
            kind, length = struct.unpack(order + "II", zlib.decompressobj().decompress(contents, 8))
            allowance.take(length)
            contents = zlib.decompressobj().decompress(contents, 8 + length)[8:]
        pieces.append(_widened(kind, contents, order))
    return b"".join(pieces)


def _with_plain_structs(value: Any) -> Any:
    """A struct as a dictionary, and an array of structs as a list of them."""
    if not isinstance(value, np.ndarray) or not value.dtype.names:
        return value
    if type(value) is not np.ndarray:
        return None
    structs = [{name: _with_plain_structs(item[name]) for name in value.dtype.names} for item in value.T.flat]
    return structs[0] if len(structs) == 1 else structs


def read_v5(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        contents = loadmat(io.BytesIO(_unpacked_mat(data) if data.startswith(b"MATLAB") else data))
    return {name: _with_plain_structs(value) for name, value in contents.items() if not name.startswith("__")}
