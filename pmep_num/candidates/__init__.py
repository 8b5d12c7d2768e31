"""The methods. Each is one module here, whose name is the value of the option `method`.

A method has one function, `candidates(task)`. It raises TooLargeError at once if the task is past its limits,
and else returns an iterator of `Candidates`. The checks take further ones only while solutions are missing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib import import_module
from pkgutil import iter_modules

from ..task import Candidates, Task

Method = Callable[[Task], Iterator[Candidates]]


def method_names() -> tuple[str, ...]:
    return tuple(module.name for module in iter_modules(__path__))


def method_named(name: str) -> Method:
    if name not in method_names():
        raise ValueError(f"method must be {' or '.join(map(repr, method_names()))}, not {name!r}")
    return import_module(f".{name}", __name__).candidates
