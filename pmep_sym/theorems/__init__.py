"""The theorems behind the method, checked in exact arithmetic."""

from .claims import Statement
from .verification import Verification, verify

__all__ = ["Statement", "Verification", "verify"]
