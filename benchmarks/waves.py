"""Guided waves and ellipsoids at the published sizes, on one core.

    python benchmarks/waves.py              # in about two minutes
    python benchmarks/waves.py --diagram    # 200 frequencies of the titanium plate, on two workers

F is one complex eigendecomposition of order 2^d n, as the published leaky-wave code needs. Exits with 1 if a
target is missed.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from speed import eig_of_order, report, seconds
from threadpoolctl import threadpool_limits

from pmep_num import Problem, gallery, solve, solve_near, sweep

TITANIUM = gallery.Material(4.46, 6.06, 3.23)
TEFLON, BRASS = gallery.Material(2.2, 1.35, 0.55), gallery.Material(8.4, 4.4, 2.2)


def titanium(frequency: float) -> Problem:
    """As published, without every third unknown: those of the shear-horizontal waves, which are apart."""
    whole = gallery.leaky_waves(frequency, plate=TITANIUM, half_space=TEFLON, other_half_space=BRASS)
    plate, *waves = whole.equations
    kept = np.arange(whole.sizes[0]) % 3 < 2
    return Problem.from_terms([{key: m[kept][:, kept] for key, m in plate.items()}, *waves], whole.variables)


def settled(call: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    results = []
    took = seconds(lambda: results.append(call(*arguments, **options)))
    if results[0].unresolved or not len(results[0]):
        raise SystemExit(f"wrong answer: {results[0].history}")
    return took


def leaky() -> list[bool]:
    unit, met = seconds(eig_of_order(2**5 * titanium(1).sizes[0])), []
    for frequency in 1.0, 10.0:
        took = settled(solve, titanium(frequency))
        met.append(report(f"titanium, {frequency} MHz, all", took / unit, "F", 3, f"{took:.1f} s"))
    for frequency, radius in (0.001, 2), (0.1, 2), (1, 8), (10, 8):
        took = settled(solve_near, titanium(frequency), {"lam": 0}, radius=radius)
        met.append(
            report(f"titanium, {frequency} MHz, |k| <= {radius}", took / unit, "F", 2, f"{took:.1f} s")
        )
    return met


def others() -> list[bool]:
    region, met = [6, (2 * np.pi * 10) ** 2], []
    for order in 12, 30, 100:
        took = settled(solve_near, gallery.lamb_waves(order=order), [0, 0], radius=region)
        met.append(report(f"a plate's critical points, order {order}", took, "s", 20))
    rng = np.random.default_rng(0)
    pair = [(rng.normal(size=3), root @ root.T) for root in rng.normal(size=(2, 3, 3))]
    return [*met, report("two ellipsoids in 3D", seconds(partial(gallery.ellipsoid_distance, *pair)), "s", 1)]


def diagram() -> list[bool]:
    frequencies, results = np.linspace(0.05, 10, 200), []
    with ProcessPoolExecutor(2) as pool:
        run = partial(sweep, titanium, frequencies, pool, target={"lam": 0}, radius=8, progress=True)
        took = seconds(lambda: results.append(run()))
    short = sum(found is None or found.unresolved > 0 for found in results[0])
    return [report("200 frequencies, |k| <= 8", took, "s", 600), report("  incomplete", short, "", 0)]


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(not all(diagram() if "--diagram" in sys.argv else leaky() + others()))
