"""BioNetGen's dialect of formulas, and its rate laws with the meaning that its own SSA gives them."""

import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence

from sbml_ssa._errors import UsageError, suggestion
from sbml_ssa._form import expr
from sbml_ssa._form.expr import Expr, apply, number, symbol
from sbml_ssa._form.mass_action import mass_action, tally
from sbml_ssa._form.parse import FUNCTIONS, Function, parse

RateLaw = Callable[[Sequence[str]], Expr]  # from the reactants, in the file's order and with repeats

_NONE, _ONE, _ANY = range(1), range(1, 2), range(1, 2**62)
_CONSTANTS = {"_pi": number(math.pi), "_e": number(math.e)}
_TABLE = re.compile(
    r"""\btfun\(\s*\[([^][]*)\]\s*,\s*\[([^][]*)\]\s*,\s*(\w+)(?:\(\))?
        \s*(?:,\s*method\s*=>\s*["'](linear|step)["']\s*)?\)""",
    re.VERBOSE,
)
_REFUSED = re.compile(r"\b(tfun|TFUN|mratio)\s*\(")
_TYPED_LAW = re.compile(r"(?:(\S+)\*)?([A-Za-z]\w*)((?:\s+[\w.]\S*)+)")


def _sum(*terms: Expr) -> Expr:
    return expr.chain("add", terms, expr.ZERO)


