"""The text that Octave's `save` writes by default: lines '# key: value', then each variable's data."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array

from ..errors import ProblemError
from .limits import Allowance

_START = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.MULTILINE)
_FIELD = re.compile(r"^[#%] *([^:\n]*):?(.*)\n", re.MULTILINE)
_NUMERIC = re.compile(r"((float|complex|bool|sparse|diagonal|permutation|u?int[0-9]+) )*(scalar|matrix|bool)")
_PLAIN = str.maketrans("(),", "   ")
_ENTRY_BYTES = 16


def _numeric(kind: str, fields: dict[str, str], body: str, allowance: Allowance) -> Any:
    numbers = np.array(
        re.sub(r"\bNA\b", "nan", body.translate(_PLAIN)).split(),
        dtype=kind.split()[0] if "int" in kind else float,
    )
    shape = [int(fields[key]) for key in ("rows", "columns") if key in fields] or [1, 1]
    allowance.take(_ENTRY_BYTES * (numbers.size + sum(map(abs, shape))))
    if "ndims" in fields:
        first, _, _ = body.strip().partition("\n")
        shape, numbers = list(map(int, first.split())), numbers[int(fields["ndims"]) :]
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
    return numbers.astype(
        np.float32
        if kind in ("float matrix", "float scalar")
        else np.complex64
        if "float" in kind
        else numbers.dtype
    ).reshape(shape, order="F" if "ndims" in fields else "C")


class _Records:
    """The variables in the order of the file. The members of a cell or a struct follow their owner."""

    def __init__(self, text: str) -> None:
        self._text, self._starts, self._allowance = text, list(_START.finditer(text))[::-1], Allowance()

    def __bool__(self) -> bool:
        return bool(self._starts)

    def _value(self, kind: str, rest: str, depth: int) -> Any:
        fields = {key: value.strip() for key, value in _FIELD.findall(rest)}
        body = _FIELD.sub("", rest)
        if kind in ("string", "sq_string"):
            return np.array(body.rstrip("\n").split("\n"))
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
        return _numeric(kind, fields, body, self._allowance) if _NUMERIC.fullmatch(kind) else None

    def take(self, depth: int = 0) -> tuple[str, Any]:
        self._allowance.take(0, depth)
        if not self._starts:
            raise ProblemError("the file ends inside a cell or a struct")
        start = self._starts.pop()
        rest = self._text[start.end() : self._starts[-1].start() if self._starts else None]
        try:
            return start[1].strip(), self._value(start[2].strip(), rest, depth)
        except (ValueError, KeyError, OverflowError) as error:
            if type(error).__module__ != "builtins":
                raise
            line = self._text.count("\n", 0, start.start()) + 1
            raise ProblemError(
                f"line {line}: the data of {start[1][:50]} do not fit its type and size"
            ) from None


def read_octave_text(text: str) -> dict[str, Any]:
    records, contents = _Records(text + "\n"), {}
    while records:
        name, contents[name] = records.take()
    return contents
