"""Gröbner bases over the integers, and multiplication in the quotient ring."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import flint

from .determinants import Polynomial, integer_ring

Monomial = tuple[int, ...]


def _divides(small: Monomial, large: Monomial) -> bool:
    return all(a <= b for a, b in zip(small, large, strict=True))


def _leading(polynomial: Polynomial) -> Monomial:
    return tuple(map(int, polynomial.monomial(0)))


def _extended(polynomial: Polynomial, ring: Any) -> Polynomial:
    """The same polynomial in a ring with further variables at the end."""
    padding = (0,) * (ring.nvars() - polynomial.context().nvars())
    return ring.from_dict({monomial + padding: c for monomial, c in polynomial.terms()})


def groebner_basis(generators: Sequence[Polynomial], ring: Any) -> list[Polynomial]:
    """A minimal basis, by Buchberger's algorithm with the criteria of Gebauer and Möller.

    python-flint does the reductions. Its own `buchberger_naive` has no criteria to skip pairs, and
    SymPy's reductions run in Python; either is far slower on determinants.
    """
    found: list[Polynomial] = []
    leads: list[Monomial] = []
    active: list[int] = []
    pairs: dict[tuple[int, int], Monomial] = {}

    def lcm(i: int, j: int) -> Monomial:
        return tuple(map(max, leads[i], leads[j]))

    def remainder(polynomial: Polynomial, among: Sequence[int]) -> Polynomial:
        if polynomial.is_zero():
            return polynomial
        return polynomial.reduction_primitive_part(flint.fmpz_mpoly_vec([found[i] for i in among], ring))

    def insert(polynomial: Polynomial) -> None:
        new = len(found)
        found.append(polynomial)
        leads.append(_leading(polynomial))
        for (i, j), multiple in list(pairs.items()):
            if _divides(leads[new], multiple) and multiple not in (lcm(i, new), lcm(j, new)):
                del pairs[i, j]
        multiples = {lcm(i, new): i for i in active}
        coprime = {lcm(i, new) for i in active if not any(map(min, leads[i], leads[new]))}
        for multiple, i in multiples.items():
            if multiple not in coprime and not any(
                m != multiple and _divides(m, multiple) for m in multiples
            ):
                pairs[i, new] = multiple
        active[:] = [i for i in active if not _divides(leads[new], leads[i])] + [new]
        # Reduced tails keep the coefficients short.
        for i in active[:-1]:
            if sum(leads[i]) >= sum(leads[new]):
                found[i] = remainder(found[i], [j for j in active if j != i])

    waiting = sorted((g for g in generators if not g.is_zero()), key=lambda g: -g.total_degree())
    while waiting or pairs:
        pair = min(pairs, key=lambda p: (sum(pairs[p]), [-e for e in pairs[p][::-1]]), default=None)
        if pair is None or (waiting and waiting[-1].total_degree() <= sum(pairs[pair])):
            polynomial = waiting.pop()
        else:
            del pairs[pair]
            polynomial = found[pair[0]].spoly(found[pair[1]])
        if not (polynomial := remainder(polynomial, active)).is_zero():
            insert(polynomial)
    return [found[i] for i in active]


class Ideal:
    def __init__(self, generators: Sequence[Polynomial], ring: Any) -> None:
        self.ring, self.generators = ring, generators

    @cached_property
    def basis(self) -> list[Polynomial]:
        return groebner_basis(self.generators, self.ring)

    @cached_property
    def _leads(self) -> list[Monomial]:
        return [_leading(g) for g in self.basis]

    def __add__(self, generators: Sequence[Polynomial]) -> Ideal:
        return Ideal([*self.basis, *generators], self.ring)

    def square(self) -> list[Polynomial]:
        return [f * g for f, g in combinations_with_replacement(self.basis, 2)]

    def holds_products(self, factors: Sequence[Polynomial], other: Polynomial, power: int) -> bool:
        """Whether each of the factors, times this power of the other, lies in the ideal."""
        basis = flint.fmpz_mpoly_vec(self.basis, self.ring)
        for _ in range(power):
            remainders = (
                f.reduction_primitive_part(basis) for g in factors if not (f := g * other).is_zero()
            )
            factors = [f for f in remainders if not f.is_zero()]
        return not factors

    @property
    def is_finite(self) -> bool:
        """Whether there are finitely many zeros: some leading monomial is a power of each variable."""
        return all(any(sum(lead) == lead[k] for lead in self._leads) for k in range(self.ring.nvars()))

    @cached_property
    def standard_monomials(self) -> list[Monomial]:
        """A basis of the quotient ring, which has one element for each zero, counted with multiplicity."""
        count = self.ring.nvars()
        found: list[Monomial] = []
        layer = {(0,) * count}
        while layer := {m for m in layer if not any(_divides(lead, m) for lead in self._leads)}:
            found += sorted(layer)
            layer = {(*m[:k], m[k] + 1, *m[k + 1 :]) for m in layer for k in range(count)}
        return found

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
        matrices = [flint.fmpq_mat(len(monomials), len(monomials)) for _ in range(count)]
        for k, matrix in enumerate(matrices):
            for j, m in enumerate(monomials):
                product = marked.from_dict({(*m[:k], m[k] + 1, *m[k + 1 :], 0): 1})
                terms = (product + marker).reduction_primitive_part(basis).to_dict()
                factor = terms.pop((0,) * count + (1,))
                for monomial, c in terms.items():
                    matrix[place[monomial[:-1]], j] = flint.fmpq(c, factor)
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
    for g in groebner_basis(homogeneous, larger):
        lowest = min(m[-1] for m in g.monoms())
        limits.append(ring.from_dict({m[:count]: c for m, c in g.terms() if m[-1] == lowest}))
    return Ideal(limits, ring)
