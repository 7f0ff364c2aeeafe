"""Machine code for the rates that depend on time, for methods that thin by themselves. See timed.py."""

import numpy as np

from sbml_ssa._compile import shapes
from sbml_ssa._compile.formulas import Formula
from sbml_ssa._compile.machine import MachineCode
from sbml_ssa._compile.program import Program
from sbml_ssa._compile.templates import Templates
from sbml_ssa._form.expr import node
from sbml_ssa._form.model import Channel
from sbml_ssa._native.calls import call_float
from sbml_ssa._native.jit import inline
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct


class TrueRates(Struct):
    """Each array but the last has an entry for each timed channel."""

    sure_channel: Indices
    first_doubtful: int  # the doubtful channels follow each other in the same order
    address: Ints
    argument_start: Indices
    arguments: Indices


@inline
def true_rate(rates: TrueRates, x: Floats, timed: int) -> float:
    """At the time in the clock's slot, with the floor at zero applied."""
    return call_float(rates.address[timed], (x, rates.arguments[rates.argument_start[timed] :]))


def true_rates_of(program: Program) -> TrueRates:
    return program.kept("true rates", lambda: _compiled(program))[0]


def _compiled(program: Program) -> tuple[TrueRates, MachineCode | None]:
    """The tape holds these laws too, so all their constants have slots already."""
    templates = Templates(program.slots)
    for ordinal, each in enumerate(program.timed):
        templates.add(ordinal, Channel("", each.law))
    formulas = [
        Formula(t.rows, (t.law,), [node("symbol", (), name) for name in t.slots], list(t.slots.values()))
        for t in templates.finish()
    ]
    code, addresses = shapes.compile_shapes(shapes.value, formulas) if formulas else (None, [])
    address, argument_start = np.zeros((2, len(program.timed)), np.int64)
    arguments: list[int] = []
    for formula, shape_address in zip(formulas, addresses, strict=True):
        address[formula.rows] = shape_address
        argument_start[formula.rows] = len(arguments) + len(formula.slots) * np.arange(len(formula.rows))
        arguments += np.column_stack(np.broadcast_arrays(formula.rows, *formula.slots)[1:]).ravel().tolist()
    rates = TrueRates(
        sure_channel=program.script.windows.sure_channel,
        first_doubtful=len(program.true_channels),
        address=address,
        argument_start=argument_start.astype(np.int32),
        arguments=np.array(arguments),
    )
    return rates, code
