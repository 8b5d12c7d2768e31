"""Matrix Market files, through SciPy, after checks on what its reader would let pass in silence."""

from __future__ import annotations

import io
import re

import numpy as np

from ..errors import ProblemError
from ..matrices import Matrix
from ..scalars import DECIMAL, PLAIN_SIGNS, quoted
from .limits import Allowance

_ENTRY_BYTES = 16
_NUMBERS = dict.fromkeys(("real", "double", "complex"), rf"[+-]?{DECIMAL}") | {
    "integer": r"[+-]?[0-9]+",
    "unsigned-integer": r"\+?[0-9]+",
}


def _check_array_length(count: int, height: int, width: int, symmetry: str) -> None:
    """SciPy fills a short triangle with zeros. A skew-symmetric one is listed without its diagonal."""
    if symmetry == "general":
        expected = height * width
    else:
        expected = height * (height + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    if count != expected:
        raise ProblemError(f"a {symmetry} array of {height} x {width} lists {expected} values, not {count}")


def read_matrix_market(text: str) -> Matrix:
    from scipy.io import mmread

    banner, _, rest = text.strip().partition("\n")
    _, kind, layout, field, symmetry = words = (banner.lower().split() + [""] * 5)[:5]
    if words[0] != "%%matrixmarket" or kind != "matrix" or field not in _NUMBERS:
        raise ProblemError(
            f"line 1: {quoted(banner)} is not the banner of a Matrix Market matrix with values"
        )
    # Fortran writes 1.0D+03.
    body = re.sub(r"(?m)^\s*%.*", lambda match: "\n" * match[0].count("\n"), rest).translate(
        PLAIN_SIGNS | str.maketrans("dD", "ee")
    )
    sizes = re.match(r"\s*([0-9]+)[ \t]+([0-9]+)(?:[ \t]+([0-9]+))?[ \t]*(?=\n|$)", body)
    if not sizes:
        raise ProblemError("the line with the numbers of rows and columns is missing")
    height, width = int(sizes[1]), int(sizes[2])
    Allowance().take(
        _ENTRY_BYTES * (height * width if layout == "array" else height + width + int(sizes[3] or 0))
    )

    number = _NUMBERS[field]
    entry = r"[ \t]+".join(["[0-9]+"] * 2 * (layout != "array") + [number] * (1 + (field == "complex")))
    if bad := re.compile(rf"\n(?![ \t]*(?:{entry})?[ \t]*(?:\n|$)).*").search(body, sizes.end()):
        line = body.count("\n", 0, bad.start()) + 3
        raise ProblemError(
            f"line {line}: {quoted(bad[0].strip())} is not one {field} entry (the decimal mark is a point)"
        )
    clean = re.sub(r"(?<=\s)\+", "", re.sub(r"\n\s*\n", "\n", body.strip()))
    if symmetry != "general" and height != width:
        raise ProblemError(f"a {symmetry} matrix is square, not {height} x {width}")
    if layout == "array":
        _check_array_length(clean.count("\n"), height, width, symmetry)
    matrix = mmread(io.BytesIO(f"%%MatrixMarket {' '.join(words[1:])}\n{clean}\n".encode()))
    if layout != "array" and symmetry != "general":
        places = matrix.row.astype(np.int64) * width + matrix.col
        is_below = np.array(clean.split()[3:]).reshape(-1, 3 + (field == "complex"))[:, :2].astype(int) @ [
            1,
            -1,
        ]
        if len(np.unique(places)) < len(places) and is_below.min() < 0 < is_below.max():
            raise ProblemError(f"a {symmetry} matrix lists one triangle, but this file has entries in both")
    return matrix
