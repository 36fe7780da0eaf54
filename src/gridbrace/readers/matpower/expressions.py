"""The arithmetic that case files use, evaluated without running anything."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridbrace.arrays import Floats

_TOKEN = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|[A-Za-z]\w*(?:\.\w+)*|\.[*/^]|\S)")
_FUNCTIONS: dict[str, Callable[[Floats], Any]] = {
    name: getattr(np, name)
    for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_OPERATORS: dict[str, tuple[int, Callable[[Floats, Floats], Any]]] = {
    "+": (1, np.add),
    "-": (1, np.subtract),
    "*": (2, np.multiply),
    "/": (2, np.divide),
    "^": (4, np.power),
}
_SIGN_BINDS = 3
_MOST_CELLS = 10_000_000


class UnsupportedError(Exception):
    """The text is outside the little of MATLAB that is understood."""


def evaluate(text: str, variables: Mapping[str, Floats]) -> Floats:
    """The value as a matrix."""
    text = text.strip()
    if re.fullmatch(r"\[[^\[\]()]*\]", text):
        return _matrix(text[1:-1], variables)
    return _whole(_Parser(text, variables), _Parser.expression)  # type: ignore[no-any-return]


def selection(text: str, matrix: Floats, variables: Mapping[str, Floats]) -> Any:
    """The cells of ``matrix`` that ``(rows, columns)`` picks."""
    return _whole(_Parser(text, variables), lambda parser: parser.indices(matrix))


def _whole(parser: "_Parser", rule: Callable[["_Parser"], Any]) -> Any:
    try:
        with np.errstate(all="ignore"):
            value = rule(parser)
    except (ValueError, RecursionError):
        raise UnsupportedError("its sizes do not match") from None
    parser.expect("")
    return value


def _matrix(body: str, variables: Mapping[str, Floats]) -> Floats:
    # Spaces part cells, except round an operator that has them on both sides.
    body = re.sub(r"[ \t]+([-+])[ \t]+|[ \t]*([*/^])[ \t]*", lambda m: m[1] or m[2], body)
    rows = [cells for row in re.split(r"[;\n]", body) if (cells := row.replace(",", " ").split())]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise UnsupportedError(
                f"row {number} has {len(row)} values and row 1 has {len(rows[0])}"
            )
    try:
        return np.array(rows, dtype=np.float64).reshape(len(rows), -1 if rows else 0)
    except ValueError:
        return np.array(
            [np.hstack([evaluate(cell, variables).ravel() for cell in row]) for row in rows]
        )


class _Parser:
    def __init__(self, text: str, variables: Mapping[str, Floats]) -> None:
        self._text, self._variables, self._at = text, variables, 0

    def _peek(self) -> str:
        match = _TOKEN.match(self._text, self._at)
        return match[1] if match else ""

    def _take(self) -> str:
        match = _TOKEN.match(self._text, self._at)
        self._at = match.end() if match else self._at
        return match[1] if match else ""

    def expect(self, token: str) -> None:
        if (found := self._take()) != token:
            raise UnsupportedError(
                f"'{found}' is not understood here" if found else "it is cut short"
            )

    def expression(self, binds: int = 0) -> Floats:
        left = self._operand()
        while (sign := self._peek().lstrip(".")) in _OPERATORS and _OPERATORS[sign][0] > binds:
            is_elementwise = self._take().startswith(".") or sign in "+-"
            right = self.expression(_OPERATORS[sign][0])
            scalars = {
                "*": min(left.size, right.size),
                "/": right.size,
                "^": left.size * right.size,
            }
            if not is_elementwise and scalars[sign] != 1:
                raise UnsupportedError("matrix algebra is not applied")
            if np.prod(np.broadcast_shapes(left.shape, right.shape)) > _MOST_CELLS:
                raise UnsupportedError("its result is too large")
            left = _OPERATORS[sign][1](left, right)
        return left

    def _operand(self) -> Floats:
        token = self._take()
        if token in ("-", "+"):
            return self.expression(_SIGN_BINDS) * (-1 if token == "-" else 1)
        if token == "[":
            body, bracket, _ = self._text[self._at :].partition("]")
            self._at += len(body) + len(bracket)
            return _matrix(body, self._variables)
        if token in self._variables:
            value = self._variables[token]
            return np.asarray(value[self.indices(value)]) if self._peek() == "(" else value.copy()
        if token == "(" or token in _FUNCTIONS:
            if token != "(":
                self.expect("(")
            value = self.expression()
            self.expect(")")
            return value if token == "(" else np.asarray(_FUNCTIONS[token](value))
        if token in _CONSTANTS or re.match(r"\.?[0-9]", token):
            return np.array([[_CONSTANTS.get(token) or float(token.lower().replace("d", "e"))]])
        raise UnsupportedError(f"'{token}' is not known" if token else "it is cut short")

    def indices(self, matrix: Floats) -> Any:
        picked, outer = [], self._variables
        for before, size in zip("(,", matrix.shape, strict=True):
            self.expect(before)
            self._variables = {**outer, "end": np.array([[float(size)]])}
            if self._peek() == ":":
                self._take()
                numbers = np.arange(1.0, size + 1)
            else:
                numbers = self.expression().ravel()
                if self._peek() == ":":
                    self._take()
                    numbers = np.arange(
                        max(numbers.item(), 0), min(self.expression().item(), size + 1) + 1
                    )
            if ((numbers < 1) | (numbers > size) | (numbers != numbers.round())).any():
                raise UnsupportedError("an index is outside the table")
            picked.append(numbers.astype(int) - 1)
        self._variables = outer
        self.expect(")")
        return np.ix_(*picked)
