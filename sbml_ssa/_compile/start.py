"""The state at the start of a run, as a tape with a memory of its own."""

from dataclasses import dataclass

import numpy as np

from sbml_ssa._compile.factoring import dependents
from sbml_ssa._compile.interpreter import Tape
from sbml_ssa._compile.program import Program
from sbml_ssa._compile.slots import CLOCK, internal
from sbml_ssa._compile.tape import TapeWriter
from sbml_ssa._errors import UsageError
from sbml_ssa._form.arrays import find_element
from sbml_ssa._form.expr import ONE, Expr, substitute
from sbml_ssa._form.initial import settable
from sbml_ssa._form.model import evaluation_order
from sbml_ssa._native.struct import Floats, Indices


@dataclass(frozen=True)
class Start:
    """Once `given` is filled and the tape's one segment has run, the variables' slots hold the start."""

    tape: Tape
    memory: Floats
    clock: int
    given: Indices
    computed: Indices  # the variables that the tape sets
    drawn: Indices  # those of them that are random


def start_of(program: Program, names: tuple[str, ...], is_fresh: bool) -> Start:
    """`names` are the keys of `values`. Initial assignments hold for a fresh run, not a continued one."""
    return program.kept(("start", names, is_fresh), lambda: _start(program, names, is_fresh))


def _start(program: Program, names: tuple[str, ...], is_fresh: bool) -> Start:
    model, slots = program.model, program.slots.variables_alone()
    given: dict[str, Expr] = {}
    for position, name in enumerate(names):
        is_element = isinstance(name, str) and name not in model._initial and find_element(model, name)
        variable, factor = (name, ONE) if is_element else settable(model, name)
        if variable in given:
            raise UsageError(
                f"'{variable}' is set both as an amount and as a concentration. Give one of them."
            )
        given[variable] = internal("given", position) * factor
    formulas = {
        name: each for name, each in model._initial.items() if is_fresh and each.op != "number"
    } | given
    definitions = {**model._rules, **formulas}
    inlined: dict[str, Expr] = {}
    memo: dict[Expr, Expr] = {}
    for name in evaluation_order(definitions, list(formulas)):
        inlined[name] = substitute(definitions[name], inlined, memo)
    tape = TapeWriter(slots)
    segment = tape.segment(inlined[name] for name in formulas)
    for name, source in zip(formulas, segment.results, strict=True):  # no source is a target
        segment.copy(source, slots.of(name))
    random = dependents(inlined.values(), lambda each: each.op == "draw")
    clock, inputs = slots.of(CLOCK.value), [slots.of(("given", position)) for position in range(len(names))]
    memory = slots.memory()
    for name, each in model._initial.items():
        if each.op == "number":
            memory[slots.of(name)] = each.value
    for name, array in slots.arrays.items():
        memory[slots.of(name) :][: array.initial.size] = array.initial.ravel()
    return Start(
        tape.finish(),
        memory,
        clock,
        np.array(inputs, np.int32),
        np.array([slots.of(name) for name in formulas], np.int32),
        np.array([slots.of(name) for name in formulas if inlined[name] in random], np.int32),
    )
