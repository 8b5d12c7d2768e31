"""LU factorisations in double: sparse, banded or dense, by the matrix."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg as la

from pmep_core.matrices import Array, is_sparse

# Solves with a matrix, or with its transpose if the flag is set, for a block of columns.
Solver = Callable[[Array, bool], Array]
# A band is stored whole where that takes at most so many times the entries.
_MOST_BAND_FILL = 8


def _raise_if(is_singular: Any) -> None:
    if is_singular:
        raise np.linalg.LinAlgError("singular matrix")


def factor(matrix: Any) -> Solver:
    """For a complex array, or a CSR array without duplicates.

    Raises LinAlgError at a pivot that is exactly 0.
    """
    if not is_sparse(matrix):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", la.LinAlgWarning)
            factors = la.lu_factor(matrix, check_finite=False)
        _raise_if(not np.diag(factors[0]).all())
        return lambda block, transposed: la.lu_solve(factors, block, int(transposed), check_finite=False)

    order = matrix.shape[0]
    offsets = np.repeat(np.arange(order), np.diff(matrix.indptr)) - matrix.indices
    below, above = offsets.max(initial=0), -offsets.min(initial=0)
    if (2 * below + above + 1) * order <= _MOST_BAND_FILL * matrix.nnz:
        band = np.zeros((2 * below + above + 1, order), complex, order="F")
        band[below + above + offsets, matrix.indices] = matrix.data
        band, pivots, info = la.lapack.zgbtrf(band, below, above, overwrite_ab=True)
        _raise_if(info)
        return lambda block, transposed: la.lapack.zgbtrs(band, below, above, block, pivots, int(transposed))[
            0
        ]

    from scipy.sparse.linalg import splu

    try:
        lu = splu(matrix.tocsc())
    except RuntimeError:
        _raise_if(True)
    return lambda block, transposed: lu.solve(block.astype(complex), "NT"[transposed])
