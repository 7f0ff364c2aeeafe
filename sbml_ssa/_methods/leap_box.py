"""A box of counts around the state, and what holds of the rates while a leap stays inside it.

Some channels are kept apart from a leap: those that are never leapt, and those that change a held slot. A
slot is held at its count if it seldom changes but matters much, like a gene, or if a trigger or a bound fails
on a box around it. Channels apart are thinned under their upper bounds, and their first candidate ends the
leap.
"""

import math

import numpy as np

from sbml_ssa._compile.network import is_rate, propensity, propensity_bounds, watched_stay
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import PAUSED, REACHED, WATCHED, Run, fire
from sbml_ssa._methods.leap_links import Links, links_of
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import exponential, uniform
from sbml_ssa._native.struct import Flags, Floats, Struct, private_array

_FEW_MOLECULES = 64.0
_RARE_SHARE = 1 / 16  # of all firings: to hold a busier slot leaves no leap worth making


class Box(Struct):
    links: Links
    low: Floats  # by slot
    high: Floats
    is_held: Flags
    rates: Floats  # by channel
    lower: Floats  # both bounds are 0 for a channel apart
    upper: Floats
    is_apart: Flags
    deviations: float  # so many that it is rare for any slot to stray further
    total: float = 0.0
    lower_total: float = 0.0
    upper_total: float = 0.0
    apart_total: float = 0.0  # of the upper bounds
    is_spent: int = 0  # a channel apart has fired since the survey


def new_box(program: Program) -> Box:
    network = program.bounded_network
    slots, channels = network.dynamic_end, network.channels
    return Box(
        links=links_of(program),
        low=private_array(slots),
        high=private_array(slots),
        rates=private_array(channels),
        lower=private_array(channels),
        upper=private_array(channels),
        is_held=private_array(slots, np.uint8),
        is_apart=private_array(channels, np.uint8),
        deviations=math.sqrt(2 * math.log(100 * slots)),
    )


@inline
def survey(run: Run, box: Box) -> bool:
    """Find the rates now, and shrink the box to the state. False if a rate is bad."""
    network, x = run.network, run.x
    total = least = 0.0
    for channel in range(network.channels):
        rate = box.rates[channel] = propensity(network, x, channel)
        box.is_apart[channel] = box.links.never_leapt[channel]
        total, least = total + rate, min(least, rate)
    for slot in range(network.dynamic_end):
        box.low[slot] = box.high[slot] = x[slot]
        box.is_held[slot] = box.links.writers.start[slot] == box.links.writers.start[slot + 1]
    box.total, box.is_spent = total, 0
    run.budget -= 2 + network.channels
    return least >= 0 and total < math.inf


@inline
def _traffic(box: Box, slot: int) -> float:
    writers, traffic = box.links.writers, 0.0
    for at in range(writers.start[slot], writers.start[slot + 1]):
        traffic += box.rates[writers.items[at]]
    return traffic


@inline
def _hold(run: Run, box: Box, slot: int) -> None:
    writers = box.links.writers
    box.is_held[slot] = 1
    box.low[slot] = box.high[slot] = run.x[slot]
    for at in range(writers.start[slot], writers.start[slot + 1]):
        box.is_apart[writers.items[at]] = 1


@routine
def _hold_if_rare(run: Run, box: Box, slot: int, weight: float) -> None:
    traffic, readers, influence = _traffic(box, slot), box.links.readers, 0.0
    if traffic < _RARE_SHARE * box.total:
        run.x[slot] += 1
        for at in range(readers.start[slot], readers.start[slot + 1]):
            influence += abs(propensity(run.network, run.x, readers.items[at]) - box.rates[readers.items[at]])
        run.x[slot] -= 1
        if traffic < weight * influence:
            _hold(run, box, slot)


@inline
def hold_rare(run: Run, box: Box, weight: float) -> None:
    """Hold the slots that change at less than `weight` times the rate that one more molecule would add."""
    for slot in range(1, run.network.count_end):
        if run.x[slot] < _FEW_MOLECULES and not box.is_held[slot]:
            _hold_if_rare(run, box, slot, weight)


