"""The firing time of each channel, reused as rates change (Gibson and Bruck 2000, doi:10.1021/jp993732q).

Times count from an origin that is moved up whenever a rate is too high for their resolution. Otherwise
fast channels would tie, and a time that was rescaled from a huge rate to a small one would be noise.
"""

import math

from sbml_ssa._compile.network import is_rate, propensity
from sbml_ssa._driver.run import Run
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import exponential
from sbml_ssa._native.struct import Floats, Struct, Words, private_array

_MOST_WAITS = 2.0**22  # mean waits of a channel since the origin; leaves 30 bits for its next wait
_LEAST_RESCALED = 1e-250  # at a lower rate a time may have overflowed, so it is drawn anew


class Clocks(Struct):
    records: Floats  # each channel's time and rate
    origin: float = 0.0
    now: float = 0.0  # the time of the last firing


def new_clocks(channels: int) -> Clocks:
    return Clocks(records=private_array(2 * channels))


@inline
def time_of(clocks: Clocks, channel: int) -> float:
    return clocks.records[2 * channel]


@inline
def rate_of(clocks: Clocks, channel: int) -> float:
    return clocks.records[2 * channel + 1]


@routine
def wind_all(clocks: Clocks, run: Run) -> bool:
    """Draw every time anew. False at a bad propensity."""
    clocks.origin, clocks.now = run.time, 0.0
    run.budget -= 2 + run.network.channels
    for channel in range(run.network.channels):
        rate = propensity(run.network, run.x, channel)
        if not is_rate(rate):
            return False
        wind(clocks, run.stream, channel, rate)
    return True


@inline
def wind(clocks: Clocks, stream: Words, channel: int, rate: float) -> float:
    """Draw a channel's time anew, and return it."""
    return _set(clocks, channel, rate, exponential(stream))


@inline
def rescale(clocks: Clocks, stream: Words, channel: int, rate: float) -> float:
    """Give another rate to a channel that has not just fired, and return its time."""
    old = rate_of(clocks, channel)
    left = (time_of(clocks, channel) - clocks.now) * old if old > _LEAST_RESCALED else exponential(stream)
    return _set(clocks, channel, rate, left)


@inline
def _set(clocks: Clocks, channel: int, rate: float, wait_at_rate_one: float) -> float:
    time = clocks.now + wait_at_rate_one / rate if rate > 0 else math.inf
    clocks.records[2 * channel], clocks.records[2 * channel + 1] = time, rate
    return time


@inline
def is_too_fast(clocks: Clocks, rate: float) -> bool:
    """Whether `move_origin` must come before a channel gets this rate. True of a bad rate too."""
    return not ((rate >= 0) & (rate * clocks.now <= _MOST_WAITS))


@routine
def move_origin(clocks: Clocks, run: Run) -> None:
    """To the last firing. The order of the times stays as it is."""
    now, channels = clocks.now, run.network.channels
    for channel in range(channels):
        clocks.records[2 * channel] -= now
    clocks.origin, clocks.now = clocks.origin + now, 0.0
    run.budget -= channels >> 3
