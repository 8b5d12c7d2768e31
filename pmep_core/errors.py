"""The exceptions and warnings of both layers."""

from collections.abc import Iterator
from contextlib import contextmanager

OR_OVERDETERMINED = " unless overdetermined=True (--overdetermined) is given"


class ProblemError(ValueError):
    """The input does not describe a problem. The message names the cause and the place."""


class TooLargeError(ValueError):
    """The problem is past a size limit. Raised before anything large is allocated."""


class PmepWarning(UserWarning):
    """Base of every warning about a result."""


class IncompleteWarning(PmepWarning):
    """Solutions may be missing or short of digits: ``Solutions.unresolved`` is above 0."""


class PositiveDimensionalWarning(PmepWarning):
    """Solutions fill a curve or more, and only the isolated ones are listed."""


class NearlySingularWarning(PmepWarning):
    """The rounding errors in the coefficients decide the answer: see the option ``uncertainty``."""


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
