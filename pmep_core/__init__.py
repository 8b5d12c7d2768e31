"""What both layers speak: problems, solutions, errors, file formats and the gallery."""

from . import gallery
from .errors import (
    IncompleteWarning,
    NearlySingularWarning,
    PmepWarning,
    PositiveDimensionalWarning,
    ProblemError,
    TooLargeError,
)
from .problem import Problem
from .solutions import Solutions
from .version import __version__ as __version__

__all__ = [
    "IncompleteWarning",
    "NearlySingularWarning",
    "PmepWarning",
    "PositiveDimensionalWarning",
    "Problem",
    "ProblemError",
    "Solutions",
    "TooLargeError",
    "gallery",
]
