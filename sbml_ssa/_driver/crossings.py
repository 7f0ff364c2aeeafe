"""Finds when a comparison with time in it next changes, if no firing comes first."""

import math

import numpy as np

from sbml_ssa._compile.interpreter import execute, result
from sbml_ssa._driver.course import Course, shortest_step
from sbml_ssa._native.jit import inline, routine

_MOST_PROBES = 256  # then the search makes a stop, so that the run can be interrupted
_MOST_FINE_PROBES = 64  # enough where bounds are tight; where none are known, no number would do
_MOST_FINE_SEARCHES = 4  # in a row; after that the bounds are plainly not tight


@routine
def next_crossing(course: Course, horizon: float) -> float:
    """A time up to `horizon` before which nothing changes."""
    crossings, time = course.script.crossings, course.run.time
    execute(course.machine, crossings.thresholds)
    for each in range(len(crossings.equal_is_after)):
        threshold, kind = result(course.machine, crossings.thresholds, each), crossings.equal_is_after[each]
        if kind == 0 or (kind == 2 and threshold <= time):
            threshold = np.nextafter(threshold, math.inf)
        if time < threshold < horizon:
            horizon = threshold
    return _search(course, horizon) if crossings.searched else horizon


@routine
def _probe(course: Course, start: float, end: float, each: int) -> float:
    """0 if the comparison is never true in the interval, 2 if always, otherwise 1."""
    crossings, x = course.script.crossings, course.run.x
    segment = crossings.first_searched + each
    x[crossings.probe_start], x[crossings.probe_end] = start, end
    execute(course.machine, segment)
    course.run.budget -= 4
    return result(course.machine, segment, 0) + result(course.machine, segment, 1)


@inline
def _truth(course: Course, time: float, each: int) -> float:
    return 2.0 if _probe(course, time, time, each) == 2 else 0.0  # a comparison with NaN is false


@routine
def _stays(course: Course, start: float, end: float) -> bool:
    for each in range(course.script.crossings.searched):
        found = _truth(course, end, each) if start == end else _probe(course, start, end, each)
        if found != course.scratch[each]:
            return False
    return True


@routine
def _search(course: Course, horizon: float) -> float:
    """March on over intervals in which all comparisons are proved to stay, shrinking where they are not."""
    proved = course.run.time
    for each in range(course.script.crossings.searched):
        course.scratch[each] = _truth(course, proved, each)
    step = max(abs(proved), 1.0)
    horizon = min(horizon, proved + step)  # not the end time, or the path would depend on the grid
    unproved = 0
    for _ in range(_MOST_PROBES):
        if proved >= horizon:
            break
        shortest = 16 * shortest_step(proved)
        step = max(step, shortest)
        end = min(proved + step, horizon)
        if _stays(course, proved, end):
            proved, step, unproved = end, 2 * step, 0
        elif step > shortest:
            step = min(step, end - proved) / 4
        elif _stays(course, end, end):
            unproved += 1
            instant = _lone_instant(course, proved, end) if unproved <= _MOST_FINE_SEARCHES else math.inf
            if instant < math.inf:
                return instant
            proved = end
        else:
            return _first_change(course, proved, end)
    return proved


@routine
def _lone_instant(course: Course, before: float, after: float) -> float:
    """The first float between the ends at which a comparison differs, as an equality does; or infinity."""
    step = (after - before) / 2
    for _ in range(_MOST_FINE_PROBES):
        following = np.nextafter(before, math.inf)
        end = min(max(before + step, following), after)
        if _stays(course, end if end == following else before, end):
            before, step = end, 2 * (end - before)
        elif end == following:
            return end
        else:
            step = (end - before) / 4
        if before >= after:
            break
    return math.inf


@routine
def _first_change(course: Course, before: float, after: float) -> float:
    while True:
        middle = before + (after - before) / 2
        if not before < middle < after:
            return after
        if _stays(course, middle, middle):
            before = middle
        else:
            after = middle
