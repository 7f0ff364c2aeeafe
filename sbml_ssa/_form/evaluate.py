"""The plain evaluator: expression trees on NumPy values, with nothing compiled."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sbml_ssa._errors import ModelError
from sbml_ssa._form.expr import Expr, fold


def _factorial(value: Any) -> Any:
    from scipy.special import gamma

    return np.where(value >= 0, gamma(value + 1.0), np.nan)


def _condition(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: test(*args) * 1.0


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "rem": np.fmod,
    "min": np.minimum,
    "max": np.maximum,
    "ln": np.log,
    "factorial": _factorial,
    **{name: getattr(np, name) for name in ("exp", "log10", "sqrt", "abs", "floor", "ceil", "trunc")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    "lt": _condition(np.less),
    "le": _condition(np.less_equal),
    "eq": _condition(np.equal),
    "and": _condition(np.logical_and),
    "or": _condition(np.logical_or),
    "not": _condition(np.logical_not),
    "if": lambda test, then, otherwise: np.where(test != 0, then, otherwise),
}


def evaluate(
    root: Expr, values: Mapping[str, Any], time: Any = 0.0, memo: dict[Expr, Any] | None = None
) -> Any:
    """The value of `root`. `values` and `time` hold floats, or float arrays that broadcast together."""

    def combine(each: Expr, args: list[Any]) -> Any:
        if each.op == "number":
            return each.value
        if each.op == "symbol":
            return values[each.value]
        if each.op == "time":
            return time
        if each.op == "draw":
            raise ModelError(f"{each!r} is random, so it has no single value. Use a fixed value instead.")
        return _OPERATIONS[each.op](*args)

    with np.errstate(all="ignore"):
        return fold(root, combine, memo)
