"""Following branches in a real parameter, with steps that never pass a near meeting unseen.

A step is taken only if the linearisation changes little along it. So steps shrink before another
solution comes close, whether that one is followed or not, and a narrow veering is followed round. Where they
shrink to nothing, there is a crossing or a branch point. A half circle in the complex plane leads past
it: straight on at a crossing, and one to one at a branch point.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..system.system import System, Terms
from .corrector import Linearisation

Family = Callable[[float], System[Any]]

# As shares of the whole range: the longest step, the shortest, and the width of a detour.
_LONGEST, _SHORTEST, _DETOUR = 2.0**-5, 2.0**-24, 2.0**-19
_AIMED_CHANGE, _LARGEST_CHANGE = 0.42, 0.6
# The most that a reach grows in one step, and the relative change of it that shows no trend.
_GROWTH, _STEADY = 4, 0.25
# A slope that grows by more than this factor in a step gives no forecast.
_STEEPEST = 2
_NEWTON_STEPS, _CREEPING_STEPS = 5, 100
# Newton's method has converged when its step, or the next, is within this many error estimates.
_CONVERGED, _QUADRATIC = 16, 2.0**-6
# A detour starts next to its obstacle.
_FIRST_TURN = _SHORTEST / _DETOUR
_HALF_THE_DIGITS = 2.0 ** (-DOUBLE.bits / 2)
# A branch that would grow by this share of its size within a detour is on its way to infinity.
_ESCAPING = 0.25


@dataclass
class Front:
    """Where each branch has got to. One that is lost has NaN as its position.

    `reaches` are the lengths that the last steps should have had, to change the linearisations as aimed.
    `slopes` are those of the last steps, and `bends` what the next are expected to add to them.
    """

    positions: Array
    reaches: Array
    x: Array
    slopes: Array
    bends: Array
    vectors: list[Array]
    units: Array

    @classmethod
    def at_rest(cls, x: Array, vectors: list[Array], units: Array, reach: float = 1.0) -> Front:
        positions, reaches = np.zeros(len(x)), np.full(len(x), reach)
        return cls(positions, reaches, x.copy(), 0 * x, 0 * x, [v.copy() for v in vectors], units)

    def _by_branch(self) -> list[Array]:
        return [self.positions, self.reaches, self.x, self.slopes, self.bends, *self.vectors]

    def __getitem__(self, rows: Array) -> Front:
        positions, reaches, x, slopes, bends, *vectors = (part[rows] for part in self._by_branch())
        return Front(positions, reaches, x, slopes, bends, vectors, self.units)

    def __setitem__(self, rows: Array, other: Front) -> None:
        for mine, theirs in zip(self._by_branch(), other._by_branch(), strict=True):
            mine[rows] = theirs


def converged(
    system: System[Any], x: Array, front: Front, steps: int = _NEWTON_STEPS
) -> tuple[Array, Linearisation, Array]:
    """Newton's iterates from x with the front's borders, the last linearisation, and which have arrived."""
    before = np.zeros(len(x))
    for _ in range(steps):
        linear = Linearisation(system, x, front.vectors)
        x = x + np.where(np.isfinite(linear.step), linear.step, 0)
        size = (abs(linear.step) / (abs(x) + front.units)).max(axis=1)
        # Where convergence is quadratic, the next step would be smaller by the square of the last ratio.
        shrinking, before = np.where(size < _QUADRATIC * before, size / before, 1) ** 2, size
        floor = np.maximum(_CONVERGED * linear.errors, _HALF_THE_DIGITS**1.5 * (abs(x) + front.units))
        if (has_arrived := (abs(linear.step) * shrinking[:, None] <= floor).all(axis=1)).all():
            break
    return x, linear, has_arrived


def _bends(earlier: Array, slopes: Array, units: Array) -> Array:
    """The next change of the slopes if they go on geometrically, as they do next to a branch point."""
    weights = earlier.conj() / units**2
    ratios = ((weights * slopes).sum(axis=1) / (weights * earlier).sum(axis=1))[:, None]
    return np.where(abs(ratios) < _STEEPEST, ratios * (slopes - earlier), 0)


def _attempt(family: Family, front: Front, goal: float, rng: np.random.Generator) -> tuple[Front, Array]:
    """One step of branches that are all at one position, and for which of them it is safe."""
    step = goal - front.positions[0]
    with suppress(np.linalg.LinAlgError):
        old = Linearisation(family(front.positions[0]), front.x, front.vectors)
        x, new, has_arrived = converged(family(goal), front.x + step * (front.slopes + front.bends), front)
        moves = (abs(x - front.x) / (abs(front.x) + front.units)).max(axis=1)
        changes = np.maximum(old.change_to(new, rng), moves)
        reaches = np.minimum(step * _AIMED_CHANGE / changes, _GROWTH * np.minimum(front.reaches, 1))
        slopes = (x - front.x) / step
        moved = Front(
            np.full(len(x), goal),
            reaches,
            x,
            slopes,
            _bends(front.slopes, slopes, front.units),
            new.vectors,
            front.units,
        )
        return moved, has_arrived & (changes < _LARGEST_CHANGE)
    return front, np.zeros(len(front.x), bool)


def _next_step(step: float, reaches: Array, earlier: Array) -> float:
    """The reach, unless that falls or rises as it does before or after a branch point.

    At the distance D from one the Jacobian goes as √D, so that a step h changes it by |√(1 ± h/D) − 1|.
    """
    signs = np.sign(reaches - earlier)
    taken, aimed = (1 + signs * _AIMED_CHANGE * step / reaches) ** 2, (1 + signs * _AIMED_CHANGE) ** 2
    is_steady = abs(np.log(reaches / earlier)) < _STEADY
    return float(np.where(is_steady, reaches, step * (aimed - 1) * taken / (taken - 1)).min())


def _march(
    family: Family,
    front: Front,
    rows: Array,
    end: float,
    longest: float,
    shortest: float,
    rng: np.random.Generator,
) -> list[Array]:
    """Move these branches, which are at one position, up to `end`. Returns the groups that stall."""
    waiting, stalled = [(rows, max(front.reaches[rows].max(), shortest))], []
    while waiting:
        rows, step = waiting.pop()
        if (position := front.positions[rows[0]]) >= end:
            continue
        if (step := min(step, longest)) < shortest:
            stalled.append(rows)
            continue
        goal = end if position + step * 1.01 >= end else position + step
        moved, is_good = _attempt(family, front[rows], goal, rng)
        if len(good := rows[is_good]):
            waiting.append((good, _next_step(goal - position, moved.reaches[is_good], front.reaches[good])))
            front[good] = moved[is_good]
        if len(bad := rows[~is_good]):
            waiting.append((bad, min((goal - position) / 3, front.reaches[bad].max())))
    return stalled


def _blend(systems: list[System[Any]], share: complex) -> System[Any]:
    """On the parabola through the systems at the shares 0, 1/2 and 1. A line would turn a crossing aside."""
    weights = (1 - share) * (1 - 2 * share), 4 * share * (1 - share), share * (2 * share - 1)
    equations = []
    for three in zip(*(system.equations for system in systems), strict=True):
        blocks: Any = [w * block for w, terms in zip(weights, three, strict=True) for block in terms.blocks]
        blocks = np.array(blocks) if isinstance(three[0].blocks, np.ndarray) else blocks
        equations.append(Terms(np.vstack([terms.exponents for terms in three]), blocks))
    return replace(systems[0], equations=tuple(equations))


def _detour(family: Family, front: Front, rng: np.random.Generator) -> Front:
    """Branches that stalled together taken past their obstacle, through complex blends of nearby problems."""
    position, sizes = front.positions[0], abs(front.x)
    # The family may not exist past its last parameter, but a branch that ends there needs no detour.
    if (goal := position + _DETOUR) >= 1:
        return replace(front, positions=np.full(len(sizes), np.inf))
    systems = [family(position), family((position + goal) / 2), family(goal)]

    def arc(turn: float) -> System[Any]:
        return _blend(systems, (1 - np.exp(-1j * np.pi * turn)) / 2)

    growth = (front.x.conj() * front.slopes).real * _DETOUR
    is_escaping = ((growth > _ESCAPING * sizes**2) & (sizes > front.units)).any(axis=1)
    around = Front.at_rest(front.x, front.vectors, front.units, _FIRST_TURN)
    if not is_escaping.all():
        _march(arc, around, np.flatnonzero(~is_escaping), 1, 1 / 4, _SHORTEST**0.5, rng)
    positions = np.where(around.positions == 1, goal, np.nan)
    return replace(Front.at_rest(around.x, around.vectors, front.units, _DETOUR), positions=positions)


def advance(family: Family, front: Front, end: float, rng: np.random.Generator) -> Array:
    """Move the front to the position `end`, of at most 1, or just past it. Returns the values there."""
    values = np.full(front.x.shape, np.nan + 0j)
    passed = dict[int, Front]()
    while len(behind := np.flatnonzero(front.positions < end)):
        rows = behind[front.positions[behind] == front.positions[behind].min()]
        for group in _march(family, front, rows, end, _LONGEST, _SHORTEST, rng):
            passed |= {int(row[0]): front[row] for row in group[:, None]}
            front[group] = _detour(family, front[group], rng)
    values[front.positions == end] = front.x[front.positions == end]
    for row in np.flatnonzero(front.positions > end):
        # This parameter is at or next to the obstacle, where Newton's method converges slowly.
        near = passed.get(int(row), front[np.array([row])])
        with suppress(np.linalg.LinAlgError):
            x = converged(family(end), near.x + 1j * _HALF_THE_DIGITS * front.units, near, _CREEPING_STEPS)[0]
            values[row] = np.where((abs(x - near.x) < (abs(near.x) + front.units) / 4).all(), x[0], np.nan)
    return values
