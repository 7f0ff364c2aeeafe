"""What an average run of a request will demand. It depends on neither the seed nor the number of runs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sbml_ssa._choice.mean_field import TALLIES, MeanField, advance
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.course import Job, Origin
from sbml_ssa._ensemble.team import is_worth_keeping
from sbml_ssa._ensemble.worker import SingleWorker
from sbml_ssa._errors import Error
from sbml_ssa._methods.base import Engine
from sbml_ssa._methods.stiff_steps import MOST_SLOTS, Stiffness
from sbml_ssa._native.random import stream_key
from sbml_ssa._native.struct import Floats

if TYPE_CHECKING:
    from sbml_ssa._ensemble.request import Carry, Request

_MOST_ROWS = 9  # of a scan


class Forecast(NamedTuple):
    firings: float
    updates: float  # of propensities that read what a firing wrote
    churn: float  # changes of counts that are read, each weighed by 1 / (1 + count)
    singles: float  # firings at times when windows do not pay
    windows: float  # at the other times, with the doubts counted as windows of the same cost
    stops: float  # at which the driver changes rates, the start included


def window_cost(channels: int) -> float:
    """In the fastest single firings."""
    return 12.0 + 5.0 * channels


def forecast_of(request: Request) -> Forecast:
    program = request.program
    idle: list[_Scout] = program.kept((_Scout, request.given, request.carry is None), list)
    try:
        scout = idle.pop()
    except IndexError:
        scout = _Scout(request)
    try:
        forecast = scout.forecast(request)
    except Error:  # a fault of the model, or of fractional counts; the runs themselves will tell
        return Forecast(*scout.field.tallies.tolist())
    if is_worth_keeping(program):
        idle.append(scout)
    return forecast


class _Scout:
    """Takes the mean field through the driver. All is set up once, as a tiny call has no time for that."""

    def __init__(self, request: Request) -> None:
        program = request.program
        self.field = field = _mean_field(program)
        self._worker = SingleWorker(program, Engine(advance, lambda: field))
        start = request.beginning
        origin = Origin(
            time=0.0,
            given=start.given,
            table=np.zeros(len(start.given)),
            runs_a_row=1,
            drawn=start.drawn,
            varies=True,
        )
        self._job = Job(
            origin=origin,
            key=stream_key(0),
            first_run=0,
            runs=1,
            group=1,
            max_firings=0,
            traces=False,
            times=np.zeros(1),
            exhausted=np.zeros(1, np.uint8),
            cursor=np.zeros(1, np.int64),
            firings=np.zeros(1, np.int64),
            ended_at=np.zeros(1),
            recorded=np.zeros(0, np.int32),
            carried=np.zeros(0, np.int32),
            values=np.zeros(0),
            finals=np.zeros(0),
            final_triggers=np.zeros(0, np.uint8),
        )
        self._memory, self._clock, self._events = start.memory.copy(), start.clock, len(program.events)
        self._worker.take(self._job, start.tape, self._memory)
        self._question: object = None
        self._answer = Forecast(*[0.0] * TALLIES)

    def forecast(self, request: Request) -> Forecast:
        rows = request.table
        if len(rows) > _MOST_ROWS:
            rows = rows[np.linspace(0, len(rows) - 1, _MOST_ROWS).astype(int)]
        question = rows.tobytes(), len(rows), request.start, request.times[-1], request.max_firings
        if request.carry or question != self._question:
            self._answer, self._question = self._follow(request, rows), question
        return self._answer

    def _follow(self, request: Request, rows: Floats) -> Forecast:
        job, field, worker, origin = self._job, self.field, self._worker, self._job.origin
        origin.time = self._memory[self._clock] = request.start
        job.times[0] = field.end = request.times[-1]
        field.most_firings = math.inf if request.max_firings is None else min(request.max_firings, 2**62)
        field.tallies.fill(0.0)
        if request.carry:
            self._go_on_from(request.carry)
        for row in rows:
            origin.table[:], job.cursor[0] = row, 0
            worker.rewind()
            while worker.work():
                pass
        return Forecast(*[tally / len(rows) for tally in field.tallies.tolist()])

    def _go_on_from(self, carry: Carry) -> None:
        """Its first run, which is the same however many there are."""
        self._memory[: len(carry.variables)] = carry.variables
        self._memory[carry.slots] = carry.finals[0]
        if self._events:
            origin = self._job.origin
            origin.triggers = np.pad(carry.triggers[0], (0, self._events - carry.triggers.shape[1]))
            origin.agenda = carry.pending[carry.pending[:, 0] == 0, 1:]
            origin.agenda_start = np.array([0, origin.agenda.size])


def _mean_field(program: Program) -> MeanField:
    network = program.network
    slots, channels = program.reads()
    slopes, earlier_slopes, earlier_counts, traffic, load = np.zeros((5, network.dynamic_end))
    readers = np.bincount(slots, minlength=network.dynamic_end)
    writers = np.bincount(network.change_slot, minlength=network.dynamic_end)
    can_move = not len(network.assignment)
    size = network.count_end if network.count_end <= MOST_SLOTS else 0
    return MeanField(
        stiffness=Stiffness(read_slots=slots, read_channels=channels, matrix=np.zeros(size * size)),
        readers=readers.astype(float),
        window_cost=window_cost(network.channels) if can_move else math.inf,
        doubt_cost=4.0 + 2.0 * float(readers @ writers) / network.channels,
        can_move=can_move,
        rates=np.zeros(network.channels),
        slopes=slopes,
        earlier_slopes=earlier_slopes,
        earlier_counts=earlier_counts,
        traffic=traffic,
        load=load,
        paces=np.zeros(TALLIES),
        tallies=np.zeros(TALLIES),
    )
