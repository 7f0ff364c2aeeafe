"""Infix formulas to expression trees, by operator precedence on explicit stacks. No text is ever run."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sbml_ssa._errors import UsageError, suggestion
from sbml_ssa._form import expr
from sbml_ssa._form.expr import Expr, apply, number, symbol


class Function(NamedTuple):
    """How a call becomes a tree, and the numbers of arguments that it takes."""

    build: Callable[..., Expr]
    counts: range


class _Operator(NamedTuple):
    precedence: int
    build: Callable[..., Expr]
    operands: int = 2


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


@dataclass
class _Bracket:
    """An open bracket, with the function before it, if any, and the number of operands outside it."""

    token: _Token
    operands_before: int


def _op(name: str) -> Callable[..., Expr]:
    return functools.partial(apply, name)


def _piecewise(*args: Expr) -> Expr:
    """Value, condition, ..., otherwise, as in SBML. Without an otherwise the value is undefined."""
    result = args[-1] if len(args) % 2 else expr.NAN
    for value, condition in reversed(list(zip(args[::2], args[1::2], strict=False))):
        result = apply("if", condition, value, result)
    return result


def _negative(value: Expr) -> Expr:
    return number(-value.value) if value.op == "number" else -value


_COMPARISON, _POWER = 4, 8
_BINARY = {
    **dict.fromkeys(("or", "||"), _Operator(1, _op("or"))),
    **dict.fromkeys(("and", "&&"), _Operator(2, _op("and"))),
    "<": _Operator(_COMPARISON, _op("lt")),
    "<=": _Operator(_COMPARISON, _op("le")),
    ">": _Operator(_COMPARISON, lambda a, b: apply("lt", b, a)),
    ">=": _Operator(_COMPARISON, lambda a, b: apply("le", b, a)),
    "==": _Operator(_COMPARISON, _op("eq")),
    "!=": _Operator(_COMPARISON, lambda a, b: apply("not", apply("eq", a, b))),
    "+": _Operator(5, _op("add")),
    "-": _Operator(5, _op("sub")),
    "*": _Operator(6, _op("mul")),
    "/": _Operator(6, _op("div")),
    **dict.fromkeys(("^", "**"), _Operator(_POWER, _op("pow"))),
}
# "not" binds as in Python and "!" as in C.
_PREFIX = {
    "not": _Operator(3, _op("not"), 1),
    "!": _Operator(7, _op("not"), 1),
    "-": _Operator(7, _negative, 1),
    "+": _Operator(7, lambda a: a, 1),
}
_MANY = 2**62
FUNCTIONS = {
    **{name: Function(_op(name), range(1, 2)) for name in expr.FUNCTIONS},
    "ceiling": Function(_op("ceil"), range(1, 2)),
    "pow": Function(_op("pow"), range(2, 3)),
    "rem": Function(_op("rem"), range(2, 3)),
    "min": Function(lambda *args: expr.chain("min", args, expr.NAN), range(1, _MANY)),
    "max": Function(lambda *args: expr.chain("max", args, expr.NAN), range(1, _MANY)),
    "if": Function(_op("if"), range(3, 4)),
    "piecewise": Function(_piecewise, range(2, _MANY)),
}
CONSTANTS = {
    "time": expr.TIME,
    "pi": number(math.pi),
    "inf": expr.INFINITY,
    **dict.fromkeys(("true", "True"), expr.ONE),
    **dict.fromkeys(("false", "False"), expr.ZERO),
}
KEYWORDS = ("and", "or", "not")

_ID = r"[^\W\d]\w*(?:\.\w+)*(?:\[\s*[0-9]+\s*(?:,\s*[0-9]+\s*)*\])?"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<sign>(?:and|or|not)\b|\*\*|&&|\|\||[<>=!]=|[-+*/^<>!(),])
      | (?P<call>[^\W\d]\w*)\s*\(
      | (?P<id>{_ID}|\[\s*{_ID}\s*\])
      | (?P<other>\S)""",
    re.VERBOSE,
)
_HINTS = {
    "=": "Write == to compare.",
    "&": "Write && or 'and'.",
    "|": "Write || or 'or'.",
    "%": "Write rem(a, b).",
    "[": "Square brackets hold a species, as in [X], or whole numbers from 0, as in U[3,4].",
}


def parse(
    text: str,
    ids: Container[str] = (),
    tags: Iterator[int] | None = None,
    functions: Mapping[str, Function] = FUNCTIONS,
    chained: bool = True,
) -> Expr:
    """The tree of a formula, or a UsageError that shows where it is wrong.

    `R1.k`, `U[3,4]` and `[X]` are each one symbol. Symbols are not checked, but a name in `ids` is a
    symbol even if it is also a constant such as `time` or `pi`. Each draw takes the next of `tags`: share
    one counter among formulas that are evaluated together. Unless `chained`, a < b < c is (a < b) < c.
    """
    if not isinstance(text, str):
        raise UsageError(f"A formula must be text, such as 'k * X', not {text!r}.")
    return _Parser(text, ids, itertools.count() if tags is None else tags, functions, chained).run()


