"""The system in the proof of Theorem 1 (Graf and Townsend, arXiv 2503.22887, section 4)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import combinations, product
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from pmep_core import Problem
from pmep_core.resultants import monomials_below

from ..dixon import Construction
from ..generic import symbol_matrix
from ..rings import kron, over_ring, scaled
from .tournaments import coefficient_matrix


def symbolic_matrices(sizes: Sequence[int]) -> list[sympy.ImmutableMatrix]:
    return [symbol_matrix(f"A_{j}", size) for j, size in enumerate(sizes, 1)]


def integer_matrices(sizes: Sequence[int]) -> list[sympy.ImmutableMatrix]:
    """Matrices that do not commute and have no eigenvalue in common: their Gershgorin discs are apart."""
    return [
        sympy.ImmutableMatrix(
            [[8 * n * j + r if r == c else 1 + (r + j * c) % 3 for c in range(n)] for r in range(n)]
        )
        for j, n in enumerate(sizes, 1)
    ]


def special_system(matrices: Sequence[sympy.MatrixBase], degrees: Sequence[int]) -> Problem:
    """P_j = ∏_{i<d} (x_i^τ_i I − A_j) · x_d^τ_d."""
    equations = []
    for matrix in matrices:
        powers = [((-matrix) ** k).expand() for k in range(len(degrees))]
        choices = product((0, 1), repeat=len(degrees) - 1)
        equations.append(
            {tuple(map(int.__mul__, (*taken, 1), degrees)): powers[taken.count(0)] for taken in choices}
        )
    return Problem.from_terms(equations)


def _vandermonde_product(matrices: Sequence[sympy.MatrixBase], ring: Any) -> DomainMatrix:
    """c = ∏_{i<j} (B_i − B_j), with B_i = I ⊗ ··· ⊗ A_i ⊗ ··· ⊗ I."""
    blocks = [over_ring(m, ring, {entry: ring(entry) for entry in m}) for m in matrices]
    identities = [DomainMatrix.eye(m.rows, ring.to_domain()) for m in matrices]
    lifted = [reduce(kron, [*identities[:i], block, *identities[i + 1 :]]) for i, block in enumerate(blocks)]
    return reduce(DomainMatrix.matmul, (a - b for a, b in combinations(lifted, 2)))


def has_closed_form(
    matrices: Sequence[sympy.MatrixBase], degrees: Sequence[int], scalar_part: Callable[..., Any]
) -> bool:
    """Whether the special system's Dixon function, as constructed, is c · scalar_part(s, t, x_d, τ)."""
    built = Construction(special_system(matrices, degrees), max_order=10**6)
    claimed = scaled(
        _vandermonde_product(matrices, built.over_ring.ring), scalar_part(built.s, built.t, built.x, degrees)
    )
    return (built.function - claimed).is_zero_matrix


def has_kronecker_structure(
    matrices: Sequence[sympy.MatrixBase], degrees: Sequence[int], partner: Callable[[int, int], int]
) -> bool:
    """Whether block (τb + q, τa + p) of R is M[b, a] · c · x_d^(dτ_d) for q = partner(p, τ), and else 0."""
    built = Construction(special_system(matrices, degrees))
    c, shown, expected = _vandermonde_product(matrices, built.over_ring.ring), degrees[:-1], {}
    for (b, a), value in coefficient_matrix(len(shown)).items():
        for p in monomials_below(shown):
            s = [tau * high + low for tau, high, low in zip(shown, a, p, strict=True)]
            t = [tau * high + partner(low, tau) for tau, high, low in zip(shown, b, p, strict=True)]
            expected[(*s, *t, len(degrees) * degrees[-1])] = scaled(c, built.over_ring.ring(value)).to_dok()
    return expected == {key: matrix.to_dok() for key, matrix in built.coefficients.items()}


def resultant_determinant(matrices: Sequence[sympy.MatrixBase], degrees: Sequence[int]) -> tuple[int, int]:
    """For integer matrices: det R(1) of the special system, and det c to the power (d − 1)!·∏_{i<d} τ_i."""
    built = Construction(special_system(matrices, degrees))

    def determinant(matrix: DomainMatrix) -> int:
        entries = {place: sympy.ZZ(int(entry.LC)) for place, entry in matrix.to_dok().items()}
        return int(DomainMatrix.from_dok(entries, matrix.shape, sympy.ZZ).to_dense().det())

    at_one = sum(built.unfolded[1:], built.unfolded[0])
    return determinant(at_one), determinant(
        _vandermonde_product(matrices, built.over_ring.ring)
    ) ** math.prod(built.s_counts)
