"""The driver's work at a stop. It is a kernel of its own, so that plain models need not compile it."""

from sbml_ssa._compile.interpreter import execute
from sbml_ssa._driver.agenda import next_due
from sbml_ssa._driver.course import FAULT, GO, Course
from sbml_ssa._driver.crossings import next_crossing
from sbml_ssa._driver.events import run_events
from sbml_ssa._driver.flows import anchor, plan_flow
from sbml_ssa._driver.limits import check_pace, check_progress
from sbml_ssa._driver.run import CHANGED
from sbml_ssa._driver.windows import open_window
from sbml_ssa._native.jit import kernel


@kernel
def settle(course: Course) -> int:
    """Execute the events of this instant, then find how long all but the firings will stay as it is."""
    run, script = course.run, course.script
    has_flows, is_timed = len(script.flows.slot) > 0, len(script.windows.sure_channel) > 0
    is_first = run.time == course.desk.job.origin.time
    run.x[run.network.clock] = run.time
    if has_flows:
        anchor(course)
    code = run_events(course)
    if code != GO or course.is_stopped:
        return code
    stop = next_due(course.agenda)
    if has_flows:
        flow_end = plan_flow(course)
        if flow_end != flow_end:
            return FAULT
        if run.time >= course.stop and len(script.flows.stage_times) and check_pace(course) == FAULT:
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
