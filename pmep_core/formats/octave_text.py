"""The text that Octave's `save` writes by default: lines '# key: value', then each variable's data."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array

from ..errors import ProblemError
from ..scalars import quoted
from .limits import Allowance

_START = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.MULTILINE)
_FIELD = re.compile(r"^[#%] *([^:\n]*):?(.*)\n", re.MULTILINE)
_NUMERIC = re.compile(r"((float|complex|bool|sparse|diagonal|permutation|u?int[0-9]+) )*(scalar|matrix|bool)")
_ROWS_OF_TEXT = re.compile(r"[#%] elements: *([0-9]+)")
_ROW_OF_TEXT = re.compile(r"\s*[#%] length: *([0-9]+) *\n")
_STRINGS = ("string", "sq_string")
_PLAIN = str.maketrans("(),", "   ")
_ENTRY_BYTES = 16


def _numeric(kind: str, fields: dict[str, str], body: str, allowance: Allowance) -> Any:
    shape = [int(fields[key]) for key in ("rows", "columns") if key in fields] or [1, 1]
    if "ndims" in fields:
        sizes, _, body = body.strip().partition("\n")
        shape = list(map(int, sizes.split()))
    words = re.sub(r"\bNA\b", "nan", body.translate(_PLAIN)).split()
    numbers = np.array(words, dtype=kind.split()[0] if "int" in kind else float)
    allowance.take(_ENTRY_BYTES * (numbers.size + sum(map(abs, shape))))
    if "permutation" in kind:
        matrix = coo_array((np.ones(len(numbers)), (numbers.astype(int) - 1, np.arange(len(numbers)))))
        return matrix if fields["orient"] == "c" else matrix.T
    if "sparse" in kind:
        table = numbers.reshape(int(fields["nnz"]), 3 + ("complex" in kind))
        places, numbers = table[:, :2].T.astype(int) - 1, table[:, 2:].flatten()
    numbers = numbers.copy().view(complex) if "complex" in kind else numbers
    if "sparse" in kind:
        return coo_array((numbers, tuple(places)), shape=shape)
    if "diagonal" in kind:
        return diags_array(numbers, shape=shape)
    if "float" in kind:
        numbers = numbers.astype(np.complex64 if "complex" in kind else np.float32)
    return numbers.reshape(shape, order="F" if "ndims" in fields else "C")


def _strings(text: str, place: int) -> tuple[list[str], int]:
    """The rows of a character array, and where they end. They go by their lengths, and may hold any line."""
    rows: list[str] = []
    if count := _ROWS_OF_TEXT.match(text, place):
        place = count.end()
        while len(rows) < int(count[1]) and (length := _ROW_OF_TEXT.match(text, place)):
            start, size = length.end(), int(length[1])
            rows.append(text[start : start + size].encode()[:size].decode(errors="ignore"))
            place = start + len(rows[-1])
    return rows, place


class _Records:
    """The variables in the order of the file. The members of a cell or a struct follow their owner."""

    def __init__(self, text: str) -> None:
        self._text, self._next, self._allowance = text, _START.search(text), Allowance()

    def __bool__(self) -> bool:
        return bool(self._next)

    def _value(self, start: re.Match[str], depth: int) -> Any:
        """None for what is passed over."""
        kind, place = start[2].strip(), start.end()
        rows, place = _strings(self._text, place) if kind in _STRINGS else ([], place)
        self._next = _START.search(self._text, place)
        if kind in _STRINGS:
            return np.array([row.rstrip("\n") for row in rows] or [""])
        rest = self._text[place : self._next.start() if self._next else None]
        fields = {key: value.strip() for key, value in _FIELD.findall(rest)}
        body = _FIELD.sub("", rest)
        if kind == "lazy_index":
            return self.take(depth + 1)[1]
        if kind == "cell":
            shape = list(map(int, body.split() if "ndims" in fields else (fields["rows"], fields["columns"])))
            items = [self.take(depth + 1)[1] for _ in range(math.prod(shape))]
            return np.fromiter(items, object, len(items)).reshape(shape, order="F")
        if kind in ("scalar struct", "struct", "class"):
            members = dict(self.take(depth + 1) for _ in range(int(fields["length"])))
            if kind != "struct":
                return members if kind == "scalar struct" else None
            structs = [
                dict(zip(members, row, strict=True))
                for row in zip(*(c.T.flat for c in members.values()), strict=True)
            ]
            return structs[0] if len(structs) == 1 else structs
        if kind == "function handle" and "length" in fields:
            # The variables that it captured are not the file's own.
            for _ in range(int(fields["length"])):
                self.take(depth + 1)
            return None
        if _NUMERIC.fullmatch(kind):
            return _numeric(kind, fields, body, self._allowance)
        # Blank lines end a record. Without them it has members, and nothing says how many.
        if self._next and not f"\n{rest}".endswith("\n\n"):
            raise self._fault(
                start, f"are of a type, {quoted(kind)}, that is not read; save the file without it"
            )
        return None

    def take(self, depth: int = 0) -> tuple[str, Any]:
        self._allowance.take(0, depth)
        if not (start := self._next):
            raise ProblemError("the file ends inside a cell or a struct")
        try:
            return start[1].strip(), self._value(start, depth)
        except (ValueError, KeyError, OverflowError) as error:
            if type(error).__module__ != "builtins":
                raise
            raise self._fault(start, "do not fit its type and size") from None

    def _fault(self, start: re.Match[str], what: str) -> ProblemError:
        line = self._text.count("\n", 0, start.start()) + 1
        return ProblemError(f"line {line}: the data of {start[1][:50]} {what}")


def read_octave_text(text: str) -> dict[str, Any]:
    records, contents = _Records(text + "\n"), {}
    while records:
        name, contents[name] = records.take()
    return contents
