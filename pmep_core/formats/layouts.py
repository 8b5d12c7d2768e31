"""What the arrays in a file mean. Where they could mean two things, the caller must say."""

from __future__ import annotations

import shlex
from collections import Counter
from typing import Any

import numpy as np

from ..errors import ProblemError
from ..matrices import dense, shape_fault
from ..problem_data import SQUARE, Kind, ProblemData
from ..scalars import quoted
from .array_files import is_numeric, strings_in
from .candidates import QUADRATIC_SHAPE, Candidate, find_candidates, refuse_unread_parts
from .names import natural_order
from .reading import Reading
from .storage import naming

LAYOUTS = ("multipolyeig", "multipareig", "arrays", "polyeig")
# MultiParEig's quad_twopareig has A + xB + yC + x²D + xyE + y²F, where its linear problems have A − xB − yC.
_QUADRATIC_TERMS = (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)
_USUAL_ORDER = "KCDM"
_SETTINGS = ("layout", "basis", "variables", "name")


def _only_layout(cell: np.ndarray, is_cell: bool, overdetermined: bool) -> str:
    if any(item.ndim > 2 for item in cell.flat):
        return "multipolyeig" if is_cell else "arrays"
    height, width = cell.shape
    if width == height + 1 > 2 or cell.shape == QUADRATIC_SHAPE or (overdetermined and height >= width > 2):
        return "multipareig"
    raise ProblemError(
        f"these {cell.shape[0]} x {cell.shape[1]} matrices fit no layout or several;"
        " name one with layout= (--layout):"
        " 'polyeig' for A0 + x A1 + ..., or 'multipareig' for rows A - x B - y C - ..."
    )


def _from_stacks(cell: np.ndarray, variables: Any, basis: str | None, name: str, kind: Kind) -> ProblemData:
    stacks = [dense(item) for item in cell.flat]
    # MATLAB drops trailing axes of length 1.
    axes = max(stack.ndim for stack in stacks) if kind.overdetermined else cell.size + 2 + kind.critical
    stacks = [stack.reshape(stack.shape + (1,) * (axes - stack.ndim)) for stack in stacks]
    problem = ProblemData.from_arrays(
        stacks, variables, basis=basis or "monomial", name=name, **kind._asdict()
    )
    if basis is None and max(problem.degrees) > 1:
        raise ProblemError("the file does not say its basis; give basis='monomial' or 'chebyshev' (--basis)")
    return problem


def _settings(contents: dict[str, Any], scope: str, given: dict[str, str | None]) -> dict[str, str]:
    """The strings that say how to read the file, from the top level and then from the problem's struct."""
    names = [f"{prefix}{key}" for prefix in ("", scope) for key in _SETTINGS]
    for name in names:
        key = name.rpartition(".")[2]
        if name in contents and contents[name] is None and key != "name" and not given.get(key):
            raise ProblemError(
                f"{name} is a MATLAB string or another object, which is not read;"
                f" save it as characters, with {name} = cellstr({name}), or in single quotes"
            )
    present = [name for name in names if contents.get(name) is not None and not is_numeric(contents[name])]
    return {name.rpartition(".")[2]: " ".join(strings_in(contents[name])) for name in present}


