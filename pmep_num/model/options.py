"""Checks on the options that several public functions share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from pmep_core import TooLargeError

MAX_DIGITS = 10_000
Progress = bool | Callable[[str], None]


@dataclass(frozen=True)
class HiddenOptions:
    null_threshold: float | None = None
    ratio_share: float = 0.25

    def __post_init__(self) -> None:
        if not 0 < self.ratio_share <= 1:
            raise ValueError(f"ratio_share must be above 0 and at most 1, not {self.ratio_share!r}")
        if self.null_threshold is not None and not self.null_threshold > 0:
            raise ValueError(f"null_threshold must be positive, not {self.null_threshold!r}")


def checked_digits(digits: Any, name: str = "digits") -> int | None:
    if digits is None:
        return None
    if not isinstance(digits, Integral) or isinstance(digits, bool) or int(digits) < 1:
        raise ValueError(f"{name} must be a whole number of 1 or more, not {digits!r}")
    if name == "digits" and int(digits) > MAX_DIGITS:
        raise TooLargeError(f"digits={digits} is past the limit of {MAX_DIGITS}")
    return int(digits)


def checked_memory(max_memory: Any) -> float:
    if not isinstance(max_memory, Real) or not float(max_memory) > 0:
        raise ValueError(f"max_memory must be a positive number of bytes, not {max_memory!r}")
    return float(max_memory)


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(f"seed must be a whole number of 0 or more, or a Generator, not {seed!r}") from None


@contextmanager
def stage_reporter(progress: Progress) -> Iterator[Callable[[str], None]]:
    """A function to call as each stage begins: the user's own, a status line, or nothing."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda stage: None
    else:
        from tqdm.auto import tqdm

        with tqdm(bar_format="pmep, stage {n_fmt}: {desc} [{elapsed}]", leave=False, mininterval=0) as bar:

            def report(stage: str) -> None:
                bar.set_description_str(stage, refresh=False)
                bar.update()

            yield report
