"""Floating-point solvers for polynomial multiparameter eigenvalue problems, in any precision."""

from pmep_core import *
from .solver import solve
