"""What uniformisation and Extrande share: a bound on the total rate, and the choice of a channel under it."""

import math

from sbml_ssa._compile.network import is_rate, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._compile.true_rates import TrueRates, true_rate, true_rates_of
from sbml_ssa._driver.run import Run
from sbml_ssa._methods.direct import first_above
from sbml_ssa._native.jit import inline
from sbml_ssa._native.struct import Floats, Struct, private_array

VIRTUAL, INVALID = -1, -2  # in place of a channel
_MOST_MISSES = 8  # a window is opened so that at most one is expected


class Rates(Struct):
    timed: TrueRates
    each: Floats
    sums: Floats
    cost: int  # of computing them all, in units of the budget
    misses: int = 0  # proposals under the bound but over the true total, since the run was last stale


def new_rates(program: Program) -> Rates:
    channels = program.network.channels
    return Rates(
        timed=true_rates_of(program),
        each=private_array(channels),
        sums=private_array(channels),
        cost=1 + channels // 4 + 2 * len(program.timed),
    )


@inline
def total_bound(run: Run, rates: Rates) -> float:
    """The most that the total rate can be before `run.stop` or the next firing; NaN if a rate is bad.

    It is the total itself unless a rate depends on time, whose sure and doubtful parts add up to its bound.
    """
    total = least = 0.0
    for channel in range(len(rates.each)):
        rate = rates.each[channel] = propensity(run.network, run.x, channel)
        least = min(least, rate)
        total += rate
        rates.sums[channel] = total
    return total if (least >= 0) & (total < math.inf) else math.nan


@inline
def thin(run: Run, rates: Rates, bound: float, target: float) -> int:
    """The channel that `target` falls on when the rates at `run.time` are laid end to end, or VIRTUAL."""
    timed, each, sums = rates.timed, rates.each, rates.sums
    if not target < bound:
        return VIRTUAL
    if len(timed.sure_channel):
        run.x[run.network.clock] = run.time
        for ordinal in range(len(timed.sure_channel)):
            rate = true_rate(timed, run.x, ordinal)
            if not is_rate(rate):
                return INVALID
            each[timed.sure_channel[ordinal]], each[timed.first_doubtful + ordinal] = rate, 0.0
        total = 0.0
        for channel in range(len(each)):
            total += each[channel]
            sums[channel] = total
        if not target < total:
            rates.misses += 1
            return VIRTUAL
    return first_above(sums, target)


@inline
def needs_window(rates: Rates) -> bool:
    """Whether firings have made the bound loose. If so return WATCHED, and the driver opens a new window."""
    return rates.misses >= _MOST_MISSES
