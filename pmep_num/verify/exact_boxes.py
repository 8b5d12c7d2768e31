"""Boxes for rows that Krawczyk's test leaves open, from the exact solutions near them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from flint import acb, arb

from pmep_core.matrices import Array

from ..arithmetic.multi import Multi


def _meets(first: Array, second: Array) -> bool:
    return all(a.overlaps(b) for a, b in zip(first, second, strict=True))


def _hull(members: Array, bits: int) -> Array:
    """A box with square sides that has these balls (k, d) in its interior."""
    box = []
    for column in members.T:
        centre = (column.sum() / len(column)).mid()
        radius = arb(0, 2 * max(abs(z - centre).upper() for z in column) + arb((1, -bits)))
        box.append(acb(centre.real + radius, centre.imag + radius))
    return np.array(box)


def exact_boxes(
    solutions: Array, reaches: Mapping[int, tuple[Array, float]], taken: list[Array], points: Multi
) -> dict[int, tuple[Array, Array]]:
    """For each row that gets one, a box and which of the solutions are in it. No others are.

    `solutions` (k, d) encloses all that there are, and `reaches` has each open row's value and log2 of how
    far it may be from them. A solution outside the boxes that are `taken` goes to the nearest row. No two
    boxes meet.
    """
    rows, owners = list(reaches), np.full(len(solutions), -1)
    values = np.array([reaches[row][0] for row in rows])
    for j, solution in enumerate(solutions if rows else ()):
        gaps = points.log2(values - points.tidy(solution)).max(axis=1)
        if gaps.min() <= reaches[row := rows[gaps.argmin()]][1] and not any(
            _meets(solution, box) for box in taken
        ):
            owners[j] = row
    found, boxes = {}, list(taken)
    for row in np.unique(owners[owners >= 0]).tolist():
        box = _hull(np.vstack([solutions[owners == row], reaches[row][0]]), points.bits)
        if not any(_meets(box, other) for other in (*boxes, *solutions[owners != row])):
            found[row] = box, owners == row
            boxes.append(box)
    return found
