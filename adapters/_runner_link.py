"""Ties a RoadRunner object to our form of its model, and moves its state back and forth."""

from typing import Any

import numpy as np

from sbml_ssa._compile.program import Program, program_of
from sbml_ssa._ensemble.request import Carry
from sbml_ssa._ensemble.worker import entry_size
from sbml_ssa._errors import UsageError
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import symbols
from sbml_ssa._form.model import Event
from sbml_ssa._native.struct import Flags, Floats
from sbml_ssa.adapters._loading import load

# roadrunner replaces its executable model at every edit, perhaps at the same address, and clears this bit.
_SEEN = 1 << 20


def link_of(runner: Any) -> "Link":
    """Made anew only when the object's model has been edited."""
    executable = runner.model
    if executable is None:
        raise UsageError("This RoadRunner object holds no model. Load one into it first.")
    link = runner.__dict__.get("_sbml_ssa_link")
    if link is None or not link.fits(executable):
        link = runner.__dict__["_sbml_ssa_link"] = Link(runner)
    return link


class Link:
    def __init__(self, runner: Any) -> None:
        executable = runner.model
        self.model = load(runner)
        self.program = program_of(self.model)
        self.steppers: dict[Any, Any] = {}
        self._address = int(executable.this)
        executable.setFlags(executable.getFlags() | _SEEN)
        self._stoichiometry_ids = executable.getStoichiometryIds()
        self._stoichiometry = list(map(executable.getValue, self._stoichiometry_ids))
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
            and list(map(executable.getValue, self._stoichiometry_ids)) == self._stoichiometry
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
