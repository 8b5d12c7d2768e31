"""The forms in which other programs write a system: lists, calls of a solver, labels and determinants."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from .tokens import Token, closing_place, is_bracketed, split_at

FUNCTIONS = {
    **{name: name for name in ("sqrt", "exp", "log", "sin", "cos", "tan")},
    **{name.title(): name for name in ("sqrt", "exp", "log", "sin", "cos", "tan")},
    **{
        "ln": "log",
        "abs": "Abs",
        "Abs": "Abs",
        "eye": "eye",
        "speye": "eye",
        "IdentityMatrix": "eye",
        "Matrix": "",
    },
}
DETERMINANTS = ("det", "Det", "Determinant")
_SOLVERS = ("solve", "vpasolve", "fsolve", "Solve", "NSolve", "Reduce")
DECIMAL_HINT = "the decimal mark is a point, and a comma between equations has a space after it"


def _with_plain_brackets(statement: list[Token]) -> list[Token]:
    """Mathematica's f[x] as f(x), and its {{a, b}, {c, d}} as [[a, b], [c, d]]."""
    tokens = list(statement)
    for place, (before, token) in enumerate(pairwise([Token("", "", 0, True), *tokens])):
        is_call = (
            token.kind == "[" and not token.spaced and before.text in (*FUNCTIONS, *DETERMINANTS, *_SOLVERS)
        )
        if is_call:
            end = closing_place(tokens, place)
            tokens[place], tokens[end] = token._replace(kind="("), tokens[end]._replace(kind=")")
        elif tokens[place].kind == "{":
            rows = split_at(tokens[place + 1 : (end := closing_place(tokens, place))], ",")
            if all(is_bracketed(row, 0, "{") for row in rows):
                kinds = {"{": "[", "}": "]"}
                tokens[place : end + 1] = [
                    t._replace(kind=kinds.get(t.kind, t.kind)) for t in tokens[place : end + 1]
                ]
    return tokens


def _items(tokens: list[Token]) -> list[list[Token]]:
    """The parts between commas. One between digits may be a decimal mark, unless all parts have an =."""
    parts = split_at(tokens, ",", ";")
    if not all(len(split_at(part, "=")) > 1 for part in parts):
        for before, after in pairwise(parts):
            if before and after and before[-1].kind == after[0].kind == "number" and not after[0].spaced:
                raise after[0].error(f"unexpected ',' ({DECIMAL_HINT})")
    return [part for part in parts if part]


def _is_list(tokens: list[Token]) -> bool:
    """Square brackets hold a list if they hold equations. Else they are a matrix."""
    has_equations = is_bracketed(tokens, 0, "[") and len(split_at(tokens[1:-1], "=")) > 1
    return has_equations or is_bracketed(tokens, 0, "{")


class Lists:
    """Takes lists apart. `variables` gets the names that a call of a solver gives after its equations."""

    def __init__(self) -> None:
        self.variables: list[str] = []
        self._named: dict[str, list[list[Token]]] = {}
        self._defined: set[str] = set()

    def _arguments(self, tokens: list[Token]) -> Iterator[list[Token]]:
        for item in _items(tokens):
            if is_bracketed(item, 0, "[{"):
                inside = item[1:-1]
                is_row_of_names = all(token.kind == "name" for token in inside)
                yield from ([token] for token in inside) if is_row_of_names else self._arguments(inside)
            elif len(item) == 1 and item[0].text in self._named:
                yield from self._named.pop(item[0].text)
            else:
                yield item

    def _statement(self, tokens: list[Token]) -> Iterator[list[Token]]:
        sides = split_at(tokens, "=", ":=")
        name = (
            sides[0][0].text if len(sides) > 1 and len(sides[0]) == 1 and sides[0][0].kind == "name" else ""
        )
        last = sides[-1] if len(sides) <= 2 else []
        if last and last[0].text in _SOLVERS and is_bracketed(last, 1, "("):
            for item in self._arguments(last[2:-1]):
                if len(item) == 1 and item[0].kind == "name" and item[0].text not in self._defined:
                    self.variables.append(item[0].text)
                else:
                    yield item
        elif name and _is_list(last):
            self._named[name] = _items(last[1:-1])
        elif _is_list(tokens):
            yield from _items(tokens[1:-1])
        else:
            self._defined.add(name)
            yield tokens

    def flattened(self, statements: list[list[Token]]) -> list[list[Token]]:
        items = [item for tokens in statements for item in _items(_with_plain_brackets(tokens))]
        flat = [part for item in items for part in self._statement(item)]
        # A named list that no solver was given is the system itself, or a part of it.
        flat += [item for items in self._named.values() for item in items]
        return flat


def without_label(statement: list[Token], uses: Counter[str]) -> list[Token]:
    """The statement less a leading ``label:`` or ``f(x, y) =``."""
    kinds = [token.kind for token in statement]
    for length in 2, 3:
        if kinds[length - 1 : length] == [":"] and len(kinds) > length:
            return statement[length:]
    sign = next((place for place, kind in enumerate(kinds[:-1]) if kind in ("=", ":=")), 0)
    is_free = uses[statement[0].text] == 1 and statement[0].text not in (
        *FUNCTIONS,
        *DETERMINANTS,
        "i",
        "j",
        "pi",
    )
    if is_free and re.fullmatch(r"name \( name( , name)* \)", " ".join(kinds[:sign])):
        return statement[sign + 1 :]
    return statement


def without_determinant(sides: list[list[Token]]) -> list[list[Token]]:
    """The matrix in det(...) = 0, which says just what the matrix alone does."""
    others = [side for side in sides if [token.text for token in side] != ["0"]]
    if (
        len(others) == 1
        and others[0]
        and others[0][0].text in DETERMINANTS
        and is_bracketed(others[0], 1, "(")
    ):
        return [others[0][1:]]
    return sides