def _interpret(
    candidate: Candidate,
    contents: dict[str, Any],
    layout: str | None,
    basis: str | None,
    kind: Kind,
) -> Reading:
    scope = "".join(candidate.names[0].rpartition(".")[:2])
    refuse_unread_parts(candidate, contents, kind.overdetermined)
    stated = _settings(contents, scope, {"layout": layout, "basis": basis})
    cell = candidate.table
    for key, given in ("layout", layout), ("basis", basis):
        if given is not None and stated.get(key, given).lower() != given.lower():
            raise ProblemError(f"the file's {key} is {quoted(stated[key].lower())}, not {quoted(given)}")
    layout, basis = layout or stated.get("layout"), basis or stated.get("basis")
    if layout is not None and layout.lower() not in LAYOUTS:
        raise ProblemError(f"the layout must be one of {', '.join(LAYOUTS)}, not {quoted(layout)}")
    variables, title = stated.get("variables") or None, stated.get("name", "")
    layout = layout.lower() if layout else _only_layout(cell, candidate.is_cell, kind.overdetermined)
    if layout == "multipareig" and cell.shape == (2 - kind.critical, len(_QUADRATIC_TERMS)):
        equations = [dict(zip(_QUADRATIC_TERMS, row, strict=True)) for row in cell]
        problem, form = (
            ProblemData(equations, variables, basis or "monomial", title, (), *kind),
            "A + x B + y C + x^2 D + x y E + y^2 F",
        )
    elif layout == "multipareig":
        rows = cell.reshape(1, 2) if cell.size == 2 else cell
        problem, form = (
            ProblemData.from_mep(rows.tolist(), variables, name=title, **kind._asdict()),
            "A - x B - y C - ...",
        )
    elif 1 not in cell.shape:
        raise ProblemError(f"the layout {layout!r} needs one row or column of cells, not {cell.shape}")
    elif layout == "polyeig":
        problem, form = (
            ProblemData([dict(enumerate(cell.flat))], variables, basis or "monomial", title, (), *kind),
            "A0 + x A1 + ...",
        )
    else:
        problem = _from_stacks(
            cell,
            variables,
            basis or ("chebyshev" if layout == "multipolyeig" else None),
            title,
            kind,
        )
        form = "F(:, :, i1, ..., id)"
    used = {*candidate.names, *(prefix + key for prefix in ("", scope) for key in stated)}
    return Reading(
        problem, f"{candidate.title} as {form}", tuple(name for name in contents if name not in used)
    )


def _command_for(contents: dict[str, Any], path: str, kind: Kind) -> str:
    """A command with the file's own names, for the user to put in the right order."""
    shapes = {name: value.shape for name, value in contents.items() if is_numeric(value) and value.ndim == 2}
    squares = Counter(
        shape
        for shape in shapes.values()
        if shape[1] > 1 and not shape_fault(shape, "tall" if kind.overdetermined else "square")
    )
    usual = [
        name.rpartition(".")[2] or "A"
        for name, shape in shapes.items()
        if (shape, squares[shape]) in squares.most_common(1)
    ]
    names = sorted(
        usual or ["A", "B"], key=lambda name: (_USUAL_ORDER.find(name.upper()), natural_order(name))
    )
    terms = [f"{['', 'x ', f'x^{k} '][min(k, 2)]}{name}" for k, name in enumerate(names[:8])]
    source = f"A={path}" if "" in contents else path
    command = f'pmep solve "{" + ".join(terms)}" --with {shlex.quote(source)}' + "".join(
        f" --{flag}" for flag, is_given in kind._asdict().items() if is_given
    )
    return f"type the equations over its matrices, in the right order, as in: {command}"


def _the_one_problem(contents: dict[str, Any], layout: str | None, basis: str | None, kind: Kind) -> Reading:
    candidates, readings, errors = (
        find_candidates(contents, kind.overdetermined),
        dict[str, Reading](),
        dict[str, ProblemError](),
    )
    for candidate in candidates:
        try:
            with naming(candidate.title or "the matrix"):
                readings[candidate.title] = _interpret(candidate, contents, layout, basis, kind)
        except ProblemError as error:
            errors[candidate.title] = error
    # A cell or a stack of square matrices may be the problem even if it needs a word on its layout or basis.
    rivals = [
        c.title
        for c in candidates
        if c.title in errors
        and c.has_matrices(kind.overdetermined)
        and not layout
        and (c.is_cell or c.table.flat[0].ndim > 2)
    ]
    problems = {reading.problem for reading in readings.values()}
    if len(problems) + len(rivals) > 1:
        raise ProblemError(f"{', '.join([*readings, *rivals])} could each be the problem; save just one")
    if readings:
        return next(iter(readings.values()))
    if errors:
        raise errors[rivals[0] if rivals else next(iter(errors))]
    raise ProblemError(f"no problem was found among the variables {quoted(list(contents))}")


def problem_from_arrays(
    contents: dict[str, Any], layout: str | None, basis: str | None, path: str, kind: Kind = SQUARE
) -> Reading:
    try:
        return _the_one_problem(contents, layout, basis, kind)
    except ProblemError as error:
        raise ProblemError(f"{error}. You can {_command_for(contents, path, kind)}") from None
