"""Stating a claim, and deciding equality exactly."""

from __future__ import annotations

import runpy
import sys
import time
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy

from pmep_core.balls import enclose, precision

from ..rings import as_sympy_matrix, over_one_ring

_ROUNDING_BITS = 256


def verify(statement: str, holds: bool) -> None:
    """Print the verdict, and exit with status 1 if the statement is false."""
    print(f"{'verified' if holds else 'FAILED'}: {statement}", flush=True)
    if not holds:
        raise SystemExit(1)


def equal(left: Any, right: Any) -> bool:
    """Whether two matrices or scalars are the same polynomials."""
    first, second = over_one_ring([as_sympy_matrix(side).expand() for side in (left, right)])
    return first.shape == second.shape and (first - second).is_zero_matrix


def rounds_to(values: Iterable[sympy.Expr], printed: str) -> bool:
    """Whether exact numbers are within half a last digit of the decimals in `printed`, by enclosures."""
    with precision(_ROUNDING_BITS):
        for value, decimal in zip(values, printed.split(), strict=True):
            half_digit = enclose(Fraction(1, 2 * 10 ** len(decimal.partition(".")[2]))).real
            if not abs(enclose(value) - enclose(Fraction(decimal))) < half_digit:
                return False
    return True


def scripts_folder() -> Path:
    """proofs/ lies inside the installed package, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "proofs" if (package / "proofs").is_dir() else package.parent / "proofs"


def script_names() -> list[str]:
    return sorted(path.stem for path in scripts_folder().glob("*.py") if path.stem != "verify_all")


def run_scripts(names: Sequence[str] = ()) -> int:
    """Run the named scripts, or all. Returns the exit status: 0 if every statement was verified."""
    names, failed, arguments, start = names or script_names(), [], sys.argv, time.perf_counter()
    for name in names:
        print(f"\n== {name}", flush=True)
        sys.argv = [str(scripts_folder() / f"{name}.py")]
        try:
            runpy.run_path(sys.argv[0], run_name="__main__")
        except SystemExit as stop:
            failed += [name] if stop.code else []
        finally:
            sys.argv = arguments
    verdict = f"FAILED: {', '.join(failed)}" if failed else f"All {len(names)} scripts passed"
    print(f"\n{verdict} ({time.perf_counter() - start:.0f} s)")
    return int(bool(failed) or not names)
