"""`eliminant`: one coordinate of the solutions, as the roots of a polynomial in the free symbols."""

from __future__ import annotations

import random
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import sympy
from flint import acb_poly, fmpz_poly

from pmep_core import PositiveDimensionalWarning, Problem, ProblemError, TooLargeError
from pmep_core.balls import enclose, precision
from pmep_core.docstrings import documented
from pmep_core.poles import without_poles
from pmep_core.problem import require_problem
from pmep_core.scalars import quoted
from pmep_core.symbolic import terms_from_sympy

from .bezout import best_grading
from .determinants import IntegerProblem, Polynomial, integer_ring, irreducible_factors
from .dixon_minor import dixon_matrix, minor_factors
from .radicals import for_own_theta
from .solver import DEFAULT_MAX_GROEBNER, require_small_determinants
from .zeros import FIRST_BITS, Root, isolated_zeros, squared_up

# Products of two terms in one determinant: about a minute's work.
DEFAULT_MAX_WORK = 2 * 10**9
MAX_VARIABLES = 12
# So many samples must agree, of at most so many, with values of up to so many bits.
_AGREEING, _MOST_SAMPLES, _SAMPLE_BITS = 2, 5, 16
_WEIGHT_BITS = 8


class _Sample(NamedTuple):
    """Values of the symbols, and there the kept coordinate of the isolated solutions."""

    values: list[int]
    roots: set[Root]
    has_curve: bool


class _Elimination:
    """The determinants are polynomials in the variables, then the symbols, and then θ if there is one."""

    def __init__(self, problem: Problem, keep: int, max_work: float, rng: random.Random) -> None:
        self._keep, self._max_work, self._rng, self._count = keep, max_work, rng, len(problem.variables)
        matrices = problem.to_sympy()
        names = [*problem.variables]
        self.symbols = sorted({s for m in matrices for s in m.free_symbols if str(s) not in names}, key=str)
        self._kept = sympy.Symbol(names[keep])
        numerators, _, everything = terms_from_sympy(matrices, [*names, *self.symbols], True)
        self._integer = IntegerProblem(numerators, len(everything), problem.critical)
        self._generators = self._integer.generators(self._foresee)
        self._determinants = self._generators
        if len(self._generators) > self._count:
            # The combinations have further solutions, whose factors the samples reject.
            self._determinants = squared_up(self._generators, self._count, 2**_WEIGHT_BITS, rng)
        self._samples: list[_Sample] = []

    def _foresee(self, work: int) -> None:
        if work > self._max_work:
            raise TooLargeError(
                f"a determinant would take about {Decimal(work):.1e} units of work, past"
                f" max_work={self._max_work:g}; raise that, or give some symbols values"
            )

    def sample(self, index: int) -> _Sample:
        """An exact solve at random values of the symbols. It is made when it is first asked for."""
        while len(self._samples) <= index:
            ring, count = integer_ring(self._count + len(self._integer.relations)), self._count
            values = [self._rng.randrange(-(2**_SAMPLE_BITS), 2**_SAMPLE_BITS) for _ in self.symbols]
            point = [*ring.gens()[:count], *map(ring.constant, values), *ring.gens()[count:]]
            square, generators, relations = (
                [f.compose(*point) for f in listed]
                for listed in (self._determinants, self._generators, self._integer.relations)
            )
            if (bound := best_grading(square, count).bound) > DEFAULT_MAX_GROEBNER:
                raise TooLargeError(
                    f"there may be {bound} solutions, and eliminant stops at {DEFAULT_MAX_GROEBNER}"
                )
            zeros = isolated_zeros(generators, relations, ring, DEFAULT_MAX_GROEBNER)
            points = for_own_theta(list(zeros.multiplicities), self._integer.theta)
            self._samples.append(
                _Sample(values, {p[self._keep] for p in points}, zeros.is_positive_dimensional)
            )
        return self._samples[index]

    def minors(self) -> Iterator[list[Polynomial]]:
        """The irreducible factors that hold the kept variable, of one minor after another.

        The first hides that variable. Where its matrix is singular it can lose a factor. The second
        eliminates all variables against u − x, in which isolated solutions survive (Cardinal and Mourrain).
        """
        ring, keep = self._integer.ring, self._keep
        equations = [*self._determinants, *self._integer.relations]
        unknowns = [*range(self._count), *range(self._integer.count, ring.nvars())]

        def factors(equations: Sequence[Polynomial], eliminated: list[int]) -> Iterator[Polynomial]:
            for part in minor_factors(
                dixon_matrix(equations, eliminated, self._foresee), self._rng, self._foresee
            ):
                yield from (factor for factor, _ in irreducible_factors(part))

        yield [f for f in factors(equations, [k for k in unknowns if k != keep]) if f.degrees()[keep]]
        *old, u = integer_ring(ring.nvars() + 1).gens()
        found = factors([*(f.compose(*old) for f in equations), u - old[keep]], unknowns)
        yield [f.compose(*ring.gens(), ring.gens()[keep]) for f in found if f.degrees()[-1]]

    def _to_sympy(self, factor: Polynomial) -> sympy.Poly:
        shown = [self._keep, *range(self._count, self._integer.count)]
        terms = {tuple(int(m[k]) for k in shown): int(c) for m, c in factor.terms()}
        return sympy.Poly.from_dict(terms, self._kept, *self.symbols)

    def _at(self, factor: Polynomial, sample: _Sample) -> fmpz_poly:
        special = factor.subs(dict(enumerate(sample.values, self._count)))
        by_degree = {int(m[self._keep]): c for m, c in special.terms()}
        return fmpz_poly([by_degree.get(k, 0) for k in range(factor.degrees()[self._keep] + 1)])

    def _shares(self, pieces: list[sympy.Poly], roots: set[Root], sample: _Sample) -> list[int]:
        """How many of these roots of their squarefree product each factor over Q(θ) has."""
        if len(pieces) == 1:
            return [len(roots)]
        special = [
            p.eval(dict(zip(self.symbols, sample.values, strict=True))).all_coeffs()[::-1] for p in pieces
        ]
        bits, shares = FIRST_BITS, list[int]()
        while sum(shares) != len(roots):
            with precision(bits := 2 * bits):
                polynomials = (acb_poly(list(map(enclose, coefficients))) for coefficients in special)
                shares = [sum(f(root.ball(bits)).contains(0) for root in roots) for f in polynomials]
        return shares

    def true_factors(self, factors: list[Polynomial], sample: _Sample) -> frozenset[sympy.Poly] | str:
        """The factors whose roots are exactly the sample's, or else what is wrong."""
        true, left = set[sympy.Poly](), set(sample.roots)
        for factor in factors:
            special = self._at(factor, sample)
            minimal = {
                c for c in {root.coefficients for root in sample.roots} if special % fmpz_poly(list(c)) == 0
            }
            if not (own := {root for root in sample.roots if root.coefficients in minimal}):
                continue
            pieces = [self._to_sympy(factor)]
            if self._integer.theta is not None and len(own) < pieces[0].degree():
                pieces = [p for p, _ in sympy.Poly(pieces[0], extension=self._integer.theta).factor_list()[1]]
            if special.is_zero() or not own <= left or special.gcd(special.derivative()).degree():
                return "two factors share a root"
            counts = {p: n for p, n in zip(pieces, self._shares(pieces, own, sample), strict=True) if n}
            if any(number != piece.degree() for piece, number in counts.items()):
                return "only some roots of a factor belong to solutions"
            true, left = true | counts.keys(), left - own
        return (
            f"{len(left)} value(s) of {self._kept} are roots of no factor of the Dixon minors"
            if left
            else frozenset(true)
        )


