"""Carries out a range of a request's runs on this machine's threads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sbml_ssa._driver.course import UNLIMITED, Job
from sbml_ssa._ensemble.harvest import Harvest
from sbml_ssa._ensemble.ledger import ENTRY
from sbml_ssa._ensemble.memory import require_memory
from sbml_ssa._ensemble.outputs import Outputs
from sbml_ssa._ensemble.request import Request
from sbml_ssa._ensemble.team import hired, release, work_together
from sbml_ssa._ensemble.worker import Worker, entry_size
from sbml_ssa._native.random import stream_key
from sbml_ssa._native.struct import Floats, Indices, private_array

_VALUES_A_WAVE, _RUNS_A_WAVE = 2**21, 2**13


def outputs_of(request: Request, varying: Indices) -> Outputs:
    program = request.program
    if varying is not program.changing_slots:
        return Outputs(program, request.select, varying)
    return program.kept(("outputs", request.select), lambda: Outputs(program, request.select, varying))


def collect(request: Request, runs: range, threads: int, report: Callable[[float], None]) -> Harvest:
    """`request.method` is a named method, not auto."""
    varying = request.varying_slots()
    outputs = outputs_of(request, varying)
    harvest = Harvest.empty(request, runs, outputs, varying)
    with hired(request.program, request.method, len(runs), threads) as workers:
        waves = _Waves(request, outputs, varying, harvest, workers)
        for first in range(0, len(runs), waves.size):
            if first:
                report(first)  # a short wave ends before it reports
            waves.run(runs[first : first + waves.size], lambda done, first=first: report(first + done))  # type: ignore[misc]
    return harvest


class _Waves:
    """Runs whose records are not the result itself go in waves, so that the records stay small."""

    def __init__(
        self, request: Request, outputs: Outputs, carried: Indices, harvest: Harvest, workers: list[Worker]
    ) -> None:
        self.request, self.outputs, self.harvest, self.workers = request, outputs, harvest, workers
        self.carried = carried if harvest.paths is not None else carried[:0]
        self.origin = request.origin()
        self.lanes = sum(len(worker.courses) for worker in workers)
        self.size = len(harvest.runs)
        self.is_direct = harvest.paths is not None and outputs.is_recorded
        if not self.is_direct:
            values = len(request.times) * max(1, outputs.columns, len(outputs.recorded))
            fitting = min(_VALUES_A_WAVE // values, _RUNS_A_WAVE) * -(-len(workers) // 4)
            self.size = min(self.size, max(fitting, 4 * self.lanes))
            require_memory(
                16 * self.size * values, "The runs under way", "Ask for fewer outputs, points or threads."
            )
            self.records = np.empty(len(outputs.recorded) * self.size * len(request.times))

    def run(self, runs: range, report: Callable[[float], None]) -> None:
        request, harvest, workers = self.request, self.harvest, self.workers
        place = slice(runs.start - harvest.runs.start, runs.stop - harvest.runs.start)
        job = self._job(runs, place)
        for worker in workers:
            worker.take(job, request.beginning.tape, request.start_memory())
        work_together(workers, self._watching_traces(report) if job.traces else report)
        harvest.variables = next(w for w in workers if w.desk.finished).desk.starter.x[
            : request.program.slots.variable_end
        ]
        entries = np.empty(len(runs), ENTRY)
        entries["firings"], entries["ended_at"], entries["exhausted"] = (
            job.firings,
            job.ended_at,
            job.exhausted,
        )
        harvest.ledger.add(entries)
        if not self.is_direct:
            self._keep(job.values, entries, runs, place)
        for worker in workers:
            harvest.pending += [
                rows.reshape(-1, 1 + entry_size(request.program)) for rows in worker.left_over
            ]
            harvest.traces += map(self._trace, worker.traced)
        release(workers, harvest.statistics)

    def _job(self, runs: range, place: slice) -> Job:
        request, harvest, recorded = self.request, self.harvest, self.outputs.recorded
        shape = len(recorded), len(runs), len(request.times)
        return Job(
            origin=self.origin,
            key=stream_key(request.seed, f"leg {request.leg}" if request.leg else ""),
            first_run=runs.start,
            runs=len(runs),
            cursor=private_array(1, np.int64),
            group=min(64, max(1, len(runs) // (32 * self.lanes))),
            max_firings=UNLIMITED if request.max_firings is None else min(request.max_firings, UNLIMITED - 1),
            traces=request.keep == "firings",
            times=request.times,
            recorded=recorded,
            values=harvest.paths
            if self.is_direct and harvest.paths is not None
            else self.records[: shape[0] * shape[1] * shape[2]].reshape(shape),
            firings=np.empty(len(runs), np.int64),
            ended_at=np.empty(len(runs)),
            exhausted=np.empty(len(runs), np.uint8),
            carried=self.carried,
            finals=harvest.finals[place],
            final_triggers=harvest.triggers[place],
        )

    def _keep(self, records: Floats, entries: Any, runs: range, place: slice) -> None:
        harvest, outputs, times = self.harvest, self.outputs, self.request.times
        values = records
        if not outputs.is_recorded:
            shape = outputs.columns, len(runs), len(times)
            values = np.empty(shape) if harvest.paths is None else harvest.paths[:, place]
            ended_at = entries["ended_at"][:, None]
            has_stops = np.isfinite(ended_at).any()
            outputs.compute(
                records, np.minimum(times, ended_at) if has_stops else times, harvest.variables, values
            )
            if has_stops:
                values[:, entries["exhausted"][:, None] & (times >= ended_at)] = np.nan
        if harvest.moments is not None:
            harvest.moments.add(values, runs.start, self.request.runs_a_row)

    def _trace(self, flat: Floats) -> Floats:
        rows = flat.reshape(-1, 2 + len(self.outputs.recorded)).T
        if self.outputs.is_recorded:
            return rows
        trace = np.empty((2 + self.outputs.columns, rows.shape[1]))
        trace[:2] = rows[:2]
        self.outputs.compute(rows[2:], rows[1], self.harvest.variables, trace[2:])
        return trace

    def _watching_traces(self, report: Callable[[float], None]) -> Callable[[float], None]:
        def watch(done: float) -> None:
            size = sum(each.traced_bytes() for each in self.workers)
            remedy = 'Use keep="paths", fewer runs or outputs, or `max_firings`.'
            require_memory(3 * size, "Sorting the firings recorded so far", remedy)
            report(done)

        return watch
