"""Problems to and from SymPy expressions. Imported only when one is asked for."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from .errors import ProblemError, TooLargeError
from .matrices import Array
from .problem_data import Exponents, ProblemData, variable_names
from .scalars import exact, exact_floats, is_symbolic, quoted

MAX_EXPANDED_DEGREE = 10_000


def to_expression(value: Any) -> sympy.Expr:
    """Any supported scalar as an exact SymPy expression."""
    return sympy.sympify(exact(value), strict=True)


def to_matrix(matrix: Array) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix([[to_expression(entry) for entry in row] for row in matrix])


def _square_matrix(given: Any, number: int) -> Array:
    if isinstance(given, sympy.Equality):
        given = given.lhs - given.rhs
    if isinstance(given, sympy.MatrixExpr):
        given = given.as_explicit()
    rows = given.tolist() if hasattr(given, "tolist") else given
    matrix = np.array(rows if isinstance(rows, list | tuple) else [[rows]], dtype=object)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ProblemError(f"equation {number}: the matrix has shape {matrix.shape}, but must be square")
    for (row, column), entry in np.ndenumerate(matrix):
        try:
            matrix[row, column] = to_expression(entry.as_expr() if isinstance(entry, sympy.Poly) else entry)
        except ProblemError as error:
            raise ProblemError(f"equation {number}, entry ({row + 1}, {column + 1}): {error}") from None
    return matrix


def _monomials(entry: sympy.Expr, names: tuple[str, ...], place: str) -> dict[Exponents, sympy.Expr]:
    for power in entry.atoms(sympy.Pow):
        if power.exp.is_Integer and power.base.is_Add and power.exp > MAX_EXPANDED_DEGREE:
            raise TooLargeError(f"{place}: {quoted(power)} is past the limit of degree {MAX_EXPANDED_DEGREE}")
    terms: dict[Exponents, sympy.Expr] = {}
    for term in sympy.Add.make_args(sympy.expand(exact_floats(entry))):
        exponents, constant = [0] * len(names), sympy.S.One
        for factor in sympy.Mul.make_args(term):
            base, power = factor.as_base_exp()
            if not any(str(symbol) in names for symbol in factor.free_symbols):
                constant *= factor
            elif base.is_Symbol and power.is_Integer and power >= 0:
                exponents[names.index(str(base))] += int(power)
            else:
                raise ProblemError(
                    f"{place}: the term {quoted(term)} is not polynomial in {', '.join(names)}"
                )
        terms[tuple(exponents)] = terms.get(tuple(exponents), 0) + constant
    return terms


def terms_from_sympy(equations: list[Any], variables: Any) -> tuple[list[Any], tuple[str, ...]]:
    """Monomial terms and variable names. By default every symbol is a variable, in order of name."""
    matrices = [_square_matrix(given, number) for number, given in enumerate(equations, 1)]
    if variables is None:
        variables = sorted({str(s) for matrix in matrices for e in matrix.flat for s in e.free_symbols})
    elif is_symbolic(variables) and not hasattr(variables, "__len__"):
        variables = [variables]
    names = variable_names(variables, len(matrices))
    result = []
    for number, matrix in enumerate(matrices, 1):
        terms = {(0,) * len(names): np.zeros(matrix.shape, dtype=object)}
        for (row, column), entry in np.ndenumerate(matrix):
            place = f"equation {number}, entry ({row + 1}, {column + 1})"
            for exponents, constant in _monomials(entry, names, place).items():
                terms.setdefault(exponents, np.zeros(matrix.shape, dtype=object))[row, column] = constant
        result.append(terms)
    return result, names


def problem_to_sympy(problem: ProblemData) -> list[sympy.ImmutableMatrix]:
    symbols = [sympy.Symbol(name) for name in problem.variables]
    equations = []
    for size, terms in zip(problem.sizes, problem.in_basis("monomial").equations, strict=True):
        parts = [to_matrix(m) * sympy.Mul(*map(sympy.Pow, symbols, powers)) for powers, m in terms.items()]
        equations.append(
            sympy.ImmutableMatrix(size, size, lambda i, j, p=parts: sympy.Add(*(m[i, j] for m in p)))
        )
    return equations
