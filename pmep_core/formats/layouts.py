"""What the arrays in a .mat or .npz file mean. Where they could mean two things, the caller must say."""

from __future__ import annotations

import re
from string import ascii_uppercase
from typing import Any

import numpy as np

from ..errors import ProblemError
from ..problem_data import ProblemData
from ..scalars import quoted
from .plain_text import natural_order
from .storage import naming

LAYOUTS = ("multipolyeig", "multipareig", "arrays", "polyeig")
_SETTINGS = ("layout", "basis", "variables", "name")


def _words(value: Any) -> list[str]:
    """The strings in a character array or a cell of them."""
    if isinstance(value, np.ndarray):
        return [word for item in value.flat for word in _words(item)]
    return [(value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()]


def _is_numeric(value: Any) -> bool:
    return hasattr(value, "toarray") or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc")


def _cell(items: list[Any], width: int) -> np.ndarray:
    return np.fromiter(items, object, len(items)).reshape(-1, width)


def _find_cell(arrays: dict[str, Any]) -> tuple[str, np.ndarray, bool]:
    """The coefficients as a cell array, their name, and whether the file held them as a cell."""
    cells = {
        n: a
        for n, a in arrays.items()
        if a.dtype == object and a.ndim == 2 and a.size and all(map(_is_numeric, a.flat))
    }
    if len(cells) > 1:
        raise ProblemError(f"the cell arrays {', '.join(cells)} could each be the problem; save just one")
    if cells:
        name, cell = cells.popitem()
        others = [other for other in arrays if _is_numeric(arrays[other])]
        return name + (f" (the only cell array; {quoted(others)} are not read)" if others else ""), cell, True
    numeric = {name: arrays[name] for name in sorted(arrays, key=natural_order) if _is_numeric(arrays[name])}
    for count in range(len(numeric), 1, -1):
        rows, columns = range(1, count + 1), range(count + 1)
        for names in (
            [f"{letter}{i}" for i in rows for letter in ascii_uppercase[: count + 1]],
            [f"V{i}{j}" for i in rows for j in columns],
        ):
            if count * (count + 1) == len(names) and set(names) <= numeric.keys():
                return f"{names[0]}..{names[-1]}", _cell([numeric[name] for name in names], count + 1), False
    stacks = {name: array for name, array in numeric.items() if array.ndim > 2} or numeric
    numbers = [re.fullmatch(r"(\D*)([0-9]{0,6})", name) for name in stacks]
    indices = [int(match[2] or 0) for match in numbers if match]
    is_series = len({match[1] if match else None for match in numbers}) == 1 and indices and indices[0] < 2
    if is_series and indices == list(range(indices[0], indices[0] + len(stacks))):
        return ", ".join(stacks), _cell(list(stacks.values()), len(stacks)), False
    raise ProblemError(
        f"no problem was found among the variables {quoted(list(arrays))};"
        " expected one cell array of coefficients,"
        " arrays F1, F2, ... or matrices A1, B1, C1, A2, B2, C2. Matrices with other names can be"
        " assigned their terms with Problem.from_terms"
    )


def _only_layout(cell: np.ndarray, is_cell: bool) -> str:
    if any(item.ndim > 2 for item in cell.flat):
        return "multipolyeig" if is_cell else "arrays"
    if cell.shape[1] == cell.shape[0] + 1 > 2:
        return "multipareig"
    raise ProblemError(
        f"these {cell.shape[0]} x {cell.shape[1]} matrices fit no layout or several;"
        " name one with layout= (--layout):"
        " 'polyeig' for A0 + x A1 + ..., or 'multipareig' for rows A - x B - y C - ..."
    )


def _from_stacks(cell: np.ndarray, variables: Any, basis: str | None, name: str) -> ProblemData:
    stacks = [item.toarray() if hasattr(item, "toarray") else item for item in cell.flat]
    # MATLAB drops trailing axes of length 1.
    stacks = [stack.reshape(stack.shape + (1,) * (cell.size + 2 - stack.ndim)) for stack in stacks]
    problem = ProblemData.from_arrays(stacks, variables, basis=basis or "monomial", name=name)
    if basis is None and max(problem.degrees) > 1:
        raise ProblemError("the file does not say its basis; give basis='monomial' or 'chebyshev' (--basis)")
    return problem


def problem_from_arrays(contents: dict[str, Any], layout: str | None, basis: str | None) -> ProblemData:
    settings = {
        key: _words(value) for key, value in contents.items() if key in _SETTINGS and not _is_numeric(value)
    }
    stated = {key: " ".join(words).lower() for key, words in settings.items()}
    for key, given in ("layout", layout), ("basis", basis):
        if given is not None and stated.get(key, given.lower()) != given.lower():
            raise ProblemError(f"the file's {key} is {quoted(stated[key])}, not {quoted(given)}")
    layout, basis = layout or stated.get("layout"), basis or stated.get("basis")
    if layout is not None and layout.lower() not in LAYOUTS:
        raise ProblemError(f"the layout must be one of {', '.join(LAYOUTS)}, not {quoted(layout)}")
    variables, title = " ".join(settings.get("variables", [])) or None, " ".join(settings.get("name", []))
    name, cell, is_cell = _find_cell(
        {k: v for k, v in contents.items() if k not in settings and hasattr(v, "dtype")}
    )
    with naming(name):
        layout = layout.lower() if layout else _only_layout(cell, is_cell)
        if layout == "multipareig":
            rows = cell.reshape(1, 2) if cell.size == 2 else cell
            return ProblemData.from_mep(rows.tolist(), variables, name=title)
        if 1 not in cell.shape:
            raise ProblemError(f"the layout {layout!r} needs one row or column of cells, not {cell.shape}")
        if layout == "polyeig":
            return ProblemData([dict(enumerate(cell.flat))], variables, basis or "monomial", title)
        return _from_stacks(
            cell, variables, basis or ("chebyshev" if layout == "multipolyeig" else None), title
        )
