"""MATLAB's -v7.3 files: HDF5 with the axes reversed, and each array's class in an attribute.

A cell holds references, a struct is a group, and a sparse matrix is a group of its compressed columns.
"""

from __future__ import annotations

import io
from typing import Any

import h5py
import numpy as np
from scipy.sparse import csc_array

from ..errors import ProblemError
from .limits import Allowance

_NUMERIC = (
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)
# Any filter past HDF5's own would be loaded from a plug-in.
_LAST_OWN_FILTER = 6
_ENTRY_BYTES = 8


def _outside(name: str) -> ProblemError:
    return ProblemError(f"{name} refers to something outside the file, which is never opened")


def _member(group: h5py.Group, name: str) -> Any:
    if not isinstance(group.get(name, getlink=True), h5py.HardLink | None):
        raise _outside(name)
    return group[name]


def _numbers(dataset: h5py.Dataset, allowance: Allowance) -> np.ndarray:
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(k)[0] for k in range(settings.get_nfilters())]
    if dataset.is_virtual or settings.get_external_count() or max(filters, default=0) > _LAST_OWN_FILTER:
        raise _outside(dataset.name)
    entries = max(np.prod(shape or (), dtype=object) for shape in (dataset.shape, dataset.chunks))
    allowance.take(entries * max(dataset.dtype.itemsize, _ENTRY_BYTES))
    values = np.asarray(dataset[()]).T
    if values.dtype.names:
        parts, values = values, values["real"].astype(complex)
        values.imag = parts["imag"]
    return values


def _sparse(group: h5py.Group, allowance: Allowance) -> Any:
    starts, rows, entries = (
        _numbers(_member(group, name), allowance).ravel() if name in group else np.zeros(0)
        for name in ("jc", "ir", "data")
    )
    shape, count = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1), int(starts[-1])
    allowance.take(_ENTRY_BYTES * shape[0])
    return csc_array((entries[:count], rows[:count].astype(int), starts.astype(int)), shape=shape)


def _value(node: Any, allowance: Allowance, depth: int) -> Any:
    """None for what cannot hold a coefficient, such as a function or an object."""
    allowance.take(0, depth)
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if isinstance(node, h5py.Group):
        if "MATLAB_sparse" in node.attrs:
            return _sparse(node, allowance)
        return (
            {name: _value(_member(node, name), allowance, depth + 1) for name in node}
            if kind == "struct"
            else None
        )
    if node.attrs.get("MATLAB_empty"):
        return np.zeros((0, 0))
    if kind == "char":
        return np.array(
            [row.astype("<u2").tobytes().decode("utf-16-le") for row in _numbers(node, allowance)]
        )
    if kind == "cell":
        references = _numbers(node, allowance)
        items = (_value(node.file[reference], allowance, depth + 1) for reference in references.flat)
        return np.fromiter(items, object, references.size).reshape(references.shape)
    return _numbers(node, allowance) if kind in _NUMERIC else None


def read_v73(data: bytes) -> dict[str, Any]:
    allowance = Allowance()
    with h5py.File(io.BytesIO(data), "r") as file:
        contents = {
            name: _value(_member(file, name), allowance, 0) for name in file if not name.startswith("#")
        }
    if all(value is None for value in contents.values()):
        raise ProblemError(
            "this HDF5 file is not MATLAB's; in Octave, save it again with save('-v7', 'problem.mat')"
        )
    return contents
