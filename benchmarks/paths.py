"""Path tracking against the yardstick F, extrapolated from order 1,200, and `follow` against solves.

    python benchmarks/paths.py            # in about three minutes
    python benchmarks/paths.py --large    # with 98,304 solutions on two workers

Exits with 1 if a target is missed.
"""

from __future__ import annotations

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from speed import Row, check, dense, eig_of_order, ratio, report, seconds

from pmep_num import Problem, Solutions, follow, gallery, solve

YARDSTICK_ORDER = 1200
FOLLOW_REPEATS = 5
ROWS = [
    Row("d=3, n=5, degree 2", dense((5,) * 3, 2), 6000, 0.05),
    Row("d=3, n=10, total degree 2", dense((10,) * 3, 2, total_degree=True), 8000, 0.05),
    Row("d=4, n=10, linear", dense((10,) * 4, 1, total_degree=True), 10_000, 0.03),
]
LARGE = Row("d=4, n=4, degree 2, two workers", dense((4,) * 4, 2), 98_304, 0.0002)


def time_row(row: Row, executor: Any = None) -> bool:
    problem, results = row.make(), list[Solutions]()
    took = seconds(lambda: results.append(solve(problem, method="homotopy", executor=executor)))
    check(problem, results[0], row.solutions)
    yardstick = seconds(eig_of_order(YARDSTICK_ORDER)) * (row.solutions / YARDSTICK_ORDER) ** 3
    return report(row.name, took / yardstick, "F", row.target, f"{took:.1f} s; {results[0].history[0]}")


def time_follow() -> bool:
    base, change = (
        gallery.random_problem((24, 24), 1, total_degree=True, seed=seed).equations for seed in (0, 1)
    )

    def make(p: float) -> Problem:
        return Problem.from_terms(
            [{**a, (0, 0): a[0, 0] + p * b[0, 0]} for a, b in zip(base, change, strict=True)]
        )

    grid, whole = np.linspace(0, 0.2, 40), solve(make(0))
    run = partial(follow, make, grid, whole.select(np.argsort(abs(whole.values).max(axis=1))[:10]))
    if abs(run().values[-1][:, None] - solve(make(grid[-1])).values).max(axis=2).min(axis=1).max() > 1e-9:
        raise SystemExit("wrong answer: a branch ends at no solution")
    value, took = ratio(run, lambda: [solve(make(p)) for p in grid], FOLLOW_REPEATS)
    return report("10 branches of 576, 40 parameters", value, "solves", 0.05, f"{took:.2f} s")


def main() -> int:
    met = [*map(time_row, ROWS), time_follow()]
    if "--large" in sys.argv:
        with ProcessPoolExecutor(2) as executor:
            met.append(time_row(LARGE, executor))
        own, worker = (
            resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        )
        met.append(report("    peak memory, with the workers", (own + 2 * worker) / 1e6, "GB", 2))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
