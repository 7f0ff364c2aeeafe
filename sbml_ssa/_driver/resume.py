"""The driver: all that happens to a run between two calls of its method."""

from sbml_ssa._compile.interpreter import execute
from sbml_ssa._driver.agenda import next_due
from sbml_ssa._driver.begin import begin
from sbml_ssa._driver.course import (
    BAD_CHANNEL_VALUE,
    BAD_RATE,
    ENDED,
    FAULT,
    GO,
    IDLE,
    NEEDS_ROOM,
    Course,
    fail,
)
from sbml_ssa._driver.crossings import next_crossing
from sbml_ssa._driver.events import run_events
from sbml_ssa._driver.flows import anchor, plan_flow
from sbml_ssa._driver.limits import check_growth, check_progress, plan_headroom
from sbml_ssa._driver.record import finish, has_room, record_point, trace
from sbml_ssa._driver.run import BAD_PROPENSITY, CHANGED, PAUSED, REACHED, WATCHED
from sbml_ssa._driver.windows import judge_doubt, open_window
from sbml_ssa._native.jit import inline, kernel, routine


@kernel
def resume(course: Course) -> int:
    """React to `course.status`, beginning new runs as others end. After GO the method may advance.

    After NEEDS_ROOM, call it again once there is room.
    """
    run, job = course.run, course.desk.job
    while True:
        if not has_room(course):
            return NEEDS_ROOM
        code = begin(course) if course.status == IDLE else GO
        if code == GO:
            code = _react(course)
        if code == GO:
            course.status = PAUSED
            run.stop = min(course.stop, job.times[course.point])
            run.firing_limit = (
                run.firings + 1 if job.traces else min(course.safe_firings, job.max_firings + 1)
            )
        if code != ENDED:
            return code
        finish(course)
        course.status = IDLE


@inline
def _react(course: Course) -> int:
    run, job, status = course.run, course.desk.job, course.status
    is_timed = len(course.script.windows.sure_channel) > 0
    if is_timed and run.x[course.script.windows.doubt] != 0 and judge_doubt(course) == FAULT:
        return FAULT
    if run.failed_channel >= 0:
        return fail(course, BAD_CHANNEL_VALUE, run.failed_channel, 0.0)
    if run.firings > job.max_firings:
        return ENDED
    # Firings can spoil the bounds of a window although the true rates are fine. A new window shows which.
    if status == BAD_PROPENSITY and not (is_timed and run.firings != course.settled_firings):
        return fail(course, BAD_RATE, 0, 0.0)
    if status in (WATCHED, BAD_PROPENSITY) or run.time >= course.stop:
        code = _settle(course)
        if code != GO:
            return code
    if (run.firings >= course.safe_firings or course.events_fired) and plan_headroom(course) == FAULT:
        return FAULT
    if course.work >= course.checkpoint and check_growth(course) == FAULT:
        return FAULT
    while status == REACHED and course.point < len(job.times) and job.times[course.point] <= run.time:
        record_point(course, run.time)
    has_ended = course.is_stopped != 0 or course.point == len(job.times)
    if job.traces and (run.firings != course.traced_firings or course.events_fired or has_ended):
        trace(course)
    course.events_fired = 0
    return ENDED if has_ended else GO


@routine
def _settle(course: Course) -> int:
    """Execute the events of this instant, then find how long all but the firings will stay as it is."""
    run, script = course.run, course.script
    has_flows, is_timed = len(script.flows.slot) > 0, len(script.windows.sure_channel) > 0
    is_first = run.time == course.desk.job.origin.time
    run.x[run.network.clock] = run.time
    if has_flows:
        anchor(course)
    code = run_events(course)
    if code != GO:
        return code
    stop = next_due(course.agenda)
    if has_flows:
        flow_end = plan_flow(course)
        if flow_end != flow_end:
            return FAULT
        stop = min(stop, flow_end)
    if is_timed:
        stop = open_window(course, stop)
        if stop != stop:
            return FAULT
    stop = next_crossing(course, stop)
    if is_first or is_timed or has_flows or course.events_fired:
        execute(course.machine, script.derived)
    if is_timed or course.events_fired:
        run.stale = max(run.stale, CHANGED)
    code = check_progress(course)
    course.stop, course.settled_firings = stop, run.firings
    return code
