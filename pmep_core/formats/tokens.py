"""A line of typed text as tokens. Nothing here knows what they mean."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import ProblemError
from ..scalars import DECIMAL, PLAIN_SIGNS, quoted

MAX_NESTING = 50

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_RAISED = re.compile(f"[{_SUPERSCRIPTS}]+")
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789-")
_OPERATORS = str.maketrans(
    {"×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "⁄": "/", "\u200b": "", "\ufeff": ""}
)
_COMMENT = re.compile(r"#|(?<![0-9])%|(?<!\S)//")
_TOKEN = re.compile(
    rf"(\s*)(?:(?P<number>{DECIMAL})|(?P<name>[^\W\d]\w*(?:\.[^\W\d]\w*)*)|(?P<sign>\*\*|==|:=|&&|\.[*/^]|\S))"
)
_SIGNS = {*"+-*/^=()[]{},;:", ":="}
_KINDS = {"**": "^", "==": "=", "&&": ",", ".*": "*", "./": "/", ".^": "^"}
CLOSING = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    """`kind` is "number", "name", or the sign itself. `spaced` is set after white space."""

    kind: str
    text: str
    line: int
    spaced: bool

    def error(self, message: str) -> ProblemError:
        return ProblemError(f"line {self.line}: {message}")


def plain_line(line: str) -> str:
    """Without its comment, and with plain signs for typographic ones."""
    line = _COMMENT.split(line, maxsplit=1)[0]
    line = _RAISED.sub(lambda match: "^" + match[0].translate(_LOWERED), line)
    # A vulgar fraction would turn 1½ into 11/2.
    if not line.isascii():
        line = "".join(
            c if "FRACTION" in unicodedata.name(c, "") else unicodedata.normalize("NFKC", c) for c in line
        )
        line = unicodedata.normalize("NFC", line)
    return line.translate(PLAIN_SIGNS).translate(_OPERATORS).rstrip()


def line_tokens(line: str, number: int) -> list[Token]:
    tokens: list[Token] = []
    for match in _TOKEN.finditer(line.rstrip()):
        text = match[0].strip()
        kind = _KINDS.get(text, text) if match["sign"] else "number" if match["number"] else "name"
        token = Token(kind, text, number, bool(match[1]) or not tokens)
        if (match["sign"] and kind not in _SIGNS) or (
            match["name"] and not text.replace(".", "").isidentifier()
        ):
            raise token.error(f"{text[:20]!r} has no meaning in an equation")
        tokens.append(token)
    return tokens


def split_at(tokens: Sequence[Token], *kinds: str) -> list[list[Token]]:
    """The runs between those tokens of these kinds that are outside all brackets."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.kind in CLOSING) - (token.kind in CLOSING.values())
        if token.kind in kinds and not depth:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def closing_place(tokens: Sequence[Token], start: int) -> int:
    """The place of the bracket that closes the one at `start`."""
    depth = 0
    for place in range(start, len(tokens)):
        depth += (tokens[place].kind in CLOSING) - (tokens[place].kind in CLOSING.values())
        if not depth:
            return place
    raise tokens[start].error(f"this {tokens[start].kind!r} is never closed")


def is_bracketed(tokens: Sequence[Token], start: int, opening: str) -> bool:
    """Whether all from `start` on is one pair of brackets, of one of these kinds."""
    return (
        len(tokens) > start
        and tokens[start].kind in opening
        and closing_place(tokens, start) == len(tokens) - 1
    )


def spaced_entries(tokens: Sequence[Token]) -> list[list[Token]]:
    """MATLAB's rule: in [a -b] the space parts two entries, and in [a - b] it does not."""
    marked = list(tokens[:1])
    for before, token, after in zip(tokens, tokens[1:], [*tokens[2:], None], strict=False):
        starts = token.kind in ("number", "name", "(", "[") or (
            token.kind in "+-" and after and not after.spaced
        )
        if token.spaced and starts and before.kind in ("number", "name", ")", "]"):
            marked.append(Token("gap", " ", token.line, True))
        marked.append(token)
    return [[token for token in entry if token.kind != "gap"] for entry in split_at(marked, "gap")]


def shown(tokens: Sequence[Token]) -> str:
    return quoted("".join(" " * token.spaced + token.text for token in tokens[:60]).strip())
