"""Ties a RoadRunner object to our form of its model, and moves its state back and forth."""

import dataclasses
from typing import Any

import numpy as np

from sbml_ssa._compile.program import Program, program_of
from sbml_ssa._ensemble.request import Carry, Request
from sbml_ssa._ensemble.worker import entry_size
from sbml_ssa._errors import UsageError
from sbml_ssa._execution import with_method_chosen
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import symbols
from sbml_ssa._form.model import Event
from sbml_ssa._methods.base import Method
from sbml_ssa._methods.registry import AUTO, resolve
from sbml_ssa._native.struct import Flags, Floats
from sbml_ssa.adapters._loading import load
from sbml_ssa.adapters._xml import parse_xml

# roadrunner replaces its executable model at every edit, perhaps at the same address, and clears this bit.
_SEEN = 1 << 20
_FOUR_BITS, _MOST_CHOICES = -(1 << 49), 64


def link_of(runner: Any) -> "Link":
    """Made anew only when the object's model has been edited."""
    executable = runner.model
    if executable is None:
        raise UsageError("This RoadRunner object holds no model. Load one into it first.")
    link = runner.__dict__.get("_sbml_ssa_link")
    if link is None or not link.fits(executable):
        link = runner.__dict__["_sbml_ssa_link"] = Link(runner)
    return link


def _entries_of(runner: Any) -> tuple[list[int], list[int]]:
    """The species and the reaction of each entry of the stoichiometry, as roadrunner numbers them."""
    rows = {name: row for row, name in enumerate(runner.model.getFloatingSpeciesIds())}
    columns = {name: column for column, name in enumerate(runner.model.getReactionIds())}
    entries = [
        (rows[species], columns[reaction.attrib["id"]])
        for reaction in parse_xml(runner.getCurrentSBML()).iterfind(".//{*}reaction[@id]")
        for reference in reaction.iterfind("*/{*}speciesReference")
        if (species := reference.get("species")) in rows and reaction.attrib["id"] in columns
    ]
    return [row for row, _ in entries], [column for _, column in entries]


class Link:
    def __init__(self, runner: Any) -> None:
        executable = runner.model
        self.model = load(runner)
        self.program = program_of(self.model)
        self.steppers: dict[Any, Any] = {}
        self._address = int(executable.this)
        executable.setFlags(executable.getFlags() | _SEEN)
        # Stoichiometry can be set without a new executable model.
        self._entries = _entries_of(runner)
        self._stoichiometry = list(map(executable.getStoichiometry, *self._entries))
        self._choices: dict[Any, Method] = {}
        known = {
            *executable.getCompartmentIds(),
            *executable.getGlobalParameterIds(),
            *executable.getFloatingSpeciesIds(),
            *executable.getBoundarySpeciesIds(),
        }
        self._ids = [name for name in self.model._initial if name in known]
        self._unset: dict[Program, tuple[Floats, Any]] = {}
        # In roadrunner's order, in which a species that conservation determines comes after the others.
        columns = {self.program.slots.name(int(s)): c for c, s in enumerate(self.program.changing_slots)}
        order = [*executable.getCompartmentIds(), *executable.getFloatingSpeciesIds(), *self._ids]
        self._written = [(name, columns[name]) for name in dict.fromkeys(order) if name in columns]
        self._fresh = self._triggers_at_reset(executable)
        self._settled = np.ones_like(self._fresh)
        self._no_pending = np.zeros((0, 1 + entry_size(self.program)))
        self._history: tuple[float, Flags, Floats] | None = None
        self._no_slots, self._no_finals = np.zeros(0, np.int32), np.zeros((1, 0))

    def fits(self, executable: Any) -> bool:
        return (
            executable.getFlags() & _SEEN != 0
            and int(executable.this) == self._address
            and list(map(executable.getStoichiometry, *self._entries)) == self._stoichiometry
        )

    def read(self, executable: Any, start: float, program: Program) -> Carry:
        """The object's present state, in the slots of a program of this model."""
        if program not in self._unset:
            self._unset[program] = self._defaults(program)
        defaults, slots = self._unset[program]
        variables = defaults.copy()
        variables[slots] = list(map(executable.getValue, self._ids))
        triggers, pending = self._fresh, self._no_pending
        if self.model._events and (now := executable.getTime()) != 0:
            if self._history and self._history[0] == now == start:
                _, triggers, pending = self._history
            elif start > 0:  # another simulator has been here, and has executed what was due
                triggers = self._settled
        return Carry(0, variables, self._no_slots, self._no_finals, triggers, pending)

    def choice(self, start: float, times: Floats, state: Carry, traces: bool) -> Method:
        """What auto chooses for the state cut to four bits, so that a sweep seldom has to ask again."""
        rough = (state.variables.view(np.int64) & _FOUR_BITS).view(np.float64)
        key = (
            rough.tobytes(),
            state.triggers.tobytes(),
            state.pending.tobytes(),
            start,
            times[-1],
            len(times),
            traces,
        )
        if key not in self._choices:
            if len(self._choices) >= _MOST_CHOICES:
                self._choices.clear()
            keep, carry = "firings" if traces else "paths", dataclasses.replace(state, variables=rough)
            request = Request(
                self.model, resolve(AUTO), start, times, 0, (), keep, (), np.zeros((1, 0)), 1, carry=carry
            )
            self._choices[key] = with_method_chosen(request).method
        return self._choices[key]

    def write(self, executable: Any, time: float, final: Carry) -> None:
        executable.setTime(time)
        values = final.finals[0].tolist()
        for name, column in self._written:
            executable.setValue(name, values[column])
        if self.model._events:
            self._history = time, final.triggers.copy(), final.pending

    def _defaults(self, program: Program) -> tuple[Floats, Any]:
        """What roadrunner does not show, such as local parameters, is constant."""
        variables = np.zeros(program.slots.variable_end)
        for name, value in self.model._initial.items():
            if value.op == "number":
                variables[program.slots.of(name)] = value.value
        variables[0] = 1
        return variables, np.array([program.slots.of(name) for name in self._ids], np.intp)

    def _triggers_at_reset(self, executable: Any) -> Flags:
        """roadrunner has executed the events that are due at time 0 when it loads or resets a model."""

        def was_true(event: Event) -> bool:
            if event.initially_true or event.delay is not None:
                return event.initially_true
            trigger = self.model._inline(event.trigger)
            return bool(evaluate(trigger, {name: executable[f"init({name})"] for name in symbols(trigger)}))

        return np.array([[was_true(event) for event in self.model._events]], np.uint8)
