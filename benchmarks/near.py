"""`solve_near` on large sparse problems, on one core, against answers that owe nothing to it.

    python benchmarks/near.py               # times, the ratio to SciPy's eigs, and growth with n
    python benchmarks/near.py --fuzz 500    # small problems, forced through the subspaces, against solve

Exits with 1 if a target is missed, or an answer is wrong without a warning.
"""

from __future__ import annotations

import argparse
import resource
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import numpy as np
from planted import planted, sturm_modes
from scipy.optimize import linear_sum_assignment
from scipy.sparse import kron
from scipy.sparse.linalg import LinearOperator, eigs, splu
from speed import ratio, report
from structures import doubled
from threadpoolctl import threadpool_limits

from pmep_core.matrices import Array
from pmep_num import PmepWarning, Problem, gallery, solve, solve_near
from pmep_num.near import route

TOLERANCE = 1e-6
# The kind of problem, its order, and the target in seconds.
ROWS = [
    ("10 lowest", 200, 3),
    ("10 lowest", 1000, 3),
    ("100 lowest", 1000, 30),
    ("region", 20_000, 60),
    ("planted, d=2", 100_000, 120),
    ("planted, d=3", 5000, 120),
    # Growth with n needs one problem on finer grids: planted ones differ from size to size.
    ("region", 10_000, None),
    ("region", 40_000, None),
    ("region", 80_000, None),
]


def agree(found: Array, expected: Array) -> bool:
    if found.shape != expected.shape:
        return False
    gaps = (abs(found[:, None] - expected) / (1 + abs(expected))).max(axis=2)
    return bool((gaps[linear_sum_assignment(gaps)] < TOLERANCE).all())


def measure(kind: str, size: int) -> tuple[float, float, int]:
    """Seconds, peak GB and the number of solutions."""
    options: dict[str, Any]
    if kind.startswith("planted"):
        problem, expected = planted(size, (4, 5) if "d=2" in kind else (3, 3, 3))
        options = {"target": [0] * len(problem.sizes), "radius": 1}
    else:
        problem = gallery.mathieu(size=size, sparse=True)
        modes = sturm_modes(problem, 700 if kind == "100 lowest" else 100)
        options = (
            {"target": {"q": 0}, "count": int(kind.split()[0])}
            if "lowest" in kind
            else {"target": [20, 30], "radius": [80, 35]}
        )
        expected = (
            modes[: options["count"]]
            if "lowest" in kind
            else modes[(abs(modes - options["target"]) <= options["radius"]).all(axis=1)]
        )
    with threadpool_limits(1):
        start, found = time.perf_counter(), solve_near(problem, **options)
        seconds = time.perf_counter() - start
    if found.unresolved or not agree(found.values, expected):
        raise SystemExit(f"wrong answer for {kind}, n={size}:\n{found}")
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, len(found)


def by_eigs(problem: Problem) -> Array:
    """What a SciPy user would write: shift and invert on the sparse operator determinants."""
    (a0, a1, a2), (b0, b1, b2) = ([t.stored[e] for e in ((0, 0), (1, 0), (0, 1))] for t in problem.equations)
    delta0, factors = (kron(a1, b2) - kron(a2, b1)).tocsr(), splu((kron(a0, b1) - kron(a1, b0)).tocsc())
    return np.sort(1 / eigs(LinearOperator(delta0.shape, lambda v: factors.solve(delta0 @ v)), 10)[0].real)


def judge(seed: int) -> str:
    """A dense problem of any kind, with a random target, and a count or a radius."""
    rng = np.random.default_rng(seed)
    count = int(rng.choice([1, 2, 3], p=[0.3, 0.55, 0.15]))
    degree, basis = int(rng.integers(1, 5 - count)), str(rng.choice(["monomial", "chebyshev"]))
    sizes = rng.integers(*{1: (20, 60), 2: (12 // degree, 22 // degree), 3: (4, 7)}[count], count).tolist()
    problem = gallery.random_problem(
        sizes, degree, total_degree=True, real=seed % 3 > 0, basis=basis, seed=seed
    )
    if seed % 10 == 9:
        problem, count = doubled(6, jordan=seed % 20 == 9, seed=seed), 2
    whole = solve(problem)
    target = (
        whole.values[rng.integers(len(whole))]
        if seed % 7 == 0
        else rng.normal(0, 0.5, (count, 2)) @ [1, 1j * (seed % 2)]
    )
    given = np.arange(count) < max(count - (seed % 5 == 0), 1)
    distances = abs(whole.values - target)[:, given].max(axis=1)
    order, wanted = np.argsort(distances), int(rng.integers(1, 9))
    # Conjugates are equally near a real target.
    wanted += bool(distances[order[wanted]] < distances[order[wanted - 1]] * (1 + TOLERANCE))
    extent = (
        {"count": wanted} if seed % 4 < 2 else {"radius": distances[order[wanted - 1 : wanted + 1]].mean()}
    )
    with (
        patch.object(route, "WHOLE_UP_TO", 0),
        patch.object(route, "WHOLE_IF_FREE_UP_TO", 0),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", PmepWarning)
        found = solve_near(problem, dict(zip(problem.variables, target[given], strict=False)), **extent)
    expected = whole.select(order[:wanted])
    is_right = agree(found.values, expected.values) and sum(found.multiplicities) == sum(
        expected.multiplicities
    )
    return "unresolved" if found.unresolved else "right" if is_right else "WRONG"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fuzz", type=int, default=0, metavar="COUNT")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, met = parser.parse_args(), []
    threadpool_limits(1)
    if options.fuzz:
        verdicts = Counter[str]()
        for seed in range(options.first, options.first + options.fuzz):
            verdicts[verdict := judge(seed)] += 1
            if verdict != "right":
                print(f"seed {seed}: {verdict}", flush=True)
        print(dict(verdicts))
        return int(verdicts["WRONG"] > 0)
    for kind, size, target in ROWS:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, peak, found = pool.submit(measure, kind, size).result()
        met.append(
            report(f"{kind}, n={size}", seconds, "s", target, f"{found} solutions, {peak:.2f} GB")
            and peak < 2
        )
    problem, results = gallery.mathieu(size=1000, sparse=True), []
    value, _ = ratio(partial(solve_near, problem, {"q": 0}), lambda: results.append(by_eigs(problem)), 1)
    if not agree(results[0][:, None], sturm_modes(problem, 100)[:10, 1:]):
        raise SystemExit("wrong answer from eigs")
    return int(not all([*met, report("10 lowest, n=1000", value, "eigs", 0.1)]))


if __name__ == "__main__":
    sys.exit(main())
