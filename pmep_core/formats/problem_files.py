"""Choosing the reader for a problem file."""

from __future__ import annotations

from pathlib import Path

from ..errors import ProblemError
from ..problem_data import ProblemData
from .array_files import read_mat, read_npz
from .layouts import problem_from_arrays
from .plain_text import parse_problem
from .problem_json import problem_from_json, problem_to_json
from .storage import PathLike, decode, naming, parse_json, read_bytes, write_json


def load_problem(path: PathLike, layout: str | None, basis: str | None) -> ProblemData:
    """By the file's first bytes where they are telling, else by its ending."""
    suffix = Path(path).suffix.lower()
    with naming(path):
        data = read_bytes(path)
        if data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")) or suffix == ".mat":
            return problem_from_arrays(read_mat(data), layout, basis)
        if data.startswith(b"PK\x03\x04") or suffix == ".npz":
            return problem_from_arrays(read_npz(data), layout, basis)
        text = decode(data)
        is_json = suffix == ".json" or text.lstrip().startswith("{")
        problem = problem_from_json(parse_json(text)) if is_json else parse_problem(text)
        if layout is not None or basis not in (None, problem.basis):
            raise ProblemError(
                "this file fixes its own layout and basis; those options are for .mat and .npz"
            )
        return problem


def save_problem(problem: ProblemData, path: PathLike) -> None:
    if Path(path).suffix.lower() in (".mat", ".npz", ".csv"):
        raise ProblemError(f"{path}: a problem is saved as JSON; end the name in .json")
    write_json(path, problem_to_json(problem))
