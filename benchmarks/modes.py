"""The lowest modes of finite element models, on one core, against SciPy's ARPACK with shift and invert.

    python benchmarks/modes.py              # the ratios, and a Campbell diagram
    python benchmarks/modes.py --large      # with a membrane of a million unknowns, and its memory
    python benchmarks/modes.py --fuzz 500   # seeded structures against dense eigensolvers

Exits with 1 if a target is missed, or an answer is wrong without a warning.
"""

from __future__ import annotations

import argparse
import resource
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import scipy.linalg as la
from fuzz import tally
from meshes import free_block, laplacian
from scipy.optimize import linear_sum_assignment
from scipy.sparse import block_diag, csr_array, diags_array, eye_array
from scipy.sparse.linalg import eigs, eigsh
from speed import report, seconds
from threadpoolctl import threadpool_limits

from pmep_core.matrices import Array
from pmep_num import PmepWarning, Problem, follow, gallery, solve_near

Pencil = tuple[csr_array, csr_array]
MODELS: dict[str, Callable[[], Pencil]] = {
    "membrane, n=9,801": partial(laplacian, (100, 100), (1, 1.37)),
    "square membrane, n=9,801": partial(laplacian, (100, 100), (1, 1)),
    "free bar, n=297": partial(free_block, (10, 2, 2), (2, 0.2, 0.2)),
    "free bar, n=1,488": partial(free_block, (30, 3, 3), (2, 0.2, 0.2)),
    "cube, n=4,913": partial(laplacian, (18,) * 3, (1,) * 3),
    "free block, n=5,184": partial(free_block, (11,) * 3, (1,) * 3),
}
RATIO, ALLOWANCE = 4, 0.5


def by_pmep(stiffness: csr_array, mass: csr_array) -> Array:
    found = solve_near(Problem.from_mep([[stiffness, mass]]), 0)
    return np.repeat(found["x"].real, found.multiplicities)


def by_arpack(stiffness: csr_array, mass: csr_array, count: int) -> Array:
    shift = -1e-8 * stiffness.diagonal().max() / mass.diagonal().max()
    return np.sort(eigsh(stiffness.tocsc(), count, mass.tocsc(), sigma=shift)[0])


def time_model(name: str) -> bool:
    pencil, results = MODELS[name](), list[Array]()
    ours = seconds(lambda: results.append(by_pmep(*pencil)))
    theirs = seconds(lambda: results.append(by_arpack(*pencil, len(results[0]))))
    # ARPACK can drop copies of a multiple mode, and then goes on to higher ones.
    ours_found, theirs_found = results
    misses = abs(theirs_found[theirs_found <= ours_found[-1], None] - ours_found).min(axis=1)
    if misses.max() > 1e-8 * ours_found[-1] or (ours_found > theirs_found + 1e-8 * ours_found[-1]).any():
        raise SystemExit(f"wrong answer for {name}")
    return report(name, ours / theirs, "eigsh", RATIO + ALLOWANCE / theirs, f"{ours:.2f} s")


def time_rotor() -> list[bool]:
    stiffness, damping, mass = (csr_array(m) for m in gallery.rotor(0, 32).equations[0].stored.values())
    one = eye_array(mass.shape[0])
    companion = csr_array(
        np.block([[0 * one.toarray(), one.toarray()], [-stiffness.toarray(), -damping.toarray()]])
    )
    theirs = seconds(lambda: eigs(companion.tocsc(), 16, block_diag([one, mass], "csc"), sigma=0))
    ours = seconds(lambda: solve_near(gallery.rotor(0, 32), 0, 8))
    make = partial(gallery.rotor, elements=152)
    campbell = seconds(lambda: follow(make, np.linspace(0, 1000, 21), solve_near(make(0), 0, 4)))
    return [
        report("rotor at rest, n=132", ours / theirs, "eigs", RATIO + ALLOWANCE / theirs, f"{ours:.2f} s"),
        report("Campbell diagram, 8 branches, n=612", campbell, "s", 5),
    ]


