"""`verify`: one theorem of the catalogue, by its name."""

from __future__ import annotations

import inspect
import pkgutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from numbers import Integral
from typing import Any

from pmep_core import ProblemError
from pmep_core.display import html_table
from pmep_core.docstrings import documented
from pmep_core.scalars import quoted

from . import catalogue
from .claims import Statement


@dataclass(frozen=True, repr=False)
class Verification:
    """The statements that were checked for one theorem: the result of `verify`. It is true if it `holds`.

    Attributes
    ----------
    name : str
        The theorem.
    statements : tuple of Statement
        In the order of their checks.

    Examples
    --------
    >>> import pmep_sym
    >>> print(pmep_sym.theorems.verify("gohberg_pair"))
    verified: A and B have no common eigenvalue
    verified: A(s) B(t) - A(t) B(s) is (s - t) times a singular matrix all the same
    verified: with Kronecker products it is the printed matrix, which is nonsingular
    gohberg_pair holds: 3 of 3 statement(s) verified
    """

    name: str
    statements: tuple[Statement, ...]

    @property
    def holds(self) -> bool:
        """Whether there are statements, and each is true."""
        return bool(self.statements) and all(statement.holds for statement in self.statements)

    def __bool__(self) -> bool:
        return self.holds

    def _summary(self) -> str:
        count = sum(statement.holds for statement in self.statements)
        verdict = "holds" if self.holds else "DOES NOT HOLD"
        return f"{self.name} {verdict}: {count} of {len(self.statements)} statement(s) verified"

    def __repr__(self) -> str:
        return "\n".join([*map(str, self.statements), self._summary()])

    def _repr_html_(self) -> str:
        rows = [["verified" if holds else "FAILED", text] for text, holds in self.statements]
        return html_table([self._summary()], ["verdict", "statement"], rows)


def theorem_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(catalogue.__path__))


@documented
def verify(name: str, **sizes: Any) -> Verification:
    """Check a theorem of the paper, or one behind the default method, in exact arithmetic.

    A check on symbolic coefficients proves its claim for the sizes and degrees that it names, and no others.

    Parameters
    ----------
    name : str
        "running_example", "singular_example", "gohberg_pair" or "applications", which take no sizes; or
        "nonsingularity", "lemmas", "closed_form", "degree_bounds", "propositions", "hidden_linear_form" or
        "appendix".
    **sizes
        ``max_d`` is the most variables. "nonsingularity" goes through every d up to it, "lemmas" and
        "appendix" do so in part, and the others leave out their larger cases. "degree_bounds" and
        "propositions" also take a case of your own, as ``sizes=(2, 3), degrees=(2, 1)``.

    Returns
    -------
    Verification

    Raises
    ------
    {bad_input}
    {too_large}

    References
    ----------
    {paper}

    Examples
    --------
    >>> import pmep_sym
    >>> result = pmep_sym.theorems.verify("nonsingularity", max_d=5)
    >>> result.holds, len(result.statements)
    (True, 12)
    """
    if name not in theorem_names():
        raise ProblemError(f"there is no theorem {quoted(name)}; choose from {', '.join(theorem_names())}")
    statements = import_module(f"{catalogue.__name__}.{name}").statements
    known = list(inspect.signature(statements).parameters)
    if unknown := sizes.keys() - known:
        raise ProblemError(f"{name} takes {', '.join(known) or 'no sizes'}, not {min(unknown)}")
    if not isinstance(max_d := sizes.get("max_d", 2), Integral) or max_d < 2:
        raise ProblemError(f"max_d must be a whole number of 2 or more, not {quoted(max_d)}")
    return Verification(name, tuple(Statement(text, bool(holds)) for text, holds in statements(**sizes)))


def print_verdicts(names: Sequence[str] = ()) -> bool:
    """Check the named theorems, or all. Returns whether all hold."""
    names, failed, start = names or theorem_names(), [], time.perf_counter()
    for name in names:
        print(f"== {name}", flush=True)
        result = verify(name)
        print(result, end="\n\n", flush=True)
        if not result.holds:
            failed.append(name)
    verdict = f"FAILED: {', '.join(failed)}" if failed else f"All {len(names)} scripts passed"
    print(f"{verdict} ({time.perf_counter() - start:.0f} s)")
    return not failed
