"""Notices runs that cannot reach their end: counts past 2^53, explosions, and time that is too coarse."""

import math

from sbml_ssa._driver.course import (
    COARSE,
    EXPLOSION,
    FROZEN,
    GO,
    OVERFLOW,
    STALL,
    STIFF,
    UNLIMITED,
    Course,
    fail,
)
from sbml_ssa._form.model import LARGEST_COUNT
from sbml_ssa._native.jit import inline, routine

FIRST_CHECKPOINT, PATIENCE = 2**25, 2**28  # in units of the budget
MOST_STALLS = 100_000
STEPS_A_LOOK, MOST_FLOW_STEPS = 2**19, 10**9
# Rounding a mean wait of n ulp shortens it by 1 / (24 n^2) of itself, so by 1e-5 at this limit.
LEAST_ULPS_A_WAIT, _FEWEST_WAITS = 64, 64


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
def check_resolution(course: Course, is_at_stop: bool) -> int:
    """Called at outputs and events. Waits near the spacing of floats would give too many firings.

    A burst that is over well before the stop does no harm, so only the mean wait counts.
    """
    run = course.run
    waits = min(run.firings - course.resolved_firings, course.work - course.resolved_work)  # leaps wait once
    if waits < _FEWEST_WAITS and not course.events_fired:
        return GO
    span = run.time - course.resolved_at
    if is_at_stop and waits >= _FEWEST_WAITS and span < LEAST_ULPS_A_WAIT * 2.0**-52 * abs(run.time) * waits:
        return fail(course, COARSE, 0, span / waits)
    course.resolved_at, course.resolved_firings, course.resolved_work = run.time, run.firings, course.work
    return GO


@inline
def check_progress(course: Course) -> int:
    """Called at each stop. Events or switches that chatter make stop after stop with no firing."""
    run, job = course.run, course.desk.job
    span = job.times[len(job.times) - 1] - job.origin.time  # far less than the time, after a late start
    enough = min(2.0**-14 * max(abs(run.time), 1e-20), 2.0**-10 * span)
    if run.firings != course.settled_firings or run.time - course.stalled_at > enough:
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
