"""Gillespie's first reaction method (1976, doi:10.1016/0021-9991(76)90041-3).

It draws a waiting time for every channel at every firing, so it serves as a baseline and a cross-check.
"""

import math
from dataclasses import dataclass

from sbml_ssa._compile.network import is_rate, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, WATCHED, Run, fire, may_go_on
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.random import exponential
from sbml_ssa._native.struct import Struct


class _State(Struct):
    next_time: float = math.nan
    next_channel: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    channels = run.network.channels
    if run.stale:
        run.stale, state.next_time = 0, math.nan
    while may_go_on(run):
        if math.isnan(state.next_time):
            soonest, first = 0.0, 0  # `soonest` is the inverse of the least wait
            for channel in range(channels):
                rate = propensity(run.network, run.x, channel)
                if rate == 0:
                    continue
                if not is_rate(rate):
                    return BAD_PROPENSITY
                inverse = rate / exponential(run.stream)
                first = max(first, channel * (inverse > soonest))  # without a branch
                soonest = max(soonest, inverse)
            run.budget -= 1 + (channels >> 1)
            state.next_time, state.next_channel = run.time + 1 / soonest, first
        if state.next_time > run.stop:
            run.time = run.stop
            return REACHED
        run.time, state.next_time = state.next_time, math.nan
        if fire(run, state.next_channel):
            return WATCHED
    return PAUSED


@dataclass(frozen=True)
class FirstReaction(Method):
    name = "first-reaction"
    exact = True
    summary = "Gillespie's first reaction method; a baseline that draws a time for every channel"

    def _prepare(self, program: Program) -> Engine:
        program.network  # noqa: B018 - compiles the laws
        return Engine(_advance, _State)
