"""The 150 leaky-wave frequencies on one core, and on two through a process pool.

    python benchmarks/sweep.py

Runs alternate, both use one BLAS thread for each core, and the pool's start is counted.
Exits with 1 if two cores are less than 1.6 times as fast, or if the answers differ.
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext

import numpy as np
from threadpoolctl import threadpool_limits

from pmep_num import gallery, sweep

FREQUENCIES = np.linspace(0.01, 3, 150)
TARGET = 1.6
AGREEMENT = 1e-9


def timed_sweep(workers: int) -> tuple[float, np.ndarray]:
    start = time.perf_counter()
    with threadpool_limits(1), ProcessPoolExecutor(workers) if workers > 1 else nullcontext() as executor:
        result = sweep(gallery.leaky_waves, FREQUENCIES, executor)
    seconds = time.perf_counter() - start
    solved = [found.values for found in result if found is not None and not found.unresolved]
    if len(solved) < len(FREQUENCIES):
        raise SystemExit(f"wrong answer:\n{result}")
    return seconds, np.vstack(solved)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    ratios = []
    for _ in range(parser.parse_args().repeats):
        (one, expected), (two, found) = timed_sweep(1), timed_sweep(2)
        if found.shape != expected.shape or not np.allclose(found, expected, AGREEMENT, 0):
            raise SystemExit("wrong answer: the pool's results differ")
        print(f"one core {one:.1f} s, two cores {two:.1f} s, {len(found)} solutions", flush=True)
        ratios.append(one / two)
    speedup = statistics.median(ratios)
    print(f"speed-up {speedup:.2f}, target {TARGET}, {'met' if speedup >= TARGET else 'MISSED'}")
    return int(speedup < TARGET)


if __name__ == "__main__":
    sys.exit(main())
