"""From the names in `select` to the slots that runs record, and from those records to the outputs."""

import dataclasses
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbml_ssa._compile.program import Program
from sbml_ssa._errors import UnknownIdError, UsageError, suggestion
from sbml_ssa._form.arrays import find_element
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import ONE, ZERO, Expr, symbol, symbols
from sbml_ssa._form.model import Channel, Model
from sbml_ssa._native.struct import Floats, Indices

Layout = dict[str, tuple[int, tuple[int, ...]]]  # by name: its first column, and its shape if it is an array

_COUNTER = re.compile(r"firings\((.+)\)")


def with_counters(model: Model, select: Sequence[str]) -> Model:
    """The model with a variable for each `firings(R)` in `select`, which every firing of R adds 1 to."""
    counters = {
        m[1]: m[0] for name in select if (m := _COUNTER.fullmatch(name)) and name not in model._initial
    }
    for reaction in counters:
        if reaction not in model.reactions:
            raise UnknownIdError(
                f"There is no reaction '{reaction}'. {suggestion(reaction, model.reactions)}"
            )
    if not counters:
        return model

    def counted(channel: Channel) -> Channel:
        extra = ((counters[channel.reaction], 1),) if channel.reaction in counters else ()
        return dataclasses.replace(channel, changes=channel.changes + extra)

    key = ("counters", *sorted(counters))
    if key not in model._derived:
        model._derived[key] = dataclasses.replace(
            model,
            _initial={**model._initial, **dict.fromkeys(counters.values(), ZERO)},
            _channels=tuple(map(counted, model._channels)),
            _channel_arrays=tuple(
                dataclasses.replace(a, template=counted(a.template)) for a in model._channel_arrays
            ),
        )
    return model._derived[key]


def counters_of(model: Model) -> list[str]:
    """The variables that `with_counters` added."""
    return [name for name in model._initial if _COUNTER.fullmatch(name)]


class Outputs:
    """Runs record variables only. Rules and concentrations are computed from those afterwards."""

    def __init__(self, program: Program, select: Sequence[str], varying: Indices) -> None:
        self._program = program
        self._formulas = {name: self._formula(name) for name in select}
        self.layout: Layout = {}
        self.columns = 0
        for name in select:
            shape = self._shape(name.strip("[]") if name[0] == "[" else name)
            self.layout[name] = (self.columns, shape)
            self.columns += math.prod(shape)
        self.is_recorded = all(each is symbol(name) for name, each in self._formulas.items())
        is_varying = np.zeros(program.slots.variable_end, bool)
        is_varying[varying] = True
        self._places: dict[str, slice] = {}
        self._constants: list[str] = []
        parts, used = [np.zeros(0, np.int32)], 0
        for name in symbols(*self._formulas.values()):
            first, size = program.slots.of(name), math.prod(self._shape(name))
            if self.is_recorded or size > 1 or is_varying[first]:
                parts.append(np.arange(first, first + size, dtype=np.int32))
                self._places[name], used = slice(used, used + size), used + size
            else:
                self._constants.append(name)
        self.recorded = _with_flows(program, np.concatenate(parts))

    def _shape(self, name: str) -> tuple[int, ...]:
        array = self._program.slots.arrays.get(name)
        return () if array is None else array.initial.shape

    def _formula(self, name: str) -> Expr:
        model = self._program.model
        is_concentration = name[:1] == "[" and name[-1:] == "]"
        variable = name[1:-1] if is_concentration else name
        is_known = (
            variable in model._initial or variable in model._rules or variable in self._program.slots.arrays
        )
        element = None if is_known else find_element(model, variable)
        if not is_known and not element:
            choices = dict.fromkeys([*model.species, *model.parameters, *model._initial, *model._rules])
            raise UnknownIdError(f"There is no '{variable}' to select. {suggestion(variable, choices)}")
        formula, owner = symbol(variable), element[0] if element else variable
        if is_concentration:
            if owner not in model._molecules_per_concentration and owner not in model.species:
                raise UsageError(
                    f"'{variable}' is not a species, so it has no concentration. Leave out the brackets."
                )
            formula /= model._molecules_per_concentration.get(owner, ONE)
        return model._inline(formula)

    def quotients(self) -> Indices | None:
        """If each output is a variable, or one over another: the slots of the numerators, then the rest."""
        pairs = [each.args if each.op == "div" else (each, ONE) for each in self._formulas.values()]
        leaves = [pair[side] for side in (0, 1) for pair in pairs]
        if self.columns != len(pairs) or not all(each.op == "symbol" or each is ONE for each in leaves):
            return None
        return _with_flows(self._program, np.array(list(map(self._program.slots.of_leaf, leaves)), np.int32))

    def compute(self, records: Floats, times: Any, variables: Floats, out: Floats) -> None:
        """`records` and `out` have a first axis of columns; `times` broadcasts to the other axes."""
        values: dict[str, Any] = {name: variables[self._program.slots.of(name)] for name in self._constants}
        values |= {name: records[place] for name, place in self._places.items()}
        memo: dict[Expr, Any] = {}
        for name, (first, shape) in self.layout.items():
            out[first : first + math.prod(shape)] = evaluate(self._formulas[name], values, times, memo)
            if len(memo) * records[:1].size > 2**24:
                memo.clear()


def _with_flows(program: Program, slots: Indices) -> Indices:
    """A variable with a rate rule is read where its polynomial is computed."""
    flows, tape = program.script.flows, program.tape
    for slot, source in zip(flows.slot, tape.results[tape.result_start[flows.values] :], strict=False):
        slots[slots == slot] = source
    return slots
