"""A problem as it was read, with an account of how."""

from __future__ import annotations

from typing import NamedTuple

from ..problem_data import ProblemData


class Reading(NamedTuple):
    """`source` says what the problem was made of, and `unread` what else there was."""

    problem: ProblemData
    source: str
    unread: tuple[str, ...] = ()
