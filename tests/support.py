"""Comparisons that owe nothing to the solvers, and values that several test files need."""

from pathlib import Path

import mpmath
import numpy as np
from scipy.optimize import linear_sum_assignment

from pmep_core import Problem, Solutions
from pmep_core.events import Clustered, Confirmed, Refined, of_kind

ROOT = Path(__file__).resolve().parents[1]
text = Problem.from_text

# (τ, Λ) in the order that solve returns them. proofs/applications.py checks these digits exactly.
FLUTTER = [
    ("-4.1370122254286337660", "0.91227018881637822278"),
    ("0", "0.50086581799891754318"),
    ("0", "3.3175989082379973276"),
    ("4.1370122254286337660", "0.91227018881637822278"),
]


def doubles(values):
    """Numbers from either layer, in any precision, as a complex array."""
    values = values.values if isinstance(values, Solutions) else values
    return np.array(values.tolist() if hasattr(values, "tolist") else values, dtype=object).astype(complex)


def distance(found, expected):
    """The largest relative error of a coordinate, in the best one-to-one pairing of rows."""
    found, expected = doubles(found), doubles(expected)
    assert len(found) == len(expected), f"{len(found)} points for {len(expected)}"
    if not len(found):
        return 0.0
    found, expected = found.reshape(len(found), -1), expected.reshape(len(found), -1)
    gaps = (abs(found[:, None] - expected) / np.where(expected == 0, 1, abs(expected))).max(axis=2)
    return gaps[linear_sum_assignment(gaps)].max()


def has_digits(found, expected, digits):
    """Whether mpmath numbers match SymPy's exact ones, place by place."""
    with mpmath.workdps(digits + 20):
        found = [z.evalf(digits + 20) if hasattr(z, "evalf") else z for z in np.ravel(found)]
        exact = [mpmath.mpmathify(x.evalf(digits + 20)) for x in np.ravel(np.array(expected, dtype=object))]
        pairs = zip(map(mpmath.mpmathify, found), exact, strict=True)
        return all(abs(a - b) <= mpmath.mpf(10) ** -digits * (abs(b) or 1) for a, b in pairs)


def evaluate(problem, x):
    """Each P_i(x), and the sum of its terms' sizes."""
    function = np.polynomial.Chebyshev if problem.basis == "chebyshev" else np.polynomial.Polynomial
    for terms in problem.equations:
        weights = [np.prod([function.basis(e)(z) for e, z in zip(key, x, strict=True)]) for key in terms]
        matrices = [doubles(matrix) for matrix in terms.values()]
        pairs = list(zip(weights, matrices, strict=True))
        yield sum(w * m for w, m in pairs), sum(max(abs(w), 1) * np.linalg.norm(m) for w, m in pairs)


def worst_residual(problem, solutions):
    """The largest relative ‖P_i(x) v_i‖ over all solutions."""
    vectors = [doubles(block) for block in solutions.vectors]
    return max(
        np.linalg.norm(matrix @ block[row]) / np.linalg.norm(block[row]) / (size or 1)
        for row, x in enumerate(doubles(solutions))
        for (matrix, size), block in zip(evaluate(problem, x), vectors, strict=True)
    )


def events(solutions, kind):
    return of_kind(solutions._events, kind)


def sources(solutions):
    """Where the candidates came from, in order."""
    return [event.source for event in events(solutions, Confirmed)]


def precisions(solutions, *kinds):
    """The bits of each step of these kinds, by default of any."""
    return [e.bits for kind in kinds or (Confirmed, Clustered, Refined) for e in events(solutions, kind)]
