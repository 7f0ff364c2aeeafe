"""Tells whether and how a model can be simulated, without compiling anything."""

import math
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sbml_ssa._errors import Error, ModelError, ModelNote
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import Expr, symbol, walk
from sbml_ssa._form.initial import starting_count
from sbml_ssa._form.model import Channel, Model, evaluation_order
from sbml_ssa.adapters._facts import Facts
from sbml_ssa.adapters._loading import load

_MODEL_SUFFIXES = (".xml", ".sbml", ".ant", ".antimony", ".net", ".omex", ".gz")
_MODEL_TEXT = re.compile(rb"\A\x1f\x8b|<(\w+:)?sbml\s|[-=]>[^\n]*;|begin\s+(parameters|species)")


def files_in(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Each file in or below `folder`, and whether its name or its beginning is that of a model."""
    for parent, children, names in os.walk(folder):
        children[:] = sorted(child for child in children if not child.startswith("."))
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if path.is_file() or not path.exists():  # a broken link is reported; a pipe would block
                yield path, _is_model(path)


def _is_model(path: Path) -> bool:
    if path.suffix.lower() not in ("", ".txt"):
        return path.suffix.lower() in _MODEL_SUFFIXES
    try:
        with path.open("rb") as file:
            return _MODEL_TEXT.search(file.read(2**16).replace(b"\0", b"")) is not None
    except OSError:
        return True


def inspect(source: Any, **options: Any) -> dict[str, Any]:
    """A report that is fit for JSON. One on a model that does not load has only its first two keys."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelNote)
            model = load(source, **options)
    except Error as error:
        return {"can_simulate": False, "reason": str(error)}
    facts = Facts(model, model._counted)
    try:
        rate, reason = _starting_rate(facts), None
    except ModelError as error:
        rate, reason = math.nan, str(error)
    return {
        "can_simulate": reason is None,
        "reason": reason,
        "name": model.name,
        "species": len(model.species),
        "reactions": len(model.reactions),
        "parameters": len(model.parameters),
        "events": len(model._events),
        "features": _features(model),
        "firings_per_unit_time": rate if math.isfinite(rate) else None,
        "notes": [{"kind": note.kind, "text": str(note)} for note in model.notes],
        "channels": [
            {
                "reaction": each.reaction,
                "backward": each.backward,
                "changes": dict(each.changes),
                "propensity": repr(each.law),
            }
            for each in model._channels
        ],
    }


def _starting_rate(facts: Facts) -> float:
    """The sum of the propensities at time 0, or NaN if it is random. Raises if a run could not start."""
    model = facts.model
    state = {name: facts.start(symbol(name)) for name in model._initial}
    is_random = _has(list(model._initial.values()), "draw")
    for name in model.species:
        if name in facts.counted and not (is_random and math.isnan(state[name])):
            state[name] = starting_count(name, state[name])
    memo: dict[Expr, Any] = {}
    for name in evaluation_order(model._rules, list(model._rules)):
        state[name] = evaluate(model._rules[name], state, 0.0, memo)
    may_differ = is_random or any(not event.initially_true for event in model._events)
    total = 0.0
    for channel in model._channels:
        if not any(state[name] + change < 0 for name, change in channel.changes):
            rate = float(evaluate(channel.law, state, 0.0, memo))
            if not 0 <= rate < math.inf and not may_differ:
                raise _bad_start(channel, rate)
            total += rate if rate >= 0 else math.nan
    return total


def _bad_start(channel: Channel, rate: float) -> ModelError:
    remedy = (
        "Mend the law, or set negative to 'zero' or 'reverse'."
        if -math.inf < rate < 0
        else "Mend the law, or set scale if it divides by an amount that was rounded to 0."
    )
    return ModelError(f"The law of reaction '{channel.reaction}' is {rate:g} at the start. {remedy}")


def _features(model: Model) -> list[str]:
    laws = [model._inline(channel.law) for channel in model._channels]
    assigned = [value for event in model._events for _, value in event.assignments]
    timing = [each for event in model._events for each in (event.delay, event.priority) if each]
    computed = set(model._rules).difference(model.reactions)
    present = {
        "assignment rules": not computed.isdisjoint((*model.species, *model.parameters)),
        "rate rules": bool(model._rate_rules),
        "events": bool(model._events),
        "time in a rate": _has(laws, "time"),
        "random values": _has([*model._initial.values(), *assigned, *timing], "draw"),
    }
    return [feature for feature, is_present in present.items() if is_present]


def _has(formulas: list[Expr], op: str) -> bool:
    return any(each.op == op for each in walk(formulas))
