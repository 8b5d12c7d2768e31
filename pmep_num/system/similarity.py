"""Whether one equation is symmetric, and the diagonal similarity that makes it more so.

The eigenvectors of a convection-dominated matrix grow exponentially along the flow, so that normwise its
eigenvalues are hopelessly ill conditioned. Entry by entry they are not, and in this scaling the two measures
agree.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pmep_core.matrices import Array, is_sparse

from ..arithmetic import DOUBLE
from ..arithmetic.factor import factor
from ..arithmetic.interface import whole
from .scaled import ScaledProblem
from .scaling import Scaling

# A similarity with a smaller range, in powers of 2, gains too little.
_LEAST_RANGE = 10
_ASSEMBLY = 2.0 ** (4 - DOUBLE.bits)
# It fixes the constant that a similarity is free to have.
_RIDGE = 2.0 ** (8 - DOUBLE.bits)


def left_over_right(scaling: Scaling) -> Array:
    """The factors from a symmetric equation's right vectors to its left ones, once it is scaled."""
    return np.exp2(scaling.columns[0] - scaling.rows[0])


def is_symmetric(scaled: ScaledProblem, *, conjugates: bool = False) -> bool:
    """Whether each term equals its transpose, or its adjoint, but for the rounding errors of an assembly."""
    terms, ratios = scaled.system(DOUBLE).equations[0], left_over_right(scaled.scaling)
    probe = np.cos(np.arange(terms.size) ** 2.0)[None]
    images = terms.transposed.times(ratios * probe, DOUBLE)[..., 0]
    differences = (images.conj() if conjugates else images) / ratios - terms.times(probe, DOUBLE)[..., 0]
    return bool((abs(differences) <= _ASSEMBLY * terms.absolute.row_sums).all())


def symmetrising(scaled: ScaledProblem, target: Array) -> Scaling | None:
    """The scaling times D⁻¹ and D that make |P(target)| most nearly symmetric, if that helps.

    With D = 2^d, it minimises Σ √|p_jk p_kj| (log2 |p_jk / p_kj| + 2 d_k − 2 d_j)², by one solve with a
    Laplacian.
    """
    from scipy.sparse import csr_array, diags_array, tril

    if scaled.rough is None or is_symmetric(scaled):
        return None
    system, scaling = scaled.system(DOUBLE), scaled.scaling
    combination = system.equations[0].combination(system.weights(0, DOUBLE.ldexp(target, -scaling.variables)))
    sizes = csr_array(abs(combination))
    pairs = tril(sizes.multiply(sizes.T), -1, format="csr")
    pairs.eliminate_zeros()
    if not pairs.nnz:
        return None
    (rows, columns), order = pairs.tocoo().coords, sizes.shape[0]
    weights, logs = np.sqrt(pairs.data), np.log2(sizes[rows, columns] / sizes[columns, rows]) / 2
    links = csr_array((weights, (rows, columns)), shape=sizes.shape)
    degrees = (links + links.T).sum(axis=1)
    laplacian = csr_array(diags_array(degrees * (1 + _RIDGE) + (degrees == 0)) - links - links.T)
    laplacian.sort_indices()
    side = np.bincount(rows, weights * logs, order) - np.bincount(columns, weights * logs, order)
    exponents = factor(laplacian if is_sparse(combination) else laplacian.toarray(), _RIDGE).solve(
        side[:, None]
    )[:, 0]

    entries = sizes.tocoo()
    after = entries.data * np.exp2(exponents[entries.col] - exponents[entries.row])
    if not (np.ptp(exponents) > _LEAST_RANGE and np.linalg.norm(after) < np.linalg.norm(entries.data)):
        return None
    shifts = whole(exponents - exponents.mean())
    return replace(scaling, rows=(scaling.rows[0] - shifts,), columns=(scaling.columns[0] + shifts,))
