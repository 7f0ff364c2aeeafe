"""Triggers and executes the events of one instant, as SBML Level 3 defines them."""

import math

import numpy as np

from sbml_ssa._compile import script
from sbml_ssa._compile.interpreter import execute, result, result_count
from sbml_ssa._driver.agenda import DUE, EVENT, FIRST_VALUE, cancel, insert, make_room, next_due, remove
from sbml_ssa._driver.course import (
    BAD_DELAY,
    BAD_EVENT_VALUE,
    BAD_PRIORITY,
    CASCADE,
    FAULT,
    GO,
    NEEDS_ROOM,
    Course,
    fail,
)
from sbml_ssa._form.model import LARGEST_COUNT
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import uniform

LONGEST_CASCADE = 100_000


@routine
def run_events(course: Course) -> int:
    """After NEEDS_ROOM it can be called again, and goes on where it was."""
    agenda = course.agenda
    while True:
        if not make_room(agenda, len(course.triggers)):
            return NEEDS_ROOM
        if _look(course) == FAULT:
            return FAULT
        if next_due(agenda) > course.run.time:
            return GO
        at = _first_in_line(course)
        if at < 0 or _execute_event(course, at) == FAULT:
            return FAULT
        course.events_fired += 1
        if course.events_fired > LONGEST_CASCADE:
            return fail(course, CASCADE, int(agenda.entries[at + EVENT]), 0.0)
        remove(agenda, at)


@inline
def nearest_count(value: float) -> float:
    whole = np.floor(value)
    return whole + (1.0 if value - whole >= 0.5 else 0.0)


@inline
def _segment(course: Course, event: int, part: int) -> int:
    return course.script.events.first_segment + event * script.SEGMENTS_AN_EVENT + part


@routine
def _formula(course: Course, event: int, part: int, default: float) -> float:
    segment = _segment(course, event, part)
    if result_count(course.machine, segment) == 0:
        return default
    execute(course.machine, segment)
    return result(course.machine, segment, 0)


@routine
def _compute_values(course: Course, event: int, at: int) -> None:
    segment = _segment(course, event, script.VALUES)
    execute(course.machine, segment)
    for target in range(result_count(course.machine, segment)):
        course.agenda.entries[at + FIRST_VALUE + target] = result(course.machine, segment, target)


@routine
def _look(course: Course) -> int:
    events = course.script.events
    execute(course.machine, events.triggers)
    course.run.budget -= 1 + len(course.triggers)
    for event in range(len(course.triggers)):
        is_true, flags = result(course.machine, events.triggers, event) != 0, events.flags[event]
        if is_true == (course.triggers[event] != 0):
            continue
        course.triggers[event] = is_true
        if not is_true:
            if not flags & script.PERSISTENT:
                cancel(course.agenda, event)
        elif flags & script.ENDS_RUN:
            course.is_stopped = 1
        else:
            delay = _formula(course, event, script.DELAY, 0.0)
            if not delay >= 0:
                return fail(course, BAD_DELAY, event, delay)
            at = insert(course.agenda, course.run.time + delay, event)
            if flags & script.VALUES_FROM_TRIGGER_TIME:
                _compute_values(course, event, at)
    return GO


@routine
def _first_in_line(course: Course) -> int:
    """The due entry of highest priority, with ties drawn. Those without one follow, in order of arrival."""
    agenda = course.agenda
    chosen, highest, ties = agenda.head, -math.inf, 0
    for at in range(agenda.head, agenda.tail, agenda.entry_size):
        if agenda.entries[at + DUE] > course.run.time:
            break
        event = int(agenda.entries[at + EVENT])
        if result_count(course.machine, _segment(course, event, script.PRIORITY)) == 0:
            continue
        priority = _formula(course, event, script.PRIORITY, 0.0)
        if priority != priority:
            fail(course, BAD_PRIORITY, event, priority)
            return -1
        if priority > highest or ties == 0:
            chosen, highest, ties = at, priority, 1
        elif priority == highest:
            ties += 1
            if uniform(course.run.stream) * ties < 1:
                chosen = at
    return chosen


@routine
def _execute_event(course: Course, at: int) -> int:
    events, entries = course.script.events, course.agenda.entries
    event = int(entries[at + EVENT])
    if not events.flags[event] & script.VALUES_FROM_TRIGGER_TIME:
        _compute_values(course, event, at)
    factors = _segment(course, event, script.FACTORS)
    execute(course.machine, factors)
    for target in range(result_count(course.machine, factors)):
        entries[at + FIRST_VALUE + target] *= result(course.machine, factors, target)
    return _assign(course, event, at)


@routine
def _assign(course: Course, event: int, at: int) -> int:
    events = course.script.events
    first = events.target_start[event]
    for target in range(first, events.target_start[event + 1]):
        flags, value = events.target_flags[target], course.agenda.entries[at + FIRST_VALUE + target - first]
        if flags & script.IS_COUNT:
            if not -0.5 <= value <= LARGEST_COUNT:
                return fail(course, BAD_EVENT_VALUE, target, value)
            value = nearest_count(value)
        elif flags & script.IS_DRAWN and value != value:
            return fail(course, BAD_EVENT_VALUE, target, value)
        course.run.x[events.target_slot[target]] = value
    return GO
