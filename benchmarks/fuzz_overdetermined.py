"""Seeded tall problems, extra equations and critical points, judged by the exact layer.

    python benchmarks/fuzz_overdetermined.py --kind tall --count 500

Exits with 1 if any answer is wrong without a warning.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import sympy
from fuzz import UNCERTAINTY, tally, verdict

import pmep_num
import pmep_sym
from pmep_num import Problem

KINDS = ("tall", "extra", "critical")
Terms = dict[tuple[int, ...], Any]


def sparse_terms(shape: tuple[Any, Any], count: int, degree: Any, rng: np.random.Generator) -> Terms:
    exponents = [e for e in product(range(degree + 1), repeat=count) if sum(e) <= degree]
    density = 1 if shape == (1, 1) else rng.uniform(0.35, 0.9)
    chosen = rng.permutation(len(exponents))[: rng.integers(2, 6)]
    return {
        exponents[j]: rng.choice([-3, -2, -1, 1, 2, 3], shape) * (rng.random(shape) < density) for j in chosen
    }


def planted(terms: Terms, point: Any, rng: np.random.Generator) -> Terms:
    """With the constant term changed, so that the first column, or the first two, vanish at the point."""
    value: Any = sum(matrix * np.prod(point**key) for key, matrix in terms.items())
    value[:, rng.choice([1, 1, 1, 2]) :] = 0
    origin = (0,) * len(point)
    return terms | {origin: terms.get(origin, 0) - value}


def overdetermined_problem(seed: int, has_extra: bool) -> Problem:
    """As many conditions as variables, or up to two more. Most of the latter have a planted solution."""
    rng = np.random.default_rng(seed)
    count = int(rng.choice([1, 2, 2, 2, 3] if has_extra else [2, 2, 3]))
    left, point, equations = (
        count + has_extra * int(rng.integers(1, 3)),
        rng.integers(-2, 3, count),
        list[Terms](),
    )
    is_planted = rng.random() < (0.8 if has_extra else 0.2)
    while left:
        conditions, size = (
            rng.integers(1 if has_extra or equations else 2, left + 1),
            rng.integers(1, 4 - (count > 2)),
        )
        terms = sparse_terms(
            (size + conditions - 1, size), count, 2 if size < 3 or count < 2 else rng.integers(1, 3), rng
        )
        equations.append(planted(terms, point, rng) if is_planted else terms)
        left -= int(conditions)
    return Problem.from_terms(equations, overdetermined=True)


def eigencurves(seed: int) -> Terms:
    """One in three is block diagonal, so that its curves cross."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 5)
    terms = sparse_terms((size, size), 2, (4, 3, 2, 1)[size - 1], rng)
    is_first = np.arange(size) < size // 2 * (seed % 3 == 0)
    return {key: matrix * (is_first[:, None] == is_first) for key, matrix in terms.items()}


def rotated_terms(terms: Any, seed: int) -> Terms:
    rng = np.random.default_rng(seed)
    left, right = (np.linalg.qr(rng.standard_normal((n, n)))[0] for n in next(iter(terms.values())).shape)
    return {key: left @ matrix @ right * np.pi for key, matrix in terms.items()}


def judge(kind: str, seed: int, digits: int | None = None, is_rotated: bool = False) -> tuple[str, str]:
    change = partial(rotated_terms, seed=seed) if is_rotated else dict
    options: dict[str, Any] = {"digits": digits, "uncertainty": UNCERTAINTY if is_rotated else None}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pmep_num.PmepWarning)
        if kind == "critical":
            terms, (x, y) = eigencurves(seed), sympy.symbols("x y")
            f = Problem.from_terms([terms, terms]).to_sympy()[0].det(method="berkowitz")
            problem = Problem.from_sympy([f, f.diff(x)], (x, y))
            found = pmep_num.critical_points(change(terms), **options)
        else:
            problem = overdetermined_problem(seed, kind == "extra")
            found = pmep_num.solve(
                Problem.from_terms(map(change, problem.equations), overdetermined=True), **options
            )
        return verdict(found, pmep_sym.solve(problem), digits)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kind", choices=KINDS, default=KINDS[0])
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--digits", type=int)
    parser.add_argument("--rotated", action="store_true", help=f"in floats, with uncertainty={UNCERTAINTY}")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    return int(
        tally(seeds, partial(judge, options.kind, digits=options.digits, is_rotated=options.rotated))["WRONG"]
        > 0
    )


if __name__ == "__main__":
    sys.exit(main())
