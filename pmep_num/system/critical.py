"""The points where x is a multiple eigenvalue of W(·, y), as one equation with two conditions."""

from __future__ import annotations

from dataclasses import dataclass

from pmep_core import Problem


@dataclass(frozen=True, eq=False, repr=False, init=False)
class CriticalProblem(Problem):
    """One square W(x, y) in the monomial basis, with the conditions det W = ∂ det W / ∂x = 0."""

    @property
    def conditions(self) -> tuple[int, ...]:
        return (2,)
