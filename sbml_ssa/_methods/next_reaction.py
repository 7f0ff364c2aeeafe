"""The next reaction method of Gibson and Bruck (2000, doi:10.1021/jp993732q).

It draws one random number a firing, and its work grows with the logarithm of the number of channels. The
heap has four children to a node, which halves its depth; their times share a cache line.
"""

import math
from dataclasses import dataclass

import numpy as np

from sbml_ssa._compile.network import is_rate, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, Run, fire, may_go_on, outcome
from sbml_ssa._methods.affected import Influence, affected, influence_maker
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.clocks import (
    Clocks,
    is_too_fast,
    move_origin,
    new_clocks,
    rate_of,
    rescale,
    time_of,
    wind,
    wind_all,
)
from sbml_ssa._methods.prefetch import (
    prefetch,
    prefetch_affected,
    prefetch_entries,
    prefetch_lists,
    prefetch_operands,
)
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.struct import Floats, Indices, Struct, private_array

_ROOT = 3  # so that the children of every node start at a multiple of 4


class _State(Struct):
    clocks: Clocks
    influence: Influence
    times: Floats  # by node; infinite after the last, and minus infinity before the root
    channels: Indices  # by node
    nodes: Indices  # by channel
    swaps: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    clocks, network = state.clocks, run.network
    if run.stale:
        if not wind_all(clocks, run):
            return BAD_PROPENSITY
        _build_heap(state)
        run.stale = 0
    while may_go_on(run):
        now, fired = state.times[_ROOT], state.channels[_ROOT]
        if clocks.origin + now > run.stop:
            run.time = run.stop
            return REACHED
        clocks.now, run.time = now, clocks.origin + now
        if state.influence.is_scattered:
            _prefetch(run, state, fired)
        is_watched = fire(run, fired)
        rate = propensity(network, run.x, fired)
        if is_too_fast(clocks, rate) and not _make_way(run, state, rate):
            return outcome(run, is_watched, False)
        _sink(state, _ROOT, fired, wind(clocks, run.stream, fired, rate))
        others = affected(state.influence, network, fired)
        run.budget -= 4 + len(others)
        for at in range(len(others)):
            other = others[at]
            if other == fired:
                continue
            rate = propensity(network, run.x, other)
            if rate != rate_of(clocks, other):
                if is_too_fast(clocks, rate) and not _make_way(run, state, rate):
                    return outcome(run, is_watched, False)
                _reorder(state, other, rescale(clocks, run.stream, other, rate))
        if is_watched:
            return outcome(run, True, True)
    return PAUSED


@routine
def _prefetch(run: Run, state: _State, fired: int) -> None:
    """For this firing, and the first stage for the channel that is likely to be the next."""
    network, influence, second = run.network, state.influence, _ROOT + 1
    for node in range(_ROOT + 2, _ROOT + 5):
        second = node if state.times[node] < state.times[second] else second
    prefetch_entries(network, influence, state.channels[second])
    prefetch_lists(network, influence, fired)
    prefetch_affected(network, influence, fired, run.x, state.clocks.records)
    others = affected(influence, network, fired)
    for at in range(len(others)):
        prefetch(state.nodes, others[at])
    prefetch_operands(network, influence, fired)
    for at in range(len(others)):
        node = state.nodes[others[at]]
        prefetch(state.times, _parent(node))
        prefetch(state.times, node)
        prefetch(state.channels, node)


@routine
def _make_way(run: Run, state: _State, rate: float) -> bool:
    """False if the rate is bad."""
    for node in range(_ROOT, _ROOT + len(state.nodes)):
        state.times[node] -= state.clocks.now
    move_origin(state.clocks, run)
    return is_rate(rate)


@routine
def _build_heap(state: _State) -> None:
    swaps = state.swaps
    for channel in range(len(state.nodes) - 1, -1, -1):
        _sink(state, _ROOT + channel, channel, time_of(state.clocks, channel))
    state.swaps = swaps


@inline
def _parent(node: int) -> int:
    return (node >> 2) + 2


@inline
def _reorder(state: _State, channel: int, time: float) -> None:
    node = state.nodes[channel]
    if time >= state.times[_parent(node)]:
        _sink(state, node, channel, time)
        return
    while time < state.times[_parent(node)]:
        _put(state, node, state.channels[_parent(node)], state.times[_parent(node)])
        node = _parent(node)
        state.swaps += 1
    _put(state, node, channel, time)


@inline
def _sink(state: _State, node: int, channel: int, time: float) -> None:
    times, end = state.times, _ROOT + len(state.nodes)
    while 4 * node - 8 < end:
        first = 4 * node - 8
        a, b, c, d = times[first], times[first + 1], times[first + 2], times[first + 3]
        left, right = min(a, b), min(c, d)
        least = min(left, right)
        if least >= time:
            break
        child = first + (b < a) + (right < left) * (2 + (d < c) - (b < a))
        _put(state, node, state.channels[child], least)
        node = child
        state.swaps += 1
    _put(state, node, channel, time)


@inline
def _put(state: _State, node: int, channel: int, time: float) -> None:
    state.times[node], state.channels[node], state.nodes[channel] = time, channel, node


def _new_state(channels: int, influence: Influence) -> _State:
    times = private_array(_ROOT + channels + 4)
    times[:_ROOT], times[_ROOT:] = -math.inf, math.inf
    return _State(
        clocks=new_clocks(channels),
        influence=influence,
        times=times,
        channels=private_array(len(times), np.int32),
        nodes=private_array(channels, np.int32),
    )


@dataclass(frozen=True)
class NextReaction(Method):
    name = "next-reaction"
    exact = True
    summary = "keeps each channel's firing time in a heap; work a firing grows as the logarithm of the size"

    def _prepare(self, program: Program) -> Engine:
        channels, new_influence = program.network.channels, influence_maker(program)
        return Engine(_advance, lambda: _new_state(channels, new_influence()), ("swaps",))
