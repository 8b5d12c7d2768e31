"""The groups of arrays in a file that could be a problem's coefficients."""

from __future__ import annotations

import re
from collections.abc import Iterator
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np

from ..errors import OR_OVERDETERMINED, ProblemError
from .array_files import is_numeric, not_read

QUADRATIC_SHAPE = 2, 6


class Candidate(NamedTuple):
    """Coefficients as a table. It `is_cell` if the file held them as one cell array."""

    title: str
    names: list[str]
    table: np.ndarray
    is_cell: bool = False

    def has_matrices(self, overdetermined: bool) -> bool:
        """Whether these could be coefficients, as eigenvalues in columns or lone numbers hardly are."""
        are_square = all(item.ndim >= 2 and item.shape[0] == item.shape[1] > 0 for item in self.table.flat)
        are_tall = all(item.ndim >= 2 and item.shape[0] >= item.shape[1] > 1 for item in self.table.flat)
        return (are_square or (overdetermined and are_tall)) and any(
            np.prod(item.shape) > 1 for item in self.table.flat
        )


def _candidate(names: list[str], width: int, arrays: dict[str, Any]) -> Candidate:
    table = np.fromiter((arrays[name] for name in names), object, len(names)).reshape(-1, width)
    return Candidate(", ".join(names) if len(names) < 4 else f"{names[0]}..{names[-1]}", names, table)


def _grid(
    places: dict[tuple[int, int], str], arrays: dict[str, Any], allows_quadratic: bool, overdetermined: bool
) -> Candidate | None:
    """The whole table of matrices with these names by (equation, term), if there is a start of one."""
    if not all((i, j) in places for i in (1, 2) for j in range(3)):
        return None

    def may_be_term(name: str, like: str | None = None) -> bool:
        shape = arrays[name].shape
        is_tall = overdetermined and len(shape) == 2 and shape[0] > shape[1]
        return shape == arrays[like].shape if like else is_tall or len(set(shape)) <= 1

    height, width = 2, 3
    while any((height + 1, j) in places and may_be_term(places[height + 1, j]) for j in range(width)):
        height += 1
    rows = range(1, height + 1)
    while any((i, width) in places and may_be_term(places[i, width], places.get((i, 0))) for i in rows):
        width += 1
    names = [places[i, j] for i in rows for j in range(width) if (i, j) in places]
    before = [places[0, j] for j in range(width) if (0, j) in places and may_be_term(places[0, j])]
    fits = width == height + 1 or (allows_quadratic and (height, width) == QUADRATIC_SHAPE)
    if before or len(names) < height * width or not (fits or overdetermined):
        further = before + [
            name for name in names if name not in {places[i, j] for i in (1, 2) for j in range(3)}
        ]
        raise ProblemError(
            f"{', '.join(further)} go on with the pattern of {names[0]}..{places[2, 2]}, but make no"
            " whole problem with them: d equations need d + 1 matrices each, or two quadratic ones six each"
            + f",{OR_OVERDETERMINED}"
            * (height >= width and len(names) == height * width and not overdetermined)
        )
    return _candidate(names, width, arrays)


def _grids(arrays: dict[str, Any], overdetermined: bool) -> Iterator[Candidate]:
    """A1, B1, ... and V10, V11, ..., in either case and in each struct."""
    groups: dict[tuple[str, bool, bool], dict[tuple[int, int], str]] = {}
    for name in arrays:
        scope, _, own = name.rpartition(".")
        if match := re.fullmatch(r"[Vv]([0-9])([0-9])", own):
            groups.setdefault((scope, own.islower(), False), {})[int(match[1]), int(match[2])] = name
        elif match := re.fullmatch(r"([A-Za-z])([0-9]{1,2})", own):
            place = int(match[2]), ascii_uppercase.index(match[1].upper())
            groups.setdefault((scope, own.islower(), True), {})[place] = name
    for (*_, is_lettered), places in groups.items():
        if found := _grid(places, arrays, is_lettered, overdetermined):
            yield found


def _series(arrays: dict[str, Any], overdetermined: bool) -> Iterator[Candidate]:
    """F1, F2, ... or A0, A1, ...; or one array with an axis for the degree."""
    stems: dict[str, dict[int, str]] = {}
    for name, array in arrays.items():
        if match := re.fullmatch(r"(.*?\D)([0-9]{1,6})", name):
            stems.setdefault(match[1], {})[int(match[2])] = name
        elif array.ndim > 2 or len(arrays) == 1:
            stems.setdefault(name, {})[0] = name
    for numbered in stems.values():
        found = _candidate([numbered[k] for k in sorted(numbered)], len(numbered), arrays)
        if min(numbered) < 2 and max(numbered) - min(numbered) < len(numbered):
            yield found
        elif len(numbered) > 1 and min(numbered) < 2 and found.has_matrices(overdetermined):
            raise ProblemError(f"there is a gap in {', '.join(found.names)}; save a zero matrix in its place")


def find_candidates(contents: dict[str, Any], overdetermined: bool) -> list[Candidate]:
    arrays = {name: value for name, value in contents.items() if is_numeric(value)}
    grids = list(_grids(arrays, overdetermined))
    rest = {name: value for name, value in arrays.items() if not any(name in grid.names for grid in grids)}
    cells = [
        Candidate(name, [name], value, is_cell=True)
        for name, value in contents.items()
        if isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 2 and value.size
        if all(map(is_numeric, value.flat))
    ]
    return [*cells, *grids, *_series(rest, overdetermined)]


def refuse_unread_parts(candidate: Candidate, contents: dict[str, Any], overdetermined: bool) -> None:
    """A variable that was not read may be a further coefficient, as A2 is beside A0 and A1."""
    for name in (name for name, value in contents.items() if value is None):
        try:
            rivals = find_candidates(contents | {name: candidate.table.flat[0]}, overdetermined)
        except ProblemError:
            raise not_read(name) from None
        if any(name in rival.names and set(rival.names) & set(candidate.names) for rival in rivals):
            raise not_read(name)
