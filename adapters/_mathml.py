"""Turns MathML into expression trees, with calls of the model's functions written out."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError, suggestion
from sbml_ssa._form import expr
from sbml_ssa._form.expr import INFINITY, NAN, ONE, TIME, ZERO, Expr, apply, chain, node, number
from sbml_ssa.adapters import _limits
from sbml_ssa.adapters._xml import local_name, required

AVOGADRO = 6.02214179e23  # the value that SBML Level 3 fixes
_SYMBOLS = "http://www.sbml.org/sbml/symbols/"
_CONSTANTS = {
    "true": ONE,
    "false": ZERO,
    "pi": number(math.pi),
    "exponentiale": number(math.e),
    "infinity": INFINITY,
    "notanumber": NAN,
}
_TRIGONOMETRY = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = {"csc": "sin", "sec": "cos", "cot": "tan", "csch": "sinh", "sech": "cosh", "coth": "tanh"}
_UNARY = {name: name for name in ("exp", "ln", "abs", "floor", "factorial", "not", *_TRIGONOMETRY)}
_UNARY |= {"ceiling": "ceil", "minus": "neg"} | {f"arc{name}": f"a{name}" for name in _TRIGONOMETRY}
_BINARY = {"minus": "sub", "divide": "div", "power": "pow", "rem": "rem"}
_CHAINED = {"times": ("mul", ONE), "plus": ("add", ZERO)}
_RELATIONS = {"eq": ("eq", 1), "lt": ("lt", 1), "leq": ("le", 1), "gt": ("lt", -1), "geq": ("le", -1)}
# Before SBML had these, tools marked a stand-in function with the address of an encyclopedia article.
_ANNOTATED = {f"{name}_distribution": f"distrib/{name}" for name in expr.DISTRIBUTIONS} | {
    "derivative": "rateOf",
    "uniform_distribution_(continuous)": "distrib/uniform",
    "log-normal_distribution": "distrib/lognormal",
    "chi-squared_distribution": "distrib/chisquare",
}

Scope = Mapping[str, Expr]


class _Fault(Exception):
    """What is wrong with a formula, as the rest of a sentence that begins with the formula's place."""


