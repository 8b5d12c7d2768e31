"""`certify`: proofs about computed solutions."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pmep_core import Problem, ProblemError, Solutions, TooLargeError
from pmep_core.display import SHOWN_ROWS, html_table, number_text, real_text, shortened, text_table
from pmep_core.matrices import Array, exact_entries
from pmep_core.problem import require_constant, require_square
from pmep_core.scalars import is_symbolic, reciprocal

from ..arithmetic import DOUBLE, GUARD_BITS, bits_for, imported
from ..options import generator
from ..system.bezout import bezout_bound
from ..system.memory import plan_pencil
from ..system.scaling import balance
from ..system.system import Sample, System, build_system

if TYPE_CHECKING:
    from ..arithmetic.multi import Interval
    from .krawczyk import Proof

# A value is certified only if its solution is within √ε of it, relative to the row.
_LOG_NEARNESS = -DOUBLE.bits / 2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Certificate:
    """What is proved about each row of a list of solutions. Whatever is False or None is unproved.

    proved: (m,) the row's box holds exactly one solution, which is simple, and meets no earlier box.
    centres, radii: (m, d) mpmath numbers; the box has |Re(x − centre)| and |Im(x − centre)| ≤ radius.
    real: for each row, True if proved real, False if proved not real, else None.
    disjoint: no two boxes meet.
    multiplicities: (m,) the solutions in the row's box, with multiplicity; 0 where nothing is proved.
    complete: the boxes hold every solution. `argument` says why: their number meets the Bézout `bound`, or
        that of the exact determinants, or an exact count over the rationals.
    reasons: for each row that is not proved, why.
    """

    variables: tuple[str, ...]
    proved: Array
    centres: Array
    radii: Array
    real: tuple[bool | None, ...]
    disjoint: bool
    complete: bool
    bound: int
    reasons: Mapping[int, str]
    multiplicities: Array = field(default_factory=lambda: np.zeros(0, int))
    argument: str | None = None

    def __post_init__(self) -> None:
        if len(self.multiplicities) != len(self.proved):
            vars(self)["multiplicities"] = np.asarray(self.proved, int)

    def __setstate__(self, state: dict[str, object]) -> None:
        """The first release proved only simple rows, and completeness only by the Bézout bound."""
        argument = f"the Bézout bound of {state['bound']}" if state["complete"] else None
        vars(self).update({"multiplicities": np.zeros(0, int), "argument": argument} | state)
        self.__post_init__()

    def _table(self) -> tuple[list[str], list[str], list[list[str]]]:
        count = int(self.proved.sum())
        notes = [
            f"{count} of {len(self.proved)} solutions proved, each alone in its box"
            + ("; the boxes are disjoint" if self.disjoint else "; SOME BOXES MEET"),
            f"{self.real.count(True)} proved real, {self.real.count(False)} proved not real",
            f"proved complete: the count meets {self.argument}"
            if self.complete
            else f"completeness unproved: the Bézout bound is {self.bound}",
        ]
        if further := np.count_nonzero(self.multiplicities) - count:
            notes.insert(1, f"{further} more proved by an exact solve, with their multiplicities")

        def row(i: int) -> list[str]:
            if not self.multiplicities[i]:
                return [str(i), *[""] * (len(self.variables) + 1), f"unproved: {self.reasons[i]}"]
            verdict = {True: "real", False: "not real", None: "real or not is unproved"}[self.real[i]]
            verdict = verdict if self.proved[i] else f"multiplicity {self.multiplicities[i]}"
            return [str(i), *map(number_text, self.centres[i]), real_text(max(self.radii[i]), 1), verdict]

        return notes, ["", *self.variables, "radius", "proved"], shortened(len(self.proved), row, SHOWN_ROWS)

    def __repr__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())


def _normal_form(terms: Mapping[tuple[int, ...], Array]) -> list[tuple[tuple[int, ...], object]]:
    """The terms up to a constant factor."""
    first = next((x for matrix in terms.values() for x in matrix.flat if x != 0), 1)
    factor = 1 if is_symbolic(first) else reciprocal(first)
    return [(key, (matrix * factor).tolist()) for key, matrix in terms.items()]


def is_closed_under_conjugation(problem: Problem) -> bool:
    """Whether each conjugated P_i is a multiple of some P_j or its transpose, so that x̄ solves with x."""
    if problem.is_real:
        return True
    equations = [{key: exact_entries(matrix) for key, matrix in terms.items()} for terms in problem.equations]
    forms = [_normal_form(terms) for terms in equations]
    forms += [_normal_form({key: matrix.T for key, matrix in terms.items()}) for terms in equations]
    return all(_normal_form({key: m.conj() for key, m in terms.items()}) in forms for terms in equations)


def _reality(proof: Proof, is_symmetric: bool) -> bool | None:
    if any(not z.imag.contains(0) for z in proof.enclosure):
        return False
    # The conjugate is a solution in the same box, so it is the same solution.
    mirrored = all(side.contains(z.conjugate()) for side, z in zip(proof.box, proof.enclosure, strict=True))
    return True if is_symmetric and mirrored else None


def _first_overlaps(proofs: dict[int, Proof]) -> dict[int, int]:
    """For each box that meets an earlier one, that one's row. A sweep along one real coordinate."""
    overlaps: dict[int, int] = {}
    open_rows: list[int] = []
    for row in sorted(proofs, key=lambda i: proofs[i].box[0].real.lower()):
        box = proofs[row].box
        open_rows = [i for i in open_rows if not proofs[i].box[0].real.upper() < box[0].real.lower()]
        for other in open_rows:
            if all(a.overlaps(b) for a, b in zip(box, proofs[other].box, strict=True)):
                overlaps[max(row, other)] = min(row, other)
        open_rows.append(row)
    return overlaps


