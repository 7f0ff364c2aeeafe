"""Reads the events of an SBML model."""

from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError
from sbml_ssa._form.expr import ONE, ZERO, Expr
from sbml_ssa._form.model import Event
from sbml_ssa.adapters._mathml import MathReader
from sbml_ssa.adapters._sbml_symbols import Symbols, times
from sbml_ssa.adapters._xml import flag, listed, required


def read_event(element: Element, position: int, symbols: Symbols, formulas: MathReader) -> Event:
    name = element.get("id") or f"event {position}"
    assignments: dict[str, Expr] = {}
    factors = []
    for assignment in listed(element, "listOfEventAssignments"):
        target = required(assignment, "variable")
        symbols.check_target(target, f"Event '{name}'")
        if target in assignments:
            raise ModelError(f"Event '{name}' sets '{target}' twice. Remove one of the assignments.")
        value = formulas.read(assignment, f"The assignment to '{target}' in event '{name}'", may_draw=True)
        if value is None:
            continue
        species = symbols.species.get(target)
        assignments[target] = value if species is None else times(value, species.scale)
        if species is not None and species.is_concentration and species.size is not ONE:
            factors.append((target, species.size))
    trigger = element.find("trigger")
    return Event(
        name,
        formulas.read(trigger, f"The trigger of event '{name}'") or ZERO,
        tuple(assignments.items()),
        delay=formulas.read(element.find("delay"), f"The delay of event '{name}'", may_draw=True),
        priority=formulas.read(element.find("priority"), f"The priority of event '{name}'", may_draw=True),
        initially_true=trigger is None or flag(trigger, "initialValue", True),
        persistent=trigger is None or flag(trigger, "persistent", True),
        values_from_trigger_time=flag(element, "useValuesFromTriggerTime", True),
        factors=tuple(factors),
    )
