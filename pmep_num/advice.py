"""What a result's history says about its limits, and the warnings that pass this on.

The history travels with a result from a worker or a checkpoint, where a warning would be lost.
"""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Mapping

from pmep_core import IncompleteWarning, NearlySingularWarning, Solutions

_INCOMPLETE, _TRY = "INCOMPLETE: ", "; try "
ROUNDING_DECIDES = "rounding decides the answer"


def warn(message: str, category: type[Warning]) -> None:
    """Warn the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("pmep_num."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_nearly_singular(message: str) -> None:
    warn(message, NearlySingularWarning)


def incomplete_step(cause: str, advice: Mapping[str, float]) -> str:
    """A line of history: why candidates are unresolved, and the options that would remove the cause."""
    options = ", ".join(f"{name}={value:g}" for name, value in advice.items())
    return _INCOMPLETE + cause + (_TRY + options if options else "")


def advice_for(solutions: Solutions, call: str) -> str:
    """The causes of an incomplete result, and a call that removes them; or that there is none."""
    steps = [step.removeprefix(_INCOMPLETE) for step in solutions.history if step.startswith(_INCOMPLETE)]
    causes, _, listed = zip(
        *(step.partition(_TRY) for step in steps or ["no cause is on record"]), strict=True
    )
    advised = dict(option.split("=") for options in listed if options for option in options.split(", "))
    cause = f"({'; '.join(dict.fromkeys(causes))})"
    if not advised:
        return f"{cause}; no option would change that"
    kept = {"digits": solutions.digits, "uncertainty": solutions.uncertainty}
    options = {name: value for name, value in kept.items() if value} | advised
    return f"{cause}; try {call}, {', '.join(f'{name}={value}' for name, value in options.items())})"


def warn_if_incomplete(solutions: Solutions, call: str) -> None:
    if solutions.unresolved:
        message = (
            f"{solutions.unresolved} candidate(s) could be neither confirmed nor ruled out, so solutions may"
            f" be missing or inaccurate {advice_for(solutions, call)}"
        )
        warn(message, IncompleteWarning)


def rounding_notice(solutions: Solutions) -> str | None:
    return next((step for step in solutions.history if step.startswith(ROUNDING_DECIDES)), None)
