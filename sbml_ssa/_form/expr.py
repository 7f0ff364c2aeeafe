"""Immutable expression trees.

Equal trees are one object, so comparing and hashing take constant time and shared subtrees are visited
once. No traversal recurses. Every value is a float; a condition is 1 or 0, and anything but 0 is true.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

T = TypeVar("T")

FUNCTIONS = (
    *("exp", "ln", "log10", "sqrt", "abs", "floor", "ceil", "trunc", "factorial"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
ARITY = {
    **dict.fromkeys((*FUNCTIONS, "neg", "not"), 1),
    # "rem" has the sign of the dividend; "min" and "max" are NaN if either argument is.
    **dict.fromkeys(("add", "sub", "mul", "div", "pow", "rem", "min", "max"), 2),
    **dict.fromkeys(("lt", "le", "eq", "and", "or"), 2),
    "if": 3,
}
# The parameters of each distribution, as in SBML's distrib package.
DISTRIBUTIONS = {
    "uniform": ("min", "max"),
    "normal": ("mean", "stdev"),
    "bernoulli": ("prob",),
    "binomial": ("nTrials", "probabilityOfSuccess"),
    "cauchy": ("location", "scale"),
    "chisquare": ("degreesOfFreedom",),
    "exponential": ("rate",),
    "gamma": ("shape", "scale"),
    "laplace": ("location", "scale"),
    "lognormal": ("mean", "stdev"),
    "poisson": ("rate",),
    "rayleigh": ("scale",),
}


class Expr:
    """One node: an operator of ARITY, or "number", "symbol", "time" or "draw" with its `value`."""

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple[Expr, ...]
    value: Any

    def __add__(self, other: Expr | float) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Expr | float) -> Expr:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Expr:
        return apply("sub", other, self)

    def __mul__(self, other: Expr | float) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return apply("div", other, self)

    def __pow__(self, other: Expr | float) -> Expr:
        return apply("pow", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __repr__(self) -> str:
        return fold(self, _format)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unflatten, (flatten([self]),)


_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()
_creating = threading.Lock()


def node(op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
    """The one node with these parts."""
    key = (op, args, value.hex() if op == "number" else value)  # hex tells -0 from 0, and equates NaNs
    found = _nodes.get(key)
    if found is None:
        found = Expr()
        found.op, found.args, found.value = op, args, value
        with _creating:
            found = _nodes.setdefault(key, found)
    return found


def number(value: float) -> Expr:
    return node("number", (), float(value))


def symbol(name: str) -> Expr:
    return node("symbol", (), name)


def as_expr(value: Expr | float) -> Expr:
    return value if isinstance(value, Expr) else number(value)


def apply(op: str, *args: Expr | float) -> Expr:
    if ARITY[op] != len(args):
        raise TypeError(f"{op} takes {ARITY[op]} arguments, not {len(args)}")
    return node(op, tuple([a if isinstance(a, Expr) else number(a) for a in args]))


def draw(distribution: str, tag: int, *args: Expr | float) -> Expr:
    """A random draw. `args` are the distribution's parameters, then optionally inclusive bounds min, max.

    Equal nodes are one draw within one evaluation, so independent draws need different tags.
    """
    if len(args) - len(DISTRIBUTIONS[distribution]) not in (0, 2):
        raise TypeError(f"{distribution} does not take {len(args)} arguments")
    return node("draw", tuple(map(as_expr, args)), (distribution, tag))


TIME = node("time")
ZERO, ONE = number(0), number(1)
INFINITY, NAN = number(float("inf")), number(float("nan"))


def chain(op: str, terms: Iterable[Expr], empty: Expr) -> Expr:
    """Join terms by a binary operator, left to right."""
    joined = None
    for term in terms:
        joined = term if joined is None else node(op, (joined, term))
    return empty if joined is None else joined


def walk(roots: Iterable[Expr], known: Mapping[Expr, Any] | None = None) -> Iterator[Expr]:
    """Each distinct node once, arguments first and left to right, passing over the subtrees in `known`."""
    seen: set[Expr] = set()
    known = {} if known is None else known
    stack: list[Expr | None] = [*roots]
    stack.reverse()
    while stack:
        top = stack.pop()
        if top is None:  # the node below this marker has had its arguments
            yield stack.pop()  # type: ignore[misc]
        elif top not in seen and top not in known:
            seen.add(top)
            if top.args:
                stack += (top, None)
                stack += top.args[::-1]
            else:
                yield top


def fold(root: Expr, combine: Callable[[Expr, list[T]], T], memo: dict[Expr, T] | None = None) -> T:
    """Compute `combine(node, results of its arguments)` from the leaves up. Calls may share a `memo`."""
    results = {} if memo is None else memo
    for each in walk([root], results):
        results[each] = combine(each, [results[a] for a in each.args])
    return results[root]


def rebuild(original: Expr, args: Sequence[Expr]) -> Expr:
    """`original` with other arguments."""
    new = tuple(args)
    return original if new == original.args else node(original.op, new, original.value)


def substitute(root: Expr, replacements: Mapping[str, Expr], memo: dict[Expr, Expr] | None = None) -> Expr:
    """Replace symbols by name, all at once."""

    def replace(each: Expr, args: list[Expr]) -> Expr:
        return replacements.get(each.value, each) if each.op == "symbol" else rebuild(each, args)

    return fold(root, replace, memo)


def symbols(*roots: Expr) -> list[str]:
    """The names read, in order of appearance."""
    return [each.value for each in walk(roots) if each.op == "symbol"]


def contains(root: Expr, op: str) -> bool:
    return any(each.op == op for each in walk([root]))


def flatten(roots: Sequence[Expr]) -> list[tuple[str, tuple[int, ...], Any]]:
    """The nodes as rows of plain data, whose arguments are numbers of earlier rows."""
    rows = {each: row for row, each in enumerate(walk(roots))}
    return [(each.op, tuple(rows[a] for a in each.args), each.value) for each in rows]


def _unflatten(rows: list[tuple[str, tuple[int, ...], Any]]) -> Expr:
    nodes: list[Expr] = []
    for op, args, value in rows:
        nodes.append(node(op, tuple(nodes[a] for a in args), value))
    return nodes[-1]


_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "^"}
_INFIX |= {"lt": "<", "le": "<=", "eq": "==", "and": "&&", "or": "||"}
_LONGEST_TEXT = 400


def _format(each: Expr, args: list[str]) -> str:
    if each.op == "number":
        return f"{each.value:.15g}"
    if not each.args:
        return str(each.op if each.value is None else each.value)
    if each.op in _INFIX:
        left, right = (f"({t})" if a.op in _INFIX else t for a, t in zip(each.args, args, strict=True))
        if each.op == each.args[0].op and each.op in ("add", "mul"):
            left = args[0]
        text = f"{left} {_INFIX[each.op]} {right}"
    else:
        text = f"{each.value[0] if each.op == 'draw' else each.op}({', '.join(args)})"
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "..."
