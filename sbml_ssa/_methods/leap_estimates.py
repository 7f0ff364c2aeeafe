"""What the approximate leaps share: the step that keeps rates nearly constant, and the checks of a leap.

They are approximate in their rates only. Counts never go negative, a leap is made only where no trigger can
change, and channels kept apart (see leap_box.py) fire singly.
"""

import math

import numpy as np

from sbml_ssa._compile.network import FIRST_SHAPE, ROW, is_rate, propensity, watched_stay
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import Run, add_changes
from sbml_ssa._methods.leap_box import Box, hold_slow, new_box, spread
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Floats, Ints, Struct, private_array

FEWEST_FIRINGS = 10.0  # a shorter leap gives way to single firings
_MOST_FIRINGS = 2.0**50
_CRITICAL_FIRINGS = 10.0  # a channel that so few firings would exhaust is kept apart


class Estimate(Struct):
    box: Box  # `upper` holds the rates of the leapt channels
    counts: Ints
    order: Floats  # by slot: the most that any rate changes, in proportion, as the count does
    epsilon: float


def new_estimate(program: Program, epsilon: float) -> Estimate:
    network = program.bare_network
    return Estimate(
        box=new_box(program),
        counts=private_array(network.channels, np.int64),
        order=private_array(network.dynamic_end),
        epsilon=epsilon,
    )


@routine
def choose_step(run: Run, estimate: Estimate) -> float:
    """The step of Cao, Gillespie and Petzold, shortened to keep clear of triggers. 0 for none."""
    box, network = estimate.box, run.network
    for channel in range(network.channels):
        for at in range(network.change_start[channel], network.change_start[channel + 1]):
            if run.x[network.change_slot[at]] < -_CRITICAL_FIRINGS * network.change_amount[at]:
                box.is_apart[channel] |= network.change_amount[at] < 0
    _find_orders(run, estimate)
    most_firings = min(_MOST_FIRINGS, 0.5 * (run.firing_limit - run.firings))
    step = min(_steady_step(run, estimate), most_firings / box.total)
    while len(network.watched_slot) and step * box.total >= FEWEST_FIRINGS:
        spread(run, box, step)
        if watched_stay(network, run.x, box.low, box.high):
            break
        if not hold_slow(run, box, step):
            step = min(step, run.stop - run.time) / 2
    box.upper_total = box.apart_total = 0.0
    for channel in range(network.channels):
        box.upper[channel] = 0.0 if box.is_apart[channel] else box.rates[channel]
        box.upper_total += box.upper[channel]
        box.apart_total += box.rates[channel] - box.upper[channel]
    run.budget -= 10 + 6 * network.channels
    is_worth = (
        box.upper_total * step >= FEWEST_FIRINGS and box.upper_total >= FEWEST_FIRINGS * box.apart_total
    )
    return step if is_worth else 0.0


@inline
def _find_orders(run: Run, estimate: Estimate) -> None:
    """The paper's g for mass action. For other laws, the sum of the elasticities, and at least 1."""
    network, x, reads, order = run.network, run.x, estimate.box.links.reads, estimate.order
    for slot in range(network.dynamic_end):
        order[slot] = 0.0
    for channel in range(network.channels):
        first, last, kind = reads.start[channel], reads.start[channel + 1], network.rows[ROW * channel + 3]
        rate, degree = estimate.box.rates[channel], float(last - first)
        if kind < FIRST_SHAPE and network.rows[ROW * channel + 1] == network.rows[ROW * channel + 2] != 0:
            degree = 2.0 + kind / max(1.0, x[network.rows[ROW * channel + 1]] - 1.0)
        elif kind >= FIRST_SHAPE and rate > 0:
            degree = 0.0
            for at in range(first, last):
                slot, count = reads.items[at], x[reads.items[at]]
                if slot < network.count_end:
                    nudge = max(1.0, np.floor(count * 2.0**-20))
                    x[slot] = count + nudge
                    degree += abs(propensity(network, x, channel) / rate - 1.0) * count / nudge
                    x[slot] = count
        for at in range(first, last):
            order[reads.items[at]] = max(order[reads.items[at]], degree if degree > 1 else 1.0)


@inline
def _steady_step(run: Run, estimate: Estimate) -> float:
    box, writers, step = estimate.box, estimate.box.links.writers, math.inf
    for slot in range(1, run.network.count_end):
        if estimate.order[slot] > 0:
            drift = variance = 0.0
            for at in range(writers.start[slot], writers.start[slot + 1]):
                if not box.is_apart[writers.items[at]]:
                    flow = box.links.written[at] * box.rates[writers.items[at]]
                    drift, variance = drift + flow, variance + flow * box.links.written[at]
            allowed = max(estimate.epsilon * run.x[slot] / estimate.order[slot], 1.0)
            step = min(step, allowed / abs(drift), allowed * allowed / abs(variance))
    return step


@routine
def try_counts(run: Run, estimate: Estimate) -> bool:
    """Make the firings, unless a count or a rate would end bad, or in some order a trigger could change."""
    box, writers, counts, firings = estimate.box, estimate.box.links.writers, estimate.counts, 0
    for channel in range(run.network.channels):
        firings += counts[channel]
    if firings >= run.firing_limit - run.firings:
        return False
    for slot in range(1, run.network.count_end):
        gain = loss = 0.0
        for at in range(writers.start[slot], writers.start[slot + 1]):
            change = box.links.written[at] * counts[writers.items[at]]
            gain, loss = gain + max(change, 0.0), loss + min(change, 0.0)
        if run.x[slot] + (gain + loss) < 0:
            return False
        box.low[slot], box.high[slot] = max(0.0, run.x[slot] + loss), run.x[slot] + gain
    if not watched_stay(run.network, run.x, box.low, box.high):
        return False
    _add_counts(run, counts, 1.0)
    is_valid, apart_total = True, 0.0
    for channel in range(run.network.channels):
        rate = propensity(run.network, run.x, channel)
        is_valid &= is_rate(rate)
        apart_total += rate if box.is_apart[channel] else 0.0
    if not is_valid:  # perhaps the leap has overshot; if not, single firings will find the fault
        _add_counts(run, counts, -1.0)
        return False
    box.apart_total = apart_total  # so that a candidate fires, chosen by the rates at its time
    run.firings += firings
    return True


@inline
def _add_counts(run: Run, counts: Ints, sign: float) -> None:
    for channel in range(run.network.channels):
        add_changes(run.network, run.x, channel, sign * counts[channel])