def _may_be_pole(system: System[Interval], box: Array) -> bool:
    """Whether a denominator may have a zero in the box."""
    return any(
        Sample(system, box[None], t.exponents.max(axis=0)).matrices(t).item().contains(0)
        for t in system.poles
    )


def _rows(problem: Problem, solutions: Solutions | ArrayLike) -> Array:
    values = np.array(getattr(solutions, "values", solutions), dtype=object)
    count = len(problem.variables)
    if values.size and values.shape[-1:] != (count,) and (count, values.ndim) != (1, 1):
        raise ProblemError(
            f"the solutions have shape {values.shape}, but the problem has {count} variable(s)"
        )
    return values.reshape(-1, count)


def _exact_facts(problem: Problem, count: int) -> tuple[str | None, Solutions | None]:
    """Why so many simple solutions are all, if the determinants show it; or else all isolated solutions.

    Neither, where the problem is past the exact layer's limits, or has a curve, which a box could meet.
    """
    from pmep_sym.counting import determinant_bound, exact_solutions

    with suppress(TooLargeError, ProblemError):
        if count and count == determinant_bound(problem):
            return f"the Bézout bound of {count} for the exact determinants", None
        if not (exact := exact_solutions(problem)).positive_dimensional:
            return None, exact
    return None, None


def certify(problem: Problem, solutions: Solutions | ArrayLike, *, seed: int = 0) -> Certificate:
    """Prove what can be proved about `solutions`, a result of `solve` or any array (m, d) of points.

    Krawczyk's test in ball arithmetic gives each simple solution a box that holds exactly one. The
    list is proved complete where the disjoint boxes are as many as a Bézout-type bound allows. Otherwise a
    small problem is solved exactly, which counts its solutions, and those near each remaining row.
    Only the points are used: no claim of the solver is taken on trust.
    """
    import mpmath
    from flint import acb

    from ..arithmetic.multi import Interval, Multi
    from .exact_boxes import exact_boxes
    from .krawczyk import prove_box

    require_constant(problem)
    require_square(problem, "certify")
    plan_pencil(problem, np.inf)
    values, scaling, rng = _rows(problem, solutions), balance(problem), generator(seed)
    given_bits = bits_for(getattr(solutions, "digits", None) or 16)
    bits = 2 * (given_bits + GUARD_BITS) + round(2 * scaling.spread)
    balls, points = Interval(bits), Multi(bits)
    proofs, reasons, reaches = {}, {}, {}
    centres, radii = (np.full(values.shape, mpmath.nan, dtype=object) for _ in range(2))
    with balls.active():
        system = build_system(problem, balls, scaling)
        for row, value in enumerate(values):
            try:
                start = points.ldexp(imported(value, points), -scaling.variables)
            except ProblemError:
                reasons[row] = "not a finite point"
                continue
            proof = prove_box(system, start, rng)
            size = points.log2(start).max()
            reaches[row] = start, _LOG_NEARNESS + (size if np.isfinite(size) else 0)
            if proof is None:
                reasons[row] = "no simple solution could be isolated here"
            elif points.log2(proof.enclosure - start).max() > reaches[row][1]:
                reasons[row] = "the value is not close to a solution"
            elif _may_be_pole(system, proof.box):
                reasons[row] = "a denominator may vanish here"
            else:
                proofs[row] = proof

        overlaps = _first_overlaps(proofs)
        reasons |= {row: f"its box meets that of row {other}" for row, other in overlaps.items()}
        is_symmetric = is_closed_under_conjugation(problem)
        real = tuple(
            None if row in reasons else _reality(proofs[row], is_symmetric) for row in range(len(values))
        )
        boxes = {row: proofs[row].box for row in proofs.keys() - reasons.keys()}
        proved = np.isin(np.arange(len(values)), list(boxes))
        multiplicities, bound = proved.astype(int), bezout_bound(problem)
        argument, exact = (
            (f"the Bézout bound of {bound}", None)
            if 0 < bound == len(boxes)
            else _exact_facts(problem, len(boxes))
        )
        if exact is not None:
            open_rows = {row: reach for row, reach in reaches.items() if row not in boxes}
            enclosures = balls.convert(exact.values, -scaling.variables)
            for row, (box, inside) in exact_boxes(enclosures, open_rows, [*boxes.values()], points).items():
                if not _may_be_pole(system, box):
                    boxes[row], multiplicities[row] = box, exact.multiplicities[inside].sum()
            if (total := exact.multiplicities.sum()) == multiplicities.sum():
                argument = f"an exact count of {total} over the rationals"
        for row, box in boxes.items():
            sides = np.array([acb(z.real.rad().min(z.imag.rad())) for z in box])
            centres[row] = points.export(points.ldexp(box, scaling.variables))
            radii[row] = [z.real for z in points.export(points.ldexp(sides, scaling.variables))]

    return Certificate(
        variables=problem.variables,
        proved=proved,
        centres=centres,
        radii=radii,
        real=real,
        disjoint=not overlaps,
        complete=argument is not None,
        bound=bound,
        reasons=dict(sorted(reasons.items())),
        multiplicities=multiplicities,
        argument=argument,
    )
