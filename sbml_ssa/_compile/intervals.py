"""The interval target: expressions for a lower and an upper bound of an expression over a box.

The bounds hold for the floating-point value, since IEEE operations are monotone and library functions are
padded. A bound is NaN where none is known, as where the value may be NaN. Over a box that is one point,
both bounds are the value.
"""

import math
from collections.abc import Callable, Mapping
from functools import reduce

from sbml_ssa._form.expr import NAN, ONE, ZERO, Expr, apply, fold, number, rebuild

Interval = tuple[Expr, Expr]

CONDITIONS = ("lt", "le", "eq", "and", "or", "not")
_EXACT = ("neg", "sqrt", "floor", "ceil", "trunc", "abs")
_TURNING_POINTS = {"abs": 0.0, "cosh": 0.0, "factorial": 0.46163214496836234}
_PADDING = {"power": 2.0**-40, "factorial": 2.0**-40}
_USUAL_PADDING = 2.0**-50


def bounds(root: Expr, box: Mapping[Expr, Interval], memo: dict[Expr, Interval] | None = None) -> Interval:
    """Bounds of `root` while the leaves in `box` range over their intervals."""

    def combine(each: Expr, args: list[Interval]) -> Interval:
        if not args:
            return box.get(each, (each, each))
        if all(low is high for low, high in args):
            point = rebuild(each, [low for low, _ in args])
            return point, point
        return _RULES.get(each.op, _function)(each, *args)

    return fold(root, combine, memo)


def _lt(a: Expr | float, b: Expr | float) -> Expr:
    return apply("lt", a, b)


def _le(a: Expr | float, b: Expr | float) -> Expr:
    return apply("le", a, b)


def _not(a: Expr) -> Expr:
    return apply("not", a)


def _join(op: str, *terms: Expr) -> Expr:
    return reduce(lambda a, b: apply(op, a, b), dict.fromkeys(terms))


def _hull(*values: Expr) -> Interval:
    return _join("min", *values), _join("max", *values)


def _is_point(*args: Interval) -> Expr:
    return _join("and", *(apply("eq", low, high) for low, high in args if low is not high))


def _choose(test: Expr, then: Interval, otherwise: Interval) -> Interval:
    return apply("if", test, then[0], otherwise[0]), apply("if", test, then[1], otherwise[1])


def _corners(each: Expr, a: Interval, b: Interval) -> list[Expr]:
    return [rebuild(each, (left, right)) for left in a for right in b]


def _nearest(value: float, a: Interval) -> Expr:
    return apply("min", apply("max", value, a[0]), a[1])


def _padded(each: Expr, hull: Interval, *args: Interval) -> Interval:
    padding = apply("if", _is_point(*args), 0, _PADDING.get(each.op, _USUAL_PADDING))
    shrunk, grown = 1 - padding, 1 + padding
    low, high = hull
    return low * apply("if", _lt(low, 0), grown, shrunk), high * apply("if", _lt(high, 0), shrunk, grown)


def _within_one(a: Interval) -> Interval:
    return apply("max", a[0], -1), apply("min", a[1], 1)


def _function(each: Expr, a: Interval) -> Interval:
    """A function that is monotone, or is so on each side of one turning point."""
    points = [*a, _nearest(_TURNING_POINTS[each.op], a)] if each.op in _TURNING_POINTS else a
    hull = _hull(*(apply(each.op, point) for point in points))
    if each.op in _EXACT:
        return hull
    return _within_one(_padded(each, hull, a)) if each.op == "tanh" else _padded(each, hull, a)


def _may_hold(a: Interval, phase: float, period: float) -> Expr:
    """Whether `a` may hold phase + n * period."""
    low, high = ((end - phase) / period for end in a)
    slack = (apply("abs", low) + apply("abs", high) + 1) * 2.0**-48
    return apply("and", _le(apply("ceil", low - slack), high + slack), _not(_is_point(a)))


def _wave(each: Expr, a: Interval) -> Interval:
    peak = math.pi / 2 if each.op == "sin" else 0.0
    low, high = _within_one(_padded(each, _hull(*(apply(each.op, end) for end in a)), a))
    return (
        apply("min", low, apply("if", _may_hold(a, peak + math.pi, math.tau), -1, 1)),
        apply("max", high, apply("if", _may_hold(a, peak, math.tau), 1, -1)),
    )


