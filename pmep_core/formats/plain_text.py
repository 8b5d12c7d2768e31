"""Problems as people type them, by recursive descent. The grammar is in docs/files.md."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..errors import ProblemError, TooLargeError
from ..problem_data import ProblemData
from ..scalars import gaussian, parse_number, quoted
from .storage import naming
from .tokens import MAX_NESTING, Token, split_statements
from .typed_algebra import Algebra, Matrix, shape

MAX_VARIABLES = 64
_UNITS = ("i", "j")
_REFUSED = {
    "I": "'I' could be the identity or the imaginary unit; write the matrix in brackets, or i",
    **{name: f"{name!r} is not a finite number" for name in ("nan", "NaN", "inf", "Inf", "Infinity")},
    **{
        name: f"{name!r} is not polynomial; give a constant as a decimal, or use Problem.from_sympy"
        for name in ("sqrt", "exp", "log", "ln", "sin", "cos", "tan", "abs", "pi", "π")
    },
}
_LONGEST_PRODUCT_NAME = 12


def _split(tokens: Sequence[Token], kind: str) -> list[list[Token]]:
    """The runs between those tokens of one kind that are outside all brackets."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.kind in "([") - (token.kind in ")]")
        if token.kind == kind and not depth:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _spaced_entries(tokens: Sequence[Token]) -> list[list[Token]]:
    """MATLAB's rule: in [a -b] the space parts two entries, and in [a - b] it does not."""
    marked = list(tokens[:1])
    for before, token, after in zip(tokens, tokens[1:], [*tokens[2:], None], strict=False):
        starts = token.kind in ("number", "name", "(", "[") or (
            token.kind in "+-" and after and not after.spaced
        )
        if token.spaced and starts and before.kind in ("number", "name", ")", "]"):
            marked.append(Token("gap", " ", token.line, True))
        marked.append(token)
    return [[token for token in entry if token.kind != "gap"] for entry in _split(marked, "gap")]


