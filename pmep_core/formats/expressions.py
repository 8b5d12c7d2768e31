"""One side of an equation, by recursive descent."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ..errors import ProblemError
from ..scalars import parse_number, quoted
from .names import REFUSED
from .pasted import DECIMAL_HINT, FUNCTIONS
from .storage import naming
from .tokens import MAX_NESTING, Token, spaced_entries, split_at
from .typed_algebra import Algebra, Matrix, Value
from .typed_scalars import Scalar


class Parser:
    """One expression. `names` gives the value of each variable and named matrix."""

    def __init__(
        self, tokens: Sequence[Token], place: Token, names: Mapping[str, Value], algebra: Algebra
    ) -> None:
        self._tokens, self._names, self._algebra = tokens, names, algebra
        self._end, self._next, self._depth = (
            Token("end", "", (tokens[-1] if tokens else place).line, True),
            0,
            0,
        )

    def _peek(self) -> Token:
        return self._tokens[self._next] if self._next < len(self._tokens) else self._end

    def _take(self) -> Token:
        token, self._next = self._peek(), self._next + 1
        return token

    def _apply(self, token: Token, operation: Callable[..., Any], *arguments: Any) -> Any:
        with naming(f"line {token.line}"):
            return operation(*arguments)

    def whole(self) -> Value:
        value = self._sum()
        if (token := self._peek()).kind != "end":
            hint = f" ({DECIMAL_HINT})" if token.kind == "," else ""
            raise token.error(f"unexpected {quoted(token.text)}{hint}")
        return value

    def _sum(self) -> Value:
        first, terms = self._peek(), [(1, self._product())]
        while self._peek().kind in ("+", "-"):
            terms.append((1 if self._take().kind == "+" else -1, self._product()))
        return terms[0][1] if len(terms) == 1 else self._apply(first, self._algebra.sum, terms)

    def _product(self) -> Value:
        value = self._signed()
        while (token := self._peek()).kind in ("*", "/", "name", "(", "[", "number"):
            if token.kind == "number":
                raise token.error(f"an operator is missing before {quoted(token.text)}")
            self._next += token.kind in ("*", "/")
            operation = self._algebra.quotient if token.kind == "/" else self._algebra.product
            if token.text == ".*" and isinstance(value, Matrix):
                operation = self._scaled
            value = self._apply(token, operation, value, self._signed())
        return value

    def _scaled(self, left: Value, right: Value) -> Value:
        if isinstance(right, Matrix):
            raise ProblemError("'.*' between matrices goes entry by entry, which is not supported")
        return self._algebra.product(left, right)

    def _signed(self) -> Value:
        first, sign = self._peek(), 1
        while self._peek().kind in ("+", "-"):
            sign *= 1 if self._take().kind == "+" else -1
        self._depth += 1
        if self._depth > 2 * MAX_NESTING:
            raise first.error(f"powers are nested past the limit of {MAX_NESTING}")
        value = self._atom()
        if self._peek().text == ".^" and isinstance(value, Matrix):
            raise first.error("'.^' of a matrix goes entry by entry, which is not supported")
        if self._peek().kind == "^":
            value = self._apply(self._take(), self._algebra.power, value, self._signed())
        self._depth -= 1
        return value if sign == 1 else self._apply(first, self._algebra.sum, [(sign, value)])

    def _atom(self) -> Value:
        token = self._take()
        if token.kind == "number":
            return self._algebra.number(self._apply(token, parse_number, token.text))
        if token.text in FUNCTIONS and token.text not in self._names and self._peek().kind == "(":
            name, argument = FUNCTIONS[token.text], self._atom()
            if name == "eye":
                return self._apply(token, self._algebra.identity, argument)
            return self._apply(token, self._algebra.function, name, argument) if name else argument
        if token.kind == "name":
            if token.text not in self._names:
                raise token.error(
                    REFUSED.get(token.text, f"{quoted(token.text)} is not a variable or a matrix named above")
                )
            return self._names[token.text]
        if token.kind == "(":
            value = self._sum()
            if (closing := self._take()).kind != ")":
                hint = " (the decimal mark is a point)" if closing.kind == "," else ""
                raise closing.error(f"unexpected {quoted(closing.text)} inside parentheses{hint}")
            return value
        if token.kind == "[":
            return self._matrix(token)
        raise token.error(
            "a term is missing" + (f" before {quoted(token.text)}" if token.text else " at the end")
        )

    def _bracketed(self) -> list[Token]:
        """The tokens up to the bracket that closes the one just taken."""
        start, depth = self._next, 1
        while depth and self._next < len(self._tokens):
            kind = self._take().kind
            depth += (kind == "[") - (kind == "]")
        return list(self._tokens[start : self._next - 1])

    def _rows(self, inside: list[Token]) -> Iterator[list[Token]]:
        if not inside or inside[0].kind != "[":
            yield from filter(None, split_at(inside, ";"))
            return
        rows = Parser(inside, inside[0], self._names, self._algebra)
        while (token := rows._take()).kind != "end":
            if token.kind == "[":
                yield [entry for entry in rows._bracketed() if entry.text != "\n"]
            elif token.kind not in ",;":
                raise token.error(f"unexpected {quoted(token.text)} between the rows of a matrix")

    def _matrix(self, opening: Token) -> Value:
        matrix: list[list[Scalar]] = []
        for row in self._rows(self._bracketed()):
            place, entries = row[0] if row else opening, split_at(row, ",")
            entries = (
                spaced_entries(row) if len(entries) == 1 else entries[: len(entries) - (not entries[-1])]
            )
            if any(token.kind == "[" for token in row):
                raise place.error("an entry of a matrix must be a scalar")
            values = [Parser(entry, place, self._names, self._algebra).whole() for entry in entries]
            scalars = [value for value in values if isinstance(value, Scalar)]
            if len(scalars) < len(values):
                raise place.error("an entry of a matrix must be a scalar")
            if matrix and len(values) != len(matrix[0]):
                raise place.error(
                    f"row {len(matrix) + 1} has {len(values)} entries, but row 1 has {len(matrix[0])}"
                )
            matrix.append(scalars)
        if not matrix:
            raise opening.error("the matrix is empty")
        return self._apply(opening, self._algebra.literal, matrix)
