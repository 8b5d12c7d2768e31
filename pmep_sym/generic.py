"""Problems whose entries are distinct symbols."""

from __future__ import annotations

from collections.abc import Sequence
from string import ascii_lowercase

import sympy

from pmep_core import Problem
from pmep_core.docstrings import documented
from pmep_core.gallery.seeded import supports


def symbol_matrix(name: str, size: int) -> sympy.ImmutableMatrix:
    def entry(row: int, column: int) -> sympy.Symbol:
        return sympy.Symbol(name if size == 1 else f"{name}__{row + 1},{column + 1}")

    return sympy.ImmutableMatrix(size, size, entry)


@documented
def generic_problem(
    sizes: Sequence[int], degrees: int | Sequence[int], *, total_degree: bool = False, basis: str = "monomial"
) -> Problem:
    """Make the problem whose every coefficient is a symbol of its own. What holds for it holds for its shape.

    The first equation's coefficients are named a, the second's b, and so on, with the exponents below and the
    row and column above.

    Parameters
    ----------
    {shape}
    {basis}

    Returns
    -------
    Problem

    Raises
    ------
    {bad_input}
    {too_large}

    References
    ----------
    {paper}

    Examples
    --------
    >>> import pmep_sym
    >>> len(pmep_sym.generic_problem((2, 2), 1).to_sympy()[0].free_symbols)  # 16 entries, x and y
    18
    """

    def name(equation: int, exponents: Sequence[int]) -> str:
        letter = ascii_lowercase[equation] if equation < ascii_lowercase.index("s") else f"p{equation + 1}"
        return f"{letter}_{(',' if max(exponents) > 9 else '').join(map(str, exponents))}"

    equations = [
        {exponents: symbol_matrix(name(i, exponents), size) for exponents in support}
        for i, (size, support) in enumerate(zip(sizes, supports(sizes, degrees, total_degree), strict=True))
    ]
    return Problem.from_terms(equations, basis=basis, name="generic_problem")
