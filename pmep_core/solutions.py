"""What a solve returns, in either layer."""

from __future__ import annotations

import os
import warnings

from .errors import PositiveDimensionalWarning
from .solution_data import SolutionData, dimension_notice


class Solutions(SolutionData):
    """The distinct isolated solutions of a problem, one to a row.

    values: (m, d); complex128, mpmath.mpc with `digits`, or SymPy numbers from the exact layer.
    vectors: for each equation, (m, n_i) null vectors.
    multiplicities: (m,) multiplicities in det P_1 = ... = det P_d = 0.
    residuals: (m,) backward errors, relative to the size of the coefficients.
    errors: (m,) estimates of the relative error of each row.
    positive_dimensional: whether further solutions fill a curve or more.
    unresolved: how many candidates could be neither confirmed nor ruled out.
    singular_equations: the equations, counted from 1, that are singular at every point.
    history: what the solver did, and how it settled the count.
    conditions: (m,) relative condition numbers; infinite at a multiple solution, and NaN if not computed.
    uncertainty: the relative uncertainty of the coefficients that the solve allowed for, if any.
    undetermined: how many candidates were left out because the data do not determine them.
    """

    def table(self, *, max_rows: int | None = None) -> str:
        """A summary and a table of every row, or of the first and last of `max_rows`."""
        from .display import solutions_text

        return solutions_text(self, max_rows)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json (every digit, loadable), .csv, .npz or .mat, by the path's ending."""
        from .formats.solution_files import save_solutions

        save_solutions(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Solutions:
        """Read solutions that were saved as JSON."""
        from .formats.solution_files import load_solutions

        return cls(**vars(load_solutions(path)))

    def __repr__(self) -> str:
        from .display import SHOWN_ROWS

        return self.table(max_rows=SHOWN_ROWS)

    def _repr_html_(self) -> str:
        from .display import solutions_html

        return solutions_html(self)


def warn_of_dimension(solutions: SolutionData) -> None:
    """Warn the caller of the public function that calls this."""
    if notice := dimension_notice(solutions):
        warnings.warn(notice, PositiveDimensionalWarning, stacklevel=3)
