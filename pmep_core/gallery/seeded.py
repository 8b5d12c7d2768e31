"""Seeded random problems."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from ..docstrings import documented
from ..errors import ProblemError, TooLargeError
from ..matrices import Array
from ..problem import Problem

MAX_RANDOM_ENTRIES = 10**8
MAX_RANDOM_TERMS = 10**6


def supports(sizes: Sequence[int], degrees: int | Sequence[int], total: bool) -> list[list[tuple[int, ...]]]:
    """Each equation's exponents: up to degrees[k] in variable k, or up to degrees[i] in total."""
    limits = [degrees] * len(sizes) if isinstance(degrees, int | np.integer) else list(degrees)
    if len(limits) != len(sizes) or min(limits, default=-1) < 0 or min(sizes) < 1:
        raise ProblemError(f"sizes {sizes} and degrees {degrees} must be positive and of equal length")
    boxes = [[limit + 1] * len(sizes) if total else [k + 1 for k in limits] for limit in limits]
    entries = sum(math.prod(box) * size**2 for box, size in zip(boxes, sizes, strict=True))
    if entries > MAX_RANDOM_ENTRIES or sum(map(math.prod, boxes)) > MAX_RANDOM_TERMS:
        raise TooLargeError(
            f"sizes {sizes} and degrees {degrees} are past the limit of {MAX_RANDOM_ENTRIES} entries"
            f" in {MAX_RANDOM_TERMS} terms"
        )
    return [
        [exponents for exponents in product(*map(range, box)) if not total or sum(exponents) <= limit]
        for box, limit in zip(boxes, limits, strict=True)
    ]


@documented
def random_problem(
    sizes: Sequence[int] = (2, 2),
    degrees: int | Sequence[int] = 2,
    *,
    total_degree: bool = False,
    real: bool = True,
    integers: bool = False,
    basis: str = "monomial",
    seed: int | np.random.Generator = 0,
) -> Problem:
    """A seeded random dense problem (Graf and Townsend, arXiv 2503.22887, section 1.1).

    Of degree τ_k in variable k, it has d!·∏n_i·∏τ_k solutions. With `total_degree`, equation i has
    total degree τ_i, and there are ∏n_i τ_i. Entries are standard normal, or with `integers`
    uniform from −9 to 9, which suits the exact layer but is less surely generic.

    Parameters
    ----------
    {shape}
    real : bool
        Whether the entries are real.
    integers : bool
        Whether they are whole numbers.
    {basis}
    seed : int or numpy.random.Generator
        Chooses the problem.

    Returns
    -------
    Problem

    Raises
    ------
    {bad_input}
    {too_large}

    Examples
    --------
    >>> from pmep_num import gallery, solve
    >>> len(solve(gallery.random_problem((2, 3), 2)))
    48
    """
    rng = np.random.default_rng(seed)

    def part(size: int) -> Array:
        return rng.integers(-9, 10, (size, size)) if integers else rng.standard_normal((size, size))

    equations = [
        {exponents: part(size) if real else part(size) + 1j * part(size) for exponents in support}
        for size, support in zip(sizes, supports(sizes, degrees, total_degree), strict=True)
    ]
    return Problem.from_terms(equations, basis=basis, name="random_problem")
