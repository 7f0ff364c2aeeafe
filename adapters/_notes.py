"""Notes on rounding and triggers, and the one warning in which a model's notes are shown."""

import math
import sys
import warnings
from collections.abc import Iterable

from sbml_ssa._errors import ModelNote
from sbml_ssa._form.expr import TIME, Expr, apply, fold, symbol
from sbml_ssa._form.model import Note, nearest_count
from sbml_ssa.adapters._facts import Facts

_ARITHMETIC_ERROR = 1e-12
_LARGE_ROUNDING = 0.05
_STEPS = ("floor", "ceil", "trunc", "lt", "le", "eq", "and", "or", "not")
_RESIDUE = 1e-3  # molecules


def rounding_notes(facts: Facts) -> list[Note]:
    """The largest relative roundings come first, since the warning shows only the first note of a kind."""
    found = []
    for name in facts.model.species:
        amount = facts.start(symbol(name)) if name in facts.counted else 0.0
        if 0 < amount < math.inf and amount % 1:
            count = float(nearest_count(amount))
            error = abs(count - amount) / amount
            if error > _ARITHMETIC_ERROR:
                text = f"Species '{name}' starts at {amount:.10g}, which is rounded to {count:.0f}."
                advice = " If the model is not in molecules, set scale to the molecules in one of its units."
                found.append((error, text + advice * (error > _LARGE_ROUNDING)))
        elif math.isnan(amount):
            found.append((0.0, f"The initial amount of species '{name}' is rounded in each run."))
    for event in facts.model._events:
        sizes = dict(event.factors)
        for name, value in event.assignments:
            assigned = value * sizes[name] if name in sizes else value
            if name in facts.counted and not facts.is_whole(assigned):
                found.append((0.0, f"The amount that event '{event.id}' gives to '{name}' is rounded."))
    return [Note(text, "rounding") for _, text in sorted(found, key=lambda pair: -pair[0])]


def without_residues(facts: Facts, notes: list[Note]) -> dict[str, Expr]:
    """New initial amounts for counts that start a hair below 0, as in a state saved from an ODE solver."""
    mended = {}
    for name in facts.model.species:
        if name in facts.counted and -_RESIDUE < (start := facts.start(symbol(name))) < 0:
            amount = facts.model._initial[name]
            mended[name] = apply("if", apply("lt", amount, -_RESIDUE), amount, apply("max", amount, 0))
            notes.append(Note(f"Species '{name}' starts at {start:.3g}, which is rounded to 0.", "rounding"))
    return mended


def equality_notes(facts: Facts) -> list[Note]:
    """`time == T` is always met, but a function of time can pass a value between two floats."""
    moving: dict[Expr, bool] = {}

    def moves(each: Expr, args: list[bool]) -> bool:
        if each.op in _STEPS:
            return False
        is_source = each is TIME or each.value in facts.model._rate_rules
        return is_source or any(args[each.op == "if" :])

    def is_fragile(each: Expr, args: list[bool]) -> bool:
        sides = [side for side in each.args if fold(side, moves, moving)] if each.op == "eq" else []
        return any(args) or sides not in ([], [TIME])

    fragile: dict[Expr, bool] = {}
    text = (
        "The trigger of event '{}' tests a changing quantity for equality, so it fires only at times when "
        "that holds to the last digit. Use >= or <= unless the numbers are whole."
    )
    events = (each for each in facts.model._events if fold(facts.inline(each.trigger), is_fragile, fragile))
    return [Note(text.format(each.id), "equality") for each in events]


def summary(notes: Iterable[Note]) -> list[str]:
    """One line for each kind."""
    kinds: dict[str, list[Note]] = {}
    for note in notes:
        kinds.setdefault(note.kind, []).append(note)
    return [first + f" ({len(rest)} more of this kind.)" * bool(rest) for first, *rest in kinds.values()]


def warn(notes: tuple[Note, ...]) -> None:
    lines = summary(notes)
    if len(lines) < len(notes):
        lines.append("model.notes and 'sbml-ssa inspect' list them all.")
    if lines:
        warnings.warn("\n  ".join(lines), ModelNote, stacklevel=_levels_to_user())


def _levels_to_user() -> int:
    frame, levels = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sbml_ssa."):
        frame, levels = frame.f_back, levels + 1
    return levels
