"""Takes runs through a lane kernel, refilling each lane as its run ends. See _compile/lanes.py.

Where outputs are far apart, a lane's mark is its next output, and the kernel leaves there. Where they are
dense it logs every step and leaves only for the driver. The two ways give the same results.
"""

import math

from sbml_ssa._compile.lane_layout import (
    CHANGED,
    FIRST_SLOT_ROW,
    HALTED,
    INVALID,
    LOGGED,
    MARK_ROW,
    STEPS,
    STOP_ROW,
    TIME_ROW,
)
from sbml_ssa._driver.course import GO, NO_MORE, SLICE_OVER, Course
from sbml_ssa._driver.log_search import find_entries, lone_read
from sbml_ssa._driver.record import record_point
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, WATCHED
from sbml_ssa._native.calls import call_int, struct_at
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct, Words

_STEPS_A_CHOICE = 4096
_ROWS_AN_EXIT = 80  # leaving the kernel for an output costs as much as logging this many rows


class Lanes(Struct):
    advance: int  # addresses
    resume: int
    width: int
    slots: Indices
    changing: int
    step_cost: int
    memory: Floats
    streams: Words
    report: Ints
    log: Floats
    log_rows: Indices  # for each recorded slot its row in a log entry, or 0 if firings leave it alone
    found: Ints  # by output: where its log entry starts
    first: Course
    courses: Ints
    # By lane
    entered: Ints  # the step at which it was loaded
    last_step: Ints  # the step at which it reaches its firing limit
    drained: Ints  # log entries that it is done with
    active: int = 0
    steps: int = 0
    logged: int = 0
    logs_all: int = 1
    chosen_at: int = 0
    outputs: int = 0  # since then
    lane: int = 0  # the one that Python must attend to


@inline
def _course(lanes: Lanes, lane: int) -> Course:
    return struct_at(lanes.courses[lane], lanes.first)


@kernel
def run_lanes(lanes: Lanes, budget: int) -> int:
    """Between calls every run is whole in its course."""
    lanes.active = lanes.logged = 0
    code = GO
    for lane in range(lanes.width):
        if code == GO:
            code = _fill(lanes, lane)
    entry, report = (1 + lanes.changing) * lanes.width, lanes.report
    capacity = len(lanes.log) // entry
    while code == GO and lanes.active and budget > 0:
        last_step = lanes.steps + budget // lanes.step_cost + 1
        for lane in range(lanes.width):
            if lanes.active >> lane & 1:
                last_step = min(last_step, lanes.last_step[lane])
        report[HALTED] = report[INVALID] = 0
        log, room = lanes.log[lanes.logged * entry :], capacity - lanes.logged if lanes.logs_all else 1
        call_int(
            lanes.advance,
            (lanes.memory, lanes.streams, log, room, last_step - lanes.steps, lanes.active, report),
        )
        lanes.steps += report[STEPS]
        lanes.logged += report[LOGGED]
        budget -= report[STEPS] * lanes.step_cost + 4
        if lanes.logged == capacity or not lanes.logs_all:
            _empty_log(lanes)
        due = report[HALTED] | report[CHANGED]
        if lanes.steps == last_step:
            for lane in range(lanes.width):
                due |= (lanes.last_step[lane] == last_step) << lane
        due &= lanes.active
        for lane in range(lanes.width):
            if due >> lane & 1:
                _unload(lanes, lane, _status(report, lane))
                if code == GO:
                    run = _course(lanes, lane).run
                    run.budget = 0
                    code = _fill(lanes, lane)
                    budget += run.budget - 8
    is_over = lanes.active == 0
    for lane in range(lanes.width):
        if lanes.active >> lane & 1:
            _unload(lanes, lane, PAUSED)
    if code != GO:
        return code
    return NO_MORE if is_over else SLICE_OVER


@inline
def _status(report: Ints, lane: int) -> int:
    if report[INVALID] >> lane & 1:
        return BAD_PROPENSITY
    if report[HALTED] >> lane & 1:
        return REACHED
    return WATCHED if report[CHANGED] >> lane & 1 else PAUSED


