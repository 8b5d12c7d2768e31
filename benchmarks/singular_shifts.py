"""Sparse calls on matrices with zero rows, exact zeros and exactly singular shifts, against dense ones.

python benchmarks/singular_shifts.py --count 200
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from fuzz import tally
from scipy.sparse import csr_array

from pmep_num import PmepWarning, Problem, follow, solve_near

KINDS = ("free ends", "zero mass rows", "zero stiffness rows", "a zero row", "all zero", "triangular")
SIZES = (3, 30, 60, 101, 401)
TOLERANCE = 1e-7


def pencil(kind: str, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """K and M, where K is singular."""
    differences = np.diff(np.eye(size), axis=0)
    stiffness, mass, row = differences.T @ differences, np.eye(size), rng.integers(size)
    if kind == "triangular":
        stiffness = np.diag(np.arange(size)) + np.eye(size, k=1)
    if kind in ("zero stiffness rows", "a zero row"):
        stiffness[row] = 0
    if kind in ("zero mass rows", "a zero row"):
        mass[row] = 0
    return (0 * stiffness, 0 * mass) if kind == "all zero" else (stiffness, mass)


def with_stored_zeros(matrix: np.ndarray) -> csr_array:
    places = np.nonzero(abs(matrix) + np.eye(len(matrix)))
    return csr_array((matrix[places], places), shape=matrix.shape)


def judge(seed: int) -> tuple[str, str]:
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    stiffness, mass = pencil(kind, int(rng.choice(SIZES)), rng)
    call, count = int(rng.integers(4)), int(rng.integers(1, 3))

    def answer(form: Callable[[np.ndarray], Any]) -> tuple[Any, np.ndarray]:
        def make(p: float) -> Problem:
            terms = {(0, 0): form(stiffness + p * mass), (1, 0): form(-mass)}
            if call < 2:
                return Problem.from_terms([{key[0]: matrix for key, matrix in terms.items()}])
            return Problem.from_terms([terms, {(0, 1): 1, (1, 0): -2}])

        if call == 0:
            return (), follow(make, [0, 0.5, -0.5], start=[[0]]).values
        found = solve_near(make(0), {"x": 0} if call < 3 else [0, 0], count)
        return (found.singular_equations, found.unresolved, found.multiplicities.tolist()), found.values

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PmepWarning)
        (facts, values), (dense_facts, dense_values) = answer(with_stored_zeros), answer(np.asarray)
    is_same = facts == dense_facts and np.allclose(values, dense_values, atol=TOLERANCE, equal_nan=True)
    if kind in ("a zero row", "all zero"):
        is_right = np.isnan(values[-1]).all() if call == 0 else facts[0] == (1,)
    else:
        is_right = (
            np.allclose(values.ravel(), [0, 0.5, -0.5]) if call == 0 else abs(values[0]).max() < TOLERANCE
        )
    return kind, "right" if is_same and is_right else "WRONG"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    return int(tally(range(parser.parse_args().count), judge)["WRONG"] > 0)


if __name__ == "__main__":
    sys.exit(main())
