"""Seeded sparse problems, solved numerically and judged by the exact layer.

    python benchmarks/fuzz.py --count 1000

Exits with 1 if any answer is wrong without a warning, or if 1% or more (5% with --rotated) are left
unresolved.
"""

from __future__ import annotations

import argparse
import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import product

import numpy as np
import sympy
from structures import rotated
from tqdm import tqdm

import pmep_num
import pmep_sym
from pmep_num import Problem, Solutions
from pmep_num.verify.matching import match_solutions

SIMPLE_DIGITS, MULTIPLE_DIGITS = 10, 6
UNCERTAINTY, ROTATED_DIGITS = 1e-14, 8
# For each number of variables: the largest size, degree in one variable, and total degree.
SHAPES = {1: (5, 4, 4), 2: (3, 2, 3), 3: (2, 2, 2)}


def sparse_problem(seed: int) -> Problem:
    """Small integer entries, most of them zero. One in four has its variables scaled by 1e±8."""
    rng = np.random.default_rng(seed)
    count = int(rng.choice([1, 2, 3], p=[0.2, 0.5, 0.3]))
    largest, degree, total = SHAPES[count]
    exponents = [e for e in product(range(degree + 1), repeat=count) if sum(e) <= total]
    units = [Fraction(10) ** int(k) for k in rng.choice([-8, 0, 8], count) * (rng.random() < 0.25)]
    equations = []
    for size in rng.integers(1, largest + 1, count):
        density = 1 if size == 1 else rng.uniform(0.35, 0.8)
        terms = {}
        for j in rng.choice(len(exponents), rng.integers(2, 6), replace=False):
            entries = rng.choice([-3, -2, -1, 1, 2, 3], (size, size)) * (rng.random((size, size)) < density)
            terms[exponents[j]] = entries.astype(object) * math.prod(map(pow, units, exponents[j]))
        equations.append(terms)
    return Problem.from_terms(equations, name=f"sparse {seed}")


def disguised(problem: Problem, seed: int) -> Problem:
    """By turns: read in the Chebyshev basis, shifted off the origin, made complex, or slightly perturbed."""
    rng, variables = np.random.default_rng(seed), sympy.symbols(problem.variables)
    if seed % 4 == 0:
        return Problem.from_terms(problem.equations, basis="chebyshev")
    matrices = problem.to_sympy()
    if seed % 4 == 1:
        shifts = {x: x - sympy.Rational(rng.integers(-9, 10), 7) for x in variables}
        matrices = [m.xreplace(shifts) for m in matrices]
    elif seed % 4 == 2:
        matrices = [m.xreplace({variables[0]: variables[0] * (1 + sympy.I) - sympy.I / 3}) for m in matrices]
    else:
        matrices = [
            m + sympy.Matrix(rng.integers(-1, 2, m.shape)) / 10 ** int(rng.integers(6, 20)) for m in matrices
        ]
    return Problem.from_sympy(matrices, variables)


def judge(
    problem: Problem, digits: int | None = None, method: str = "auto", rotation: int | None = None
) -> tuple[str, str]:
    """The kind of problem, and "right", "unresolved" or "WRONG".

    With a seed for `rotation`, the solver gets the problem rotated into floats, and their uncertainty.
    """
    given, uncertainty = (problem, None) if rotation is None else (rotated(problem, rotation), UNCERTAINTY)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pmep_num.PmepWarning)
        exact = pmep_sym.solve(problem)
        found = pmep_num.solve(given, digits=digits, method=method, uncertainty=uncertainty)
    return verdict(found, exact, digits)


def verdict(found: Solutions, exact: Solutions, digits: int | None) -> tuple[str, str]:
    kind = "multiple" if (exact.multiplicities > 1).any() else "simple" if len(exact) else "no solutions"
    kind = "positive-dimensional" if exact.positive_dimensional else kind
    if found.unresolved:
        return kind, "unresolved"
    match = match_solutions(found, exact)
    simple_digits = ROTATED_DIGITS if found.uncertainty else SIMPLE_DIGITS
    needed = np.where(exact.multiplicities[match.second] > 1, MULTIPLE_DIGITS, simple_digits)
    return kind, "right" if not match.faults and (match.digits >= (digits or needed)).all() else "WRONG"


def tally(seeds: range, judge: Callable[[int], tuple[str, str]]) -> Counter[str]:
    kinds, verdicts = Counter[str](), Counter[str]()
    for seed in tqdm(seeds, disable=None):
        kind, answer = judge(seed)
        kinds[kind] += 1
        verdicts[answer] += 1
        if answer != "right":
            print(f"seed {seed} ({kind}): {answer}", flush=True)
    print("problems:", dict(kinds), "\nanswers:", dict(verdicts))
    return verdicts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--digits", type=int)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--disguised", action="store_true", help=disguised.__doc__)
    parser.add_argument("--rotated", action="store_true", help=f"in floats, with uncertainty={UNCERTAINTY}")
    options = parser.parse_args()

    def judge_seed(seed: int) -> tuple[str, str]:
        problem = disguised(sparse_problem(seed), seed) if options.disguised else sparse_problem(seed)
        return judge(problem, options.digits, options.method, seed if options.rotated else None)

    verdicts = tally(range(options.first, options.first + options.count), judge_seed)
    return int(
        verdicts["WRONG"] > 0 or verdicts["unresolved"] >= options.count / (20 if options.rotated else 100)
    )


if __name__ == "__main__":
    sys.exit(main())
