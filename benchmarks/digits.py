"""Many digits and proofs, as multiples of the double solve; and `polyeig` beside python-flint.

python benchmarks/digits.py [--polyeig]
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable

import flint
import numpy as np
from scipy.sparse import diags_array, eye_array
from threadpoolctl import threadpool_limits

from pmep_core.balls import precision
from pmep_num import Problem, certify, gallery, polyeig, solve, solve_near
from pmep_num.arithmetic import bits_for


def seconds(call: Callable[..., object], *arguments: object, **options: object) -> float:
    start = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - start


def refinement() -> None:
    large, small = (gallery.random_problem((size, size), 2) for size in (8, 4))
    found = solve(large)
    unit = min(seconds(solve, large) for _ in range(3))
    print(f"512 solutions in double: {unit:.2f} s")
    for digits in 100, 1000:
        print(f"512 solutions, {digits} digits: {seconds(solve, large, digits=digits) / unit:.1f} solves")
    print(f"certify, 512 solutions: {seconds(certify, large, found) / unit:.1f} solves")
    print(f"128 solutions, 10,000 digits: {seconds(solve, small, digits=10_000):.1f} s")
    order = 20_000
    string = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(order, order))
    problem = Problem.from_mep([[string, eye_array(order)]])
    print(f"3 lowest of order 20,000, 50 digits: {seconds(solve_near, problem, 0, 3, digits=50):.1f} s")


def beside_flint(order: int = 100) -> None:
    matrix = np.random.default_rng(0).standard_normal((order, order))
    for digits in 50, 1000:
        ours = seconds(polyeig, matrix, -np.eye(order), digits=digits)
        with precision(bits_for(digits)):
            theirs = seconds(flint.acb_mat(matrix.tolist()).eig, right=True, algorithm="approx")
        print(f"order {order}, {digits} digits: polyeig {ours:.1f} s, acb_mat.eig {theirs / ours:.1f} x")


if __name__ == "__main__":
    with threadpool_limits(1):
        (beside_flint if "--polyeig" in sys.argv else refinement)()
