"""The numbers and formulas of a SED-ML document."""

import copy
import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from sbml_ssa._errors import ModelError
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import Expr, contains, number, symbol, symbols
from sbml_ssa.adapters._mathml import MathReader
from sbml_ssa.adapters._xml import describe, listed, real, required

_AGGREGATES = {"min": np.nanmin, "max": np.nanmax, "sum": np.nansum, "product": np.nanprod}
# As a csymbol, or as the plain call that phraSED-ML writes.
_AGGREGATE = re.compile(r"(?:http://sed-ml\.org/(?:functions/)?#)?(min|max|sum|product)")

_REDUCTIONS: dict[str, Callable[..., Any]] = {
    "KISAO:0000825": np.nanmean,
    "KISAO:0000826": functools.partial(np.nanstd, ddof=1),
    "KISAO:0000828": np.nanmax,
    "KISAO:0000829": np.nanmin,
    "KISAO:0000830": np.max,
    "KISAO:0000840": np.min,
    "KISAO:0000841": np.mean,
    "KISAO:0000842": functools.partial(np.std, ddof=1),
}


def reduction_of(variable: Element) -> Callable[..., Any] | None:
    """The function by which a variable sums up the repeats of its task, if it has one."""
    terms = [variable.attrib[name] for name in ("term", "dimensionTerm") if name in variable.attrib]
    over = [each.get("target") for each in listed(variable, "listOfAppliedDimensions")]
    if not terms and not over:
        return None
    if len(terms) != 1 or terms[0] not in _REDUCTIONS or over != [required(variable, "taskReference")]:
        raise ModelError(
            f"{describe(variable)} applies {' and '.join(terms) or 'no term'} in an unsupported way. "
            "Take a mean, standard deviation, minimum or maximum, with its task as the one appliedDimension."
        )
    return _REDUCTIONS[terms[0]]


def finite(element: Element, attribute: str) -> float:
    text = required(element, attribute)
    value = real(element, attribute)
    if value is None or not math.isfinite(value):
        raise ModelError(f'{describe(element)} has {attribute}="{text}". Give it a finite number.')
    return value


def steps_of(element: Element) -> int:
    """numberOfPoints is the older name of numberOfSteps: with either, there is one point more."""
    names = [name for name in ("numberOfSteps", "numberOfPoints") if name in element.attrib]
    steps, *others = (finite(element, name) for name in names or ["numberOfSteps"])
    if steps < 0 or steps % 1 or others not in ([], [steps]):
        raise ModelError(f"{describe(element)} has a bad {names[0]}. Give it one whole number, 0 or more.")
    return int(steps)


class Calculation:
    """The math of an element, over its variables, its parameters and the given ranges."""

    def __init__(self, element: Element, ranges: Iterable[str] = ()) -> None:
        variables, parameters = listed(element, "listOfVariables"), listed(element, "listOfParameters")
        self.variables = {required(each, "id"): each for each in variables}
        constants = {required(each, "id"): number(finite(each, "value")) for each in parameters}
        if len(self.variables | constants) < len(variables) + len(parameters):
            raise ModelError(f"{describe(element)} gives one id to two of its inputs. Rename one of them.")
        self._place = describe(element)
        self._scope = {name: symbol(name) for name in (*ranges, *self.variables)} | constants
        self._aggregates: dict[str, tuple[Any, Expr]] = {}
        element = copy.deepcopy(element)
        for call in reversed(list(element.iterfind("math//apply"))):  # inner ones first
            self._set_aside(call)
        self._formula = self._read(element)
        if element.tag != "dataGenerator" and (self._aggregates or any(map(reduction_of, variables))):
            raise ModelError(
                f"{self._place} aggregates values, which only a data generator has. Remove that."
            )
        self.reads = symbols(self._formula)

    def _set_aside(self, call: Element) -> None:
        """Turns a call of an aggregate function into a symbol."""
        if len(call) != 2:
            return
        found = _AGGREGATE.fullmatch(call[0].get("definitionURL", call[0].text or "").strip())
        if call[0].tag in ("min", "max"):
            raise ModelError(
                f"{self._place} applies MathML's <{call[0].tag}> to one argument, which tools read in "
                f"different ways. For the aggregate, use the csymbol http://sed-ml.org/#{call[0].tag}."
            )
        if found:
            holder, formula, name = Element("holder"), Element("math"), f"#{len(self._aggregates)}"
            holder.append(formula)
            formula.append(call[1])
            self._aggregates[name] = (_AGGREGATES[found[1]], self._read(holder))
            self._scope[name] = symbol(name)
            call.clear()
            call.tag, call.text = "ci", name

    def _read(self, holder: Element) -> Expr:
        formula = MathReader([], self._scope, lambda _: None).read(holder, self._place, may_draw=True)
        if formula is None:
            raise ModelError(f"{self._place} has no math. Give it a formula.")
        if contains(formula, "time") or contains(formula, "draw"):
            raise ModelError(f"{self._place} uses a csymbol of SBML. Read the model through a variable.")
        return formula

    def __call__(self, values: Mapping[str, Any]) -> Any:
        known = dict(values)
        for name, (aggregate, argument) in self._aggregates.items():
            known[name] = aggregate(evaluate(argument, known))
        return evaluate(self._formula, known)
