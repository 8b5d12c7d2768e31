"""The exceptions and warnings of both layers."""

from collections.abc import Iterator
from contextlib import contextmanager

OR_OVERDETERMINED = " unless overdetermined=True (--overdetermined) is given"


class ProblemError(ValueError):
    """The input does not describe a problem. The message names the cause and the place.

    Examples
    --------
    >>> from pmep_num import Problem, ProblemError
    >>> try:
    ...     Problem.from_text("x + y = 1")
    ... except ProblemError:
    ...     print("one equation in two variables")
    one equation in two variables
    """


class TooLargeError(ValueError):
    """The problem is past a size limit. Raised before anything large is allocated.

    Examples
    --------
    >>> from pmep_num import TooLargeError, gallery, solve
    >>> try:
    ...     solve(gallery.flutter(), digits=10**6)
    ... except TooLargeError as error:
    ...     print(error)
    digits=1000000 is past the limit of 10000
    """


class PmepWarning(UserWarning):
    """Base of every warning about a result.

    Examples
    --------
    >>> import warnings
    >>> from pmep_num import PmepWarning, gallery, solve
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", PmepWarning)  # any doubt now stops the program
    ...     len(solve(gallery.flutter()))
    4
    """


class IncompleteWarning(PmepWarning):
    """Solutions may be missing or short of digits: ``Solutions.unresolved`` is above 0.

    Examples
    --------
    >>> import warnings
    >>> from pmep_num import Problem, follow
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = follow(lambda p: Problem.from_terms([{1: p, 0: -1}]), [1, 0, -1])
    >>> caught[0].category.__name__  # x = 1 / p went to infinity
    'IncompleteWarning'
    """


class PositiveDimensionalWarning(PmepWarning):
    """Solutions fill a curve or more, and only the isolated ones are listed.

    Examples
    --------
    >>> import warnings
    >>> from pmep_num import Problem, solve
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     found = solve(Problem.from_text("x (x - 1) = 0; x (y - 2) = 0"))
    >>> caught[0].category.__name__, len(found)  # the line x = 0, and one point
    ('PositiveDimensionalWarning', 1)
    """


class NearlySingularWarning(PmepWarning):
    """The rounding errors in the coefficients decide the answer: see the option ``uncertainty``.

    Examples
    --------
    >>> import warnings
    >>> from pmep_num import polyeig
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = polyeig(0.01, -0.2, 1)  # (x - 0.1)^2, rounded
    >>> caught[0].category.__name__
    'NearlySingularWarning'
    """


@contextmanager
def importing(library: str, purpose: str) -> Iterator[None]:
    """Names a library that is missing or broken. One built for another NumPy raises ValueError."""
    try:
        yield
    except (ImportError, ValueError, AttributeError) as error:
        raise ImportError(
            f"{library} is needed for {purpose}, but cannot be imported ({error});"
            f" try pip install --upgrade {library}"
        ) from error