def million(is_ours: bool) -> tuple[float, float]:
    """Seconds and peak GB, in a process of its own."""
    pencil = laplacian((1001, 1001), (1, 1.37))
    with threadpool_limits(1):
        took = seconds(partial(by_pmep, *pencil) if is_ours else partial(by_arpack, *pencil, 10))
    return took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def structure(seed: int) -> tuple[str, dict[int, csr_array], Array]:
    """A kind of model, its terms, and all its finite eigenvalues from those of a dense symmetric pencil."""
    rng = np.random.default_rng(seed)
    dimension = int(rng.integers(1, 4))
    cells = rng.integers(2, {1: 500, 2: 24, 3: 8}[dimension], dimension)
    lengths = 10 ** rng.uniform(-2, 1) * rng.uniform(1, 2, dimension)
    if rng.random() < 0.6:
        cells, lengths = np.full(dimension, cells[0]), np.full(dimension, lengths[0])
    kind = str(
        rng.choice(["fixed", "free", "rows", "penalty", "elastic", "few masses", "indefinite", "convected"])
    )
    stiffness, mass = laplacian(cells, lengths, kind if kind in ("free", "rows", "penalty") else "fixed")
    if kind == "elastic":
        stiffness, mass = free_block(np.minimum(cells, {1: 200, 2: 12, 3: 4}[dimension]), lengths)
    order = mass.shape[0]
    if kind in ("few masses", "indefinite"):
        weights = np.where(rng.random(order) < 6 / order, 1, 0 if kind == "few masses" else -1)
        mass = csr_array(diags_array(mass.diagonal() * weights * rng.uniform(1, 2, order)))
        inverses = la.eigvalsh(mass.toarray(), stiffness.toarray())
        values = 1 / inverses[np.argsort(-abs(inverses))[: np.count_nonzero(weights)]]
    else:
        reference = laplacian(cells, lengths) if kind in ("rows", "penalty") else (stiffness, mass)
        values = la.eigvalsh(*(matrix.toarray() for matrix in reference))
        values[abs(values) < 1e-13 * values.max()] = 0
    terms, size = {0: stiffness, 1: -mass}, np.median(abs(values)) if len(values) else 1
    if seed % 3 == 1 and kind != "penalty":
        # Proportional damping, or none.
        damping = rng.choice([0, 0.01]) * size**0.5
        terms = {0: stiffness, 1: damping * mass, 2: mass}
        values = (-damping + np.outer([1, -1], np.sqrt(damping**2 - 4 * values + 0j))).ravel() / 2
    similarity = np.exp(np.arange(order) * min(0.5, 300 / order)) if kind == "convected" else np.ones(order)
    similarity = similarity * np.exp(1j * rng.uniform(0, 6, order)) if seed % 5 == 2 else similarity
    rows = diags_array(10 ** rng.uniform(-3, 3, order) / similarity if seed % 7 == 3 else 1 / similarity)
    return kind, {k: rows @ matrix @ diags_array(similarity) for k, matrix in terms.items()}, values


def judge(seed: int) -> tuple[str, str]:
    rng, (kind, terms, values) = np.random.default_rng([seed, 1]), structure(seed)
    target = 0 if seed % 2 or not len(values) else rng.choice(values) * rng.choice([1, 1, 1.01, 1 + 0.001j])
    count = min(
        int(rng.integers(1, 13)), len(np.unique(values.round(3))) // 7 + 1 if kind == "penalty" else 12
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PmepWarning)
        found = solve_near(Problem.from_terms([terms]), target, count)
    if found.unresolved:
        return kind, "unresolved"
    listed = np.repeat(found["x"], found.multiplicities)
    if not len(listed) or len(listed) > len(values):
        return kind, "right" if len(listed) == len(values) else "WRONG"
    tolerances = 1e-7 * abs(values) + 1e-11 * abs(values).max()
    gaps = abs(listed[:, None] - values) / tolerances
    rows, columns = linear_sum_assignment(np.log1p(gaps))
    others = np.delete(np.arange(len(values)), columns)
    # What is left out must be further away, and no copy of a row; and a row is repeated only with its
    # multiplicity.
    is_missing = abs(values[others] - target) + tolerances[others] < abs(listed - target).max()
    is_copy = gaps[:, others].min(axis=0) < 1e-5
    is_short = len(found) < count and len(others) > 0
    distinct = found["x"][np.argsort(found["x"])]
    is_split = (abs(np.diff(distinct)) < 1e-13 * abs(distinct[1:])).any()
    widths = np.array([found.null_spaces(row)[0].shape[1] for row in range(len(found))])
    are_full = (
        widths * np.where((found["x"] == 0) & (2 in terms and not terms[1].count_nonzero()), 2, 1)
        == found.multiplicities
    ).all()
    is_right = gaps[rows, columns].max() < 1 and are_full and found.residuals.max() < 1e-9
    return kind, "right" if is_right and not (
        is_missing.any() or is_copy.any() or is_short or is_split
    ) else "WRONG"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fuzz", type=int, default=0, metavar="COUNT")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--large", action="store_true")
    options = parser.parse_args()
    threadpool_limits(1)
    if options.fuzz:
        return int(tally(range(options.first, options.first + options.fuzz), judge)["WRONG"] > 0)
    by_pmep(*laplacian((12, 12), (1, 1)))
    met = [*map(time_model, MODELS), *time_rotor()]
    if options.large:
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            (ours, our_peak), (theirs, their_peak) = pool.map(million, (True, False))
        met.append(report("membrane, n=1,000,000", ours / theirs, "eigsh", RATIO, f"{ours:.0f} s"))
        met.append(report("    peak memory", our_peak / their_peak, "eigsh", 2, f"{our_peak:.1f} GB"))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