def _tangent(each: Expr, a: Interval) -> Interval:
    return _choose(_may_hold(a, math.pi / 2, math.pi), (NAN, NAN), _function(each, a))


def _has_both_signs(a: Interval) -> Expr:
    """Whether `a` holds 0 and a negative number, counting -0 as one."""
    negative = apply("or", _lt(a[0], 0), _lt(1 / a[0], 0))
    return _join("and", negative, _le(0, a[1]), _lt(a[0], a[1]))


def _quotient(each: Expr, a: Interval, b: Interval) -> Interval:
    hull = _hull(*_corners(each, a, b))
    return hull if b[0] is b[1] else _choose(_has_both_signs(b), (NAN, NAN), hull)


def _power(each: Expr, base: Interval, exponent: Interval) -> Interval:
    turning = rebuild(each, (_nearest(0.0, base), exponent[0]))
    hull = _padded(each, _hull(*_corners(each, base, exponent), turning), base, exponent)
    unknown = apply("and", _has_both_signs(base), _lt(exponent[0], 0))
    if exponent[0] is not exponent[1]:
        unknown = apply("or", unknown, apply("and", _lt(base[0], 0), _lt(*exponent)))
    return _choose(unknown, (NAN, NAN), hull)


def _remainder(each: Expr, a: Interval, b: Interval) -> Interval:
    first, last = (apply("rem", end, b[0]) for end in a)
    least, most = _function(apply("abs", each.args[1]), b)
    one_piece = _join("and", apply("eq", *b), _lt((a[1] - a[0]) * 2, least), _le(first, last))
    whole = apply("if", _lt(a[0], 0), -most, 0), apply("if", _lt(0, a[1]), most, 0)
    defined = _join("and", _lt(0, least), apply("eq", first, first), apply("eq", last, last))
    return _choose(defined, _choose(one_piece, (first, last), whole), (NAN, NAN))


def _relation(each: Expr, a: Interval, b: Interval) -> Interval:
    if each.op == "eq":
        always = apply("and", _le(a[1], b[0]), _le(b[1], a[0]))
        ever = apply("and", _le(a[0], b[1]), _le(b[0], a[1]))
    else:
        always, ever = apply(each.op, a[1], b[0]), apply(each.op, a[0], b[1])
    known = _join("and", *(_le(low, high) for low, high in (a, b) if low is not high))
    return _choose(known, (always, ever), (ZERO, ONE))


def _truth(condition: Expr, a: Interval) -> Interval:
    """Whether a value is always true, and whether it ever is."""
    if condition.op in CONDITIONS:
        return a
    if a[0] is a[1]:
        return _not(_not(a[0])), _not(_not(a[0]))
    is_zero = apply("and", apply("eq", a[0], 0), apply("eq", a[1], 0))
    return apply("or", _lt(0, a[0]), _lt(a[1], 0)), _not(is_zero)


def _logic(each: Expr, *args: Interval) -> Interval:
    lows, highs = zip(*map(_truth, each.args, args), strict=True)
    low, high = apply(each.op, *lows), apply(each.op, *highs)
    return (high, low) if each.op == "not" else (low, high)


def _branch(each: Expr, test: Interval, then: Interval, otherwise: Interval) -> Interval:
    always, ever = _truth(each.args[0], test)
    if always is ever:
        return _choose(always, then, otherwise)
    either = apply("min", then[0], otherwise[0]), apply("max", then[1], otherwise[1])
    return _choose(always, then, _choose(ever, either, otherwise))


def _increasing(each: Expr, a: Interval, b: Interval) -> Interval:
    return apply(each.op, a[0], b[0]), apply(each.op, a[1], b[1])


def _product(each: Expr, a: Interval, b: Interval) -> Interval:
    low, high = _hull(*_corners(each, a, b))
    return (apply("max", low, number(0)), high) if each.args[0] is each.args[1] else (low, high)


_RULES: dict[str, Callable[..., Interval]] = {
    **dict.fromkeys(("add", "min", "max"), _increasing),
    **dict.fromkeys(("lt", "le", "eq"), _relation),
    **dict.fromkeys(("and", "or", "not"), _logic),
    **dict.fromkeys(("sin", "cos"), _wave),
    **dict.fromkeys(("pow", "power"), _power),
    "sub": lambda each, a, b: (a[0] - b[1], a[1] - b[0]),
    "mul": _product,
    "div": _quotient,
    "rem": _remainder,
    "tan": _tangent,
    "if": _branch,
}
