"""Three eliminations with free symbols, beside SymPy's `groebner` under a time limit.

    python benchmarks/eliminants.py

Exits with 1 if a target is missed.
"""

from __future__ import annotations

import multiprocessing
import sys
from functools import partial

import numpy as np
import sympy
from speed import report, seconds

from pmep_sym import Problem, eliminant

TARGET_SECONDS, GROEBNER_SECONDS = 5, 60


def tetrahedron() -> Problem:
    """The volume V, with vertices at 0, (a, 0, 0), (p, q, 0) and (r, s, t)."""
    return Problem.from_text("""
        variables: p q r s t V
        parameters: a b c d e f
        p^2 + q^2 = b^2;  (p - a)^2 + q^2 = c^2;  r^2 + s^2 + t^2 = d^2
        (r - a)^2 + s^2 + t^2 = e^2;  (r - p)^2 + (s - q)^2 + t^2 = f^2;  6 V = a q t
    """)


def bicubic_patch() -> Problem:
    """Each coordinate has all sixteen terms in (s, t). Keeping z gives the implicit equation."""
    s, t, *point = sympy.symbols("s t x y z")
    controls = np.random.default_rng(0).integers(-9, 10, (3, 4, 4))
    patch = (sum(int(c) * s**i * t**j for (i, j), c in np.ndenumerate(own)) for own in controls)
    return Problem.from_sympy([f - x for f, x in zip(patch, point, strict=True)], (s, t, point[2]))


def singular_quadratics() -> Problem:
    """The three quadratic terms of each equation share a null vector. The symbols are in constant terms."""
    rng, (x, y, *symbols) = np.random.default_rng(0), sympy.symbols("x y a b")
    equations = []
    for symbol in symbols:
        flat = rng.integers(-2, 3, (3, 2)) @ rng.integers(-2, 3, (2, 3))
        constant = sympy.Matrix(rng.integers(-5, 6, (3, 3))) + sympy.diag(symbol, 0, 0)
        terms = [m * sympy.Matrix(rng.integers(-5, 6, (3, 3))) for m in (x, y)]
        terms += [m * sympy.Matrix(rng.integers(-2, 3, (3, 3)) @ flat) for m in (x**2, x * y, y**2)]
        equations.append(sum(terms, constant))
    return Problem.from_sympy(equations, (x, y))


def _groebner(problem: Problem) -> None:
    determinants = [matrix.det(method="berkowitz").expand() for matrix in problem.to_sympy()]
    sympy.groebner(determinants, *sympy.symbols(problem.variables), order="lex", field=True)


def time_row(name: str, problem: Problem, degree: int) -> bool:
    keep, results = sympy.Symbol(problem.variables[-1]), list[sympy.Expr]()
    took = seconds(lambda: results.append(eliminant(problem, keep)))
    if sympy.degree(results[0], keep) != degree:
        raise SystemExit(f"wrong answer: {name} has degree {sympy.degree(results[0], keep)}")
    (process := multiprocessing.Process(target=_groebner, args=(problem,))).start()
    peer = seconds(partial(process.join, GROEBNER_SECONDS))
    note = f"over {GROEBNER_SECONDS}" if process.is_alive() else f"{peer:.1f}"
    process.kill()
    return report(name, took, "s", TARGET_SECONDS, f"groebner: {note} s")


def main() -> int:
    rows = [
        ("tetrahedron", tetrahedron(), 2),
        ("bicubic patch", bicubic_patch(), 18),
        ("singular quadratics", singular_quadratics(), 25),
    ]
    met = [time_row(*row) for row in rows]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
