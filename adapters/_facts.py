"""What can be told of a model's expressions without simulating: values at the start, signs and zeros."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import ZERO, Expr, fold, substitute, symbol, walk
from sbml_ssa._form.model import Model, evaluation_order

_NEVER_NEGATIVE = frozenset(
    ("time", "exp", "abs", "sqrt", "cosh", "acos", "acosh", "factorial", "lt", "le", "eq", "and", "or", "not")
)
_KEEPS_SIGN = frozenset(("add", "mul", "div", "min", "rem", "floor", "ceil", "trunc", "tanh", "sinh", "atan"))
_KEEPS_ZERO = frozenset(
    ("div", "neg", "abs", "sqrt", "floor", "ceil", "trunc", "sin", "tanh", "sinh", "atan")
)
_LARGEST_ROOT = 100  # of a falling product X(X-1)...(X-n) that is recognised
_NOTHING: frozenset[str] = frozenset()


def factors(product: Expr) -> tuple[list[Expr], list[Expr]]:
    """The factors above and below the fraction bar, from left to right."""
    above: list[Expr] = []
    below: list[Expr] = []
    pending = [(product, above, below)]
    budget = 1000  # shared subtrees can stand for exponentially many factors
    while pending:
        each, own, other = pending.pop()
        budget -= 1
        if each.op == "mul" and budget > 0:
            pending += ((each.args[1], own, other), (each.args[0], own, other))
        elif each.op == "div" and budget > 0:
            pending += ((each.args[1], other, own), (each.args[0], own, other))
        else:
            own.append(each)
    return above, below


class Facts:
    """Signs rest on the values that the model gives its parameters."""

    def __init__(self, model: Model, counted: Iterable[str]) -> None:
        self.model = model
        self.counted = frozenset(counted)
        self._species = frozenset(model.species)
        assigned = [name for each in model._events for name, _ in each.assignments]
        assigned += [name for each in model._channels for name, _ in each.assignments]
        self._changing = self.counted.union(assigned, model._rate_rules)
        self._definitions = {**model._rules, **model._initial}
        self._start = {n: e.value for n, e in model._initial.items() if e.op == "number"}
        self._values: dict[Expr, Any] = {}
        self._constant: dict[Expr, bool] = {}
        self._signs: dict[Expr, bool] = {}
        self._whole: dict[Expr, bool] = {}
        self._reading: dict[Expr, bool] = {}
        self._zeros: dict[Expr, frozenset[str] | None] = {}
        self._inlined: dict[Expr, Expr] = {}

    def inline(self, root: Expr) -> Expr:
        """`root` with the assignment rules written in."""
        return substitute(root, self.model._inlined_rules, self._inlined) if self.model._rules else root

    def start(self, root: Expr) -> float:
        """The value at time 0, before counts are rounded; NaN if it is random."""
        if root.op == "number":
            return root.value
        if root.op == "symbol" and root.value in self._start:
            return self._start[root.value]
        read = [each.value for each in walk([root], self._values) if each.op == "symbol"]
        if unknown := [name for name in read if name not in self._start]:
            for name in evaluation_order(self._definitions, unknown, self._start):
                self._start[name] = self._evaluate(self._definitions[name])
        return self._evaluate(root)

    def _evaluate(self, root: Expr) -> float:
        for each in walk([root], self._values):
            if each.op == "draw":
                self._values[each] = math.nan
        return float(evaluate(root, self._start, 0.0, self._values))

    def is_constant(self, root: Expr) -> bool:
        if root.op == "symbol" and root.value not in self.model._rules:
            return root.value not in self._changing
        return fold(self.inline(root), self._combine_constant, self._constant)

    def _combine_constant(self, each: Expr, args: list[bool]) -> bool:
        return each.value not in self._changing if each.op == "symbol" else each.op != "time" and all(args)

    def is_whole(self, root: Expr) -> bool:
        return fold(self.inline(root), self._combine_whole, self._whole)

    def _combine_whole(self, each: Expr, args: list[bool]) -> bool:
        op = each.op
        if op == "draw":
            return each.value[0] in ("poisson", "binomial", "bernoulli")
        if op in ("floor", "ceil", "trunc") or (op == "symbol" and each.value in self.counted):
            return True
        if op in ("add", "sub", "mul", "neg", "min", "max") and all(args):
            return True
        if op == "div" and args[0] and self.is_constant(each.args[1]) and self.start(each.args[1]) == 1:
            return True
        return self.is_constant(each) and self.start(each) % 1 == 0

    def reads_counts(self, root: Expr) -> bool:
        return fold(self.inline(root), lambda e, args: e.value in self.counted or any(args), self._reading)

    def zeros(self, root: Expr) -> frozenset[str]:
        """The species that are factors of `root`, in that it is 0 when any of them is."""
        return fold(self.inline(root), self._combine_zeros, self._zeros) or _NOTHING

    def _combine_zeros(self, each: Expr, args: list[Any]) -> frozenset[str] | None:
        """None stands for an expression that is 0 anyway."""
        op = each.op
        if op == "symbol":
            return frozenset((each.value,)) if each.value in self._species else _NOTHING
        if op == "mul":
            return None if None in args else args[0] | args[1]
        if op in _KEEPS_ZERO or (op == "pow" and self.start(each.args[1]) > 0):
            return args[0]
        if op in ("add", "sub", "min", "max", "if"):
            left, right = args[-2:]
            return right if left is None else left if right is None else left & right
        return None if each is ZERO else _NOTHING

    def never_negative(self, root: Expr) -> bool:
        """True only where that is proved."""
        return fold(self.inline(root), self._combine_sign, self._signs)

    def _combine_sign(self, each: Expr, args: list[bool]) -> bool:
        op = each.op
        if op == "symbol":
            if each.value in self._changing:
                return each.value in self.counted or each.value in self._kept_positive
            return self.start(each) >= 0
        if op in _NEVER_NEGATIVE or (op in _KEEPS_SIGN and all(args)) or (op == "max" and any(args)):
            return True
        if op == "if":
            return args[1] and args[2]
        if op == "pow" and (args[0] or (each.args[1].op == "number" and each.args[1].value % 2 == 0)):
            return True
        if op in ("mul", "div"):
            return self._is_falling_product(each) or self._is_positive_constant(each)
        return self._is_positive_constant(each)

    def _is_positive_constant(self, root: Expr) -> bool:
        return fold(root, self._combine_constant, self._constant) and self.start(root) >= 0

    @cached_property
    def _kept_positive(self) -> frozenset[str]:
        """Variables that start at 0 or more, and that events only set to such constants."""
        assigned = [pair for event in self.model._events for pair in (*event.assignments, *event.factors)]
        spoiled = {n for n, value in assigned if not self._is_positive_constant(self.inline(value))}
        kept = {name for name, _ in assigned} - spoiled - set(self.model._rate_rules)
        return frozenset(name for name in kept if self.start(symbol(name)) >= 0)

    def _is_falling_product(self, product: Expr) -> bool:
        """Is it like X(X-1), whose factors are negative only at counts where another is 0?"""
        above, below = factors(product)
        if not all(self._signs[each] for each in below):
            return False
        doubtful = [self.root_of(each) for each in above if not self._signs[each]]
        if None in doubtful:
            return False
        roots = {self.root_of(each) for each in above}
        return all((name, n) in roots for name, root in filter(None, doubtful) for n in range(root))

    def root_of(self, factor: Expr) -> tuple[str, int] | None:
        """(X, n) if `factor` is a positive multiple of X - n, for a count X and a small whole n."""
        term, offset = factor.args if factor.op == "sub" else (factor, ZERO)
        above, below = factors(term)
        varying = [each for each in above if not self.is_constant(each)]
        if len(varying) != 1 or varying[0].op != "symbol" or varying[0].value not in self.counted:
            return None
        if not all(map(self.is_constant, [offset, *below])):
            return None
        divisor = math.prod(map(self.start, below))
        slope = math.prod(self.start(each) for each in above if each is not varying[0])
        root = self.start(offset) * divisor / slope if slope > 0 and divisor > 0 else math.nan
        return (varying[0].value, int(root)) if 0 <= root <= _LARGEST_ROOT and root % 1 == 0 else None

    def vanishes_below(self, law: Expr, name: str, needed: int) -> bool:
        """Is `law` 0 whenever there are fewer than `needed` of the species `name`?"""
        above = factors(law)[0]
        if needed == 1 and any(each.value == name for each in above):
            return True
        if name not in self.zeros(law):
            return False
        roots = {self.root_of(each) for each in above} if needed > 1 else ()
        return all((name, n) in roots for n in range(1, needed))
