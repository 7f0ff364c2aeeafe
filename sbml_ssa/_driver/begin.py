"""Claims the next run and puts it at its start."""

import math

from sbml_ssa._compile import script
from sbml_ssa._compile.interpreter import execute
from sbml_ssa._driver.course import BAD_START, FAULT, GO, NO_MORE, Course, Desk, fail
from sbml_ssa._driver.events import nearest_count
from sbml_ssa._driver.limits import FIRST_CHECKPOINT
from sbml_ssa._driver.run import NEW_RUN, REACHED
from sbml_ssa._form.model import LARGEST_COUNT
from sbml_ssa._native.calls import fetch_add
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import start_stream


@inline
def _claim(desk: Desk) -> bool:
    if desk.next_run >= desk.claimed_end:
        desk.next_run = fetch_add(desk.job.cursor, desk.job.group)
        desk.claimed_end = min(desk.next_run + desk.job.group, desk.job.runs)
    return desk.next_run < desk.claimed_end


@routine
def begin(course: Course) -> int:
    desk, run = course.desk, course.run
    if not _claim(desk):
        return NO_MORE
    job = desk.job
    course.index = desk.next_run
    desk.next_run += 1
    run.time, run.firings, run.stale = job.origin.time, 0, NEW_RUN
    course.status, course.point, course.is_stopped, course.traced_firings = REACHED, 0, 0, -1
    course.safe_firings, course.work, course.checkpoint = 0, 0, FIRST_CHECKPOINT
    course.checked_at, course.checked_span, course.checked_count = run.time, 0.0, 1.0
    course.resolved_at, course.resolved_firings, course.resolved_work = run.time, 0, 0
    start_stream(run.stream, job.key, job.first_run + course.index)
    if course.is_primed and course.script.is_plain and not job.origin.varies:
        for slot in range(1, run.network.dynamic_end):
            run.x[slot] = desk.starter.x[slot]
    elif _compute_start(course) == FAULT:
        return FAULT
    for slot in range(1, run.network.count_end):
        run.x[slot] = nearest_count(run.x[slot])
    run.budget -= 8 + (run.network.dynamic_end >> 2)
    course.stop = math.inf
    if not course.script.is_plain:
        _reset_script(course)
    return GO


@routine
def _compute_start(course: Course) -> int:
    starter, run, origin = course.desk.starter, course.run, course.desk.job.origin
    row = (course.desk.job.first_run + course.index) // origin.runs_a_row
    for column in range(len(origin.given)):
        starter.x[origin.given[column]] = origin.table[row * len(origin.given) + column]
    for word in range(4):
        starter.stream.words[word] = run.stream[word]
    execute(starter, 0)
    for word in range(4):
        run.stream[word] = starter.stream.words[word]
    for slot in range(1, course.script.variable_end):
        value = run.x[slot] = starter.x[slot]
        if slot < run.network.count_end and not 0 <= value <= LARGEST_COUNT:
            return fail(course, BAD_START, slot, value)
    for each in range(len(origin.drawn)):
        if math.isnan(run.x[origin.drawn[each]]):
            return fail(course, BAD_START, origin.drawn[each], math.nan)
    if course.script.is_plain:
        execute(course.machine, course.script.derived)
    course.is_primed = 1
    run.budget -= course.script.variable_end >> 2
    return GO


@routine
def _reset_script(course: Course) -> None:
    run, agenda, origin = course.run, course.agenda, course.desk.job.origin
    flows, events = course.script.flows, course.script.events
    course.stop = course.stalled_at = course.paced_at = run.x[flows.anchor] = run.time
    course.stalls = course.flow_steps = course.settled_firings = course.events_fired = 0
    course.flow_step, course.flow_scale, course.window = 2.0**-10, 0.0, 1.0
    for each in range(len(flows.slot)):
        course.flow_units[each] = min(1.0, abs(run.x[flows.slot[each]]))
    for each in range(len(flows.coefficient)):
        run.x[flows.coefficient[each]] = 0.0
    for event in range(len(course.triggers)):
        course.triggers[event] = events.flags[event] & script.INITIALLY_TRUE
    agenda.head = agenda.tail = 0
    if len(origin.agenda_start):
        number = course.desk.job.first_run + course.index
        for event in range(len(course.triggers)):
            course.triggers[event] = origin.triggers[number * len(course.triggers) + event]
        for word in range(origin.agenda_start[number], origin.agenda_start[number + 1]):
            agenda.entries[agenda.tail] = origin.agenda[word]
            agenda.tail += 1
