"""Thinning of rates that depend on time: opens windows and judges doubtful firings. See _compile/timed.py."""

import math

from sbml_ssa._compile.interpreter import execute, result
from sbml_ssa._compile.network import is_rate
from sbml_ssa._driver.course import BAD_RATE, GO, Course, fail, longest_step, shortest_step
from sbml_ssa._driver.run import make_changes
from sbml_ssa._native.jit import routine
from sbml_ssa._native.random import uniform

_MOST_DOUBTS = 256  # in the shortest window, where a rate jumps: one for each float in it


@routine
def open_window(course: Course, horizon: float) -> float:
    """Open one in which at most one doubtful firing is expected, and return its end; NaN after a fault."""
    windows, machine, x, time = course.script.windows, course.machine, course.run.x, course.run.time
    x[windows.start] = time
    length, shortest = min(course.window, longest_step(time)), shortest_step(time)
    while True:
        end = x[windows.end] = min(time + max(length, shortest), horizon)
        execute(machine, windows.totals)
        course.run.budget -= 4 * len(windows.sure_channel)
        if not (is_rate(result(machine, windows.totals, 1)) and is_rate(result(machine, windows.totals, 2))):
            fail(course, BAD_RATE, 0, 0.0)
            return math.nan
        doubts = result(machine, windows.totals, 0) * (end - time)
        if doubts <= (1 if length > shortest else _MOST_DOUBTS):
            course.window = 2 * length if doubts < 0.25 else length
            return end
        if length <= shortest:  # no bound is known, as at 0/0; over a few ulp the rate now serves
            x[windows.end], course.window = time, 4 * shortest
            return end
        length = min(length, end - time) / 2


@routine
def judge_doubt(course: Course) -> int:
    """Turn the doubtful firing just made into a real one, or take it back."""
    windows, machine, run = course.script.windows, course.machine, course.run
    timed = int(run.x[windows.doubt]) - 1
    run.x[windows.doubt], run.x[run.network.clock] = 0.0, run.time
    segment = windows.first_segment + timed
    execute(machine, segment)
    rate, sure, doubtful = (
        result(machine, segment, 0),
        result(machine, segment, 1),
        result(machine, segment, 2),
    )
    if not is_rate(rate):
        return fail(course, BAD_RATE, 0, 0.0)
    if uniform(run.stream) * doubtful < rate - sure:
        make_changes(run, windows.sure_channel[timed])
    else:
        run.firings -= 1
    return GO
