"""Polynomial eigenvalue problems in one variable, singular and rectangular ones included."""

from __future__ import annotations

from dataclasses import replace

from numpy.typing import ArrayLike

from pmep_core import Solutions
from pmep_core.docstrings import documented
from pmep_core.problem import padded_polynomial, require_constant

from ..advice import warn_nearly_singular, with_warnings
from ..arithmetic import DOUBLE
from ..count.normal_rank import numerical_rank
from ..engine import run
from ..options import ROUNDING, Options, checked_uncertainty
from ..results import solutions_of
from ..singular import rank_drops
from ..system.memory import DEFAULT_MAX_MEMORY, require_room
from ..task import Outcome, Task, started

# Singular values within 16 ε of the terms' size are taken for rounding errors.
_RANK_ROUNDING = 2.0 ** (4 - DOUBLE.bits)


def _of_exact_data(task: Task, shape: tuple[int, ...]) -> tuple[Task, Outcome]:
    count = task.exact_count
    if (rank := count.normal_ranks[0]) == task.problem.sizes[0]:
        return run(task)
    task = replace(task, options=replace(task.options, uncertainty=0))
    outcome = rank_drops(task, shape, rank if count.count else 0)
    # Two projections can agree on a near miss to the digits at hand.
    advice = {"digits": 4 * (task.options.digits or 16)}
    cause = f"the exact count is {count.count}"
    return task, Outcome(outcome.points).doubting(abs(count.count - outcome.total), cause, advice)


def _eigenvalues(task: Task, shape: tuple[int, ...], tolerance: float | None) -> tuple[Task, Outcome]:
    """`tolerance` decides the ranks. None stands for the rounding in floats."""
    if tolerance == 0:
        return _of_exact_data(task, shape)
    options, uncertainty = task.options, tolerance or ROUNDING
    rounded = replace(
        task, options=replace(options, uncertainty=uncertainty, digits=None), log=task.log.aside()
    )
    if (system := rounded.scaled.rough) is None:
        return _of_exact_data(task, shape)
    if (
        rank := numerical_rank(system, 0, tolerance or _RANK_ROUNDING, task.rng.spawn(1)[0])
    ) == task.problem.sizes[0]:
        return run(task)

    outcome = rank_drops(rounded, shape, rank)
    if options.uncertainty:
        return rounded, outcome
    count, points = task.exact_count, outcome.points
    is_same = (count.normal_ranks[0], count.multiplicities) == (rank, sorted(points.multiplicities))
    # An exact answer without eigenvalues does not settle a doubt about those that rounding removed.
    if is_same and not outcome.doubts:
        return _of_exact_data(task, shape)
    warn_nearly_singular(
        f"the polynomial has normal rank {rank} and {outcome.total} eigenvalue(s) to within"
        f" {uncertainty:.1e}, and is treated so, although its floats give rank {count.normal_ranks[0]} and"
        f" {count.count}; pass uncertainty={uncertainty:g} to say so, or rank_tolerance=0 to take them as"
        " exact"
    )
    if options.digits is None:
        return rounded, outcome
    # The same doubles, in the types that `digits` promises. `errors` says how few digits the data give.
    points = replace(points, log_errors=points.log_radii(rounded.options.log_uncertainty))
    return replace(rounded, options=options, given_scaled=rounded.scaled), replace(outcome, points=points)


def _of_width(solutions: Solutions, width: int) -> Solutions:
    """Without the entries of the vectors that padding added."""
    spaces = [bases and (bases[0][:width],) for bases in solutions._spaces]
    return replace(solutions, vectors=(solutions.vectors[0][:, :width],), _spaces=spaces)


@documented
def polyeig(
    *coefficients: ArrayLike,
    digits: int | None = None,
    basis: str = "monomial",
    seed: int = 0,
    rank_tolerance: float | None = None,
    max_digits: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    uncertainty: float | None = None,
) -> Solutions:
    """Find the finite x at which P(x) = Σ x^k A_k has less than its normal rank.

    P may be singular or rectangular. Floats that lose rank but for rounding, everywhere or at a point, are
    then treated as losing it, with a warning. `uncertainty` does the same without the warning, and for a
    regular P too. With `digits`, floats are exact.

    Parameters
    ----------
    {coefficients}
    {digits}
    {basis}
    {seed}
    rank_tolerance : float, optional
        The relative threshold for such a loss of rank. With 0, floats are exact.
    {max_digits}
    {max_memory}
    {uncertainty}

    Returns
    -------
    Solutions
        In the variable "x".

    Raises
    ------
    {bad_input}
    {too_large}

    Warns
    -----
    {incomplete}
    {rounding}

    References
    ----------
    {paper}

    Examples
    --------
    >>> from pmep_num import polyeig
    >>> polyeig([[2, 4], [1, 2]], [[-2, -4], [-1, -2]])["x"].real.round(10)  # singular for every x
    array([1.])
    """
    problem, shape = padded_polynomial(coefficients, basis)
    require_constant(problem)
    if rank_tolerance is not None:
        rank_tolerance = checked_uncertainty(rank_tolerance, "rank_tolerance")
    if uncertainty is None and (rank_tolerance == 0 or digits is not None):
        uncertainty = 0
    options = Options(
        digits=digits, seed=seed, max_digits=max_digits, max_memory=max_memory, uncertainty=uncertainty
    )
    tolerance = max((u for u in (rank_tolerance, options.uncertainty) if u is not None), default=None)
    with started(problem, options, warns=True) as task:
        require_room(problem, task.plan, options.max_memory)
        tolerance = 0 if tolerance is None and not task.has_floats else tolerance
        solutions = solutions_of(problem, *_eigenvalues(task, shape, tolerance))
    return with_warnings(_of_width(solutions, shape[1]), "polyeig(...")
