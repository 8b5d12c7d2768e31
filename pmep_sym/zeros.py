"""The zeros of an ideal as tuples of algebraic numbers, with their multiplicities.

Every decision rests on exact arithmetic or on certified, disjoint enclosures of roots.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, compress, count, product, starmap
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_poly

from pmep_core import TooLargeError
from pmep_core.algebraic import LEAST_ROOT_BITS, remember_roots, root_balls
from pmep_core.balls import precision

from .bezout import Resultant, best_grading
from .characteristic import characteristic_factors
from .determinants import Polynomial, irreducible_factors
from .groebner import FIRST_PRIME, basis_modulo
from .ideals import Ideal, limit_of_perturbed
from .lifting import Univariate, lifted_zeros

FIRST_BITS = 64
# A root in double is well within this share of itself.
_ROUGH = 2.0**-40
_MOST_WEIGHT = 100
# With fewer zeros, a Gröbner basis is as quick as lifting.
_LIFTED_FROM = 16
# Past this bound, the one on the height would itself take long to work out.
_MOST_LIFTED = 10_000
# The multiplications that a quick count may take for each zero that is allowed.
WORK_FOR_A_ZERO = 10**7


class Root(NamedTuple):
    """One root of an irreducible, primitive integer polynomial. Equal numbers are equal tuples."""

    coefficients: tuple[int, ...]
    number: int

    def ball(self, bits: int) -> Any:
        return root_balls(self.coefficients, bits)[self.number]


Point = tuple[Root, ...]


def _roots_of(factors: Sequence[tuple[Any, int]]) -> dict[Root, int]:
    listed = [(tuple(map(int, f.coeffs())), power) for f, power in factors]
    return {
        Root(coefficients, k): power for coefficients, power in listed for k in range(len(coefficients) - 1)
    }


def _roots(polynomial: Any) -> dict[Root, int]:
    return _roots_of(polynomial.factor()[1])


def _eigenvalues(matrix: Any) -> dict[Root, int]:
    return _roots_of(characteristic_factors(matrix))


def _pairing(
    sums: Sequence[Root], firsts: Sequence[Root], seconds: Sequence[Root], weight: int, bits: int
) -> list[Any] | None:
    """For each sum, the one pair with first + weight · second equal to it, or None if some have several."""
    with precision(bits):
        totals, lefts, rights = ([root.ball(bits) for root in roots] for roots in (sums, firsts, seconds))
        # Doubles rule out nearly all pairs. A NaN, from beyond their range, rules out none.
        rough_totals, rough_lefts, rough_rights = (
            np.array(balls, complex) for balls in (totals, lefts, rights)
        )
        table = rough_lefts[:, None] + weight * rough_rights
        slack = _ROUGH * (abs(rough_lefts)[:, None] + weight * abs(rough_rights)) + np.finfo(float).tiny
        pairs = []
        for total, rough in zip(totals, rough_totals, strict=True):
            near = np.argwhere(~(abs(table - rough) > slack)).tolist()
            found = [
                (firsts[i], seconds[j]) for i, j in near if total.overlaps(lefts[i] + weight * rights[j])
            ]
            if len(found) != 1:
                return None
            pairs += found
    return pairs


def _separating_weight(firsts: Sequence[Root], seconds: Sequence[Root]) -> int:
    """A small weight for which the sums of all pairs seem to differ. Symmetric problems rule out many."""
    lefts, rights = (
        np.array([root.ball(FIRST_BITS) for root in roots], complex) for roots in (firsts, seconds)
    )
    with np.errstate(all="ignore"):
        for weight in range(2, _MOST_WEIGHT):
            # One real linear form tells complex numbers apart well enough for a guess.
            sums = np.sort(((lefts[:, None] + weight * rights) * np.exp(1j)).real, axis=None)
            if not (np.diff(sums) <= _ROUGH**1.25 * (abs(sums[1:]) + abs(lefts).min())).any():
                break
    return weight


def finite_zeros(ideal: Ideal) -> dict[Point, int]:
    """The zeros of a finite ideal, from the eigenvalues of multiplication (Stickelberger's theorem).

    Coordinates are joined one at a time: each eigenvalue of ℓ + c·x_k is traced back to one
    eigenvalue of ℓ and one of x_k. Where that is unambiguous, the new form separates the points.
    """
    if not ideal.standard_monomials:
        return {}
    form, *others = ideal.multiplication_matrices
    multiplicities = _eigenvalues(form)
    points: dict[Root, Point] = {root: (root,) for root in multiplicities}
    for matrix in others:
        coordinates = list(_eigenvalues(matrix))
        first_weight = _separating_weight(list(points), coordinates)
        for attempt in count():
            weight, bits = (
                first_weight + attempt * (attempt + 1) * 2,
                FIRST_BITS << min(attempt, 3 + attempt // 4),
            )
            multiplicities = _eigenvalues(form + matrix * weight)
            if pairs := _pairing(list(multiplicities), list(points), coordinates, weight, bits):
                break
        form = form + matrix * weight
        points = {
            root: (*points[first], second)
            for root, (first, second) in zip(multiplicities, pairs or (), strict=True)
        }
    return {points[root]: multiplicity for root, multiplicity in multiplicities.items()}


def _points_of(zeros: Univariate) -> list[Point]:
    """Each coordinate is the only root of its eliminant that the ball for g_k(t) / χ'(t) meets."""
    parameters = list(_roots(zeros.polynomial))

    def column(numerator: Any, eliminant: Any) -> list[Root]:
        if eliminant is zeros.polynomial:
            return parameters
        roots, slope, bits = list(_roots(eliminant)), zeros.polynomial.derivative(), 4 * FIRST_BITS
        while True:
            with precision(2 * bits + len(parameters)):
                t = [root.ball(bits) for root in parameters]
                above, below = (acb_poly(f).evaluate(t, algorithm="iter") for f in (numerator, slope))
                values = [a / b for a, b in zip(above, below, strict=True)]
            # As many disjoint balls as roots spare their isolation, which costs more than all else.
            is_sharp = all(z.rel_accuracy_bits() >= LEAST_ROOT_BITS for z in values)
            if (
                is_sharp
                and len(roots[0].coefficients) > len(values)
                and not any(starmap(acb.overlaps, combinations(values, 2)))
            ):
                remember_roots(roots[0].coefficients, values)
            balls = [root.ball(LEAST_ROOT_BITS if bits <= 4 * FIRST_BITS else bits) for root in roots]
            matches = [list(compress(roots, map(z.overlaps, balls))) for z in values]
            if all(len(match) == 1 for match in matches):
                return [root for (root,) in matches]
            bits *= 2

    return list(zip(*map(column, zeros.numerators, zeros.eliminants), strict=True))


class Zeros(NamedTuple):
    """Isolated zeros with multiplicities; a finite ideal that vanishes at each; whether that is all."""

    multiplicities: dict[Point, int]
    homes: dict[Point, Ideal]
    is_positive_dimensional: bool


def simple_zeros(equations: Sequence[Polynomial], resultant: Resultant, ring: Any) -> Zeros | None:
    """The zeros, if they can be lifted from a prime: they are all simple, and as many as the bound."""
    if resultant.degree < _LIFTED_FROM or (lifted := lifted_zeros(equations, resultant)) is None:
        return None
    points = _points_of(lifted)
    return Zeros(dict.fromkeys(points, 1), dict.fromkeys(points, Ideal(equations, ring, True)), False)


def _isolated_part(
    ideal: Ideal, equations: Sequence[Polynomial], free: int
) -> tuple[dict[Point, int], Ideal]:
    """The isolated zeros of an ideal I that has others too, and a finite ideal J ⊇ I that holds them.

    J is the limit of a perturbation of the first `free` equations. At an isolated zero, I = J, and
    by Nakayama's lemma that is so exactly where I + J² and J have the same multiplicity.
    """
    for attempt in count(1):
        weights = [(attempt + 1) ** k + k if k < free else 0 for k in range(len(equations))]
        if (limit := limit_of_perturbed(equations, weights, ideal.ring)).is_finite:
            break
    thicker = finite_zeros(ideal + limit.square())
    return {point: m for point, m in finite_zeros(limit).items() if thicker[point] == m}, limit


def vanishes(polynomials: Sequence[Polynomial], point: Point, home: Ideal) -> bool:
    """Whether all the polynomials vanish at a zero of the finite ideal `home`."""
    doubted = [
        f for f in polynomials if not f.is_zero() and all(g.is_zero() or f % g for g in home.generators)
    ]
    for bits in 2 * FIRST_BITS, 16 * FIRST_BITS:
        with precision(bits):
            balls = [root.ball(bits) for root in point] if doubted else []
            for polynomial in doubted:
                value: Any = sum(
                    math.prod(z ** int(e) for z, e in zip(balls, m, strict=True)) * c
                    for m, c in polynomial.terms()
                )
                if not value.contains(0):
                    return False
    return not doubted or point in finite_zeros(home + doubted)


def has_too_many(
    equations: Sequence[Polynomial], relations: Sequence[Polynomial], ring: Any, most: float
) -> bool:
    """Whether a quick count modulo a prime fails to show at most so many zeros, for each conjugate of θ."""
    most *= math.prod(int(f.total_degree()) for f in relations)
    try:
        return basis_modulo(equations, ring, FIRST_PRIME, WORK_FOR_A_ZERO * most).has_more_zeros_than(most)
    except TooLargeError:
        return True


def _square_zeros(
    determinants: Sequence[Polynomial], relations: Sequence[Polynomial], ring: Any, max_groebner: float
) -> Zeros:
    """The isolated zeros of a square system.

    Each determinant is factored first: intersection multiplicities add over the choices of one
    factor from each, and a point is isolated if it is so for every choice that vanishes there.
    A choice that cannot be lifted needs a Gröbner basis, and so at most `max_groebner` zeros.
    """
    factored = map(irreducible_factors, determinants)
    multiplicities: Counter[Point] = Counter()
    homes, curves = {}, []
    for choice in product(*factored):
        equations = [*(factor for factor, _ in choice), *relations]
        ideal = home = Ideal(equations, ring)
        grading = best_grading(equations, len(choice))
        if grading.bound <= _MOST_LIFTED and (
            lifted := simple_zeros(equations, grading.resultant(equations), ring)
        ):
            found = lifted.multiplicities
        elif best_grading(equations[: len(choice)], len(choice)).bound > max_groebner and has_too_many(
            equations, relations, ring, max_groebner
        ):
            raise TooLargeError(
                "the solutions fall short of their Bézout bound, or are multiple. That needs a Gröbner basis,"
                f" which stops at {max_groebner} unless max_count is given; or use pmep_num"
            )
        elif ideal.is_finite:
            found = finite_zeros(ideal)
        else:
            # With an equation that is zero or repeated, too few are left to isolate any point.
            is_short = any(f.is_zero() or equations.count(f) > 1 for f in equations)
            found, home = ({}, ideal) if is_short else _isolated_part(ideal, equations, len(choice))
            curves.append((equations, found))
        for point, multiplicity in found.items():
            multiplicities[point] += multiplicity * math.prod(power for _, power in choice)
            homes[point] = home
    isolated = {
        point: multiplicity
        for point, multiplicity in multiplicities.items()
        if not any(
            point not in found and vanishes(equations, point, homes[point]) for equations, found in curves
        )
    }
    return Zeros(isolated, homes, bool(curves))


def squared_up(
    generators: Sequence[Polynomial], free: int, largest: int, rng: random.Random
) -> list[Polynomial]:
    """So many combinations, with weights up to the `largest`. No degree is raised by the mixing."""
    ordered = sorted(generators, key=lambda f: -f.total_degree())
    return [sum((f * rng.randint(-largest, largest) for f in ordered[free:]), top) for top in ordered[:free]]


def _common_zeros(
    generators: Sequence[Polynomial], relations: Sequence[Polynomial], ring: Any, is_determinantal: bool
) -> Zeros:
    """The isolated zeros of an ideal I with any number of generators.

    If it has others too, take combinations G of the generators, as many as the variables, and a finite J that
    equals G at its isolated zeros. Where J·I^k lies in G, every curve of G is one of I, so that no isolated
    zero of I lies on one. By Bertini's theorem, almost all combinations pass that test.
    """
    if (ideal := Ideal([*generators, *relations], ring, is_determinantal and not relations)).is_finite:
        found = finite_zeros(ideal)
        return Zeros(found, dict.fromkeys(found, ideal), False)
    free = ring.nvars() - len(relations)
    if sum(not f.is_zero() for f in generators) < free:
        return Zeros({}, {}, True)
    for seed in count():
        mixed = squared_up(generators, free, 9 + seed, random.Random(seed))
        square = Ideal([*mixed, *relations], ring)
        isolated, limit = _isolated_part(square, [*mixed, *relations], free)
        if all(square.holds_products(limit.basis, f, 4 << seed) for f in generators):
            break
    home = limit + ideal.basis
    found = {point: m for point, m in finite_zeros(home).items() if point in isolated}
    return Zeros(found, dict.fromkeys(found, home), True)


def isolated_zeros(
    generators: Sequence[Polynomial],
    relations: Sequence[Polynomial],
    ring: Any,
    max_groebner: float,
    is_determinantal: bool = False,
) -> Zeros:
    """Of as many polynomials as there are variables, or more. The flag is that of `Ideal`."""
    if len(generators) + len(relations) == ring.nvars():
        return _square_zeros(generators, relations, ring, max_groebner)
    return _common_zeros(generators, relations, ring, is_determinantal)
