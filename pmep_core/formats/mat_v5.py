"""MATLAB's files up to -v7, through SciPy (MathWorks, "MAT-File Format", chapter 1).

The file is first written anew in memory, without what SciPy would misread or refuse.
"""

from __future__ import annotations

import io
import math
import struct
import zlib
from typing import Any

import numpy as np

from .limits import Allowance

_HEADER_BYTES = 128
# The types of data elements, the classes of arrays, and an array's flag.
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _COMPRESSED = 1, 5, 6, 9, 14, 15
_CELL, _STRUCT, _OBJECT, _CHARACTERS, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_IS_COMPLEX = 0x800
_NARROW_TYPES = {5: "i4", 6: "u4", 7: "f4"}
_SPARSE_PARTS = 6

Element = tuple[int, bytes]


class _Stream:
    """Data elements, one after another."""

    def __init__(self, data: bytes, order: str) -> None:
        self.data, self.order, self.place = data, order, 0

    def tag(self) -> tuple[int, int]:
        """The type and the length of the next element."""
        kind, length = struct.unpack_from(self.order + "II", self.data, self.place)
        return (kind & 0xFFFF, kind >> 16) if kind >> 16 else (kind, length)

    def element(self) -> Element:
        kind, length = self.tag()
        is_small = self.numbers(self.data[self.place : self.place + 4])[0] >> 16
        start = self.place + (4 if is_small else 8)
        if start + length > len(self.data):
            raise ValueError("the file is cut short")
        self.place = start + (4 if is_small else length + (0 if kind == _COMPRESSED else -length % 8))
        return kind, self.data[start : start + length]

    def numbers(self, contents: bytes) -> list[int]:
        return np.frombuffer(contents, self.order + "u4").tolist()

    def words(self, *numbers: int) -> bytes:
        return np.array(numbers, self.order + "u4").tobytes()

    def packed(self, *elements: Element) -> bytes:
        return b"".join(self.words(kind, len(own)) + own + bytes(-len(own) % 8) for kind, own in elements)

    def array(self, depth: int = 0) -> Element:
        """The next array. A cell, struct or string ends with its parts, as Octave can misstate its length."""
        Allowance().take(0, depth)
        kind, length = self.tag()
        if kind != _MATRIX:
            raise ValueError("an array is missing")
        self.place += 8
        if not length:
            return kind, b""
        end, parts = self.place + length, [self.element() for _ in range(3)]
        array_class = self.numbers(parts[0][1])[0] & 0xFF
        if array_class in (_CELL, _STRUCT, _OBJECT):
            parts += self._members(array_class, math.prod(self.numbers(parts[1][1])), depth)
        elif array_class == _CHARACTERS:
            parts += [self.element()] if self.place + 8 <= end else []
        elif array_class < _FUNCTION:
            while self.place < end:
                parts.append(self.element())
            self._mend_numbers(parts)
        else:
            self.place = end
        if array_class == _OBJECT or array_class >= _FUNCTION:
            parts = self._unread(name=parts[1 if array_class == _OPAQUE else 2][1])
        return kind, self.packed(*parts)

    def _members(self, array_class: int, count: int, depth: int) -> list[Element]:
        heading = [self.element() for _ in range({_CELL: 0, _STRUCT: 2, _OBJECT: 3}[array_class])]
        if heading:
            (_, name_length), (_, names) = heading[-2:]
            count *= len(names) // max(self.numbers(name_length)[0], 1)
        return heading + [self.array(depth + 1) for _ in range(count)]

    def _mend_numbers(self, parts: list[Element]) -> None:
        flags, capacity = self.numbers(parts[0][1])
        if len(parts) >= _SPARSE_PARTS:
            # Octave gives a sparse logical matrix the class of a full one.
            parts[0] = _UINT32, self.words(flags & ~0xFF | _SPARSE, capacity)
        if flags & _IS_COMPLEX and parts[-2][0] in _NARROW_TYPES:
            # MATLAB stores whole doubles in narrower types, which SciPy would read in single precision.
            real = np.frombuffer(parts[-2][1], self.order + _NARROW_TYPES[parts[-2][0]])
            parts[-2] = _DOUBLE, real.astype(self.order + "f8").tobytes()

    def _unread(self, name: bytes) -> list[Element]:
        """An empty function, which keeps the name and the place of an object."""
        return [
            (_UINT32, self.words(_FUNCTION, 0)),
            (_INT32, self.words(1, 1)),
            (_INT8, name),
            (_MATRIX, b""),
        ]

    def variable(self, allowance: Allowance) -> bytes:
        if self.tag()[0] != _COMPRESSED:
            return self.packed(self.array())
        _, contents = self.element()
        _, length = self.numbers(zlib.decompressobj().decompress(contents, 8))
        allowance.take(length)
        return self.packed(_Stream(zlib.decompressobj().decompress(contents, 8 + length), self.order).array())


def _with_plain_structs(value: Any) -> Any:
    """A struct as a dictionary, an array of structs as a list of them, and None for a function."""
    if not isinstance(value, np.ndarray):
        return value
    if type(value) is not np.ndarray:
        return None
    if not value.dtype.names:
        return value
    structs = [{name: _with_plain_structs(item[name]) for name in value.dtype.names} for item in value.T.flat]
    return structs[0] if len(structs) == 1 else structs


def read_v5(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    files = [data]
    if data.startswith(b"MATLAB") and len(data) >= _HEADER_BYTES:
        stream, allowance = _Stream(data[_HEADER_BYTES:], "<" if data[126:128] == b"IM" else ">"), Allowance()
        # A file for each variable, so that the last of a name counts, as in MATLAB, and SciPy does not warn.
        files = []
        while stream.place + 8 <= len(stream.data):
            files.append(data[:_HEADER_BYTES] + stream.variable(allowance))
    contents = {name: value for file in files for name, value in loadmat(io.BytesIO(file)).items()}
    return {name: _with_plain_structs(value) for name, value in contents.items() if not name.startswith("__")}
