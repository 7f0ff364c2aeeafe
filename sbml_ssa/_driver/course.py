"""The driver's own state: a Job for all threads, a Desk for each thread, and a Course for each lane."""

import numpy as np

from sbml_ssa._compile.interpreter import Interpreter
from sbml_ssa._compile.script import Script
from sbml_ssa._driver.run import BAD_PROPENSITY, Run
from sbml_ssa._native.jit import inline
from sbml_ssa._native.struct import Flags, Floats, Indices, Ints, Struct, Words

IDLE = BAD_PROPENSITY + 1  # a course's status between runs; otherwise it is what the method last returned
GO, ENDED, NO_MORE, NEEDS_ROOM, SLICE_OVER, FAULT = range(6)
(
    BAD_RATE, BAD_START, BAD_DELAY, BAD_PRIORITY, BAD_EVENT_VALUE, BAD_CHANNEL_VALUE, BAD_SLOPE,
    CASCADE, STALL, OVERFLOW, EXPLOSION, FROZEN, STIFF, COARSE, ROUGH,
) = range(15)  # fmt: skip
UNLIMITED = 2**62
_NO_FLAGS, _NO_INTS, _NO_FLOATS = np.zeros(0, np.uint8), np.zeros(0, np.int64), np.zeros(0)


class Origin(Struct):
    """Where runs start. Run i takes row i // runs_a_row of the table."""

    time: float
    given: Indices  # the slot of each column, in the memory of the desk's starter
    table: Floats
    runs_a_row: int
    drawn: Indices
    varies: int
    # For runs that go on from earlier ones; otherwise empty.
    triggers: Flags = _NO_FLAGS
    agenda_start: Ints = _NO_INTS
    agenda: Floats = _NO_FLOATS


class Job(Struct):
    """Runs first_run to first_run + runs - 1, and the arrays that they fill."""

    origin: Origin
    key: Words
    first_run: int
    runs: int
    cursor: Ints  # the first run that no thread has claimed
    group: int  # how many are claimed at once
    max_firings: int
    traces: int
    times: Floats
    recorded: Indices
    values: Floats  # by recorded slot, run and time
    firings: Ints
    ended_at: Floats  # infinite unless a condition or the budget ended the run
    exhausted: Flags
    carried: Indices
    finals: Floats  # by run and carried slot
    final_triggers: Flags  # by run and event


class Spool(Struct):
    """Rows that Python takes away whenever it runs short of room."""

    data: Floats
    used: int = 0


class Desk(Struct):
    job: Job
    starter: Interpreter
    trace: Spool  # run, time, recorded slots
    leftovers: Spool  # run, entry of the agenda
    next_run: int = 0
    claimed_end: int = 0
    finished: int = 0


class Agenda(Struct):
    """Triggered events, by due time and then by arrival. An entry is that time, the event and its values."""

    entries: Floats
    entry_size: int
    head: int = 0  # positions in `entries`
    tail: int = 0


class Course(Struct):
    run: Run
    machine: Interpreter
    script: Script
    desk: Desk
    agenda: Agenda
    triggers: Flags  # as last seen
    scratch: Floats
    flow_units: Floats  # by rate rule: the size of its variable at the start, up to 1
    settle: int  # an address; 0 for a plain model, which has no stops
    status: int = IDLE
    index: int = 0  # within the job
    point: int = 0  # the next output
    stop: float = 0.0  # when the driver must next look, outputs aside
    is_primed: int = 0  # x holds the constants of this job
    events_fired: int = 0  # since the method last ran
    is_stopped: int = 0
    settled_firings: int = 0
    traced_firings: int = 0
    # Step lengths, which adapt within a run
    flow_step: float = 0.0
    flow_scale: float = 0.0
    roughness: float = 0.0  # the last step's largest error, as a share of a variable's size or unit
    roughest: int = 0
    window: float = 0.0
    # See limits.py
    safe_firings: int = 0
    work: int = 0
    checkpoint: int = 0
    checked_at: float = 0.0
    checked_span: float = 0.0
    checked_count: float = 0.0
    stalls: int = 0
    stalled_at: float = 0.0
    flow_steps: int = 0
    paced_at: float = 0.0
    resolved_at: float = 0.0
    resolved_firings: int = 0
    resolved_work: int = 0
    # What went wrong
    fault: int = 0
    culprit: int = 0
    bad_value: float = 0.0


@inline
def fail(course: Course, fault: int, culprit: int, value: float) -> int:
    course.fault, course.culprit, course.bad_value = fault, culprit, value
    return FAULT


@inline
def shortest_step(time: float) -> float:
    """A few hundred ulp: the least by which the driver moves on."""
    return 2.0**-44 * max(abs(time), 1e-20)


@inline
def longest_step(time: float) -> float:
    return 1024.0 * max(abs(time), 1.0)
