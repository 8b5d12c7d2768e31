"""The paper's algorithm, with its remedies in order of cost."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice, permutations

import numpy as np

from pmep_core import Problem
from pmep_core.matrices import Array

from ..arithmetic import DOUBLE, Floating, with_bits
from ..dixon.hidden_variable import dixon_coefficients, grid_entries, grid_shape, hidden_degree, unfold
from ..dixon.transforms import reorder, rotate, substitute
from ..eigen.projection import eigenpairs, project
from ..eigen.ratios import clean_entries, coordinates_from_ratios, smallest_singular_values
from ..model.memory import entry_bytes, require_memory
from ..model.options import HiddenOptions
from ..model.system import FloatingSystem
from .self_check import Draw
from .workspace import GUARD_BITS, Workspace

# Candidates need only be good enough for Newton's method: ε^(1/4) in double.
RESIDUAL_TOLERANCE = 2.0 ** (-DOUBLE.bits / 4)
# Copies of the linearised pencil that are alive at once.
_PENCIL_COPIES = 6
# A rotation fills in monomials. It is used while the pencil stays small or grows by at most half.
_SMALL_PENCIL = 400
_ROTATION_GROWTH = 1.5
_ORDERS_TRIED = 720


Degrees = Sequence[Sequence[int]]


def _orders(degrees: Degrees, sizes: Sequence[int]) -> tuple[int, int, int]:
    """From each equation's degrees: the orders of the resultant and its linearisation, and `grid_entries`."""
    highest, last = (
        [max(column) for column in zip(*degrees, strict=True)],
        hidden_degree([row[-1] for row in degrees]),
    )
    shape, size = grid_shape(highest, last), math.prod(sizes)
    order = size * math.prod(count - 1 for count in shape[: len(sizes) - 1])
    return order, order * last, grid_entries(highest, last, size)


def _degrees(problem: Problem, order: Sequence[int]) -> Degrees:
    return [[max(exponents[k] for exponents in terms) for k in order] for terms in problem.equations]


def hidden_memory(problem: Problem, order: Sequence[int], bits: int, *, linearised: bool) -> tuple[int, int]:
    """The resultant's order, and the bytes needed to form it and perhaps to linearise it."""
    resultant, pencil, grid = _orders(_degrees(problem, order), problem.sizes)
    entries = max(grid, _PENCIL_COPIES * pencil**2 * linearised)
    return resultant, entries * entry_bytes(problem, bits)


def best_order(degrees: Degrees, sizes: Sequence[int]) -> tuple[int, ...]:
    """The variable order with the smallest pencil, and if it can be, no degree 1 in first place.

    Only the first variable needs a degree above 1 to show in the eigenvector (the paper's section 5.3).
    """

    def cost(order: tuple[int, ...]) -> tuple[bool, bool, int]:
        pencil = _orders([[row[k] for k in order] for row in degrees], sizes)[1]
        return pencil == 0, len(order) > 1 and max(row[order[0]] for row in degrees) < 2, pencil

    return min(islice(permutations(range(len(sizes))), _ORDERS_TRIED), key=cost)


def hidden_orders(problem: Problem, order: Sequence[int] | None = None) -> tuple[int, int]:
    """The orders of the resultant and of its linearisation, for a variable order or for the best one."""
    order = order or best_order(_degrees(problem, range(len(problem.sizes))), problem.sizes)
    return _orders(_degrees(problem, order), problem.sizes)[:2]


def plan_hidden(work: Workspace) -> Floating:
    """The arithmetic to run in. Raises TooLargeError where the resultant would not fit."""
    problem = work.problem
    order = best_order(_degrees(problem, range(len(problem.sizes))), problem.sizes)
    require_memory(*hidden_memory(problem, order, DOUBLE.bits, linearised=True), work.max_memory)
    if work.digits is None and work.rough is not None:
        return DOUBLE
    spread = 0 if work.rough is not None else math.ceil(2 * work.scaling.spread)
    arithmetic = with_bits(work.wanted_bits + GUARD_BITS + spread)
    require_memory(*hidden_memory(problem, order, arithmetic.bits, linearised=True), work.max_memory)
    return arithmetic


