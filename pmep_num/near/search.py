"""All solutions of a large problem in a region, cell by cell.

In a cell, each equation is projected onto the null vectors of the sheets that pass through it. The cell
is done when the projected problem's solutions there lead one to one to the large problem's, and stay
so, with nothing new, after an enlargement from fresh random points and vectors.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic.interface import random_phases
from ..newton.large import improved_vectors
from ..system.memory import pencil_memory_of
from .cells import Cell, bounding
from .known import Catch, ritz_points
from .secant import Secant, near_branches
from .subspaces import LEAST_WEIGHT, ProjectedSystem, Subspaces, projected_order

MAX_CELLS = 600
# The subspaces are cut as finely as a pencil of the first order allows. Past the second, the cell is split.
_EASY_ORDER, _LARGEST_ORDER = 500, 2200
_CUTS = LEAST_WEIGHT, 2.0**-10, 2.0**-7, 2.0**-5, 2.0**-3, 2.0**-1
_MOST_BRANCHES = 60
# Sheets count within this many radii of a random point in the inner part of a cell.
_REACH, _INNER = 2.0, 0.5
_SAMPLES = 3
_ROUNDS = 10
# Candidates are followed up to this share of a radius outside their cell.
_MARGIN = 0.1
# The vectors at a stray candidate join the subspaces with this weight. A false one then moves by more
# than this share of a radius, and is let pass after so many rounds that find nothing new.
_HEAVY, _SAME_STRAY, _QUIET_ROUNDS = 4.0, 0.02, 3
# A free variable is probed on rings that grow by this factor, until so many in a row are clear.
_RING_GROWTH, _CLEAR_RINGS, _MOST_RINGS = 1.6, 10, 80
_RING_REACH = 0.35


@dataclass
class Region:
    """|x_k − target_k| ≤ radii_k. A free variable has an infinite radius."""

    target: Array
    radii: Array

    @property
    def is_free(self) -> Array:
        return np.isinf(self.radii)

    def distances(self, x: Array) -> Array:
        return abs(x - self.target)[..., ~self.is_free].max(axis=-1)

    def holds(self, x: Array, margins: Array | float = 0) -> Array:
        return np.asarray((abs(x - self.target) <= self.radii + margins).all(axis=-1))


class Search:
    """`narrow` may shrink the region as solutions are found."""

    def __init__(
        self, catch: Catch, region: Region, narrow: Callable[[], None], announce: Callable[[str], None]
    ) -> None:
        self._catch, self._region, self._narrow, self._announce = catch, region, narrow, announce
        self._system, self._rng = catch.system, catch.rng
        memory, count = catch.options.max_memory, len(region.target)
        self.largest_order = min(
            _LARGEST_ORDER, math.isqrt(int(min(memory, 2**60)) // pencil_memory_of(count, 16))
        )
        # The Krylov bases and the subspaces hold about 16 complex vectors for each sheet.
        self._most = [
            int(np.clip(memory / 4 // (256 * e.size), 4, _MOST_BRANCHES)) for e in self._system.equations
        ]
        self.cells, self.has_curve = 0, False

    def _sample(self, cell: Cell, spaces: list[Subspaces]) -> bool | None:
        """Enlarge the subspaces. False if an equation has no sheet in the cell, None if one has too many."""
        is_crowded = False
        for i, space in enumerate(spaces):
            for _ in range(_SAMPLES):
                secant = Secant(
                    self._system, i, cell.random_point(_INNER, self._rng), self._catch.direction(cell.radii)
                )
                if (pair := near_branches(secant, _REACH, 0, self._most[i], self._rng)) is None:
                    is_crowded = True
                    break
                space.add(pair)
            if pair is not None and not space.rank(LEAST_WEIGHT):
                return False
        return None if is_crowded else True

    def _projection(self, spaces: list[Subspaces]) -> ProjectedSystem | None:
        orders = {cut: projected_order(self._system, [space.rank(cut) for space in spaces]) for cut in _CUTS}
        easy = max(_EASY_ORDER, orders[_CUTS[-1]] * 1.5)
        cut = next((cut for cut in _CUTS if orders[cut] <= min(easy, self.largest_order)), None)
        return None if cut is None else ProjectedSystem(self._system, [space.bases(cut) for space in spaces])

    def _unexplained(self, points: Array, others: Array, projection: ProjectedSystem, cell: Cell) -> Array:
        """The candidates that lead to no solution of their own. `others` are all that there are."""
        catch, radii, reached, strays = self._catch, cell.radii, [], []
        for x in points:
            gaps = (abs(catch.x - x) / radii).max(axis=1)
            room = np.sort(np.append((abs(others - x) / radii).max(axis=1), 1))[1]
            if gaps.min(initial=np.inf) < room / 16:
                reached.append((gaps.min(), x, catch.x[gaps.argmin()]))
            elif found := catch.refine(x, projection.vectors(x), radii):
                reached.append(((abs(found.point.x - x) / radii).max(), x, found.point.x))
            else:
                strays.append(x)
        taken, seen = Counter[int](), set[int]()
        for gap, x, end in sorted(reached, key=lambda item: item[0]):
            found = catch.match(end, 0 * radii)
            if found and taken[id(found)] >= found.multiplicity and gap < _MARGIN and id(found) not in seen:
                seen.add(id(found))
                catch.look_closely(end, radii)
                before, found = taken[id(found)], catch.match(end, found.radii)
                taken[id(found)] = before
                seen.add(id(found))
            taken[id(found)] += 1
            if not found or taken[id(found)] > found.multiplicity or gap > 2 * _MARGIN:
                strays.append(x)
        return np.reshape(strays, (-1, len(radii)))

    def _settle(self, cell: Cell, whole: Cell) -> bool:
        """Whether all solutions in the cell are found. If not, it has to be split."""
        is_real = self._system.outline.is_real and not cell.centre.imag.any()
        spaces = [
            Subspaces(e.size, is_real, 3 * most)
            for e, most in zip(self._system.equations, self._most, strict=True)
        ]
        earlier, total, quiet = np.zeros((0, len(spaces))), -1, 0
        for _ in range(_ROUNDS):
            if not (has_sheets := self._sample(cell, spaces)):
                return has_sheets is False
            if (projection := self._projection(spaces)) is None:
                return False
            if total < 0 and self._catch.has_curve(projection, cell.centre, cell.radii):
                self.has_curve = True
                return True
            others = ritz_points(
                projection.problem(cell.centre, cell.radii),
                cell.centre,
                cell.radii,
                self._catch.options,
                self._rng,
            )
            strays = self._unexplained(self._within(others, cell, whole, _MARGIN), others, projection, cell)
            self._narrow()
            # Whatever a candidate far in the margin is, it is another cell's concern or nobody's.
            strays = self._within(strays, cell, whole, _MARGIN / 2)
            persists = ((abs(strays[:, None] - earlier) / cell.radii).max(axis=2) < _SAME_STRAY).any()
            before, total = (
                total,
                sum(f.multiplicity for f in self._catch.solutions if self._region.holds(f.point.x)),
            )
            quiet, earlier = 0 if total > before or persists else quiet + 1, strays
            if quiet >= (_QUIET_ROUNDS if len(strays) else 1):
                return True
            for x in strays:
                pairs = improved_vectors(
                    self._system, x, projection.vectors(x), self._catch.direction(cell.radii)
                )
                for space, (left, right) in zip(spaces, pairs, strict=True):
                    space.add((left[:, None], right[:, None]), _HEAVY)
        return False

    def _within(self, points: Array, cell: Cell, whole: Cell, margin: float) -> Array:
        """The outer cells reach to infinity in the free variables."""
        places, margins = np.where(self._region.is_free, whole.clipped(points), points), margin * cell.radii
        return points[(cell.gaps(places) <= margins).all(axis=1) & self._region.holds(points, margins)]

    def run(self, whole: Cell) -> int:
        """Search the region within this box. Returns the number of cells that were left unsettled."""
        waiting = [whole]
        while waiting and self.cells < MAX_CELLS:
            cell = waiting.pop()
            if (cell.gaps(self._region.target) > self._region.radii).any():
                continue
            self.cells += 1
            self._announce(f"cell {self.cells}, with {len(self._catch.solutions)} solution(s) found")
            with suppress(np.linalg.LinAlgError):
                if self._settle(cell, whole):
                    continue
            waiting += sorted(
                cell.split(whole.radii),
                key=lambda part: -self._region.distances(part.clipped(self._region.target)),
            )
        return len(waiting)


def first_look(catch: Catch, region: Region, units: Array, count: int, largest_order: int) -> Array:
    """Candidates from the sheets nearest the target, nearest first. They show how large a box is needed."""
    system, rng, ranks = catch.system, catch.rng, len(region.target)
    fewest = min(math.ceil(2 * count ** (1 / ranks)) + 3, _MOST_BRANCHES)
    while fewest > 1 and projected_order(system, [fewest] * ranks) > largest_order / 2:
        fewest -= 1
    bases = []
    for i in range(ranks):
        step = units * random_phases(rng, ranks)
        # A little off the target, which may itself be a solution.
        pair = near_branches(
            Secant(system, i, region.target + step * LEAST_WEIGHT, step), 0, fewest, fewest, rng
        )
        assert pair is not None, "exactly so many are asked for"
        bases.append(pair)
    points = ritz_points(
        ProjectedSystem(system, bases).problem(region.target, units), region.target, units, catch.options, rng
    )
    return points[np.argsort(region.distances(points))]


def free_extent(catch: Catch, region: Region, box: Cell) -> Cell:
    """The box, widened in the free variables to every probe that has a sheet of each equation near it."""
    system, rng = catch.system, catch.rng
    free, order = region.is_free, list(range(len(system.equations)))
    reach, live, clear, size = (
        _RING_REACH / free.sum() ** 2,
        [box.centre + box.halves, box.centre - box.halves],
        0,
        1.0,
    )

    def is_live(y: Array, step: Array) -> bool:
        for place, i in enumerate(order):
            if Secant(system, i, y, step).nearest(rng) > 1:
                order.insert(0, order.pop(place))
                return False
        if free.sum() == 1:
            return True
        # In several free variables, sheets can run side by side for ever without meeting in the region.
        points = first_look(
            catch, Region(y, region.radii), np.where(free, abs(step), region.radii), 1, _EASY_ORDER
        )
        return bool(
            (
                region.holds(points, region.radii) & (abs(points - y) <= 4 * abs(step))[:, free].all(axis=1)
            ).any()
        )

    for _ in range(_MOST_RINGS * free.any()):
        clear += 1
        for angle in np.arange(5 if system.outline.is_real and not box.centre.imag.any() else 8) * np.pi / 4:
            for side in [1, -1] * free.sum() ** 2:
                spread = rng.uniform(-1, 1, len(free)) if free.sum() > 1 else np.ones(len(free))
                away = size * box.radii * spread / abs(spread[free]).max() * np.exp(1j * angle)
                y = np.where(free, box.centre + away, region.target + side * np.where(free, 0, region.radii))
                step = free * reach * abs(away) * random_phases(rng, len(free))
                if is_live(y, step):
                    live, clear = [*live, np.where(free, y + away * reach, box.centre)], 0
        if clear == _CLEAR_RINGS:
            break
        size *= _RING_GROWTH
    return bounding(np.array(live), np.zeros(len(free)), system.outline.is_real and not box.centre.imag.any())
