"""Typed text to statements, each a list of tokens. Nothing here knows what they mean."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from ..errors import ProblemError, TooLargeError
from ..scalars import DECIMAL, PLAIN_SIGNS

MAX_TEXT_LENGTH = 2_000_000
MAX_NESTING = 50

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_RAISED = re.compile(f"[{_SUPERSCRIPTS}]+")
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789-")
_OPERATORS = str.maketrans(
    {"×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "⁄": "/", "\u200b": "", "\ufeff": ""}
)
_COMMENT = re.compile(r"#|(?<![0-9])%|(?<!\S)//")
_TOKEN = re.compile(rf"(\s*)(?:(?P<number>{DECIMAL})|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|==|\S))")
_DIRECTIVE = re.compile(r"\s*(variables|vars|name)\s*:(.*)", re.IGNORECASE)
_CLOSING = {"(": ")", "[": "]"}
_SIGNS = "+-*/^=()[],;:"


class Token(NamedTuple):
    """`kind` is "number", "name", or the sign itself. `spaced` is set after white space."""

    kind: str
    text: str
    line: int
    spaced: bool

    def error(self, message: str) -> ProblemError:
        return ProblemError(f"line {self.line}: {message}")


def _plain(line: str) -> str:
    line = _RAISED.sub(lambda match: "^" + match[0].translate(_LOWERED), line)
    # A vulgar fraction would turn 1½ into 11/2.
    if not line.isascii():
        line = "".join(
            c if "FRACTION" in unicodedata.name(c, "") else unicodedata.normalize("NFKC", c) for c in line
        )
        line = unicodedata.normalize("NFC", line)
    return line.translate(PLAIN_SIGNS).translate(_OPERATORS)


def _line_tokens(line: str, number: int) -> list[Token]:
    tokens: list[Token] = []
    for match in _TOKEN.finditer(line.rstrip()):
        text = {"**": "^", "==": "="}.get(match[0].strip(), match[0].strip())
        token = Token(
            text if match["sign"] else "number" if match["number"] else "name",
            text,
            number,
            bool(match[1]) or not tokens,
        )
        if (match["sign"] and text not in _SIGNS) or (match["name"] and not text.isidentifier()):
            raise token.error(f"{text[:20]!r} has no meaning in an equation")
        tokens.append(token)
    return tokens


def split_statements(text: str) -> tuple[list[list[Token]], dict[str, Token]]:
    """The statements, and the directives such as ``variables: x, y``.

    A statement ends at a semicolon or a line's end, except inside brackets or after an operator.
    Directly inside square brackets, a line's end becomes a semicolon.
    """
    if len(text) > MAX_TEXT_LENGTH:
        raise TooLargeError(f"the text is past the limit of {MAX_TEXT_LENGTH} characters; use .npz or JSON")
    statements: list[list[Token]] = [[]]
    directives: dict[str, Token] = {}
    opened: list[Token] = []
    for number, raw in enumerate(re.split(r"\r\n|[\n\r\x85\u2028]", text), 1):
        line = _plain(_COMMENT.split(raw, maxsplit=1)[0]).rstrip()
        if directive := _DIRECTIVE.fullmatch(line):
            key = "name" if directive[1].lower() == "name" else "variables"
            if key in directives:
                raise directives[key].error(f"'{key}:' is given again on line {number}")
            directives[key] = Token(key, directive[2].strip(), number, True)
            continue
        goes_on = line.endswith(("...", "\\"))
        for token in _line_tokens(line.removesuffix("...").removesuffix("\\"), number):
            if token.kind in _CLOSING:
                opened.append(token)
                if len(opened) > MAX_NESTING:
                    raise token.error(f"brackets are nested past the limit of {MAX_NESTING}")
            elif token.kind in ")]" and (not opened or _CLOSING[opened.pop().kind] != token.kind):
                raise token.error(f"this {token.kind!r} closes nothing")
            if token.kind == ";" and not opened:
                statements.append([])
            else:
                statements[-1].append(token)
        last = statements[-1][-1].kind if statements[-1] else ";"
        if goes_on or last in "+-*/^=:[;":
            continue
        if not opened:
            statements[-1] = statements[-1][:-1] if last == "," else statements[-1]
            statements.append([])
        elif opened[-1].kind == "[" and last != ",":
            statements[-1].append(Token(";", "\n", number, True))
    if opened:
        raise opened[-1].error(f"this {opened[-1].kind!r} is never closed")
    return [statement for statement in statements if statement], directives
