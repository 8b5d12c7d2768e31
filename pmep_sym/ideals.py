"""Ideals over the rationals, and multiplication in their quotient rings."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import Any

import flint
import numpy as np

from pmep_core.matrices import Array
from pmep_core.modular.monomials import is_finite, standard_monomials

from .determinants import Polynomial, integer_ring
from .groebner import rational_basis, remainder

Monomial = tuple[int, ...]


def _extended(polynomial: Polynomial, ring: Any) -> Polynomial:
    """The same polynomial in a ring with further variables at the end."""
    padding = (0,) * (ring.nvars() - polynomial.context().nvars())
    return ring.from_dict({monomial + padding: c for monomial, c in polynomial.terms()})


class Ideal:
    """It `is_determinantal` if its generators are maximal minors, with as many conditions as variables."""

    def __init__(self, generators: Sequence[Polynomial], ring: Any, is_determinantal: bool = False) -> None:
        self.ring, self.generators, self._is_determinantal = ring, generators, is_determinantal

    @cached_property
    def basis(self) -> list[Polynomial]:
        return rational_basis(self.generators, self.ring, self._is_determinantal)

    @cached_property
    def _leads(self) -> Array:
        return np.array([g.monomial(0) for g in self.basis], int).reshape(-1, self.ring.nvars())

    def __add__(self, generators: Sequence[Polynomial]) -> Ideal:
        return Ideal([*self.basis, *generators], self.ring)

    def square(self) -> list[Polynomial]:
        return [f * g for f, g in combinations_with_replacement(self.basis, 2)]

    def holds_products(self, factors: Sequence[Polynomial], other: Polynomial, power: int) -> bool:
        """Whether each of the factors, times this power of the other, lies in the ideal."""
        basis = flint.fmpz_mpoly_vec(self.basis, self.ring)
        for _ in range(power):
            factors = [f for g in factors if not (f := remainder(g * other, basis)).is_zero()]
        return not factors

    @property
    def is_finite(self) -> bool:
        return is_finite(self._leads)

    @cached_property
    def standard_monomials(self) -> list[Monomial]:
        """A basis of the quotient ring, which has one element for each zero, counted with multiplicity."""
        return list(map(tuple, standard_monomials(self._leads).tolist()))

    @cached_property
    def multiplication_matrices(self) -> list[Any]:
        """The matrix of multiplication by each variable, whose eigenvalues are the zeros' coordinates."""
        count, monomials = self.ring.nvars(), self.standard_monomials
        place = {monomial: j for j, monomial in enumerate(monomials)}
        # The remainder comes only up to a factor, which a marker variable carries along.
        marked = integer_ring(count + 1)
        basis, marker = (
            flint.fmpz_mpoly_vec([_extended(g, marked) for g in self.basis], marked),
            marked.gens()[-1],
        )

        @cache
        def normal_form(monomial: Monomial) -> list[tuple[int, Any]]:
            if monomial in place:
                return [(place[monomial], 1)]
            terms = remainder(marked.term(1, (*monomial, 0)) + marker, basis).to_dict()
            factor = terms.pop((0,) * count + (1,))
            return [(place[m[:-1]], flint.fmpq(c, factor)) for m, c in terms.items()]

        matrices = [flint.fmpq_mat(len(monomials), len(monomials)) for _ in range(count)]
        for k, matrix in enumerate(matrices):
            for j, m in enumerate(monomials):
                for i, entry in normal_form((*m[:k], m[k] + 1, *m[k + 1 :])):
                    matrix[i, j] = entry
        return matrices


def limit_of_perturbed(equations: Sequence[Polynomial], weights: Sequence[int], ring: Any) -> Ideal:
    """The limit as t → 0 of the zeros of f_i = weights[i]·t: (I : t^∞) + (t).

    For almost all weights it is finite, and equals (f_i) at each isolated zero. In a homogeneous
    basis with t as the last variable, saturation is division by t (Bayer and Stillman).
    """
    count = ring.nvars()
    larger = integer_ring(count + 2)
    homogeneous = []
    for f, weight in zip(equations, weights, strict=True):
        degree = max(int(f.total_degree()), 1)
        terms = {(*m, degree - sum(m), 0): c for m, c in f.terms()}
        homogeneous.append(larger.from_dict(terms | {(0,) * count + (degree - 1, 1): -weight}))
    limits = []
    for g in rational_basis(homogeneous, larger):
        lowest = min(m[-1] for m in g.monoms())
        limits.append(ring.from_dict({m[:count]: c for m, c in g.terms() if m[-1] == lowest}))
    return Ideal(limits, ring)
