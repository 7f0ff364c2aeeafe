"""Writes a run's outputs, its trace and its final state."""

import math

from sbml_ssa._compile.interpreter import execute
from sbml_ssa._driver.course import Course, Spool
from sbml_ssa._driver.flows import anchor
from sbml_ssa._native.jit import inline, routine


@inline
def _move_flows(course: Course, time: float) -> None:
    if len(course.script.flows.slot):
        course.run.x[course.run.network.clock] = time
        execute(course.machine, course.script.flows.values)


@routine
def record_point(course: Course, time: float) -> None:
    """Write the next output from the course's x, with the rate rules at `time`."""
    job, x = course.desk.job, course.run.x
    _move_flows(course, time)
    at, stride = course.index * len(job.times) + course.point, job.runs * len(job.times)
    for column in range(len(job.recorded)):
        job.values[column * stride + at] = x[job.recorded[column]]
    course.run.budget -= len(job.recorded) >> 2
    course.point += 1


@inline
def _append(spool: Spool, value: float) -> None:
    spool.data[spool.used] = value
    spool.used += 1


@routine
def trace(course: Course) -> None:
    job, spool, run = course.desk.job, course.desk.trace, course.run
    _move_flows(course, run.time)
    _append(spool, float(job.first_run + course.index))
    _append(spool, run.time)
    for column in range(len(job.recorded)):
        _append(spool, run.x[job.recorded[column]])
    course.traced_firings = run.firings


@inline
def has_room(course: Course) -> bool:
    """Whether the spools can take all that one visit of the driver may add."""
    desk = course.desk
    return desk.leftovers.used + 2 * len(course.agenda.entries) <= len(desk.leftovers.data) and (
        not desk.job.traces or desk.trace.used + 2 + len(desk.job.recorded) <= len(desk.trace.data)
    )


@routine
def finish(course: Course) -> None:
    """After a condition has ended a run its state is held; after its budget has, nothing is known."""
    job, run, index = course.desk.job, course.run, course.index
    is_exhausted = run.firings > job.max_firings
    job.firings[index] = min(run.firings, job.max_firings)
    job.exhausted[index] = is_exhausted
    job.ended_at[index] = run.time if is_exhausted or course.is_stopped else math.inf
    if is_exhausted:
        for column in range(len(job.recorded)):
            for point in range(course.point, len(job.times)):
                job.values[(column * job.runs + index) * len(job.times) + point] = math.nan
    else:
        while course.point < len(job.times):
            record_point(course, run.time)
    if len(job.finals) + len(job.final_triggers):
        _carry(course)
    course.desk.finished += 1


@inline
def _carry(course: Course) -> None:
    job, run, agenda = course.desk.job, course.run, course.agenda
    if len(course.script.flows.slot):
        run.x[run.network.clock] = run.time
        anchor(course)
    for column in range(len(job.carried)):
        job.finals[course.index * len(job.carried) + column] = run.x[job.carried[column]]
    for event in range(len(course.triggers)):
        job.final_triggers[course.index * len(course.triggers) + event] = course.triggers[event]
    for at in range(agenda.head, agenda.tail, agenda.entry_size):
        _append(course.desk.leftovers, float(job.first_run + course.index))
        for word in range(at, at + agenda.entry_size):
            _append(course.desk.leftovers, agenda.entries[word])
