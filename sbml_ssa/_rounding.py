"""Tells when `values` give a species a start that is no whole number of molecules."""

import warnings

import numpy as np

from sbml_ssa._errors import ModelNote, listing
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import ONE, Expr, contains, substitute, symbol, symbols
from sbml_ssa._form.model import Model, evaluation_order, nearest_count
from sbml_ssa._native.struct import Floats

_ARITHMETIC_ERROR = 1e-12


def note_rounding(model: Model, given: tuple[str, ...], table: Floats, start: float, is_new: bool) -> None:
    """`is_new` is false where runs go on, so that initial assignments are not made."""
    key = "amounts", given, is_new
    if key not in model._derived:
        model._derived[key] = _amounts(model, given, is_new) if given else {}
    if not (amounts := model._derived[key]):
        return
    columns = {_column(name): column for name, column in zip(given, table.T, strict=True)}
    memo: dict[Expr, Floats] = {}
    rounded = [name for name, each in amounts.items() if _is_rounded(evaluate(each, columns, start, memo))]
    if rounded:
        text = f"The amounts that the values give to {listing(rounded)} are rounded to whole molecules."
        warnings.warn(text, ModelNote, stacklevel=4)


def _column(name: str) -> str:
    return f"value of {name}"  # no id has a space


def _amounts(model: Model, given: tuple[str, ...], is_new: bool) -> dict[str, Expr]:
    """The starting counts that follow from the given values alone, as formulas in those."""
    definitions = {**model._rules, **model._initial} if is_new else {}
    for name in map(str, given):
        is_concentration = name[:1] == "[" and name[-1:] == "]"
        variable = name[1:-1] if is_concentration else name
        size = model._molecules_per_concentration.get(variable, ONE) if is_concentration else ONE
        definitions[variable] = symbol(_column(name)) * size
    counts = [name for name, each in definitions.items() if name in model._counted and each.op != "number"]
    written: dict[str, Expr] = {}
    for name in evaluation_order(definitions, counts):
        written[name] = substitute(definitions[name], written)
    columns = set(map(_column, given))
    return {
        name: written[name]
        for name in counts
        if (read := symbols(written[name]))
        and columns.issuperset(read)
        and not contains(written[name], "draw")
    }


def _is_rounded(amount: Floats) -> bool:
    with np.errstate(invalid="ignore"):
        return bool(
            ((np.abs(nearest_count(amount) - amount) > _ARITHMETIC_ERROR * amount) & (amount > 0)).any()
        )
