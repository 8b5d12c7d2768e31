"""How time and memory grow with d, n and the degree, and the largest problems that fit 8 and 24 GB.

    python benchmarks/growth.py

Each dense real problem is solved in a process of its own, so that its peak memory can be read.
"""

from __future__ import annotations

import math
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import count, takewhile
from multiprocessing import get_context

from pmep_num import Problem, gallery, solve
from pmep_num.system.memory import pencil_memory

# (d, n, degree in each variable)
MEASURED = [
    (2, 8, 2),
    (2, 12, 2),
    (2, 17, 2),
    (2, 4, 4),
    (2, 4, 8),
    (2, 1, 20),
    (3, 2, 2),
    (3, 3, 2),
    (4, 1, 2),
    (4, 2, 1),
    (5, 1, 1),
]
FAMILIES = [(2, 1), (2, 2), (2, 5), (3, 1), (3, 2), (4, 1)]


def solutions(d: int, n: int, degree: int) -> int:
    return math.factorial(d) * (n * degree) ** d


def _solve_and_measure(d: int, n: int, degree: int) -> tuple[float, float]:
    problem, start = gallery.random_problem([n] * d, degree), time.perf_counter()
    if len(solve(problem, method="dixon")) != solutions(d, n, degree):
        raise ArithmeticError(f"wrong count for d={d}, n={n}, degree {degree}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, peak / 1e9


def measure(d: int, n: int, degree: int) -> tuple[float, float]:
    """Seconds and peak GB. On Linux a child starts with its parent's peak, so call this while that is low."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_solve_and_measure, d, n, degree).result()


def estimate(d: int, n: int, degree: int) -> float:
    """The GB that `solve` compares with max_memory."""
    return pencil_memory(Problem.from_terms([{(0,) * d: 1}] * d), solutions(d, n, degree) ** 2) / 1e9


def largest(d: int, degree: int, gigabytes: float) -> str:
    n = max(takewhile(lambda n: estimate(d, n, degree) <= gigabytes, count(1)))
    return f"n = {n} ({solutions(d, n, degree)} solutions)"


def main() -> None:
    print("d   n  degree  solutions  seconds  peak GB  estimated GB")
    for case in MEASURED:
        row = *case, solutions(*case), *measure(*case), estimate(*case)
        print("{} {:3} {:7} {:10} {:8.2f} {:8.2f} {:13.2f}".format(*row), flush=True)
    for d, degree in FAMILIES:
        print(f"d = {d}, degree {degree}: 8 GB {largest(d, degree, 8)}, 24 GB {largest(d, degree, 24)}")


if __name__ == "__main__":
    main()