@routine
def _fill(lanes: Lanes, lane: int) -> int:
    course, memory, width = _course(lanes, lane), lanes.memory, lanes.width
    code = call_int(lanes.resume, (course,))
    if code != GO:
        lanes.lane = lane
        return GO if code == NO_MORE else code
    run, times = course.run, course.desk.job.times
    memory[TIME_ROW * width + lane] = run.time
    memory[STOP_ROW * width + lane] = min(course.stop, times[len(times) - 1])
    for row in range(len(lanes.slots)):
        memory[(FIRST_SLOT_ROW + row) * width + lane] = run.x[lanes.slots[row]]
    for word in range(4):
        lanes.streams[word * width + lane] = run.stream[word]
    lanes.entered[lane], lanes.drained[lane] = lanes.steps, lanes.logged
    lanes.last_step[lane] = lanes.steps + run.firing_limit - run.firings
    lanes.active |= 1 << lane
    _set_mark(lanes, lane)
    return GO


@inline
def _set_mark(lanes: Lanes, lane: int) -> None:
    course = _course(lanes, lane)
    mark = -math.inf if lanes.logs_all else min(course.stop, course.desk.job.times[course.point])
    lanes.memory[MARK_ROW * lanes.width + lane] = mark


@routine
def _unload(lanes: Lanes, lane: int, status: int) -> None:
    course, memory, width = _course(lanes, lane), lanes.memory, lanes.width
    run = course.run
    _drain(lanes, lane)
    run.time = memory[TIME_ROW * width + lane]
    for row in range(lanes.changing):
        run.x[lanes.slots[row]] = memory[(FIRST_SLOT_ROW + row) * width + lane]
    for word in range(4):
        run.stream[word] = lanes.streams[word * width + lane]
    steps = lanes.steps - lanes.entered[lane]
    run.firings += steps - (1 if status in (REACHED, BAD_PROPENSITY) else 0)
    course.work += steps * lanes.step_cost
    course.status = status
    lanes.active &= ~(1 << lane)


@routine
def _empty_log(lanes: Lanes) -> None:
    steps, logged_all = lanes.steps - lanes.chosen_at, lanes.logs_all
    if steps >= _STEPS_A_CHOICE:
        lanes.logs_all = lanes.outputs * _ROWS_AN_EXIT > steps * (1 + lanes.changing)
        lanes.chosen_at, lanes.outputs = lanes.steps, 0
    marks = lanes.memory[MARK_ROW * lanes.width :]
    for lane in range(lanes.width):
        is_due = logged_all or lanes.logs_all or lanes.log[lane] > marks[lane]
        if is_due and lanes.active >> lane & 1:
            _drain(lanes, lane)
            _set_mark(lanes, lane)
        lanes.drained[lane] = 0
    lanes.logged = 0


@routine
def _drain(lanes: Lanes, lane: int) -> None:
    """Record the outputs that come before the lane's last logged step."""
    count = lanes.logged - lanes.drained[lane]
    if count == 0:
        return
    course, found, width = _course(lanes, lane), lanes.found, lanes.width
    job, entry = course.desk.job, (1 + lanes.changing) * width
    log, times, first = lanes.log[lanes.drained[lane] * entry + lane :], job.times, course.point
    end = find_entries(log, entry, count, times, first, found)
    lanes.outputs += end - first
    x = course.run.x
    if len(course.script.flows.slot):
        for point in range(first, end):
            for row in range(lanes.changing):
                x[lanes.slots[row]] = log[found[point] + (1 + row) * width]
            record_point(course, times[point])
        return
    for column in range(len(job.recorded)):
        values = job.values[(column * job.runs + course.index) * len(times) :]
        if lanes.log_rows[column]:
            logged = log[lanes.log_rows[column] * width :]
            for point in range(first, end):
                values[point] = lone_read(logged, found[point])
        else:
            constant = x[job.recorded[column]]
            for point in range(first, end):
                values[point] = constant
    course.point = end
