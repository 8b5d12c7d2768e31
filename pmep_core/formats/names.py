"""What the names in a text are: indexed variables, products such as xy, or stray words."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

from .pasted import DETERMINANTS, FUNCTIONS
from .tokens import Token, shown

UNITS = ("i", "j")
PI = ("pi", "π", "Pi")
REFUSED = {
    "I": "'I' could be the identity or the imaginary unit; write eye(n), or i",
    **{name: f"{name!r} is not a finite number" for name in ("nan", "NaN", "inf", "Inf", "Infinity")},
    **{name: f"{name!r} can only stand as in {name}(matrix) = 0" for name in DETERMINANTS},
    **{name: f"{name!r} needs its argument in brackets" for name in FUNCTIONS},
}
_LONGEST_PRODUCT_NAME = 12
_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|lam"
    "|mu|nu|xi|rho|sigma|tau|phi|chi|psi|omega"
)
_SYMBOL = re.compile(rf"(\w|{_GREEK})_?[0-9]*", re.IGNORECASE)


def is_word(name: str) -> bool:
    """Whether a name looks like prose, and not like a symbol."""
    return not _SYMBOL.fullmatch(name)


def natural_order(name: str) -> list[Any]:
    """A key that puts x2 before x10."""
    return [(len(part), part) if k % 2 else part for k, part in enumerate(re.split("([0-9]+)", name))]


def _index_at(tokens: list[Token], place: int) -> int | None:
    name, *rest = tokens[place : place + 4]
    is_indexed = [token.kind for token in rest] in (["(", "number", ")"], ["[", "number", "]"])
    if name.kind == "name" and name.text not in REFUSED and is_indexed and not rest[0].spaced:
        return int(rest[1].text) if re.fullmatch("[0-9]{1,6}", rest[1].text) else None
    return None


def with_indices_joined(statements: list[list[Token]], others: Collection[str]) -> list[list[Token]]:
    """x(1) and x[1] as the name x1. They could be products if x is also used alone, or is in `others`."""
    joined: list[list[Token]] = []
    indices: dict[str, dict[int, Token]] = {}
    plain = {*others, *UNITS, *PI}
    for tokens in statements:
        joined.append([])
        places = iter(range(len(tokens)))
        for place in places:
            if (index := _index_at(tokens, place)) is None:
                joined[-1].append(tokens[place])
                plain.add(tokens[place].text)
            else:
                indices.setdefault(tokens[place].text, {}).setdefault(index, tokens[place])
                joined[-1].append(tokens[place]._replace(text=f"{tokens[place].text}{index}"))
                next(places), next(places), next(places)
    for name, used in indices.items():
        if name in plain or min(used) > 1 or max(used) - min(used) >= len(used):
            index, token = max(used.items())
            raise token.error(
                f"{name}({index}) could be a variable or a product; write {name}{index} or {index}*{name}"
            )
    return joined


def _factors(name: str, known: set[str]) -> list[str] | None:
    """`name` as several known names run together, as in xy."""
    for cut in range(len(name) - 1, 0, -1) if len(name) <= _LONGEST_PRODUCT_NAME else ():
        if name[:cut] in known and (
            rest := [name[cut:]] if name[cut:] in known else _factors(name[cut:], known)
        ):
            return [name[:cut], *rest]
    return None


def with_products_split(
    statements: list[list[Token]], declared: list[str], matrices: set[str]
) -> list[list[Token]]:
    names = {token.text for statement in statements for token in statement if token.kind == "name"}
    known, whole = set(declared) or names | set("xyz"), {*declared, *matrices, *REFUSED, *PI}
    known -= set() if declared else set(UNITS)

    def pieces(name: str) -> list[str]:
        if name in whole:
            return [name]
        if name[0] in UNITS and (name[1:] in known or _factors(name[1:], known)):
            return [name[0], *pieces(name[1:])]
        factors = _factors(name, known | matrices)
        return [piece for factor in factors for piece in pieces(factor)] if factors else [name]

    split = {name: pieces(name) for name in names}
    return [
        [
            token._replace(text=text, spaced=token.spaced and not k)
            for token in statement
            for k, text in enumerate(split.get(token.text, [token.text]))
        ]
        for statement in statements
    ]


def refuse_stray_words(
    statements: list[list[Token]], originals: list[list[Token]], known: Collection[str]
) -> None:
    """A title or a command would otherwise be one more variable and one more equation."""
    uses = Counter(name for tokens in statements for name in {token.text for token in tokens})
    for tokens, original in zip(statements, originals, strict=True):
        names = [token.text for token in tokens if token.kind == "name"]
        words = [
            name
            for name in names
            if uses[name] == 1 and is_word(name) and len(name) > 2 and name not in known
        ]
        # A hyphen with no space round it is a title's, as in Example-2.
        has_operator = any(
            token.kind in (*"=+^*/[", ":=")
            or (
                token.kind == "-"
                and (token.spaced or len(names) > len(words) or not words or len(words[0]) < 4)
            )
            for token in tokens
        )
        if words and not has_operator and len(statements) > 1 and tokens[0].kind == "name":
            raise original[0].error(
                f"{shown(original)} is no equation, nor a directive (variables:, parameters: or name:);"
                f" start a remark with #, or write {words[0]} = 0"
            )
