"""A whole solve against the yardstick F: one numpy.linalg.eig of a random complex matrix of the same order.

    python benchmarks/speed.py            # every row but the largest, in about two minutes
    python benchmarks/speed.py --large    # with 5,000 solutions and their peak memory

Each ratio is the median of alternating runs in this process, and every answer is checked first.
Exits with 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import mpmath
import numpy as np
import scipy.linalg
from growth import measure

from pmep_num import Problem, Solutions, gallery, solve

BACKWARD_TOLERANCE = 1e-12
FORWARD_TOLERANCE = 1e-10
CHECKED_POINTS = 50
# Idle BLAS threads spin for a while, and would slow whatever is timed next.
PAUSE_SECONDS = 0.15


class Row(NamedTuple):
    name: str
    make: Callable[[], Problem]
    solutions: int
    target: float


def dense(*arguments: Any, **options: Any) -> Callable[[], Problem]:
    return partial(gallery.random_problem, *arguments, **options)


ROWS = [
    Row("d=2, n=8, degree 2", dense((8, 8), 2), 512, 1.2),
    Row("d=2, n=3, degree 5", dense((3, 3), 5), 450, 1.5),
    Row("d=3, n=2, degree 2", dense((2, 2, 2), 2), 384, 1.5),
    Row("d=2, n=15, total degree 2", dense((15, 15), 2, total_degree=True), 900, 1.5),
    Row("d=2, n=30, linear", dense((30, 30), 1, total_degree=True), 900, 1.0),
    Row("leaky waves", gallery.leaky_waves, 340, 1.5),
    Row("d=2, n=8, degree 2, complex", dense((8, 8), 2, real=False), 512, 2.0),
]
LARGE = Row("d=2, n=25, degree 2", dense((25, 25), 2), 5000, 1.0)


def check(problem: Problem, found: Solutions, count: int) -> None:
    """The count, the solver's own estimates, and on a sample an SVD that owes nothing to the solver."""
    simple = found.select(found.multiplicities == 1)
    if len(simple) != count or found.unresolved or max(simple.errors) > FORWARD_TOLERANCE:
        raise SystemExit(
            f"wrong answer: {len(simple)} simple solutions for {count}, {found.unresolved} unresolved"
        )
    for x in simple.values[:: max(1, count // CHECKED_POINTS)].astype(complex):
        for terms in problem.equations:
            parts = [np.prod(x ** np.array(exponents)) * matrix for exponents, matrix in terms.items()]
            if scipy.linalg.svdvals(sum(parts))[-1] > BACKWARD_TOLERANCE * sum(map(np.linalg.norm, parts)):
                raise SystemExit(f"wrong answer: {x} is not a solution")


def seconds(run: Callable[[], Any]) -> float:
    time.sleep(PAUSE_SECONDS)
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def ratio(run: Callable[[], Any], yardstick: Callable[[], Any], repeats: int) -> tuple[float, float]:
    """The median of run / yardstick, and the median seconds of `run`."""
    pairs = [(seconds(run), seconds(yardstick)) for _ in range(repeats)]
    return statistics.median(a / b for a, b in pairs), statistics.median(a for a, _ in pairs)


def eig_of_order(order: int) -> Callable[[], Any]:
    return partial(np.linalg.eig, np.random.default_rng(0).standard_normal((order, order, 2)) @ [1, 1j])


def staged_solve(problem: Problem, stages: dict[str, list[float]], results: list[Solutions]) -> None:
    marks: list[tuple[str, float]] = []
    results[:] = [
        solve(problem, method="dixon", progress=lambda stage: marks.append((stage, time.perf_counter())))
    ]
    spent: dict[str, float] = defaultdict(float)
    for (stage, start), (_, stop) in zip(marks, [*marks[1:], ("", time.perf_counter())], strict=True):
        spent[stage] += stop - start
    for stage, total in spent.items():
        stages[stage].append(total)


def report(name: str, value: float, unit: str, target: float | None, note: str = "") -> bool:
    is_met = target is None or value <= target
    verdict = "" if target is None else f"target {target:g}, {'met' if is_met else 'MISSED'}"
    print(f"{name:<42}{value:7.3g} {unit:<14}{verdict:<20}{note}", flush=True)
    return is_met


def time_row(row: Row, repeats: int) -> bool:
    problem, stages, results = row.make(), defaultdict[str, list[float]](list), list[Solutions]()
    value, took = ratio(partial(staged_solve, problem, stages, results), eig_of_order(row.solutions), repeats)
    check(problem, results[0], row.solutions)
    is_met = report(row.name, value, "F", row.target, f"{took:.2f} s")
    print("    ms: " + ", ".join(f"{stage} {1000 * statistics.median(t):.0f}" for stage, t in stages.items()))
    return is_met


def by_hand(problem: Problem) -> np.ndarray:
    """What a SciPy user would write for a linear problem: operator determinants, QZ, Rayleigh quotients."""
    (a0, a1, a2), (b0, b1, b2) = ([terms[e] for e in ((0, 0), (1, 0), (0, 1))] for terms in problem.equations)
    delta0: np.ndarray = np.kron(a1, b2) - np.kron(a2, b1)
    x, z = scipy.linalg.eig(np.kron(a2, b0) - np.kron(a0, b2), delta0)
    images = delta0 @ z
    y = (images.conj() * ((np.kron(a0, b1) - np.kron(a1, b0)) @ z)).sum(axis=0) / (abs(images) ** 2).sum(
        axis=0
    )
    return np.column_stack([x, y])


def python(code: str) -> float:
    """The number that `code` prints in a new interpreter."""
    return float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


def import_ratio(repeats: int) -> float:
    code = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"
    return statistics.median(
        python(code.format("pmep_num")) / python(code.format("scipy.linalg")) for _ in range(repeats)
    )


def time_others(repeats: int) -> list[bool]:
    linear, first, small = ROWS[4].make(), ROWS[0].make(), gallery.random_problem((2, 2), 2)
    if abs(np.sort(abs(by_hand(linear)[:, 1])) / np.sort(abs(solve(linear)["y"])) - 1).max() > 1e-4:
        raise SystemExit("wrong answer: operator determinants and QZ disagree with solve")
    value, took = ratio(partial(by_hand, linear), eig_of_order(900), 3)
    met = [report("    linear, by hand with SciPy's QZ", value, "F", None, f"{took:.2f} s")]

    check(first, solve(first, digits=50), 512)
    value, took = ratio(partial(solve, first, digits=50), partial(solve, first), repeats)
    met.append(report("first row, digits=50", value, "double solves", 25, f"{took:.2f} s"))

    check(small, solve(small, method="hidden", digits=50), 32)
    context = mpmath.mp.clone()
    context.dps = 50
    matrix = context.matrix((np.random.default_rng(0).standard_normal((32, 32, 2)) @ [1, 1j]).tolist())
    value, took = ratio(partial(solve, small, method="hidden", digits=50), partial(context.eig, matrix), 3)
    met.append(report('32 solutions, method="hidden", digits=50', value, "mpmath.eig", 0.1, f"{took:.2f} s"))
    return [*met, report("import pmep_num", import_ratio(2 * repeats), "scipy.linalg", 1.5)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="add the problem with 5,000 solutions")
    parser.add_argument("--only", default="", help="just the rows whose name holds this text")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    peak = measure(2, 25, 2)[1] if options.large else 0
    met = [time_row(row, options.repeats) for row in ROWS if options.only in row.name]
    if not options.only:
        met += time_others(options.repeats)
    if options.large:
        met += [
            time_row(LARGE, min(options.repeats, 3)),
            report("    peak memory", peak, "GB", 3),
        ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
