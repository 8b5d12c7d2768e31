"""Coefficient matrices: checked, copied and kept exact.

A coefficient is a read-only array of ``int64``, ``float64``, ``complex128`` or exact objects.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import ProblemError, TooLargeError
from .scalars import Gaussian, exact, is_symbolic

Array = NDArray[Any]

MAX_MATRIX_SIZE = 20_000
_MAX_MACHINE_INTEGER = 2**53


def _as_array(value: Any) -> Array:
    if hasattr(value, "toarray"):
        if max(value.shape) > MAX_MATRIX_SIZE:
            raise TooLargeError(
                f"a sparse matrix of order {max(value.shape)} needs"
                f" {np.prod(value.shape, dtype=float) / 2**27:.3g}"
                f" GiB as a dense one; the limit is order {MAX_MATRIX_SIZE}"
            )
        return np.asarray(value.toarray())
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ProblemError("the matrix has masked entries")
    if isinstance(value, np.ndarray):
        return np.asarray(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        lengths = [len(row) if isinstance(row, list | tuple | np.ndarray) else None for row in value]
        for index, length in enumerate(lengths):
            if length != lengths[0]:
                raise ProblemError(f"row {index + 1} of the matrix differs in length from row 1")
    return np.array(value, dtype=object)


def _machine_copy(array: Array) -> Array | None:
    """The array in a machine type, where that loses nothing."""
    kind, width = array.dtype.kind, array.dtype.itemsize
    if kind == "O":
        types = set(map(type, array.flat))
        if types <= {float, complex, np.float64, np.complex128}:
            return _machine_copy(np.array(array.tolist()))
        kind = "i" if types == {int} else kind
    if kind in "biu" and max(int(array.max()), -int(array.min())) <= _MAX_MACHINE_INTEGER:
        return array.astype(np.int64)
    if (kind == "f" and width <= 8) or (kind == "c" and width <= 16):
        if not np.isfinite(array).all():
            row, column = np.argwhere(~np.isfinite(array))[0] + 1
            raise ProblemError(f"entry ({row}, {column}): the value is NaN or infinite")
        return array.astype(np.complex128) if array.imag.any() else array.real.astype(np.float64)
    return None


def exact_entries(matrix: Array) -> Array:
    """The same matrix as an object array of exact numbers."""
    entries = np.empty(matrix.shape, dtype=object)
    for (row, column), value in np.ndenumerate(matrix):
        try:
            entries[row, column] = exact(value)
        except ProblemError as error:
            raise ProblemError(f"entry ({row + 1}, {column + 1}): {error}") from None
    return entries


def coefficient(value: Any, place: str, *, square: bool = True) -> Array:
    """A private exact copy of a matrix or scalar. Errors begin with `place`."""
    try:
        array = _as_array(value)
        if array.shape in ((), (1,)):
            array = array.reshape(1, 1)
        if array.ndim != 2 or not array.size or (square and array.shape[0] != array.shape[1]):
            wanted = "square" if square else "a matrix"
            raise ProblemError(f"the coefficient has shape {array.shape}, but must be {wanted} and not empty")
        matrix = _machine_copy(array)
        if matrix is None:
            entries = exact_entries(array)
            compact = _machine_copy(entries)
            matrix = entries if compact is None else compact
    except (ProblemError, TooLargeError) as error:
        raise type(error)(f"{place}: {error}") from None
    # Memory that a bytes object owns cannot be made writable again.
    if matrix.dtype != object:
        return np.frombuffer(matrix.tobytes(), dtype=matrix.dtype).reshape(matrix.shape)
    matrix.flags.writeable = False
    return matrix


def is_zero(matrix: Array) -> bool:
    return not (matrix != 0).any()


def is_real(matrix: Array) -> bool:
    if matrix.dtype != object:
        return matrix.dtype.kind != "c"
    return all(x.is_extended_real if is_symbolic(x) else not isinstance(x, Gaussian) for x in matrix.flat)


def has_floats(matrix: Array) -> bool:
    """Whether the matrix holds floats, or fractions that can only have come from them, as after saving."""
    if matrix.dtype != object:
        return matrix.dtype.kind in "fc"
    parts = (part for x in matrix.flat if not is_symbolic(x) for part in (x.real, x.imag))
    return any(
        part.denominator > 1 == part.denominator.bit_count()
        and _MAX_MACHINE_INTEGER**0.75 < abs(part.numerator) < _MAX_MACHINE_INTEGER
        for part in parts
    )


def same_entries(first: Array, second: Array) -> bool:
    if first.shape != second.shape:
        return False
    if object in (first.dtype, second.dtype):
        first, second = exact_entries(first), exact_entries(second)
    return bool((first == second).all())