@routine
def hold_slow(run: Run, box: Box, span: float) -> bool:
    """Hold slots so slow that all together change a few times in `span` at most. False if none is new."""
    has_held, slots = False, run.network.count_end
    for slot in range(1, slots):
        if not box.is_held[slot] and _traffic(box, slot) * span * slots < 4:
            _hold(run, box, slot)
            has_held = True
    return has_held


@inline
def reach(run: Run, box: Box, firings: float) -> None:
    """Make the box hold all that so many firings can lead to."""
    for slot in range(1, run.network.count_end):
        if not box.is_held[slot]:
            box.low[slot] = max(0.0, run.x[slot] - firings * box.links.largest_loss[slot])
            box.high[slot] = run.x[slot] + firings * box.links.largest_gain[slot]


@inline
def spread(run: Run, box: Box, span: float) -> None:
    """Make the box hold all gains alone, and all losses alone, that are likely within `span`."""
    links, writers = box.links, box.links.writers
    for slot in range(1, run.network.count_end):
        if not box.is_held[slot]:
            gain = loss = gain_variance = loss_variance = 0.0
            for at in range(writers.start[slot], writers.start[slot + 1]):
                firings, amount = box.rates[writers.items[at]] * span, links.written[at]
                up, down = max(amount, 0.0), max(-amount, 0.0)
                gain, gain_variance = gain + firings * up, gain_variance + firings * up * up
                loss, loss_variance = loss + firings * down, loss_variance + firings * down * down
            gain += box.deviations * math.sqrt(gain_variance) + 2 * links.largest_gain[slot]
            loss += box.deviations * math.sqrt(loss_variance) + 2 * links.largest_loss[slot]
            box.low[slot] = max(0.0, run.x[slot] - np.floor(loss))
            box.high[slot] = run.x[slot] + np.floor(gain)


@inline
def bound(run: Run, box: Box) -> bool:
    """Bound the rates. True if it is proved that in the box none is bad and no trigger changes."""
    network, x = run.network, run.x
    lower_total = upper_total = apart_total = 0.0
    is_proved = True
    for channel in range(network.channels):
        lower, upper = propensity_bounds(network, x, box.low, box.high, channel)
        is_proved &= (lower >= 0) & is_rate(upper)
        if box.is_apart[channel]:
            apart_total += upper
            lower = upper = 0.0
        box.lower[channel], box.upper[channel] = lower, upper
        lower_total, upper_total = lower_total + lower, upper_total + upper
    box.lower_total, box.upper_total, box.apart_total = lower_total, upper_total, apart_total
    run.budget -= 2 + network.channels
    return is_proved and upper_total + apart_total < math.inf and watched_stay(network, x, box.low, box.high)


@inline
def first_candidate(run: Run, rate: float) -> float:
    """When a channel apart may next fire, if their upper bounds sum to `rate`."""
    return run.time + exponential(run.stream) / rate if rate > 0 else math.inf


@routine
def judge_candidate(run: Run, box: Box) -> int:
    """Fire a channel apart, or none, at the candidate that has ended a leap."""
    left = uniform(run.stream) * box.apart_total
    for channel in range(run.network.channels):
        if box.is_apart[channel]:
            left -= propensity(run.network, run.x, channel)
            if left < 0:
                box.is_spent = 1
                return WATCHED if fire(run, channel) else PAUSED
    return PAUSED


@inline
def arrive(run: Run, box: Box, time: float, candidate: float) -> int:
    """End a leap that has stayed in the box until `time`."""
    run.time = time
    if time == candidate:
        return judge_candidate(run, box)
    return REACHED if time == run.stop else PAUSED


@inline
def even_step(run: Run, longest: float) -> float:
    """At most `longest`, and such that no sliver is left before the stop."""
    span = run.stop - run.time
    return span if span <= longest else min(longest, span / 2)


@inline
def end_of_step(run: Run, step: float) -> float:
    return run.stop if step >= run.stop - run.time else min(run.time + step, run.stop)
