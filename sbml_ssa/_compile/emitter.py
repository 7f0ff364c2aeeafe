"""The scalar and vector targets: expressions as instructions of a Function."""

import math
from collections.abc import Callable, Mapping, Set

from sbml_ssa._compile.intervals import CONDITIONS
from sbml_ssa._compile.ir import Function
from sbml_ssa._compile.vector_math import power
from sbml_ssa._form.expr import Expr, fold

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_RELATIONS = {"lt": "olt", "le": "ole", "eq": "oeq"}
_INTRINSICS = {"abs": "fabs", "floor": "floor", "ceil": "ceil", "trunc": "trunc", "sqrt": "sqrt"}
_LIBRARY_NAMES = {"ln": "log", "rem": "fmod"}


class Emitter:
    """Each node is computed once. Conditions stay masks until a number is needed."""

    def __init__(
        self,
        code: Function,
        leaves: Mapping[Expr, str],
        fixed: Set[Expr] = frozenset(),
        draw: Callable[[Expr, list[str]], str] | None = None,
    ) -> None:
        """The `fixed` leaves have their values from the function's entry on."""
        self._code = code
        self._values = dict(leaves)
        self._fixed = fixed
        self._draw = draw

    def number(self, root: Expr) -> str:
        return self._as_number(root, fold(root, self._node, self._values))

    def _as_number(self, each: Expr, value: str) -> str:
        return self._code.select(value, 1.0, 0.0) if each.op in CONDITIONS else value

    def _as_mask(self, each: Expr, value: str) -> str:
        return value if each.op in CONDITIONS else self._code.compare("une", value, 0.0)

    def _node(self, each: Expr, values: list[str]) -> str:
        code, op = self._code, each.op
        if op == "number":
            return code.operand(each.value)
        if op in ("and", "or", "not"):
            masks = list(map(self._as_mask, each.args, values))
            return code.negation(*masks) if op == "not" else code.logic(op, *masks)
        if op == "if":
            branches = map(self._as_number, each.args[1:], values[1:])
            return code.select(self._as_mask(each.args[0], values[0]), *branches)
        args = list(map(self._as_number, each.args, values))
        if op in _ARITHMETIC:
            return code.arithmetic(_ARITHMETIC[op], *args)
        if op in _RELATIONS:
            return code.compare(_RELATIONS[op], *args)
        if op in _INTRINSICS:
            return code.intrinsic(_INTRINSICS[op], *args)
        if op == "neg":
            return code.let(f"fneg {code.real} {args[0]}")
        if op in ("min", "max"):
            a, b = args
            chosen = code.select(code.compare("olt" if op == "min" else "ogt", a, b), a, b)
            return code.select(code.compare("uno", a, a), a, chosen)
        if op == "power":
            return power(code, args[0], args[1], each.args[1] in self._fixed or each.args[1].op == "number")
        if op == "factorial":
            gamma = code.library("tgamma", code.arithmetic("fadd", args[0], 1.0))
            return code.select(code.compare("oge", args[0], 0.0), gamma, math.nan)
        if op == "draw" and self._draw:
            return self._draw(each, args)
        return code.library(_LIBRARY_NAMES.get(op, op), *args)
