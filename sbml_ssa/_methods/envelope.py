"""A box around the state, and for each channel a ceiling that its propensity cannot pass within the box.

A ceiling must rise at once but may fall at leisure. So leaving the box only raises ceilings, and it is
rejections that narrow the box and lower them. A rare species that comes and goes then costs nothing until
its channels are drawn in vain, and a species with thousands of channels keeps the room that it needs.
Mass action only grows with the counts, so a species that no other law reads has no lower edge.
"""

import math
from collections.abc import Callable

import numpy as np

from sbml_ssa._compile.network import FIRST_SHAPE, ROW, Graph, Network, is_rate, propensity, propensity_bounds
from sbml_ssa._compile.program import Program
from sbml_ssa._methods.ceilings import Ceilings, needs_sorting, new_ceilings, set_bound, sort_into_bins
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Flags, Floats, Indices, Struct, private_array

_SHARE, _DEVIATIONS = 0.03, 0.9  # of a count and of its root: their sum is its margin
_READERS_A_REVIEW = 3  # a review costs about as much as raising so many ceilings
LARGEST_BOUND = 1e300
_MOVED = -1  # in place of a slot's blame, until its readers are bounded anew


class Envelope(Struct):
    network: Network
    readers: Graph
    reads: Graph  # by channel, for laws other than mass action: the slots that it reads
    has_lower_edge: Flags
    low: Floats
    high: Floats
    blame: Indices  # by slot: the reviews that have met it since it was last narrowed
    floors: Floats  # by channel, for laws other than mass action: a lower bound
    ceilings: Ceilings
    has_risen: int = 0  # set when any ceiling may have; the caller clears it
    bounds: int = 0  # how many were computed


def envelope_maker(program: Program) -> tuple[Callable[[], Envelope], Flags]:
    """Each thread needs an Envelope of its own. With the maker comes which slots have a lower edge."""
    network, readers = program.bounded_network, program.readers
    reads = _general_reads(network, readers)
    has_lower_edge = np.zeros(network.dynamic_end, np.uint8)
    has_lower_edge[reads.items] = 1

    def new_envelope() -> Envelope:
        low, high = private_array(network.dynamic_end), private_array(network.dynamic_end)
        low[0] = high[0] = 1.0
        return Envelope(
            network=network,
            readers=readers,
            reads=reads,
            has_lower_edge=has_lower_edge,
            low=low,
            high=high,
            blame=private_array(network.dynamic_end, np.int32),
            floors=private_array(network.channels),
            ceilings=new_ceilings(network.channels),
        )

    return new_envelope, has_lower_edge


def _general_reads(network: Network, readers: Graph) -> Graph:
    is_general = network.rows.reshape(-1, ROW)[: network.channels, -1] >= FIRST_SHAPE
    entries = np.flatnonzero(is_general[readers.items])
    channels = readers.items[entries]
    start = np.zeros(network.channels + 1, np.int32)
    np.cumsum(np.bincount(channels, minlength=network.channels), out=start[1:])
    slots = np.searchsorted(readers.start, entries[np.argsort(channels, kind="stable")], "right") - 1
    return Graph(start=start, items=slots.astype(np.int32))


@routine
def enclose(envelope: Envelope, x: Floats) -> bool:
    """Start anew from a state. Like all here, it returns False if a propensity is bad."""
    for slot in range(1, len(envelope.high)):
        envelope.blame[slot] = 0
        _centre(envelope, x, slot)
    return _bound_all(envelope, x)


@inline
def is_outside(envelope: Envelope, x: Floats, slot: int) -> bool:
    return not envelope.low[slot] <= x[slot] <= envelope.high[slot]


@routine
def follow(envelope: Envelope, x: Floats, written: Indices) -> bool:
    """Move the box after a firing that has left it."""
    for at in range(len(written)):
        if is_outside(envelope, x, written[at]):
            _centre(envelope, x, written[at])
            envelope.blame[written[at]] = _MOVED
    for at in range(len(written)):
        if envelope.blame[written[at]] == _MOVED:
            envelope.blame[written[at]] = 0
            if not _raise_ceilings(envelope, x, listed(envelope.readers, written[at])):
                return False
    return _keep_sorted(envelope, x)


@inline
def _raise_ceilings(envelope: Envelope, x: Floats, channels: Indices) -> bool:
    envelope.bounds += len(channels)
    for at in range(len(channels)):
        bound = _upper_bound(envelope, x, channels[at])
        if bound > envelope.ceilings.of_item[channels[at]]:
            if bound == math.inf:
                return False
            set_bound(envelope.ceilings, channels[at], bound)
            envelope.has_risen = 1
    return True


@inline
def listed(graph: Graph, number: int) -> Indices:
    return graph.items[graph.start[number] : graph.start[number + 1]]