class _Parser:
    def __init__(
        self,
        text: str,
        ids: Container[str],
        tags: Iterator[int],
        functions: Mapping[str, Function],
        chained: bool,
    ) -> None:
        self.text, self.ids, self.tags, self.functions, self.chained = text, ids, tags, functions, chained
        self.operands: list[Expr] = []
        self.waiting: list[_Operator | _Bracket] = []

    def run(self) -> Expr:
        needs_value = True
        for match in _TOKEN.finditer(self.text):
            kind = match.lastgroup or ""
            token = _Token(kind, match[kind], match.start())
            if kind == "other":
                raise self.error(token.position, f"'{token.text}' has no meaning", _HINTS.get(token.text, ""))
            needs_value = self.read_value(token) if needs_value else self.read_operator(token)
        if needs_value:
            raise self.error(len(self.text), "a value is missing")
        if (bracket := self.reduce_to_bracket()) is not None:
            raise self.error(bracket.token.position, "a bracket is never closed")
        return self.operands[0]

    def read_value(self, token: _Token) -> bool:
        """Take a token where a value must begin. Tells whether one is still needed."""
        if token.kind == "number":
            self.operands.append(number(float(token.text)))
            return False
        if token.kind == "id":
            name = "".join(token.text.split())
            is_constant = name in CONSTANTS and name not in self.ids
            self.operands.append(CONSTANTS[name] if is_constant else symbol(name))
            return False
        if token.kind == "call" or token.text == "(":
            self.waiting.append(_Bracket(token, len(self.operands)))
            return True
        if token.text in _PREFIX:
            self.waiting.append(_PREFIX[token.text])
            return True
        last = self.waiting[-1] if self.waiting else None
        in_call = isinstance(last, _Bracket) and last.token.kind == "call"
        if token.text == ")" and in_call and last.operands_before == len(self.operands):  # type: ignore[union-attr]
            return self.read_operator(token)
        raise self.error(token.position, f"a value is missing before '{token.text}'")

    def read_operator(self, token: _Token) -> bool:
        """Take a token that follows a value. Tells whether another value is needed."""
        if token.text in _BINARY:
            self.push(_BINARY[token.text])
            return True
        if token.text not in (")", ","):
            remedy = _HINTS.get(token.text[0], "Write * for a product.")
            raise self.error(token.position, f"an operator is missing before '{token.text}'", remedy)
        bracket = self.reduce_to_bracket()
        if token.text == ",":
            if bracket is None or bracket.token.kind != "call":
                raise self.error(token.position, "a comma stands outside a function's arguments")
            return True
        if bracket is None:
            raise self.error(token.position, "a bracket was never opened")
        self.waiting.pop()
        if bracket.token.kind == "call":
            first = bracket.operands_before
            self.operands[first:] = [self.call(bracket.token, self.operands[first:])]
        return False

    def push(self, operator: _Operator) -> None:
        while self.waiting and isinstance(last := self.waiting[-1], _Operator):
            if last.precedence < operator.precedence or operator.precedence == _POWER:
                break
            if self.chained and last.precedence == operator.precedence == _COMPARISON:  # a < b and b < c
                middle = self.operands[-1]
                self.reduce()
                self.operands.append(middle)
                self.waiting.append(_Operator(_COMPARISON - 1, _op("and")))
                break
            self.reduce()
        self.waiting.append(operator)

    def reduce(self) -> None:
        operator = self.waiting.pop()
        assert isinstance(operator, _Operator)
        self.operands[-operator.operands :] = [operator.build(*self.operands[-operator.operands :])]

    def reduce_to_bracket(self) -> _Bracket | None:
        while self.waiting:
            if isinstance(last := self.waiting[-1], _Bracket):
                return last
            self.reduce()
        return None

    def call(self, token: _Token, args: list[Expr]) -> Expr:
        name = token.text
        if name in self.functions:
            build, counts = self.functions[name]
            if len(args) not in counts:
                wanted = f"{counts[0]}{' or more' if len(counts) > 1 else ''}"
                raise self.error(token.position, f"{name} takes {wanted} argument(s), not {len(args)}")
            return build(*args)
        if name in expr.DISTRIBUTIONS:
            parameters = expr.DISTRIBUTIONS[name]
            if len(args) - len(parameters) not in (0, 2):
                remedy = f"Write {name}({', '.join(parameters)}), optionally followed by two bounds."
                raise self.error(token.position, f"{name} does not take {len(args)} argument(s)", remedy)
            return expr.draw(name, next(self.tags), *args)
        if name == "log":
            raise self.error(token.position, "programs differ on the base of log", "Write ln or log10.")
        choices = [*self.functions, *expr.DISTRIBUTIONS]
        raise self.error(token.position, f"there is no function '{name}'", suggestion(name, choices, 50))

    def error(self, position: int, problem: str, remedy: str = "") -> UsageError:
        first, last = max(0, position - 60), position + 60
        shown = ("..." if first else "") + self.text[first:last] + ("..." if last < len(self.text) else "")
        return UsageError(f"In the formula '{shown}', {problem} (character {position + 1}). {remedy}".strip())