class HiddenSolve:
    """One resultant and its eigenpairs, from which candidates are drawn in two ways."""

    def __init__(self, system: FloatingSystem, options: HiddenOptions, rng: np.random.Generator) -> None:
        self._options, self._rng, arithmetic = options, rng, system.arithmetic
        self._order = best_order(
            [terms.exponents.max(axis=0).tolist() for terms in system.equations], system.sizes
        )
        self._system = reorder(system, self._order)
        coefficients = dixon_coefficients(self._system)
        projection = project(unfold(coefficients), system.basis, arithmetic, rng)
        values, vectors = eigenpairs(projection, system.basis, arithmetic, rng)
        clean = clean_entries(projection.generic_null_space, arithmetic, options.null_threshold)
        blocks = coefficients.shape[: len(self._order) - 1]
        self.size = len(vectors)
        self._known = coordinates_from_ratios(
            vectors, blocks, clean, options.ratio_share, system.basis, arithmetic
        )
        self._known[len(blocks)] = values
        self._failed = np.ones(len(values), bool)

    def _passing(self, x: Array) -> Array:
        return smallest_singular_values(self._system, x) <= RESIDUAL_TOLERANCE

    def _by_substitution(self, known: dict[int, Array]) -> Array:
        """The solutions with these coordinates, from the smallest square subproblem that gives any."""
        system, count = self._system, len(self._order)
        unknown = [k for k in range(count) if k not in known]
        choices = sorted(
            combinations(range(count), len(unknown)), key=lambda c: math.prod(system.sizes[i] for i in c)
        )
        found = [system.arithmetic.zeros((0, count))]
        if not all((system.arithmetic.log2(value) < np.inf).all() for value in known.values()):
            return found[0]
        for equations in choices:
            reduced = substitute(system, known, equations)
            if not reduced.degrees.all():
                continue
            with suppress(np.linalg.LinAlgError):
                inner = HiddenSolve(reduced, self._options, self._rng)
                rest = np.vstack([inner.by_ratios(), inner.by_substitution()])
                x = system.arithmetic.zeros((len(rest), count), rest, *known.values())
                x[:, unknown], x[:, list(known)] = rest, np.concatenate(list(known.values()))
                found.append(x[self._passing(x)])
                # Where the smallest equations share a factor here, larger ones have to decide.
                if len(found[-1]) and math.prod(system.sizes) > _SMALL_PENCIL // 4:
                    break
        return np.vstack(found)

    def by_ratios(self) -> Array:
        """Candidates from the eigenvectors. A coordinate that they lack comes from a substitution."""
        count = len(self._order)
        if len(self._known) == count:
            x = np.column_stack([self._known[k] for k in range(count)])
            self._failed = ~self._passing(x)
            return x[~self._failed][:, np.argsort(self._order)]
        return self._substituted(list(self._known))

    def by_substitution(self) -> Array:
        """The last resort: for each eigenvalue that gave no solution, a problem in d − 1 variables."""
        return self._substituted([len(self._order) - 1] if len(self._known) > 1 else [])

    def _substituted(self, variables: list[int]) -> Array:
        found = [self._system.arithmetic.zeros((0, len(self._order)))]
        for j in np.flatnonzero(self._failed) if variables else ():
            found.append(self._by_substitution({k: self._known[k][j : j + 1] for k in variables}))
            self._failed[j] = not len(found[-1])
        return np.vstack(found)[:, np.argsort(self._order)]


def _is_rotation_affordable(system: FloatingSystem, bits: int) -> bool:
    own = [terms.exponents.max(axis=0).tolist() for terms in system.equations]
    order = best_order(own, system.sizes)
    before = _orders([[row[k] for k in order] for row in own], system.sizes)[1]
    totals = [[int(terms.exponents.sum(axis=1).max())] * len(own) for terms in system.equations]
    small = _SMALL_PENCIL if bits <= DOUBLE.bits else _SMALL_PENCIL // 8
    return _orders(totals, system.sizes)[1] <= max(small, _ROTATION_GROWTH * before)


def hidden_draws(work: Workspace, arithmetic: Floating, options: HiddenOptions) -> Iterator[Draw]:
    """Candidates from ratios; then, as long as more are asked for, after a rotation and by substitution."""
    system, rng, count = work.system(arithmetic), work.rng, len(work.problem.sizes)
    with suppress(np.linalg.LinAlgError):
        work.announce("resultant and QZ")
        with arithmetic.active():
            plain = HiddenSolve(system, options, rng)
            x = plain.by_ratios()
        yield f"hidden variable, order {plain.size}, in {arithmetic.name}", arithmetic, x
        if count == 1:
            return
        rotated = None
        if _is_rotation_affordable(system, arithmetic.bits):
            work.announce("rotated resultant and QZ")
            with arithmetic.active():
                rotation = arithmetic.array(np.linalg.qr(rng.standard_normal((count, count)))[0])
                rotated = HiddenSolve(rotate(system, rotation), options, rng)
                x = arithmetic.matmul(rotated.by_ratios(), rotation.T)
            yield f"hidden variable after a rotation, order {rotated.size}", arithmetic, x
        work.announce("substitution")
        with arithmetic.active():
            x = plain.by_substitution()
        yield "hidden variable, by substitution", arithmetic, x
        if rotated is not None:
            with arithmetic.active():
                x = arithmetic.matmul(rotated.by_substitution(), rotation.T)
            yield "hidden variable after a rotation, by substitution", arithmetic, x