def _table(is_linear: bool, at: Expr, *cells: Expr) -> Expr:
    """Interpolate a table of all its x and then all its y. Outside it, the nearest end holds."""
    points = list(zip(cells[: len(cells) // 2], cells[len(cells) // 2 :], strict=True))
    segments = list(itertools.pairwise(points))
    if any(x.op != "number" for x, _ in points) or any(a.value >= b.value for (a, _), (b, _) in segments):
        raise UsageError("The first list of tfun must hold rising numbers. Sort the table.")
    value = points[-1][1]
    for (left, first), (right, last) in reversed(segments):
        between = first + (last - first) * ((at - left) / (right - left)) if is_linear else first
        value = apply("if", apply("lt", at, right), between, value)
    return apply("if", apply("lt", at, points[0][0]), points[0][1], value)


def _table_as_call(table: re.Match[str]) -> str:
    xs, ys, index, method = table.groups("linear")
    if xs.count(",") != ys.count(","):
        raise UsageError("The two lists of tfun differ in length. Give one value for each point.")
    return f"tfun_{method}({index}, {xs}, {ys})"


_FUNCTIONS = {
    **FUNCTIONS,
    "log": FUNCTIONS["ln"],
    "log2": Function(lambda x: apply("ln", x) / math.log(2), _ONE),
    "rint": Function(lambda x: apply("floor", x + 0.5), _ONE),
    "sign": Function(lambda x: apply("lt", 0, x) - apply("lt", x, 0), _ONE),
    "sum": Function(_sum, _ANY),
    "avg": Function(lambda *terms: _sum(*terms) / len(terms), _ANY),
    "time": Function(lambda: expr.TIME, _NONE),
    "tfun_linear": Function(functools.partial(_table, True), _ANY),
    "tfun_step": Function(functools.partial(_table, False), _ANY),
}


class Formulas:
    """Reads formulas over a network's parameters and its `computed` ids: functions and groups."""

    def __init__(self, parameters: Collection[str], computed: Collection[str]) -> None:
        self._parameters = parameters
        self._ids = dict.fromkeys([*parameters, *computed])
        calls = {name: Function(functools.partial(symbol, name), _NONE) for name in computed}
        self._functions = {**calls, **_FUNCTIONS}
        self._constants = {name: value for name, value in _CONSTANTS.items() if name not in self._ids}

    def formula(self, text: str) -> Expr:
        text = _TABLE.sub(_table_as_call, text).replace("~=", "!=")
        if refused := _REFUSED.search(text):
            raise UsageError(
                f"This use of {refused[1]} is not read. Write it as a formula, or as a table in the line: "
                "tfun([0,1,2],[5,9,4],time)."
            )
        tree = expr.substitute(parse(text, self._ids, None, self._functions, chained=False), self._constants)
        for each in expr.walk([tree]):
            if each.op == "draw":
                raise UsageError(f"BioNetGen has no function '{each.value[0]}'. Write it as a formula.")
            if each.op == "symbol" and each.value not in self._ids:
                raise UsageError(f"'{each.value}' is not defined. {suggestion(each.value, self._ids)}")
        return tree

    def constant(self, text: str) -> Expr:
        tree = self.formula(text)
        for each in expr.walk([tree]):
            if each.op == "time" or (each.op == "symbol" and each.value not in self._parameters):
                raise UsageError(f"It is constant, but '{each!r}' can vary. Use that in a function instead.")
        return tree

    def rate_law(self, text: str) -> RateLaw:
        """The law of `k`, `2*k` or `2*Sat k K`."""
        typed = _TYPED_LAW.fullmatch(text)
        if typed is None:
            return functools.partial(_elementary, self.formula(text))
        factor, kind, arguments = typed[1], typed[2], typed[3].split()
        if kind not in _LAWS:
            raise UsageError(
                f"The rate law '{kind}' is not read. Use a function, or one of: {', '.join(_LAWS)}."
            )
        law, counts, usage = _LAWS[kind]
        if len(arguments) not in counts:
            raise UsageError(f"The rate law '{kind}' has {len(arguments)} constant(s). Write '{usage}'.")
        rate, *others = map(self.formula, arguments)
        scaled = self.formula(factor) * rate if factor else rate
        return lambda reactants: law(scaled, reactants, *others)


def _elementary(rate: Expr, reactants: Sequence[str]) -> Expr:
    """The file's factor holds the 1/2 of A + A already."""
    return mass_action(rate, tally(reactants))


def _saturating(rate: Expr, reactants: Sequence[str], *halves: Expr) -> Expr:
    """Mass action over K + X for each leading reactant that has a K. With no K it is of order zero."""
    if len(halves) > len(reactants):
        raise UsageError("Sat has more saturation constants than reactants. Give at most one for each.")
    if not halves:
        return rate
    sums = [half + symbol(name) for half, name in zip(halves, reactants, strict=False)]
    return _elementary(rate, reactants) / expr.chain("mul", sums, expr.ONE)


def _hill(rate: Expr, reactants: Sequence[str], half: Expr, power: Expr) -> Expr:
    """Sigmoid in the first reactant, and mass action in the molecules that it leaves."""
    if not reactants:
        raise UsageError("Hill needs a reactant. Give it one, or use a function.")
    raised = symbol(reactants[0]) ** power
    law, taken = rate * raised / (half**power + raised), Counter(reactants[:1])
    for name in reactants[1:]:
        law *= symbol(name) - taken[name] if taken[name] else symbol(name)
        taken[name] += 1
    return law


def _michaelis_menten(rate: Expr, reactants: Sequence[str], half: Expr) -> Expr:
    """The rate times the complex at quasi-steady state: a quadratic root, in a form that cannot cancel."""
    if len(reactants) != 2:
        raise UsageError("MM needs two reactants. Give the substrate and then the enzyme.")
    substrate, enzyme = map(symbol, reactants)
    total = substrate + enzyme
    root = apply("sqrt", (substrate - enzyme) ** 2 + half * (half + 2 * total))
    return 2 * rate * substrate * enzyme / (total + half + root)


_LAWS: Mapping[str, tuple[Callable[..., Expr], range, str]] = {
    "Ele": (_elementary, _ONE, "k"),
    "Sat": (_saturating, _ANY, "Sat k K"),
    "Hill": (_hill, range(3, 4), "Hill k K h"),
    "MM": (_michaelis_menten, range(2, 3), "MM kcat Km"),
}
