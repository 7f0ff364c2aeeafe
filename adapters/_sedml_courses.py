"""Time courses that wait to be simulated, so that all that are alike run as one ensemble or scan."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sbml_ssa._arguments import request_of
from sbml_ssa._compile.slots import Slots
from sbml_ssa._ensemble.request import Carry
from sbml_ssa._errors import ModelError
from sbml_ssa._execution import execute
from sbml_ssa._form.expr import Expr, number
from sbml_ssa._native.struct import Floats
from sbml_ssa._results.assembly import result_of
from sbml_ssa._results.design import NO_SCAN, Design
from sbml_ssa._results.result import Result
from sbml_ssa.adapters._sedml_document import Tell
from sbml_ssa.adapters._sedml_models import EditedModel
from sbml_ssa.adapters._sedml_simulations import Simulation


@dataclass(eq=False, slots=True)
class Course:
    """One run of a simulation, from the model's start or from the end of an earlier course."""

    model: EditedModel
    simulation: Simulation
    earlier: Course | None
    values: Mapping[str, float]
    labels: Mapping[str, float]  # which repeat it is
    ranges: Mapping[str, float]
    start: float = 0.0
    depth: int = 0
    result: Result | None = None  # shared with the courses that it ran with
    row: int = 0

    def __post_init__(self) -> None:
        if self.earlier is not None:
            self.start, self.depth = float(self.earlier.times[-1]), self.earlier.depth + 1
        if self.simulation.start is not None:
            self.start = self.simulation.start

    @property
    def times(self) -> Floats:
        return self.simulation.times + self.start if self.simulation.start is None else self.simulation.times

    def path(self, key: str) -> Floats:
        assert self.result is not None
        return self.result[key].reshape(-1, len(self.simulation.times))[self.row]

    def final_state(self) -> dict[str, Expr]:
        carry, slots = _carry_of([self]), Slots(self.model.model)
        variables = carry.variables.copy()
        variables[carry.slots] = carry.finals[0]
        return {name: number(variables[slots.of(name)]) for name in self.model.model._initial}


@dataclass
class Queue:
    select: Mapping[EditedModel, Mapping[str, None]]
    next_seed: Callable[[Simulation], int]
    threads: int | None
    tell: Tell
    waiting: list[Course] = dataclasses.field(default_factory=list)

    def run(self) -> None:
        by_depth = defaultdict(list)
        for course in self.waiting:
            by_depth[course.depth].append(course)
        self.waiting = []
        for depth in sorted(by_depth):
            alike = defaultdict(list)
            for each in by_depth[depth]:
                source = id(each.earlier and each.earlier.result)
                alike[each.model, each.simulation, each.start, source, tuple(each.values)].append(each)
            for courses in alike.values():
                self._run_together(courses)

    def _run_together(self, courses: list[Course]) -> None:
        first, model = courses[0], courses[0].model.model
        given, table = tuple(first.values), np.array([list(each.values.values()) for each in courses], float)
        is_ensemble = bool((table == table[0]).all())
        request = request_of(
            model,
            given,
            table[:1] if is_ensemble else table,
            times=first.times,
            start=first.start,
            runs=len(courses) if is_ensemble else 1,
            method=first.simulation.method,
            seed=self.next_seed(first.simulation),
            select=list(self.select.get(first.model, ())) or None,
        )
        if first.earlier is not None:
            # Not `simulate(result)`: here the clock may be set back, and each run has values of its own.
            carry = _carry_of([each.earlier for each in courses if each.earlier])
            if len(carry.pending) and first.start != first.earlier.times[-1]:
                raise ModelError(
                    f"The model '{first.model.name}' goes on from time {first.start:g} while a delayed event "
                    f"is pending from time {first.earlier.times[-1]:g}. Reset the model, or use a oneStep."
                )
            request = dataclasses.replace(request, carry=carry)
        design = NO_SCAN if is_ensemble else Design(dict(zip(given, table.T, strict=True)), is_grid=False)
        result = result_of(*execute(request, self.threads, None, None), model, design)
        for note in result.notes[len(model.notes) :]:
            self.tell(note)
        for row, course in enumerate(courses):
            course.result, course.row = result, row


def _carry_of(courses: list[Course]) -> Carry:
    """The final states of courses that ran together, in the order in which they ran."""
    result, rows = courses[0].result, np.array([each.row for each in courses])
    assert result is not None and result._carry is not None
    carry = result._carry
    pending = carry.pending[np.isin(carry.pending[:, 0], rows)]
    pending[:, 0] = np.searchsorted(rows, pending[:, 0])
    return dataclasses.replace(
        carry, finals=carry.finals[rows], triggers=carry.triggers[rows], pending=pending
    )
