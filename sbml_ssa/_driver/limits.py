"""Notices runs that cannot reach their end: counts past 2^53, explosions, and time that stands still."""

import math

from sbml_ssa._driver.course import EXPLOSION, FROZEN, GO, OVERFLOW, STALL, STIFF, UNLIMITED, Course, fail
from sbml_ssa._form.model import LARGEST_COUNT
from sbml_ssa._native.jit import inline, routine

FIRST_CHECKPOINT, PATIENCE = 2**25, 2**28  # in units of the budget
MOST_STALLS = 100_000
STEPS_A_LOOK, MOST_FLOW_STEPS = 2**19, 10**9


@inline
def plan_headroom(course: Course) -> int:
    """Find how many firings cannot take any count past 2^53."""
    gain, x = course.script.gain, course.run.x
    safe = float(UNLIMITED // 2)
    for slot in range(1, len(gain)):
        if gain[slot] * safe > LARGEST_COUNT - x[slot]:
            safe = (LARGEST_COUNT - x[slot]) / gain[slot]
            if safe < 1:
                return fail(course, OVERFLOW, slot, x[slot])
    course.safe_firings = course.run.firings + int(safe)
    return GO


@routine
def check_growth(course: Course) -> int:
    """Called each time that the work has doubled. Exponential growth then takes equal spans of time, and
    steady growth doubling ones.
    """
    run, job = course.run, course.desk.job
    largest = 0
    for slot in range(1, run.network.count_end):
        if run.x[slot] > run.x[largest]:
            largest = slot
    count, span = run.x[largest], run.time - course.checked_at
    if course.work >= PATIENCE and job.max_firings == UNLIMITED:
        growth, remaining = count / course.checked_count, job.times[len(job.times) - 1] - run.time
        keeps_pace = growth >= 1.5 and span <= 1.25 * course.checked_span
        if keeps_pace and math.log(growth) * remaining >= math.log(LARGEST_COUNT / count) * span:
            return fail(course, EXPLOSION, largest, count)
        is_steady = growth >= 1.5 and span <= 2.1 * course.checked_span
        if is_steady and (count - course.checked_count) * remaining >= (LARGEST_COUNT - count) * span:
            return fail(course, EXPLOSION, largest, count)
        if span == 0:
            return fail(course, FROZEN, 0, 0.0)
    course.checked_at, course.checked_span, course.checked_count = run.time, span, count
    course.checkpoint = 2 * course.work
    return GO


@inline
def check_progress(course: Course) -> int:
    """Called at each stop. Events or switches that chatter make stop after stop with no firing."""
    run = course.run
    if run.firings != course.settled_firings or run.time - course.stalled_at > 2.0**-14 * max(
        abs(run.time), 1e-20
    ):
        course.stalls, course.stalled_at = 0, run.time
    course.stalls += 1
    return fail(course, STALL, 0, 0.0) if course.stalls > MOST_STALLS else GO


@inline
def check_pace(course: Course) -> int:
    """Called after each whole step of integration. Stiff rate rules force steps that lead nowhere."""
    run, times = course.run, course.desk.job.times
    course.flow_steps += 1
    if course.flow_steps % STEPS_A_LOOK:
        return GO
    span, course.paced_at = run.time - course.paced_at, run.time
    if span * MOST_FLOW_STEPS < (times[len(times) - 1] - run.time) * STEPS_A_LOOK:
        return fail(course, STIFF, 0, span / STEPS_A_LOOK)
    return GO
