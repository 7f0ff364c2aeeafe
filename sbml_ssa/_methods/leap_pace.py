"""Alternates between leaps and single firings, for every leaping method.

A leap is a kernel `leap(run, pace, state) -> int`. It returns a status of the driver's (PAUSED to go on), or
DECLINED, having changed nothing, where single firings are cheaper or nothing can be proved of the rates.
Another method's kernel then makes a burst of firings, which grows while leaps are declined.
"""

from collections.abc import Callable

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import CHANGED, NEW_RUN, PAUSED, Run, may_go_on
from sbml_ssa._methods.base import Engine
from sbml_ssa._methods.direct import table_engine
from sbml_ssa._methods.rejection import Rejection
from sbml_ssa._native.calls import call_int
from sbml_ssa._native.jit import inline, kernel
from sbml_ssa._native.struct import Struct

DECLINED = -1
_LONGEST_BURST = 128  # in shortest bursts
_MOST_DIRECT_CHANNELS = 4
_COUNTERS = ("leaps", "leapt_firings")


class Pace(Struct):
    leap: int  # addresses of kernels, and their states
    leap_state: Struct
    single: int
    single_state: Struct
    shortest_burst: int
    burst: int = 0
    burst_left: int = 0
    single_stale: int = NEW_RUN
    leap_stale: int = NEW_RUN  # as `run.stale`, for what the leap keeps
    length: float = 0.0  # firings that the next leap aims at; 0 in a new run
    leaps: int = 0
    leapt_firings: int = 0
    rejections: int = 0
    replays: int = 0
    doubts: int = 0
    exits: int = 0


@kernel
def _advance(run: Run, pace: Pace) -> int:
    if run.stale == NEW_RUN:
        pace.length, pace.burst, pace.burst_left = 0.0, pace.shortest_burst, 0
    pace.single_stale, pace.leap_stale = max(pace.single_stale, run.stale), max(pace.leap_stale, run.stale)
    run.stale, status = 0, PAUSED
    while status == PAUSED and may_go_on(run):
        status = _fire_singly(run, pace) if pace.burst_left > 0 else _leap(run, pace)
    return status


@inline
def _fire_singly(run: Run, pace: Pace) -> int:
    before, limit = run.firings, run.firing_limit
    run.firing_limit, run.stale = min(limit, before + pace.burst_left), pace.single_stale
    status = call_int(pace.single, (run, pace.single_state))
    run.firing_limit, pace.single_stale, pace.leap_stale = limit, 0, max(pace.leap_stale, CHANGED)
    pace.burst_left -= run.firings - before
    return status


@inline
def _leap(run: Run, pace: Pace) -> int:
    before, time = run.firings, run.time
    status = call_int(pace.leap, (run, pace, pace.leap_state))
    if status == DECLINED:
        pace.burst_left = pace.burst
        pace.burst = min(2 * pace.burst, _LONGEST_BURST * pace.shortest_burst)
        return PAUSED
    if run.time > time or run.firings > before:
        pace.single_stale, pace.burst = max(pace.single_stale, CHANGED), pace.shortest_burst
    if run.firings > before + 1:
        pace.leaps += 1
        pace.leapt_firings += run.firings - before
    return status


def leap_engine(
    program: Program,
    leap: kernel,
    new_state: Callable[[], Struct],
    counters: tuple[str, ...],
    is_forced: bool,
) -> Engine:
    """`is_forced` is for leaps of a length that the user has set, which resume as soon as they can."""
    single = single_engine(program)
    shortest_burst = 1 if is_forced else 32 + 2 * program.bare_network.channels

    def new_pace() -> Pace:
        return Pace(
            leap=leap.address,
            leap_state=new_state(),
            single=single.advance.address,
            single_state=single.new_state(),
            shortest_burst=shortest_burst,
        )

    return Engine(_advance, new_pace, (*_COUNTERS, *counters))


def single_speed(program: Program) -> float:
    """Of the single firings, in those of the direct method on a very small model."""
    return 1.0 if program.bare_network.channels <= _MOST_DIRECT_CHANNELS else 1.8


def single_engine(program: Program) -> Engine:
    if program.bare_network.channels <= _MOST_DIRECT_CHANNELS:
        return table_engine(program)
    return Rejection()._prepare(program)
