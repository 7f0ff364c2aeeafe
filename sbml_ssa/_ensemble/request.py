"""One call's work as plain data, which any process can carry out in whole or in part."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sbml_ssa._compile.program import Program, program_of
from sbml_ssa._compile.start import Start, start_of
from sbml_ssa._driver.course import Origin
from sbml_ssa._form.expr import Expr
from sbml_ssa._form.model import Model
from sbml_ssa._methods.base import Method
from sbml_ssa._native.struct import Flags, Floats, Indices


@dataclass(frozen=True)
class Carry:
    """The state in which runs ended, from which they can go on."""

    leg: int  # how many calls these runs have been through
    variables: Floats  # by slot; right for those that are the same in all runs
    slots: Indices  # of the others
    finals: Floats  # by run and one of those slots
    triggers: Flags  # by run and event
    pending: Floats  # by pending event, in order of runs: the run, then the entry of its agenda

    def repeated(self, copies: int) -> Carry:
        """All the runs, then all of them again, and so on."""
        if copies == 1:
            return self
        pending = np.tile(self.pending, (copies, 1))
        pending[:, 0] += np.repeat(np.arange(copies) * len(self.finals), len(self.pending))
        finals, triggers = np.tile(self.finals, (copies, 1)), np.tile(self.triggers, (copies, 1))
        return replace(self, finals=finals, triggers=triggers, pending=pending)

    def part(self, runs: range) -> Carry:
        """Some of the runs, numbered from 0."""
        place = slice(runs.start, runs.stop)
        pending = self.pending[slice(*np.searchsorted(self.pending[:, 0], [runs.start, runs.stop]))].copy()
        pending[:, 0] -= runs.start
        return replace(self, finals=self.finals[place], triggers=self.triggers[place], pending=pending)


@dataclass(frozen=True, eq=False)
class Request:
    """Run i has the values of row i // runs_a_row of the table."""

    model: Model
    method: Method
    start: float
    times: Floats
    seed: int
    select: tuple[str, ...]
    keep: str
    given: tuple[str, ...]  # the keys of `values`
    table: Floats  # by row and key
    runs_a_row: int
    until: Expr | None = None
    max_firings: int | None = None
    carry: Carry | None = None
    until_text: str | None = None  # as it was written

    @property
    def runs(self) -> int:
        return len(self.table) * self.runs_a_row

    @property
    def leg(self) -> int:
        return self.carry.leg if self.carry else 0

    @property
    def program(self) -> Program:
        return program_of(self.model, self.until)

    @property
    def beginning(self) -> Start:
        return start_of(self.program, self.given, self.carry is None)

    def varying_slots(self) -> Indices:
        """The variables that can differ between runs or times."""
        changing, start = self.program.changing_slots, self.beginning
        others = [self.carry.slots] if self.carry else []
        if self.carry or len(self.table) > 1 or len(start.drawn):
            others.append(start.computed)
        if not any(map(len, others)):
            return changing
        return np.unique(np.concatenate([changing, *others])).astype(np.int32)

    def start_memory(self) -> Floats:
        start = self.beginning
        memory = start.memory.copy()
        if self.carry:
            memory[: len(self.carry.variables)] = self.carry.variables
        memory[start.clock] = self.start
        return memory

    def origin(self) -> Origin:
        start, carry = self.beginning, self.carry
        if carry is None:
            return Origin(
                time=self.start,
                given=start.given,
                table=self.table,
                runs_a_row=self.runs_a_row,
                drawn=start.drawn,
                varies=len(self.table) > 1 or len(start.drawn) > 0,
            )
        triggers = np.zeros((self.runs, len(self.program.events)), np.uint8)
        triggers[:, : carry.triggers.shape[1]] = carry.triggers
        entry_size = carry.pending.shape[1] - 1
        return Origin(
            time=self.start,
            given=np.concatenate([carry.slots, start.given]),
            table=np.hstack([carry.finals, np.repeat(self.table, self.runs_a_row, axis=0)]),
            runs_a_row=1,
            drawn=start.drawn,
            varies=True,
            triggers=triggers,
            agenda_start=np.searchsorted(carry.pending[:, 0], np.arange(self.runs + 1)) * entry_size,
            agenda=carry.pending[:, 1:],
        )
