"""Gillespie's direct method (1977, doi:10.1021/j100540a008).

A small model gets machine code of its own, in lanes. This kernel serves the rest, from tables.
"""

import math
from dataclasses import dataclass

from sbml_ssa._compile.lanes import fits_lanes, lane_kernel
from sbml_ssa._compile.network import propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, WATCHED, Run, fire, may_go_on
from sbml_ssa._methods.base import Engine, LaneEngine, Method
from sbml_ssa._native.jit import inline, kernel
from sbml_ssa._native.random import exponential, uniform
from sbml_ssa._native.struct import Floats, Struct, private_array


class _State(Struct):
    sums: Floats
    next_time: float = math.nan  # kept over an output, so that the grid does not change the path


@kernel
def _advance(run: Run, state: _State) -> int:
    sums, channels = state.sums, run.network.channels
    if run.stale:
        run.stale, state.next_time = 0, math.nan
    while may_go_on(run):
        if math.isnan(state.next_time):
            total = least = 0.0
            for channel in range(channels):
                rate = propensity(run.network, run.x, channel)
                least = min(least, rate)
                total += rate
                sums[channel] = total
            run.budget -= 1 + (channels >> 2)
            if least < 0 or not total < math.inf:
                return BAD_PROPENSITY
            state.next_time = run.time + exponential(run.stream) / total
        if state.next_time > run.stop:
            run.time = run.stop
            return REACHED
        run.time, state.next_time = state.next_time, math.nan
        if fire(run, first_above(sums, uniform(run.stream) * sums[channels - 1])):
            return WATCHED
    return PAUSED


@inline
def first_above(sums: Floats, target: float) -> int:
    first, count = 0, len(sums)
    while count > 1:
        half = count >> 1
        first += half * (sums[first + half - 1] <= target)
        count -= half
    return first


@dataclass(frozen=True)
class Direct(Method):
    name = "direct"
    exact = True
    summary = "Gillespie's direct method; small models run in vector lanes"

    def _prepare(self, program: Program) -> Engine | LaneEngine:
        if fits_lanes(program):
            return LaneEngine(lambda width: lane_kernel(program, width))
        return table_engine(program)


def table_engine(program: Program) -> Engine:
    channels = program.network.channels
    return Engine(_advance, lambda: _State(sums=private_array(channels)))
