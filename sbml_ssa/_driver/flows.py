"""Rate rules between stops: a straight line where that is exact, otherwise a step of Dormand and Prince."""

import math

from sbml_ssa._compile.interpreter import execute, result, result_count
from sbml_ssa._compile.script import DEGREE
from sbml_ssa._driver.course import BAD_SLOPE, ROUGH, Course, fail, longest_step, shortest_step
from sbml_ssa._native.jit import inline, routine

RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-8, 1e-14
_ROUGHEST = 1e-6  # the shortest step may miss the tolerance, as at a kink, but not by more, as at a pole
STAGES = 7
# The scratch array holds the slopes of each stage, the values at the anchor, and the range of each drive.


@routine
def anchor(course: Course) -> None:
    """Move the variables to the time on the clock."""
    flows, x = course.script.flows, course.run.x
    execute(course.machine, flows.values)
    for each in range(len(flows.slot)):
        x[flows.slot[each]] = result(course.machine, flows.values, each)
    x[flows.anchor] = x[course.run.network.clock]


@routine
def plan_flow(course: Course) -> float:
    """Set the polynomials, and return until when they hold; NaN after a fault."""
    flows, x, scratch, time = course.script.flows, course.run.x, course.scratch, course.run.time
    count = len(flows.slot)
    execute(course.machine, flows.switches)
    execute(course.machine, course.script.events.triggers)  # what is watched may read the switches
    _note_slopes(course, 0)
    for each in range(count):
        if not abs(scratch[each]) < math.inf:
            fail(course, BAD_SLOPE, each, scratch[each])
            return math.nan
        x[flows.coefficient[each * DEGREE]] = scratch[each]
        scratch[STAGES * count + each] = x[flows.slot[each]]
        course.flow_scale = max(course.flow_scale, abs(x[flows.slot[each]]))
    if len(flows.stage_times) == 0:
        return math.inf
    step = _accepted_step(course)
    x[course.run.network.clock] = time
    for each in range(count):
        x[flows.slot[each]] = scratch[STAGES * count + each]
        for power in range(1, 1 if flows.is_linear[each] else DEGREE):
            total = 0.0
            for stage in range(STAGES):  # the weights sum to 0, so a constant slope stays exact
                slope = scratch[stage * count + each] - scratch[each]
                total += slope * flows.dense_weights[stage * DEGREE + power]
            total /= step**power
            if not abs(total) < math.inf:
                fail(course, BAD_SLOPE, each, total)
                return math.nan
            x[flows.coefficient[each * DEGREE + power]] = total
    if course.roughness > _ROUGHEST:
        fail(course, ROUGH, course.roughest, step)
        return math.nan
    return time + step


@routine
def _note_slopes(course: Course, stage: int) -> None:
    flows = course.script.flows
    execute(course.machine, flows.slopes)
    course.run.budget -= 2 * len(flows.slot)
    for each in range(len(flows.slot)):
        course.scratch[stage * len(flows.slot) + each] = result(course.machine, flows.slopes, each)


@routine
def _accepted_step(course: Course) -> float:
    time = course.run.time
    step, shortest = min(course.flow_step, longest_step(time)), shortest_step(time)
    while True:
        step = (time + max(step, shortest)) - time
        error = _error_of_step(course, step)
        factor = 0.2 if error != error else min(5.0, max(0.2, 0.9 * error**-0.2))
        if error <= 1 and _misses_a_pulse(course, step):
            error, factor = 2.0, 0.5
        if error <= 1 or step < 2 * shortest:
            course.flow_step = step * max(factor, 0.9 if error <= 1 else 4.0)
            return step
        step *= factor


@routine
def _error_of_step(course: Course, step: float) -> float:
    """As a multiple of the tolerance."""
    flows, x, scratch = course.script.flows, course.run.x, course.scratch
    count = len(flows.slot)
    for stage in range(1, STAGES):
        for each in range(count):
            total = 0.0
            for earlier in range(stage):
                total += flows.stage_weights[stage * STAGES + earlier] * scratch[earlier * count + each]
            x[flows.slot[each]] = scratch[STAGES * count + each] + step * total
        x[course.run.network.clock] = course.run.time + step * flows.stage_times[stage]
        _note_slopes(course, stage)
    worst = course.roughness = 0.0
    for each in range(count):
        total = 0.0
        for stage in range(STAGES):
            total += flows.error_weights[stage] * scratch[stage * count + each]
        size = max(abs(scratch[STAGES * count + each]), abs(x[flows.slot[each]]))
        unit = course.flow_units[each]
        error = abs(step * total) / (RELATIVE_TOLERANCE * size + _absolute_tolerance(course, unit))
        roughness = abs(step * total) / max(size, max(unit, 1e-100) if unit else 1.0)
        if roughness > course.roughness:
            course.roughness, course.roughest = roughness, each
        if not error < math.inf:
            return math.nan
        worst = max(worst, error)
    return worst


@inline
def _absolute_tolerance(course: Course, unit: float) -> float:
    """A variable that starts at 0 has no unit of its own, and takes the size of the largest."""
    return ABSOLUTE_TOLERANCE * max(unit if unit else min(1.0, course.flow_scale), 1e-100)


@routine
def _misses_a_pulse(course: Course, step: float) -> bool:
    """Whether a function of time in a slope may go well beyond what the stages have seen of it."""
    flows, machine, x, time = course.script.flows, course.machine, course.run.x, course.run.time
    drives = result_count(machine, flows.drives)
    if drives == 0:
        return False
    seen = course.scratch[(STAGES + 1) * len(flows.slot) :]
    tolerance = _absolute_tolerance(course, 0.0)
    for each in range(len(flows.slot)):  # drives read the variables that move in straight lines
        x[flows.slot[each]] = course.scratch[STAGES * len(flows.slot) + each]
        tolerance = min(tolerance, _absolute_tolerance(course, course.flow_units[each]))
    for stage in (0, 2, 3, 4, 5):  # stage 1 has no weight in the result or its error, so it sees nothing
        x[course.run.network.clock] = time + step * flows.stage_times[stage]
        execute(machine, flows.drives)
        for each in range(drives):
            value = result(machine, flows.drives, each)
            seen[2 * each] = min(seen[2 * each], value) if stage else value
            seen[2 * each + 1] = max(seen[2 * each + 1], value) if stage else value
    x[course.script.crossings.probe_start], x[course.script.crossings.probe_end] = time, time + step
    execute(machine, flows.drive_bounds)
    for each in range(drives):
        least, most = seen[2 * each], seen[2 * each + 1]
        low, high = (
            result(machine, flows.drive_bounds, 2 * each),
            result(machine, flows.drive_bounds, 2 * each + 1),
        )
        unseen = (least - low) + (high - most)
        if not unseen < math.inf:
            if step > 1e-3 * max(abs(time), 1e-3):  # no bound is known: look closely, but get past
                return True
        elif unseen > most - least + 1e-3 * max(-least, most) and unseen * step > tolerance:
            return True
    return False
