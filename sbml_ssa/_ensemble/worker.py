"""One thread's share of a job: its memory, and the calls of the kernels."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from sbml_ssa._compile.interpreter import Interpreter, Tape
from sbml_ssa._compile.lane_layout import FIRST_SLOT_ROW, REPORT
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.agenda import FIRST_VALUE
from sbml_ssa._driver.course import FAULT, IDLE, NEEDS_ROOM, NO_MORE, Agenda, Course, Desk, Job, Spool
from sbml_ssa._driver.flows import STAGES
from sbml_ssa._driver.resume import resume
from sbml_ssa._driver.run import Run
from sbml_ssa._driver.settle import settle
from sbml_ssa._driver.single import run_single
from sbml_ssa._driver.vector import Lanes, run_lanes
from sbml_ssa._errors import SimulationError
from sbml_ssa._methods.base import Engine, LaneEngine
from sbml_ssa._native.random import Stream, empty_stream
from sbml_ssa._native.struct import Floats, Struct, private_array

SLICE = 2**22  # of the budget: tens of milliseconds
MOST_AGENDA_WORDS = 2**25
_LOG_WORDS, _TRACE_WORDS = 2**12, 2**16
_NOTHING = np.zeros(0)


class _Absent(Struct):
    """Stands in for a job between calls, so that an idle worker keeps no results alive."""


_ABSENT: Any = _Absent()


def entry_size(program: Program) -> int:
    return FIRST_VALUE + program.script.events.most_targets


def _course(program: Program, desk: Desk) -> Course:
    script, tape, stream = program.script, program.tape, empty_stream()
    x, source = private_array(len(program.memory)), Stream(words=stream)
    x[:] = program.memory
    drives = tape.result_start[script.flows.drives + 1] - tape.result_start[script.flows.drives]
    return Course(
        run=Run(network=program.bare_network, x=x, stream=stream, source=source),
        machine=Interpreter(tape=tape, x=x, stream=source),
        script=script,
        desk=desk,
        settle=0 if script.is_plain else settle.address,
        agenda=Agenda(
            entries=private_array(4 * len(program.events) * entry_size(program)),
            entry_size=entry_size(program),
        ),
        triggers=private_array(len(program.events), np.uint8),
        scratch=private_array((STAGES + 1) * len(script.flows.slot) + 2 * drives + script.crossings.searched),
        flow_units=private_array(len(script.flows.slot)),
    )


class Worker:
    """Serves job after job of one program and engine."""

    def __init__(self, program: Program, width: int) -> None:
        self._program = program
        self.desk = Desk(
            job=_ABSENT,
            starter=Interpreter(tape=program.tape, x=_NOTHING, stream=Stream(words=empty_stream())),
            trace=Spool(data=_NOTHING),
            leftovers=Spool(data=np.empty(64 * len(program.events) * entry_size(program))),
        )
        self.courses = [_course(program, self.desk) for _ in range(width)]
        self.assist: Callable[[], None] | None = None
        self.traced: list[Floats] = []
        self.left_over: list[Floats] = []

    def take(self, job: Job, start: Tape, memory: Floats) -> None:
        desk = self.desk
        desk.job, desk.starter.tape, desk.starter.x = job, start, memory
        if job.traces:
            desk.trace.data = np.empty(_TRACE_WORDS + len(job.recorded))
        for course in self.courses:
            course.is_primed = 0
        self.rewind()

    def rewind(self) -> None:
        """Get ready for the job's first run."""
        desk = self.desk
        desk.next_run = desk.claimed_end = desk.finished = 0
        if (origin := desk.job.origin).agenda.size:
            for course in self.courses:
                self._grow_agenda(course, int(np.diff(origin.agenda_start).max()))

    def traced_bytes(self) -> int:
        return len(self.traced) * self.desk.trace.data.nbytes

    def work(self) -> bool:
        """One slice. False once no run is left."""
        code, course = self._call()
        if code == FAULT:
            from sbml_ssa._driver.faults import error_of

            error = error_of(self._program, course)
            error._run = self.desk.job.first_run + course.index
            raise error
        if code == NEEDS_ROOM:
            agenda = course.agenda
            self._grow_agenda(
                course, 2 * (agenda.tail - agenda.head + len(course.triggers) * agenda.entry_size)
            )
        if code in (NEEDS_ROOM, NO_MORE):
            for spool, taken in ((self.desk.trace, self.traced), (self.desk.leftovers, self.left_over)):
                if spool.used:
                    taken.append(spool.data[: spool.used].copy())
                    spool.used = 0
        return code != NO_MORE

    def release(self) -> dict[str, int]:
        """Let go of the job, and return what the method has counted."""
        self.desk.job, self.traced, self.left_over = _ABSENT, [], []
        return {}

    def progress(self) -> float:
        """In runs."""
        job = self.desk.job
        start, span = job.origin.time, job.times[-1] - job.origin.time
        under_way = sum(course.run.time - start for course in self.courses if course.status != IDLE)
        return self.desk.finished + (under_way / span if span else 0.0)

    def _grow_agenda(self, course: Course, words: int) -> None:
        agenda = course.agenda
        if words <= len(agenda.entries):
            return
        if words > 2 * MOST_AGENDA_WORDS:
            event = self._program.events[int(agenda.entries[agenda.tail - agenda.entry_size + 1])]
            raise SimulationError(
                f"More than {MOST_AGENDA_WORDS // agenda.entry_size:,} events are pending at time "
                f"{course.run.time:.10g}, '{event.id}' among them. Shorten its delay."
            )
        agenda.entries = np.concatenate([agenda.entries, np.zeros(2 * words - len(agenda.entries))])
        leftovers = self.desk.leftovers
        if len(leftovers.data) < 4 * len(agenda.entries):
            leftovers.data = np.concatenate([leftovers.data, np.empty(4 * len(agenda.entries))])

    def _call(self) -> tuple[int, Course]:
        raise NotImplementedError