class MathReader:
    """Reads the formulas of one model. `rate_of` gives the meaning of rateOf for a resolved symbol."""

    def __init__(
        self, functions: list[Element], scope: Scope, rate_of: Callable[[Expr], Expr | None]
    ) -> None:
        self._functions = {required(function, "id"): function for function in functions}
        if len(self._functions) < len(functions):
            twice = Counter(required(function, "id") for function in functions).most_common(1)[0][0]
            raise ModelError(f"The function '{twice}' is defined twice. Remove or rename one of them.")
        self._scope = scope
        self._rate_of = rate_of
        self._calls: dict[tuple[str, tuple[Expr, ...]], Expr] = {}
        self._calling: list[str] = []
        self._allowance = _limits.MOST_EXPANDED_TERMS
        self._draws = 0
        self.stand_ins: dict[str, str] = {}  # functions that were read by their annotation, and as what

    def read(
        self, holder: Element | None, place: str, local: Scope | None = None, may_draw: bool = False
    ) -> Expr | None:
        """The formula in the <math> child of `holder`, or None if there is none."""
        formula = None if holder is None else holder.find("math")
        if formula is None or not len(formula):
            return None
        draws = self._draws
        try:
            if len(formula) > 1:
                raise _Fault("holds several formulas side by side. Join them with an operator")
            result = self._tree(formula[0], local or {})
            if self._draws > draws and not may_draw and expr.contains(result, "draw"):
                raise _Fault(
                    "draws a random number, which has no meaning in a formula that holds at every instant. "
                    "Draw it in an initial assignment or an event"
                )
        except _Fault as fault:
            raise ModelError(f"{place} {fault}.") from None
        return result

    def _tree(self, root: Element, local: Scope) -> Expr:
        scope = self._scope
        done: dict[Element, Expr] = {}

        def value(element: Element) -> Expr:
            if element.tag != "ci":
                return done.get(element) or _leaf(element)
            name = (element.text or "").strip()
            found = local.get(name) or scope.get(name)
            if found is None:
                raise _Fault(
                    f"reads '{name}', which is not defined. {suggestion(name, [*local, *scope])[:-1]}"
                )
            return found

        branches = [root] if len(root) else []
        for element in branches:  # grows as it goes, so that any depth is read without recursion
            branches += [c for c in (element[:1] if element.tag == "semantics" else element) if len(c)]
        for element in reversed(branches):
            tag = element.tag
            if tag == "apply":
                done[element] = self._apply(element, value)
            elif tag == "piecewise":
                done[element] = _piecewise(element, value)
            elif tag in ("semantics", "degree", "logbase", "otherwise"):
                done[element] = value(element[0])
        return value(root)

    def _apply(self, element: Element, value: Callable[[Element], Expr]) -> Expr:
        head, *operands = element
        tag = head.tag
        args = [value(operand) for operand in operands]
        if tag in _CHAINED:
            op, empty = _CHAINED[tag]
            return chain(op, args, empty)
        if tag == "ci":
            return self._call((head.text or "").strip(), tuple(args))
        if tag == "csymbol":
            return self._special(_symbol_name(head), args)
        qualifier = {"root": "degree", "log": "logbase"}.get(tag)
        if len(args) == 2 and operands[1].tag == qualifier:
            args.reverse()
        return _operator(tag, args)

    def _special(self, name: str, args: list[Expr]) -> Expr:
        if name == "delay":
            raise _Fault(
                "uses delay(), and a jump process has no memory. "
                "Use an event with a delay, or a chain of intermediate species"
            )
        if name == "rateOf":
            rate = self._rate_of(args[0]) if len(args) == 1 else None
            if rate is None:
                raise _Fault("applies rateOf to something other than one variable. Write the derivative out")
            return rate
        distribution = name.removeprefix("distrib/")
        if distribution not in expr.DISTRIBUTIONS:
            raise _Fault(f"calls the unknown csymbol '{name}'. Use the MathML of SBML Level 3")
        wanted = expr.DISTRIBUTIONS[distribution]
        if len(args) == 1 and distribution in ("cauchy", "laplace"):
            args = [ZERO, *args]
        if len(args) - len(wanted) not in (0, 2):
            raise _Fault(f"gives {distribution} {len(args)} arguments. Give it {', '.join(wanted)}")
        self._draws += 1
        return expr.draw(distribution, self._draws, *args)

    def _call(self, name: str, args: tuple[Expr, ...]) -> Expr:
        if (name, args) in self._calls:
            return self._calls[name, args]
        if name not in self._functions:
            raise _Fault(f"calls '{name}', which is not a function of the model. Define it")
        if special := _stands_for(self._functions[name]):
            self.stand_ins[name] = special.removeprefix("distrib/")
            return self._special(special, list(args))
        names, body = _signature(name, self._functions[name])
        if len(names) != len(args):
            raise _Fault(f"gives '{name}' {len(args)} arguments. Give it {len(names)}")
        self._charge(name, body)
        draws = self._draws
        self._calling.append(name)
        result = self._tree(body, dict(zip(names, args, strict=True)))
        self._calling.pop()
        if self._draws == draws:  # each call draws anew
            self._calls[name, args] = result
        return result

    def _charge(self, name: str, body: Element) -> None:
        if name in self._calling:
            raise _Fault(f"calls '{name}', which calls itself. Write it without recursion")
        if len(self._calling) >= _limits.DEEPEST_CALL:
            raise _Fault(f"calls functions more than {_limits.DEEPEST_CALL} deep, at '{name}'. Merge some")
        if not self._calling:
            self._allowance += _limits.EXPANSION_PER_CALL
        self._allowance -= len(list(body.iter()))
        if self._allowance < 0:
            raise _Fault(
                f"calls '{(self._calling or [name])[0]}', and the model's functions expand to more than "
                f"{_limits.MOST_EXPANDED_TERMS:,} terms. Keep shared results in assignment rules"
            )


def _signature(name: str, function: Element) -> tuple[list[str], Element]:
    definition = next(function.iter("lambda"), None)
    if definition is None or not len(definition) or definition[-1].tag == "bvar":
        raise _Fault(f"calls '{name}', which has no formula. Give it one")
    return [each.findtext("ci", "").strip() for each in definition.findall("bvar")], definition[-1]