class _Parser:
    """One expression. `names` gives the value of each variable and named matrix."""

    def __init__(
        self, tokens: Sequence[Token], place: Token, names: dict[str, Matrix], algebra: Algebra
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

    def whole(self) -> Matrix:
        value = self._sum()
        if (token := self._peek()).kind != "end":
            hint = (
                " (the decimal mark is a point, and each equation has its own line)"
                if token.kind == ","
                else ""
            )
            raise token.error(f"unexpected {quoted(token.text)}{hint}")
        return value

    def _sum(self) -> Matrix:
        first, terms = self._peek(), [(1, self._product())]
        while self._peek().kind in ("+", "-"):
            terms.append((1 if self._take().kind == "+" else -1, self._product()))
        return terms[0][1] if len(terms) == 1 else self._apply(first, self._algebra.add, terms)

    def _product(self) -> Matrix:
        value = self._signed()
        while (token := self._peek()).kind in ("*", "/", "name", "(", "[", "number"):
            if token.kind == "number":
                raise token.error(f"an operator is missing before {quoted(token.text)}")
            self._next += token.kind in ("*", "/")
            operation = self._algebra.divide if token.kind == "/" else self._algebra.multiply
            value = self._apply(token, operation, value, self._signed())
        return value

    def _signed(self) -> Matrix:
        first, sign = self._peek(), 1
        while self._peek().kind in ("+", "-"):
            sign *= 1 if self._take().kind == "+" else -1
        self._depth += 1
        if self._depth > 2 * MAX_NESTING:
            raise first.error(f"powers are nested past the limit of {MAX_NESTING}")
        value = self._atom()
        if self._peek().kind == "^":
            value = self._apply(self._take(), self._algebra.power, value, self._signed())
        self._depth -= 1
        return value if sign == 1 else self._apply(first, self._algebra.add, [(sign, value)])

    def _atom(self) -> Matrix:
        token = self._take()
        if token.kind == "number":
            return self._algebra.number(self._apply(token, parse_number, token.text))
        if token.kind == "name":
            if token.text not in self._names:
                raise token.error(
                    _REFUSED.get(
                        token.text, f"{quoted(token.text)} is not a variable or a matrix named above"
                    )
                )
            return self._names[token.text]
        if token.kind == "(":
            value = self._sum()
            if (closing := self._take()).kind != ")":
                raise closing.error(f"unexpected {quoted(closing.text)} inside parentheses")
            return value
        if token.kind == "[":
            return self._matrix(token)
        raise token.error(
            "a term is missing" + (f" before {quoted(token.text)}" if token.text else " at the end")
        )

    def _bracketed(self) -> list[Token]:
        """The tokens up to the bracket that closes the one just taken."""
        start, depth = self._next, 1
        while depth:
            kind = self._take().kind
            depth += (kind == "[") - (kind == "]")
        return list(self._tokens[start : self._next - 1])

    def _rows(self, inside: list[Token]) -> Iterator[list[Token]]:
        if not inside or inside[0].kind != "[":
            yield from filter(None, _split(inside, ";"))
            return
        rows = _Parser(inside, inside[0], self._names, self._algebra)
        while (token := rows._take()).kind != "end":
            if token.kind == "[":
                yield [entry for entry in rows._bracketed() if entry.text != "\n"]
            elif token.kind not in ",;":
                raise token.error(f"unexpected {quoted(token.text)} between the rows of a matrix")

    def _matrix(self, opening: Token) -> Matrix:
        matrix: Matrix = []
        for row in self._rows(self._bracketed()):
            place, entries = row[0] if row else opening, _split(row, ",")
            entries = (
                _spaced_entries(row) if len(entries) == 1 else entries[: len(entries) - (not entries[-1])]
            )
            if any(token.kind == "[" for token in row):
                raise place.error("an entry of a matrix must be a scalar")
            values = [_Parser(entry, place, self._names, self._algebra).whole() for entry in entries]
            if any(shape(value) != (1, 1) for value in values):
                raise place.error("an entry of a matrix must be a scalar")
            if matrix and len(values) != len(matrix[0]):
                raise place.error(
                    f"row {len(matrix) + 1} has {len(values)} entries, but row 1 has {len(matrix[0])}"
                )
            matrix.append([value[0][0] for value in values])
        if not matrix:
            raise opening.error("the matrix is empty")
        return matrix


def _without_label(statement: list[Token], uses: Counter[str]) -> list[Token]:
    """The statement less a leading ``label:`` or ``f(x, y) =``."""
    kinds = [token.kind for token in statement]
    if kinds[1:2] == [":"] and len(kinds) > 2:
        return statement[2:]
    head = " ".join(kinds[: kinds.index("=")]) if "=" in kinds[:-1] else ""
    name = statement[0].text
    if (
        re.fullmatch(r"name \( name( , name)* \)", head)
        and uses[name] == 1
        and name not in (*_REFUSED, *_UNITS)
    ):
        return statement[kinds.index("=") + 1 :]
    return statement


def _factors(name: str, known: set[str]) -> list[str] | None:
    """`name` as several known names run together, as in xy."""
    for cut in range(len(name) - 1, 0, -1) if len(name) <= _LONGEST_PRODUCT_NAME else ():
        if name[:cut] in known and (
            rest := [name[cut:]] if name[cut:] in known else _factors(name[cut:], known)
        ):
            return [name[:cut], *rest]
    return None


def _with_products_split(
    statements: list[list[Token]], declared: list[str], matrices: set[str]
) -> list[list[Token]]:
    names = {token.text for statement in statements for token in statement if token.kind == "name"}
    known, whole = set(declared) or names | set("xyz"), {*declared, *matrices, *_REFUSED}
    known -= set() if declared else set(_UNITS)

    def pieces(name: str) -> list[str]:
        if name in whole:
            return [name]
        if name[0] in _UNITS and (name[1:] in known or _factors(name[1:], known)):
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


def natural_order(name: str) -> list[Any]:
    """A key that puts x2 before x10."""
    return [(len(part), part) if k % 2 else part for k, part in enumerate(re.split("([0-9]+)", name))]


def _terms(matrix: Matrix, place: Token, count: int) -> dict[tuple[int, ...], list[list[Any]]]:
    height, width = shape(matrix)
    if height != width:
        raise place.error(f"the matrix is {height} x {width}, but must be square")
    keys = {(0,) * count}.union(*(entry for row in matrix for entry in row))
    return {key: [[entry.get(key, 0) for entry in row] for row in matrix] for key in keys}


def parse_problem(text: str) -> ProblemData:
    statements, directives = split_statements(text)
    uses = Counter(token.text for statement in statements for token in statement)
    statements = [_without_label(statement, uses) for statement in statements]
    if not statements:
        raise ProblemError("the text holds no equation")
    declared = (
        directives["variables"].text.replace(",", " ").replace(";", " ").split()
        if "variables" in directives
        else []
    )

    # A lone name cannot equal a matrix, so such a line names the matrix.
    defined: dict[int, str] = {}
    for index, (first, *rest) in enumerate(statements):
        has_matrix = any(token.kind == "[" or token.text in defined.values() for token in rest)
        if (
            first.kind == "name"
            and rest
            and rest[0].kind == "="
            and has_matrix
            and first.text not in declared
        ):
            defined[index] = first.text
    statements = _with_products_split(statements, declared, set(defined.values()))
    uses = Counter(token.text for statement in statements for token in statement if token.kind == "name")
    variables = declared or sorted(uses.keys() - {*defined.values(), *_UNITS, *_REFUSED}, key=natural_order)
    if len(variables) > MAX_VARIABLES:
        raise TooLargeError(f"the text has {len(variables)} variables; the limit is {MAX_VARIABLES}")

    algebra = Algebra(len(variables))
    names = dict.fromkeys(_UNITS, algebra.number(gaussian(0, 1)))
    names |= {name: algebra.variable(k) for k, name in enumerate(variables)}
    equations, lines = [], []
    for index, statement in enumerate(statements):
        place = statement[0]
        sides = _split(statement[2:] if index in defined else statement, "=")
        if len(sides) > 2:
            raise place.error("there is more than one '='")
        values = [_Parser(side, place, names, algebra).whole() for side in sides]
        with naming(f"line {place.line}"):
            value = algebra.add(list(zip((1, -1), values, strict=False)))
        if index in defined and uses[place.text] > 1:
            if place.text in names and place.text not in _UNITS:
                raise place.error(f"{quoted(place.text)} is defined twice")
            names[place.text] = value
        else:
            equations.append(_terms(value, place, len(variables)))
            lines.append(place.line)
    if len(equations) != len(variables):
        raise ProblemError(
            f"{len(equations)} equation(s), on line(s) {quoted(lines)[1:].rstrip(']')},"
            f" for {len(variables)} variable(s)"
            f" {quoted(variables)}: the counts must be equal (a line 'variables: x, y' fixes the names)"
        )
    return ProblemData(equations, variables, name=directives["name"].text if "name" in directives else "")
