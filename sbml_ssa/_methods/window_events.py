"""Draws the events of one window and carries them out.

Under a box's bounds each channel has two Poisson streams: sure events at its lower bound, and doubtful ones
at the rest of its upper bound. Only their numbers are drawn. An interval is certified if no order of its
events can leave the box; then only doubtful events need a time. Any other interval is halved. A window is
never drawn again, which would favour calm paths: it ends early at the firing that leaves the box, a stopping
time.
"""

import math

import numpy as np

from sbml_ssa._compile.network import propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import PAUSED, WATCHED, Run, add_changes, fire
from sbml_ssa._methods.leap_box import Box
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import exponential, uniform
from sbml_ssa._native.samplers import below, binomial, poisson
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct, private_array

STAYED = -1
MOST_EVENTS = 2.0**44
_DEEPEST = 48
_FEW_EVENTS = 4  # are taken one by one rather than halved


class Events(Struct):
    # A stack of intervals, the earliest on top. Each has the sure counts, then the doubtful ones.
    counts: Ints
    ends: Floats
    advanced_to: Floats  # by channel: the place up to which its sure events are made
    queue: Indices  # the channel of each doubtful event
    doubts: int = 0


def new_events(program: Program) -> Events:
    channels = program.bare_network.channels
    return Events(
        counts=private_array(2 * channels * _DEEPEST, np.int64),  # deep levels are seldom touched
        ends=private_array(_DEEPEST),
        advanced_to=private_array(channels),
        queue=private_array(256 + 4 * channels, np.int32),
    )


@inline
def cross_window(run: Run, box: Box, events: Events, end: float) -> int:
    """Go from `run.time` to `end` and return STAYED, or stop at a firing and return the driver's status."""
    channels, span = run.network.channels, end - run.time
    for channel in range(channels):
        lower, upper = box.lower[channel], box.upper[channel]
        events.counts[channel] = poisson(run.stream, lower * span)
        events.counts[channels + channel] = poisson(run.stream, max(upper - lower, 0.0) * span)
    depth, events.ends[0] = 0, end
    while depth >= 0:
        counts = events.counts[2 * channels * depth : 2 * channels * (depth + 1)]
        sure = doubtful = 0
        for channel in range(channels):
            sure, doubtful = sure + counts[channel], doubtful + counts[channels + channel]
        run.budget -= 8 + 4 * channels
        fits = doubtful <= len(events.queue) and sure + doubtful < run.firing_limit - run.firings
        if fits and _is_certified(run, box, counts):
            _settle(run, box, events, counts, doubtful)
        elif sure + doubtful > _FEW_EVENTS and depth + 1 < _DEEPEST:
            _halve(run, events, depth)
            depth += 1
            continue
        else:
            status = _step_through(run, box, counts, sure + doubtful, events.ends[depth])
            if status != STAYED:
                return status
        run.time = events.ends[depth]
        depth -= 1
    return STAYED


@inline
def _is_certified(run: Run, box: Box, counts: Ints) -> bool:
    writers, channels = box.links.writers, run.network.channels
    for slot in range(1, run.network.count_end):
        gain = loss = 0.0
        for at in range(writers.start[slot], writers.start[slot + 1]):
            change = box.links.written[at] * (
                counts[writers.items[at]] + counts[channels + writers.items[at]]
            )
            gain, loss = gain + max(change, 0.0), loss + min(change, 0.0)
        # At an edge of zero the floor makes every loss doubtful, and refuses those that would cross it.
        if run.x[slot] + gain > box.high[slot] or (run.x[slot] + loss < box.low[slot] and box.low[slot] > 0):
            return False
    return True


@inline
def _is_real(run: Run, box: Box, channel: int) -> bool:
    lower = box.lower[channel]
    return (
        uniform(run.stream) * (box.upper[channel] - lower) < propensity(run.network, run.x, channel) - lower
    )


@inline
def _make(run: Run, channel: int, times: int) -> None:
    run.firings += times
    add_changes(run.network, run.x, channel, float(times))


@inline
def _settle(run: Run, box: Box, events: Events, counts: Ints, doubtful: int) -> None:
    """Carry out a certified interval. Places in it are given by the share of it that is left."""
    channels, queue, queued = run.network.channels, events.queue, 0
    for channel in range(channels):
        events.advanced_to[channel] = 1.0
        for _ in range(counts[channels + channel]):
            queue[queued] = channel
            queued += 1
    place = 1.0
    for left in range(doubtful, 0, -1):
        place *= uniform(run.stream) if left == 1 else math.exp(-exponential(run.stream) / left)
        pick = below(run.stream, left)
        channel, queue[pick] = queue[pick], queue[left - 1]
        _catch_up(run, box, events, counts, channel, place)
        if _is_real(run, box, channel):
            _make(run, channel, 1)
    for channel in range(channels):
        _make(run, channel, counts[channel])
    events.doubts += doubtful


@inline
def _catch_up(run: Run, box: Box, events: Events, counts: Ints, channel: int, place: float) -> None:
    """Make the sure events before `place` that change what `channel` reads."""
    reads, writers = box.links.reads, box.links.writers
    for read in range(reads.start[channel], reads.start[channel + 1]):
        slot = reads.items[read]
        for at in range(writers.start[slot], writers.start[slot + 1]):
            writer = writers.items[at]
            if counts[writer] > 0 and events.advanced_to[writer] > place:
                made = binomial(run.stream, counts[writer], 1.0 - place / events.advanced_to[writer])
                counts[writer], events.advanced_to[writer] = counts[writer] - made, place
                _make(run, writer, made)
                run.budget -= 4
    run.budget -= 4


@routine
def _halve(run: Run, events: Events, depth: int) -> None:
    counts, size = events.counts, 2 * run.network.channels
    for at in range(size * depth, size * (depth + 1)):
        earlier = binomial(run.stream, counts[at], 0.5) if counts[at] else 0
        counts[at], counts[at + size] = counts[at] - earlier, earlier
    events.ends[depth + 1] = run.time + (events.ends[depth] - run.time) / 2


@routine
def _step_through(run: Run, box: Box, counts: Ints, total: int, end: float) -> int:
    network, channels = run.network, run.network.channels
    for left in range(total, 0, -1):
        run.time = min(end, run.time - (end - run.time) * math.expm1(-exponential(run.stream) / left))
        pick, kind = below(run.stream, left), 0
        while pick >= counts[kind]:
            pick, kind = pick - counts[kind], kind + 1
        counts[kind] -= 1
        channel = kind % channels
        if kind < channels or _is_real(run, box, channel):
            if fire(run, channel):
                return WATCHED
            has_left = run.firings >= run.firing_limit
            for at in range(network.change_start[channel], network.change_start[channel + 1]):
                slot = network.change_slot[at]
                has_left |= not box.low[slot] <= run.x[slot] <= box.high[slot]
            if has_left:
                return PAUSED
    return STAYED
