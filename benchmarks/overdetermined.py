"""Tall problems and critical points against the yardstick F, and ARMA identification in seconds.

    python benchmarks/overdetermined.py

Exits with 1 if a target is missed.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from speed import FORWARD_TOLERANCE, check, eig_of_order, ratio, report, seconds

from pmep_num import Problem, Solutions, critical_points, gallery, solve


def time_against_eig(name: str, run: Callable[[], Solutions], count: int, target: float) -> bool:
    found = run()
    if len(found) != count or found.unresolved or found.errors.max() > FORWARD_TOLERANCE:
        raise SystemExit(f"wrong answer: {len(found)} solutions for {count}")
    value, took = ratio(run, eig_of_order(count), 5)
    return report(name, value, "F", target, f"{took:.2f} s")


def time_tall(size: int, count: int, degree: int, solutions: int, target: float) -> bool:
    rng, height = np.random.default_rng(0), size + count - 1
    exponents = [e for e in product(range(degree + 1), repeat=count) if sum(e) <= degree]
    problem = Problem.from_terms(
        [{e: rng.standard_normal((height, size)) for e in exponents}], overdetermined=True
    )
    check(problem, solve(problem), solutions)
    return time_against_eig(
        f"d={count}, {height} x {size}, degree {degree}", partial(solve, problem), solutions, target
    )


def time_arma() -> bool:
    results = list[Solutions]()
    took = seconds(lambda: results.append(solve(gallery.arma())))
    if results[0].unresolved or len(results[0].real()) != 3:
        raise SystemExit("wrong answer for ARMA")
    return report("ARMA(1,1), 12 samples", took, "s", 15)


def main() -> int:
    a, b = np.random.default_rng(0).standard_normal((2, 25, 25))
    double = partial(critical_points, {(0, 0): a, (0, 1): b, (1, 0): -np.eye(25)})
    met = [
        time_tall(40, 2, 1, 820, 0.9),
        time_tall(10, 4, 1, 715, 2),
        time_tall(18, 2, 2, 684, 6),
        time_against_eig("double eigenvalues of A + y B, n=25", double, 600, 3),
        time_arma(),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
