"""Computed floats and symmetric structures, against a generic solve of the same shape or SciPy's QZ.

    python benchmarks/rounded.py

Each ratio is the median of alternating runs in this process, and every answer is checked first.
Exits with 1 if a target is missed.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import structures
from speed import ratio, report

from pmep_core.matrices import Array
from pmep_num import NearlySingularWarning, Problem, Solutions, gallery, polyeig, solve, steps
from pmep_num.verify.matching import match_solutions

UNCERTAINTY = 1e-14
REPEATS = 7
STRUCTURED = {
    "low rank, n=24": structures.low_rank(24, 4),
    "linearised, n=7": structures.linearised(7),
    "massless, n=10": structures.massless(10, 2),
    "repeated blocks, n=14": structures.doubled(14),
    "Jordan blocks, n=14": structures.doubled(14, jordan=True),
}
# The coefficients, the uncertainty, the number of rows and of eigenvalues, and the target.
ONE_VARIABLE = {
    "fixed chain, n=400": (structures.chain(400), None, 800, 800, 1),
    "free chain, n=200": (structures.chain(200, is_free=True), UNCERTAINTY, 399, 400, 3),
    "ring, n=96": (structures.ring(96), UNCERTAINTY, 147, 288, 3),
    "beam, n=200": (structures.beam(100), UNCERTAINTY, 200, 200, 3),
}


def generic_solve(problem: Problem) -> Callable[[], Any]:
    degree = max(map(sum, problem.equations[0]))
    return partial(solve, gallery.random_problem(problem.sizes, degree, total_degree=True))


def until_the_warning(problem: Problem) -> None:
    with suppress(NearlySingularWarning):
        solve(problem)
        raise SystemExit("wrong answer: there was no warning")


def check(found: Solutions, meant: Solutions) -> None:
    match = match_solutions(found, meant)
    if match.faults or (match.digits < np.where(found.multiplicities[match.first] > 1, 6, 8)).any():
        raise SystemExit(f"wrong answer: {match.faults}, {match.digits.min():.1f} digits")


def by_qz(coefficients: list[Array]) -> Callable[[], Any]:
    constant, leading = steps.companion(coefficients)
    return partial(scipy.linalg.eig, constant, -leading)


def main() -> int:
    warnings.simplefilter("error")
    met = []

    def timed(
        name: str, run: Callable[[], Any], yardstick: Callable[[], Any], unit: str, target: int
    ) -> None:
        value, took = ratio(run, yardstick, REPEATS)
        met.append(report(name, value, unit, target, f"{took:.2f} s"))

    for name, exact in STRUCTURED.items():
        floats, generic = structures.rotated(exact), generic_solve(exact)
        check(solve(floats, uncertainty=UNCERTAINTY), meant := solve(exact))
        timed(name, partial(solve, floats, uncertainty=UNCERTAINTY), generic, "solves", 4)
        timed("    by default, until the warning", partial(until_the_warning, floats), generic, "solves", 6)
        if meant.multiplicities.max() > 1:
            timed("    in exact integers", partial(solve, exact), generic, "solves", 30)
    for name, (coefficients, uncertainty, rows, count, target) in ONE_VARIABLE.items():
        run = partial(polyeig, *coefficients, uncertainty=uncertainty)
        if (len(found := run()), found.multiplicities.sum()) != (rows, count):
            raise SystemExit(f"wrong answer: {found}")
        timed(name, run, by_qz(coefficients), "QZ", target)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