@routine
def review(envelope: Envelope, x: Floats, channel: int, rate: float) -> bool:
    """Lower the ceiling of a channel that was drawn in vain. Repeated, it comes down to the true rate."""
    rows, reads = envelope.network.rows, envelope.reads
    is_loose = 2 * rate < envelope.ceilings.of_item[channel]
    if rows[ROW * channel + 3] < FIRST_SHAPE:
        _blame(envelope, x, rows[ROW * channel + 1], is_loose)
        _blame(envelope, x, rows[ROW * channel + 2], is_loose)
    for at in range(reads.start[channel], reads.start[channel + 1]):
        _blame(envelope, x, reads.items[at], is_loose)
    envelope.bounds += 1
    bound = _upper_bound(envelope, x, channel)
    if not bound < math.inf:
        return False
    set_bound(envelope.ceilings, channel, min(bound, envelope.ceilings.of_item[channel]))
    return _keep_sorted(envelope, x)


@inline
def count_margin(count: float) -> float:
    return np.floor(_SHARE * count + _DEVIATIONS * math.sqrt(count)) if count > 1 else 0.0


@inline
def _margin(envelope: Envelope, x: Floats, slot: int) -> float:
    if slot >= envelope.network.count_end:
        return _SHARE * abs(x[slot]) if abs(x[slot]) < LARGEST_BOUND else 0.0
    return count_margin(x[slot])


@inline
def _centre(envelope: Envelope, x: Floats, slot: int) -> None:
    margin = _margin(envelope, x, slot)
    envelope.high[slot] = x[slot] + margin
    envelope.low[slot] = x[slot] - margin if envelope.has_lower_edge[slot] else 0.0


@inline
def _blame(envelope: Envelope, x: Floats, slot: int, is_loose: bool) -> None:
    """Narrow a slot's interval once the rejections have cost about as much as widening it again would."""
    value, margin = x[slot], _margin(envelope, x, slot)
    if is_loose:
        margin = min(margin, np.floor(max(envelope.high[slot] - value, 0.0) / 2))
    if value + margin < envelope.high[slot] or (is_loose and envelope.has_lower_edge[slot]):
        envelope.blame[slot] += 1
        if envelope.blame[slot] * _READERS_A_REVIEW >= len(listed(envelope.readers, slot)):
            envelope.blame[slot] = 0
            _narrow(envelope, x, slot, margin)


@inline
def _narrow(envelope: Envelope, x: Floats, slot: int, margin: float) -> None:
    envelope.high[slot] = min(envelope.high[slot], x[slot] + margin)
    if envelope.has_lower_edge[slot]:
        envelope.low[slot] = max(envelope.low[slot], x[slot] - margin)


@inline
def _upper_bound(envelope: Envelope, x: Floats, channel: int) -> float:
    """Infinite if the propensity is bad."""
    rows, high, at = envelope.network.rows, envelope.high, ROW * channel
    if rows[at + 3] < FIRST_SHAPE:
        bound = x[rows[at]] * high[rows[at + 1]] * (high[rows[at + 2]] - rows[at + 3])
        if (bound >= 0) & (bound < LARGEST_BOUND):
            return bound
    return _interval_bound(envelope, x, channel)


@routine
def _interval_bound(envelope: Envelope, x: Floats, channel: int) -> float:
    """Where no good bound is known the box shrinks to the state, so no bad propensity is missed."""
    network, slots = envelope.network, listed(envelope.reads, channel)
    is_mass_action = network.rows[ROW * channel + 3] < FIRST_SHAPE
    if is_mass_action:
        slots = network.rows[ROW * channel + 1 : ROW * channel + 3]
    elif not _is_point(envelope, slots):
        least, most = propensity_bounds(network, x, envelope.low, envelope.high, channel)
        if least >= 0 and most < LARGEST_BOUND:
            envelope.floors[channel] = least
            return most
    for at in range(len(slots)):
        _narrow(envelope, x, slots[at], 0.0)
    rate = propensity(network, x, channel)
    envelope.floors[channel] = 0.0 if is_mass_action else rate
    return rate if is_rate(rate) else math.inf


@inline
def _is_point(envelope: Envelope, slots: Indices) -> bool:
    widths = 0
    for at in range(len(slots)):
        widths += envelope.low[slots[at]] < envelope.high[slots[at]]
    return widths == 0


@inline
def _keep_sorted(envelope: Envelope, x: Floats) -> bool:
    return _bound_all(envelope, x) if needs_sorting(envelope.ceilings) else True


@routine
def _bound_all(envelope: Envelope, x: Floats) -> bool:
    ceilings = envelope.ceilings
    envelope.bounds += len(ceilings.of_item)
    for channel in range(len(ceilings.of_item)):
        ceilings.of_item[channel] = bound = _upper_bound(envelope, x, channel)
        if not bound < math.inf:
            return False
    sort_into_bins(ceilings)
    envelope.has_risen = 1
    return ceilings.total < math.inf
