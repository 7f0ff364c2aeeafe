"""The kernel of uniformisation. A run is cut into stretches of time, each with one uniformisation rate.

A stretch has a Poisson number of steps, real or virtual, whose times are not drawn. It is cut short after a
firing that breaches the rate or needs the driver. That firing then gets its time, an order statistic, and by
the Markov property the next stretch starts afresh from there.
"""

import math
import sys

from sbml_ssa._compile.network import ASSIGNS
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, WATCHED, Run, fire, may_go_on
from sbml_ssa._methods.direct import first_above
from sbml_ssa._methods.thinning import INVALID, VIRTUAL, Rates, needs_window, thin, total_bound
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.random import exponential, uniform
from sbml_ssa._native.samplers import beta, binomial, poisson
from sbml_ssa._native.struct import Struct

MOST_STEPS = 2.0**40  # expected in a stretch, so that they are counted exactly
NO_POOL = -1
_MOST_WORK = 2**11  # in a stretch; the driver then sees the time
_DEEPEST_FALL = 8  # of the bound within a stretch, where virtual steps take time
_LARGEST = sys.float_info.max


class Stretches(Struct):
    rates: Rates
    usual_rate: float  # serves whenever it is a bound
    headroom: float
    is_plain: int
    # Steps at the usual rate that were drawn beforehand for the time up to `horizon`. A breach discards them.
    pool: int = NO_POOL
    horizon: float = 0.0
    bound: float = math.nan  # on the total rate; NaN until it is computed
    peak: float = 0.0
    # The stretch under way
    rate: float = 0.0
    floor: float = 0.0  # a bound below this calls for a lower rate
    start: float = 0.0
    span: float = 0.0
    steps: int = 0
    left: int = 0
    # Counters
    virtual_firings: int = 0
    breaches: int = 0


@kernel
def advance(run: Run, state: Stretches) -> int:
    """The budget is looked at between stretches only, so that it cannot change a path."""
    if run.stale:
        run.stale, state.bound, state.rates.misses = 0, math.nan, 0
    while may_go_on(run):
        if math.isnan(state.bound):
            _renew_bound(run, state)
            if math.isnan(state.bound):
                return BAD_PROPENSITY
        is_last = _open(run, state)
        before, most = run.firings, min(1 + _MOST_WORK // state.rates.cost, run.firing_limit - run.firings)
        if len(state.rates.timed.sure_channel):
            status = _timed_steps(run, state, most)
        elif state.is_plain:
            status = _plain_steps(run, state, most)
        else:
            status = _skipping_steps(run, state, most)
        state.virtual_firings += state.steps - state.left - (run.firings - before)
        state.breaches += state.bound > state.rate
        if state.pool != NO_POOL:
            state.pool -= state.steps - state.left
        if status == REACHED:
            run.time = run.stop if is_last else min(state.start + state.span, run.stop)
        if status != PAUSED and (status != REACHED or is_last):
            return status
    return PAUSED


@inline
def _renew_bound(run: Run, state: Stretches) -> None:
    state.bound = total_bound(run, state.rates)
    if state.bound > state.peak:
        state.peak = state.bound
    run.budget -= state.rates.cost


@inline
def _open(run: Run, state: Stretches) -> bool:
    """Choose the rate and draw the number of steps. True if the stretch lasts until `run.stop`."""
    span = whole = run.stop - run.time
    rate = state.usual_rate if state.usual_rate * span <= MOST_STEPS else MOST_STEPS / span
    state.floor = 0.0
    if state.bound > rate:
        rate, state.pool = min(state.headroom * state.bound, _LARGEST), NO_POOL
        span = min(span, MOST_STEPS / rate)
        if state.is_plain:
            state.floor = state.bound / _DEEPEST_FALL
    if state.pool == NO_POOL:
        state.steps = poisson(run.stream, rate * span)
    elif run.stop < state.horizon:
        state.steps = binomial(run.stream, state.pool, span / (state.horizon - run.time))
    else:
        state.steps = state.pool
    state.rate, state.start, state.span, state.left = rate, run.time, span, state.steps
    run.budget -= 4
    return span == whole


@inline
def _rate_fits(state: Stretches) -> bool:
    return (state.floor <= state.bound) & (state.bound <= state.rate)


@routine
def _draw_time(run: Run, state: Stretches) -> None:
    """Of the last step taken."""
    share = beta(run.stream, float(state.steps - state.left), float(state.left + 1))
    run.time = min(state.start + state.span * share, run.stop)


@inline
def _fire_untimed(run: Run, state: Stretches, channel: int, must_cut: bool) -> int:
    """REACHED if the stretch goes on. The rate is tested after the last step too, as more may then follow."""
    reads_time = (run.network.flags[channel] & ASSIGNS) != 0
    if reads_time:
        _draw_time(run, state)
    is_watched = fire(run, channel)
    _renew_bound(run, state)
    if _rate_fits(state) & (not (must_cut | reads_time | is_watched)):
        return REACHED
    if not reads_time:
        _draw_time(run, state)
    return WATCHED if is_watched else PAUSED


@routine
def _skipping_steps(run: Run, state: Stretches, most: int) -> int:
    """Algorithms 3.3 and 3.4: one geometric draw takes all the virtual steps before a real one."""
    status = REACHED
    while state.left > 0 and status == REACHED:
        skipped = exponential(run.stream) / -math.log1p(-state.bound / state.rate)
        if not skipped < state.left:
            state.left = 0
            break
        state.left -= int(skipped) + 1
        most -= 1
        channel = first_above(state.rates.sums, uniform(run.stream) * state.bound)
        status = _fire_untimed(run, state, channel, most == 0)
    return status


@routine
def _plain_steps(run: Run, state: Stretches, most: int) -> int:
    """Algorithm 3.2: one uniform draw a step, real or virtual."""
    status = REACHED
    while state.left > 0 and status == REACHED:
        state.left -= 1
        most -= 1
        run.budget -= 1
        target = uniform(run.stream) * state.rate
        if target < state.bound:
            status = _fire_untimed(run, state, first_above(state.rates.sums, target), most == 0)
        elif most == 0:
            _draw_time(run, state)
            status = PAUSED
    return status


@routine
def _timed_steps(run: Run, state: Stretches, most: int) -> int:
    """Algorithm A.6, with the sorted times drawn one by one. The rate holds between the steps too."""
    elapsed = 0.0
    while state.left > 0:
        elapsed -= (state.span - elapsed) * math.expm1(-exponential(run.stream) / state.left)
        run.time = min(state.start + elapsed, run.stop)
        state.left -= 1
        most -= 1
        run.budget -= state.rates.cost
        channel = thin(run, state.rates, state.bound, uniform(run.stream) * state.rate)
        if channel == INVALID:
            return BAD_PROPENSITY
        if channel != VIRTUAL:
            is_watched = fire(run, channel)
            _renew_bound(run, state)
            if is_watched:
                return WATCHED
        elif needs_window(state.rates):
            return WATCHED
        if most == 0 or not _rate_fits(state):
            return PAUSED
    return REACHED