class SingleWorker(Worker):
    def __init__(self, program: Program, engine: Engine) -> None:
        super().__init__(program, 1)
        self._engine, self._state = engine, engine.new_state()
        self._addresses = resume.address, engine.advance.address, self._state._address
        if engine.assist:
            self.assist = functools.partial(engine.assist, self._state)

    def release(self) -> dict[str, int]:
        counted = super().release() | {name: getattr(self._state, name) for name in self._engine.counters}
        for name in counted:
            setattr(self._state, name, 0)
        return counted

    def _call(self) -> tuple[int, Course]:
        return run_single(self.courses[0], *self._addresses, SLICE), self.courses[0]


class LaneWorker(Worker):
    def __init__(self, program: Program, engine: LaneEngine, width: int) -> None:
        super().__init__(program, width)
        self._kernel = kernel = engine.kernel_of_width(width)
        self._log_rows = np.zeros(len(program.memory), np.int32)
        self._log_rows[kernel.slots[: kernel.changing]] = 1 + np.arange(kernel.changing)
        entry = (1 + kernel.changing) * width
        self._lanes = Lanes(
            advance=kernel.code.address("advance"),
            resume=resume.address,
            width=width,
            slots=kernel.slots,
            changing=kernel.changing,
            step_cost=1 + program.bare_network.channels // 8,
            memory=private_array((FIRST_SLOT_ROW + len(kernel.slots)) * width),
            streams=private_array(4 * width, np.uint64),
            report=private_array(REPORT, np.int64),
            log=private_array(max(_LOG_WORDS // entry, 32) * entry),
            log_rows=kernel.slots[:0],
            found=np.zeros(0, np.int64),
            first=self.courses[0],
            courses=np.array([course._address for course in self.courses]),
            entered=private_array(width, np.int64),
            last_step=private_array(width, np.int64),
            drained=private_array(width, np.int64),
        )

    def take(self, job: Job, start: Tape, memory: Floats) -> None:
        super().take(job, start, memory)
        self._lanes.log_rows = self._log_rows[job.recorded]
        if len(self._lanes.found) < len(job.times):
            self._lanes.found = private_array(len(job.times), np.int64)

    def _call(self) -> tuple[int, Course]:
        return run_lanes(self._lanes, SLICE), self.courses[self._lanes.lane]
