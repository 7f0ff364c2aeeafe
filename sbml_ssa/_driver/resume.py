"""The driver: all that happens to a run between two calls of its method."""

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
from sbml_ssa._driver.limits import check_growth, check_resolution, plan_headroom
from sbml_ssa._driver.record import finish, has_room, record_point, trace
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, WATCHED
from sbml_ssa._driver.windows import judge_doubt
from sbml_ssa._native.calls import call_int
from sbml_ssa._native.jit import inline, kernel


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
        code = call_int(course.settle, (course,))
        if code != GO:
            return code
    if (run.firings >= course.safe_firings or course.events_fired) and plan_headroom(course) == FAULT:
        return FAULT
    if course.work >= course.checkpoint and check_growth(course) == FAULT:
        return FAULT
    is_seen = course.events_fired or (status == REACHED and job.times[course.point] <= run.time)
    if is_seen and check_resolution(course, status == REACHED) == FAULT:
        return FAULT
    while status == REACHED and course.point < len(job.times) and job.times[course.point] <= run.time:
        record_point(course, run.time)
    has_ended = course.is_stopped != 0 or course.point == len(job.times)
    if job.traces and (run.firings != course.traced_firings or course.events_fired or has_ended):
        trace(course)
    course.events_fired = 0
    return ENDED if has_ended else GO