def _stands_for(function: Element) -> str | None:
    for mark in function.iterfind("annotation/*"):
        if mark.tag.startswith("{http://sbml.org/annotations/"):
            article = mark.get("definition", "").rpartition("/")[2]
            if local_name(mark.tag) == "distribution" or article.lower() in _ANNOTATED:
                return _ANNOTATED.get(article.lower(), article)
    return None


def _symbol_name(element: Element) -> str:
    return element.get("definitionURL", "").strip().removeprefix(_SYMBOLS)


def _leaf(element: Element) -> Expr:
    if element.tag == "cn":
        return number(_number(element))
    if element.tag in _CONSTANTS:
        return _CONSTANTS[element.tag]
    if element.tag == "piecewise":
        return NAN
    name = _symbol_name(element) if element.tag == "csymbol" else None
    if name in ("time", "avogadro"):
        return TIME if name == "time" else number(AVOGADRO)
    raise _Fault(
        f"has <{name or local_name(element.tag)}> in place of a value. Use the MathML of SBML Level 3"
    )


def _number(element: Element) -> float:
    parts = [(text or "").strip() for text in (element.text, *(each.tail for each in element))]
    kind = element.get("type", "real").strip()
    try:
        if kind == "e-notation" and len(parts) == 2:
            mantissa, _, exponent = parts[0].lower().partition("e")
            return float(f"{mantissa}e{int(exponent or 0) + int(parts[1])}")
        if kind == "rational" and len(parts) == 2:
            return float(parts[0]) / float(parts[1])
        (text,) = parts
        base = int(element.get("base", 10))
        return float(text if base == 10 else int(text, base))
    except (ValueError, ArithmeticError):
        raise _Fault(f"has '{' '.join(parts)}' as a number. Write it like 1.5 or 2e-3") from None


def _piecewise(element: Element, value: Callable[[Element], Expr]) -> Expr:
    fallback = element.find("otherwise")
    result = NAN if fallback is None else value(fallback)
    for piece in reversed(element):
        if piece is not fallback:
            if piece.tag != "piece" or len(piece) != 2:
                raise _Fault("has a malformed piecewise. Give each piece one value and one condition")
            result = apply("if", value(piece[1]), value(piece[0]), result)
    return result


def _operator(tag: str, args: list[Expr]) -> Expr:
    if tag in _RELATIONS and args:
        op, direction = _RELATIONS[tag]
        return chain("and", (node(op, pair[::direction]) for pair in itertools.pairwise(args)), ONE)
    if tag in ("and", "or"):
        empty = ONE if tag == "and" else ZERO
        return chain(tag, [*args, empty] if len(args) == 1 else args, empty)
    if tag == "xor":
        odd = ZERO
        for each in args:
            odd = apply("not", apply("eq", apply("not", odd), apply("not", each)))
        return odd
    if tag in ("min", "max") and args:
        return chain(tag, args, NAN)
    result = _unary(tag, *args) if len(args) == 1 else _binary(tag, *args) if len(args) == 2 else None
    if result is None:
        raise _Fault(
            f"applies <{local_name(tag)}> to {len(args)} arguments, which SBML does not define. "
            "Use the MathML of SBML Level 3"
        )
    return result


def _unary(tag: str, x: Expr) -> Expr | None:
    if tag in _UNARY:
        return node(_UNARY[tag], (x,))
    if tag in _RECIPROCALS:
        return 1 / apply(_RECIPROCALS[tag], x)
    if tag.startswith("arc") and tag[3:] in _RECIPROCALS:
        return apply("a" + _RECIPROCALS[tag[3:]], 1 / x)
    if tag in ("root", "log"):
        return apply("sqrt" if tag == "root" else "log10", x)
    return None


def _binary(tag: str, x: Expr, y: Expr) -> Expr | None:
    if tag in _BINARY:
        return node(_BINARY[tag], (x, y))
    match tag:
        case "neq":
            return apply("not", apply("eq", x, y))
        case "implies":
            return apply("or", apply("not", x), y)
        case "quotient":
            return apply("trunc", x / y)
        case "root":
            return apply("sqrt", y) if x is number(2) else y ** (1 / x)
        case "log":
            return apply("log10", y) if x is number(10) else apply("ln", y) / apply("ln", x)
    return None
