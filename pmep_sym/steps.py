"""The steps of the method one at a time, exactly, with the names and conventions of `pmep_num.steps`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from pmep_core.docstrings import documented

from .dixon import dixon_numerator
from .rings import as_sympy_matrix, kronecker_determinant, over_one_ring, to_sympy

__all__ = [
    "block_determinant",
    "colleague",
    "companion",
    "dixon_numerator",
    "generic_null_space",
    "normal_rank",
]


@documented
def block_determinant(rows: Sequence[Sequence[Any]]) -> sympy.ImmutableMatrix:
    """A determinant with Kronecker products: Σ_σ sgn(σ) M_1σ(1) ⊗ ··· ⊗ M_dσ(d).

    Parameters
    ----------
    rows : sequence of sequences
        A square array of matrices, with one order in each row.

    Returns
    -------
    sympy.ImmutableMatrix

    Raises
    ------
    {bad_input}
    {too_large}

    References
    ----------
    {paper}

    Examples
    --------
    >>> import pmep_sym
    >>> pmep_sym.steps.block_determinant([[1, 2], [3, 4]])
    Matrix([[-2]])
    """
    count = len(rows)
    if not count or any(len(row) != count for row in rows):
        raise ValueError("a block determinant needs as many blocks in each row as there are rows")
    blocks = over_one_ring([block for row in rows for block in row])
    return to_sympy(kronecker_determinant([blocks[i * count : (i + 1) * count] for i in range(count)]))


def _pencil(coefficients: Sequence[Any], times_x: Any) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix]:
    """A + xB on the vector (φ_(m−1) v, ..., φ_0 v). `times_x(j)` is {k: w} with x φ_j = Σ w φ_k."""
    matrices = [as_sympy_matrix(matrix) for matrix in coefficients]
    if len(matrices) < 2:
        raise ValueError("a linearisation needs at least two coefficients")
    degree, identity = len(matrices) - 1, sympy.eye(matrices[0].rows)
    descending = range(degree - 1, -1, -1)
    # The first block row is the polynomial itself, with φ_m written through x φ_(m−1).
    top = times_x(degree - 1)
    leading = matrices[-1] / top[degree]
    rows = [[matrices[k] - top.get(k, 0) * leading for k in descending]]
    rows += [[-times_x(j).get(k, 0) * identity for k in descending] for j in descending[1:]]
    constant = sympy.Matrix.vstack(*(sympy.Matrix.hstack(*row) for row in rows))
    return sympy.ImmutableMatrix(constant), sympy.ImmutableMatrix(
        sympy.diag(leading, *[identity] * (degree - 1))
    )


@documented
def companion(coefficients: Sequence[Any]) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix]:
    """(A, B) such that A + xB has the eigenvalues of Σ x^k coefficients[k].

    Parameters
    ----------
    coefficients : sequence of array_like
        Square matrices of one order, from the constant up.

    Returns
    -------
    A, B : sympy.ImmutableMatrix

    Raises
    ------
    {bad_input}
    {too_large}

    References
    ----------
    {paper}

    Examples
    --------
    >>> import sympy
    >>> import pmep_sym
    >>> A, B = pmep_sym.steps.companion([-4, 0, 1])
    >>> sympy.solve((A + sympy.Symbol("x") * B).det())
    [-2, 2]
    """
    return _pencil(coefficients, lambda j: {j + 1: 1})


@documented
def colleague(coefficients: Sequence[Any]) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix]:
    """(A, B) such that A + xB has the eigenvalues of Σ T_k(x) coefficients[k].

    Parameters
    ----------
    coefficients : sequence of array_like
        Square matrices of one order, from the constant up.

    Returns
    -------
    A, B : sympy.ImmutableMatrix

    Raises
    ------
    {bad_input}
    {too_large}

    References
    ----------
    {paper}

    Examples
    --------
    >>> import sympy
    >>> import pmep_sym
    >>> A, B = pmep_sym.steps.colleague([0, 0, 1])  # T_2
    >>> sympy.solve((A + sympy.Symbol("x") * B).det())
    [-sqrt(2)/2, sqrt(2)/2]
    """
    return _pencil(coefficients, lambda j: {j + 1: sympy.S.Half, j - 1: sympy.S.Half} if j else {1: 1})


def _over_ring(polynomial: Any) -> DomainMatrix:
    """A resultant or any matrix, with denominators cleared so that the ring's generators are independent."""
    matrix = as_sympy_matrix(getattr(polynomial, "matrix", polynomial))
    denominators = {sympy.denom(sympy.together(entry)) for entry in matrix if entry.has(sympy.Pow)}
    if common := [d for d in denominators if not d.is_number]:
        matrix = (matrix * sympy.lcm(common)).applyfunc(sympy.cancel)
    return over_one_ring([matrix])[0]


def _rank_at_one_point(matrix: DomainMatrix) -> int:
    """A lower bound on the normal rank, and far cheaper."""
    ring = matrix.domain.ring
    point = [sympy.prime(k + 100) ** (k % 3 + 1) for k in range(ring.ngens)]
    entries = {place: value for place, entry in matrix.to_dok().items() if (value := entry(*point))}
    return int(DomainMatrix.from_dok(entries, matrix.shape, ring.domain).rank())


@documented
def normal_rank(polynomial: Any) -> int:
    """The rank over the rational functions in the symbols.

    Parameters
    ----------
    polynomial : Resultant or sympy.Matrix
        A matrix of polynomials.

    Returns
    -------
    int

    References
    ----------
    {paper}

    Examples
    --------
    >>> import pmep_sym
    >>> from pmep_sym import gallery
    >>> pmep_sym.steps.normal_rank(pmep_sym.resultant(gallery.singular_example()))
    5
    """
    matrix = _over_ring(polynomial)
    if (rank := _rank_at_one_point(matrix)) == min(matrix.shape):
        return rank
    return len(matrix.rref_den(method="FF")[2])


@documented
def generic_null_space(polynomial: Any) -> sympy.ImmutableMatrix:
    """The null space over the rational functions in the symbols.

    Parameters
    ----------
    polynomial : Resultant or sympy.Matrix
        A matrix of polynomials.

    Returns
    -------
    sympy.ImmutableMatrix
        A basis, as columns of polynomials.

    References
    ----------
    {paper}

    Examples
    --------
    >>> import pmep_sym
    >>> from pmep_sym import gallery
    >>> pmep_sym.steps.generic_null_space(pmep_sym.resultant(gallery.singular_example())).shape
    (8, 3)
    """
    matrix = _over_ring(polynomial)
    if _rank_at_one_point(matrix) == matrix.shape[1]:
        return sympy.ImmutableMatrix.zeros(matrix.shape[1], 0)
    basis = matrix.nullspace()
    rows = [basis[i, :].primitive()[1] for i in range(basis.shape[0])]
    return to_sympy(DomainMatrix.vstack(basis[:0, :], *rows).transpose())
