"""Floating-point solvers for polynomial multiparameter eigenvalue problems, in any precision."""

from pmep_core import (
    IncompleteWarning,
    NearlySingularWarning,
    PmepWarning,
    PositiveDimensionalWarning,
    Problem,
    ProblemError,
    Solutions,
    TooLargeError,
    gallery,
)

from . import plots, steps
from .certificates import certify
from .comparison import crosscheck
from .one_variable import polyeig
from .resultants import dixon_function, operator_determinants, resultant
from .solver import solve
from .sweeps import sweep

__all__ = [
    "IncompleteWarning",
    "PmepWarning",
    "PositiveDimensionalWarning",
    "Problem",
    "ProblemError",
    "Solutions",
    "TooLargeError",
    "dixon_function",
    "gallery",
    "operator_determinants",
    "resultant",
    "solve",
    "steps",
    "NearlySingularWarning",
    "certify",
    "polyeig",
    "crosscheck",
    "plots",
    "sweep",
]
