"""Single runs from a given state, with all that `collect` sets up for each call set up once."""

import numpy as np

from sbml_ssa._compile.program import Program
from sbml_ssa._compile.start import start_of
from sbml_ssa._driver.course import UNLIMITED, Job, Origin
from sbml_ssa._ensemble.memory import require_memory
from sbml_ssa._ensemble.outputs import Outputs
from sbml_ssa._ensemble.progress import Progress
from sbml_ssa._ensemble.request import Carry
from sbml_ssa._ensemble.team import new_worker
from sbml_ssa._ensemble.worker import entry_size
from sbml_ssa._methods.base import Method
from sbml_ssa._native.random import stream_key
from sbml_ssa._native.struct import Floats


class Stepper:
    """After an error it must not be used again."""

    def __init__(self, program: Program, method: Method, select: tuple[str, ...], traces: bool) -> None:
        self._program, self._traces = program, traces
        self._outputs = Outputs(program, select, program.changing_slots)
        self._quotients = self._outputs.quotients()
        self._worker = new_worker(program, method, 1)
        self._start = start = start_of(program, (), is_fresh=False)
        self._memory = start.memory.copy()
        events, carried = len(program.events), program.changing_slots
        origin = Origin(
            time=0.0,
            given=start.given,
            table=np.zeros(0),
            runs_a_row=1,
            drawn=start.drawn,
            varies=True,
            triggers=np.zeros(events, np.uint8),
            agenda_start=np.zeros(2, np.int64),
        )
        self._job = Job(
            origin=origin,
            key=stream_key(0),
            first_run=0,
            runs=1,
            cursor=np.zeros(1, np.int64),
            group=1,
            max_firings=UNLIMITED,
            traces=traces,
            times=np.zeros(0),
            recorded=self._outputs.recorded if self._quotients is None else self._quotients,
            values=np.zeros(0),
            firings=np.zeros(1, np.int64),
            ended_at=np.zeros(1),
            exhausted=np.zeros(1, np.uint8),
            carried=carried,
            finals=np.zeros((1, len(carried))),
            final_triggers=np.zeros((1, events), np.uint8),
        )
        self._no_pending = np.zeros((0, 1 + entry_size(program)))

    def run(self, start: float, times: Floats, seed: int, state: Carry) -> tuple[Floats, Floats, Carry]:
        """The times, the outputs by column and time, and the final state, which the next call overwrites.

        All of `state` is in its `variables`. The run is run 0 of the seed.
        """
        job, worker, variables = self._job, self._worker, state.variables
        origin = job.origin
        origin.time, job.cursor[0], job.key[:] = start, 0, stream_key(seed)
        self._memory[: len(variables)] = variables
        if self._program.events:
            origin.triggers[:], origin.agenda = state.triggers[0], state.pending[:, 1:]
            origin.agenda_start[1] = origin.agenda.size
        if times is not job.times:
            job.times, job.values = times, np.empty((len(job.recorded), len(times)))
            worker.take(job, self._start.tape, self._memory)
        worker.rewind()
        if worker.work():
            self._work_long()
        records = job.values
        if self._traces:
            rows = np.concatenate(worker.traced).reshape(-1, 2 + len(job.recorded)).T
            times, records = rows[1], rows[2:]
        pending = self._no_pending
        if worker.left_over:
            pending = np.concatenate(worker.left_over).reshape(-1, pending.shape[1])
        worker.traced, worker.left_over = [], []
        final = Carry(0, variables, job.carried, job.finals, job.final_triggers, pending)
        return times, self._computed(times, records, variables), final

    def _work_long(self) -> None:
        with Progress(1, None) as report:
            while self._worker.work():
                remedy = "Give a number of points, or an earlier end."
                require_memory(4 * self._worker.traced_bytes(), "The firings recorded so far", remedy)
                report(self._worker.progress())

    def _computed(self, times: Floats, records: Floats, variables: Floats) -> Floats:
        columns = self._outputs.columns
        if self._quotients is not None:
            return records[:columns] / records[columns:]
        values = np.empty((columns, len(times)))
        self._outputs.compute(records, times, variables, values)
        return values
