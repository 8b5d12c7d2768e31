"""What a Dixon function and a resultant look like in either layer: names, labels and their order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from .display import term_text
from .errors import ProblemError
from .problem import Problem, require_polynomial
from .problem_data import Exponents
from .scalars import quoted


class Label(NamedTuple):
    """A row or column: the exponents of its block's basis function, and its place in the block."""

    exponents: Exponents
    entry: int


def variable_order(problem: Problem, hidden: Any) -> tuple[int, ...]:
    """The variables in their own order, with the hidden one moved to the end."""
    require_polynomial(problem, "dixon_function or resultant")
    name = problem.variables[-1] if hidden is None else getattr(hidden, "name", hidden)
    if name not in problem.variables:
        raise ProblemError(
            f"hidden={quoted(hidden)} is not one of the variables {', '.join(problem.variables)}"
        )
    last = problem.variables.index(name)
    return (*(k for k in range(len(problem.variables)) if k != last), last)


def auxiliary_names(letter: str, count: int) -> list[str]:
    return [letter] if count == 1 else [f"{letter}{k + 1}" for k in range(count)]


def monomials_below(counts: Sequence[int]) -> list[Exponents]:
    """All exponents below `counts`, with the first variable running fastest."""
    return [exponents[::-1] for exponents in product(*map(range, reversed(counts)))]


@dataclass(frozen=True, eq=False, repr=False)
class _Expansion:
    """`variables` ends in the hidden one. s_k has degrees below s_counts[k], and t_k below t_counts[k]."""

    variables: tuple[str, ...]
    basis: str
    block_size: int
    s_counts: tuple[int, ...]
    t_counts: tuple[int, ...]

    @property
    def hidden(self) -> str:
        """The name of x_d."""
        return self.variables[-1]


@dataclass(frozen=True, eq=False, repr=False)
class DixonFunctionBase(_Expansion):
    """f(s, t, x_d). `coefficients` maps (s-exponents, t-exponents, degree in x_d) to a nonzero matrix."""

    coefficients: Mapping[tuple[Exponents, Exponents, int], Any]

    def _flat_arguments(self, arguments: Sequence[Any]) -> list[Any]:
        flat = [
            x for a in arguments for x in (a if hasattr(a, "__len__") and not isinstance(a, str) else [a])
        ]
        if len(flat) != 2 * len(self.variables) - 1:
            raise ValueError(
                f"expected {len(self.s_counts)} value(s) each of s and t, then one of {self.hidden}"
            )
        return flat

    def __repr__(self) -> str:
        size = f"{self.block_size} x {self.block_size}"
        terms = f"{len(self.coefficients)} terms"
        return f"<Dixon function hiding {self.hidden}: {size}, {terms}, {self.basis} basis>"


@dataclass(frozen=True, eq=False, repr=False)
class ResultantBase(_Expansion):
    """R(x_d) = Σ_k coefficients[k] φ_k(x_d), with block columns by s-monomials and rows by t-monomials."""

    coefficients: tuple[Any, ...]

    @property
    def degree(self) -> int:
        """The degree in the hidden variable."""
        return len(self.coefficients) - 1

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return tuple(self.coefficients[0].shape)

    def _labels(self, counts: Sequence[int]) -> tuple[Label, ...]:
        return tuple(Label(e, entry) for e in monomials_below(counts) for entry in range(self.block_size))

    @property
    def row_labels(self) -> tuple[Label, ...]:
        """For each row, the `exponents` of its block's basis function in t, and its `entry` in the block."""
        return self._labels(self.t_counts)

    @property
    def column_labels(self) -> tuple[Label, ...]:
        """For each column, the `exponents` of its block's basis function in s, and its `entry` there."""
        return self._labels(self.s_counts)

    def block_names(self) -> tuple[list[str], list[str]]:
        """The basis functions of the blocks, as text.

        Returns
        -------
        rows, columns : list of str

        Examples
        --------
        >>> from pmep_num import gallery, resultant
        >>> resultant(gallery.running_example()).block_names()
        (['1', 't'], ['1', 's'])
        """
        rows, columns = (
            [term_text(e, auxiliary_names(letter, len(counts)), self.basis) for e in monomials_below(counts)]
            for letter, counts in (("t", self.t_counts), ("s", self.s_counts))
        )
        return rows, columns

    def __repr__(self) -> str:
        return (
            f"<Resultant R({self.hidden}): order {self.shape[0]} in blocks of {self.block_size},"
            f" degree {self.degree}, {self.basis} basis>"
        )