@documented
def eliminant(
    problem: Problem, keep: Any, *, seed: int = 0, max_work: float = DEFAULT_MAX_WORK
) -> sympy.Expr:
    """Eliminate all variables but one, which leaves a polynomial in it and the problem's free symbols.

    Its roots are that coordinate of the isolated solutions, at generic values of the symbols. Its factors
    come from a maximal minor of the determinants' Dixon matrix. Exact solves at random values of the symbols
    decide which are true, and check that none is missing.

    Parameters
    ----------
    problem : Problem
        The equations. Their coefficients are rational in the symbols, with algebraic numbers.
    keep : str or sympy.Symbol
        The variable that stays.
    {seed}
    max_work : float
        The most products of terms that one determinant may take.

    Returns
    -------
    sympy.Expr
        Squarefree, with no extraneous factor and none without `keep`; 1 if there are no solutions.

    Raises
    ------
    {bad_input}
    {too_large}

    Warns
    -----
    {curve}

    References
    ----------
    Kapur, Saxena and Yang, ISSAC 1994.

    Examples
    --------
    >>> import pmep_sym
    >>> from pmep_sym import Problem
    >>> pmep_sym.eliminant(Problem.from_text("parameters: a, b; x^2 + y^2 = a; x y = b"), "x")
    -a*x**2 + b**2 + x**4
    """
    require_problem(problem)
    if (name := getattr(keep, "name", keep)) not in problem.variables:
        raise ProblemError(f"keep={quoted(keep)} is not one of the variables {', '.join(problem.variables)}")
    if len(problem.variables) > MAX_VARIABLES:
        raise TooLargeError(
            f"{len(problem.variables)} variables are past eliminant's limit of {MAX_VARIABLES}"
        )
    require_small_determinants(problem := without_poles(problem), DEFAULT_MAX_GROEBNER)
    work = _Elimination(problem, problem.variables.index(name), max_work, random.Random(seed))
    has_curve = work.sample(0).has_curve and work.sample(1).has_curve
    factors: list[Polynomial] = []
    # Without solutions no minor is needed.
    for found in work.minors() if work.sample(0).roots or work.sample(1).roots else [[]]:
        for factor in found:
            factors += [factor] * (factor not in factors and -factor not in factors)
        verdicts = Counter[frozenset[sympy.Poly] | str]()
        while verdicts.total() < _MOST_SAMPLES and max(verdicts.values(), default=0) < _AGREEING:
            verdicts[work.true_factors(factors, work.sample(verdicts.total()))] += 1
        verdict, votes = verdicts.most_common(1)[0]
        if votes == _AGREEING and not isinstance(verdict, str):
            break
    else:
        reason = verdict if isinstance(verdict, str) else "the samples disagree"
        raise ProblemError(f"the eliminant could not be settled: at random values of the symbols, {reason}")
    if has_curve:
        message = "the solutions fill a curve or more, and the eliminant has only the isolated ones"
        warnings.warn(message, PositiveDimensionalWarning, stacklevel=2)
    normal = (f if f.domain.is_ZZ else f.monic().clear_denoms()[1] for f in verdict)
    return sympy.prod([-f if f.LC().is_negative else f for f in normal], sympy.S.One).as_expr()
