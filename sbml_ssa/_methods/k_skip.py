"""K-skip method I of Cai and Wen (2009), reconstructed from its account by Milios and Gilmore (2013).

It follows the exact sequence of firings with a recycled uniform number, in blocks over which the total rate
hardly changes. The K firings of a block last one gamma variate, as if that rate were constant.

A block is made before its duration is known. If it then reaches past a stop, it is taken back and replayed
a firing at a time, at sorted uniform times.
"""

import math
from dataclasses import dataclass

import numpy as np

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import (
    BAD_PROPENSITY,
    PAUSED,
    REACHED,
    Run,
    add_changes,
    fire,
    may_go_on,
    outcome,
)
from sbml_ssa._errors import UsageError
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.recycling import Recycled, choose, discard, is_spent
from sbml_ssa._methods.search_list import SearchList, refill, search_list_maker, update
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.random import empty_stream, exponential, start_stream
from sbml_ssa._native.samplers import gamma
from sbml_ssa._native.struct import Indices, Struct, Words, private_array
from sbml_ssa._numbers import finite_number, whole_number

_MOST_K = 10_000


class _State(Struct):
    table: SearchList  # as at the end of the block
    number: Recycled
    epsilon: float
    replay_stream: Words  # apart from the run's, so that where it stops does not change its path
    block: Indices  # its channels
    length: int = 0
    fired: int = 0
    end: float = 0.0
    is_valid: int = 1  # the propensities after the block
    next_time: float = math.nan  # in a replay
    uniforms: int = 0
    blocks: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    if run.stale:
        if not refill(state.table, run):
            return BAD_PROPENSITY
        discard(state.number)
        run.stale, state.length, state.fired, state.next_time = 0, 0, 0, math.nan
    state.number.draws = 0
    status = _fire_until_stop(run, state)
    state.uniforms += state.number.draws
    return status


@inline
def _fire_until_stop(run: Run, state: _State) -> int:
    while may_go_on(run):
        if state.fired < state.length:
            status = _replay_one(run, state)
            if status != PAUSED:
                return status
        elif state.table.total > 0:
            _make_block(run, state)
        else:
            run.time = run.stop
            return REACHED
        if state.fired == state.length and not state.is_valid:
            return outcome(run, False, False)
    return PAUSED


@inline
def _make_block(run: Run, state: _State) -> None:
    table, network = state.table, run.network
    first_total, waits, length, made = table.total, 0.0, 0, 0
    state.is_valid = True
    while True:
        place = choose(table, state.number, run.stream)
        channel = state.block[length] = table.channels[place]
        length += 1
        waits += 1 / table.total
        if network.flags[channel]:  # it cannot be taken back, so it ends the block and waits for its time
            break
        add_changes(network, run.x, channel, 1.0)
        made += 1
        state.is_valid = update(table, run, place)
        has_drifted = abs(table.total - first_total) > state.epsilon * first_total
        if has_drifted | is_spent(state.number) | (not state.is_valid):
            break
    state.blocks += 1
    state.length, state.end = length, run.time + gamma(run.stream, float(length)) * waits / length
    if state.end <= run.stop and run.firings + length <= run.firing_limit:
        run.firings += made
        state.fired = made
        if made == length:
            run.time = state.end
    else:
        _take_back(run, state, made)


@routine
def _take_back(run: Run, state: _State, made: int) -> None:
    for at in range(made):
        add_changes(run.network, run.x, state.block[at], -1.0)
    state.fired = 0
    start_stream(state.replay_stream, run.stream, 0)


@routine
def _replay_one(run: Run, state: _State) -> int:
    """PAUSED if the method may go on."""
    if math.isnan(state.next_time):
        state.next_time, inner = state.end, state.length - state.fired - 1
        if inner and state.end < math.inf:  # the least of that many uniform times
            share = -math.expm1(-exponential(state.replay_stream) / inner)
            state.next_time = min(run.time + share * (state.end - run.time), state.end)
    if state.next_time > run.stop:
        run.time = run.stop
        return REACHED
    run.time, state.next_time = state.next_time, math.nan
    channel = state.block[state.fired]
    state.fired += 1
    run.budget -= 3
    is_watched = fire(run, channel)
    if run.network.flags[channel]:
        state.is_valid = update(state.table, run, state.table.places[channel])
    return outcome(run, True, state.is_valid != 0) if is_watched else PAUSED


@dataclass(frozen=True)
class KSkip(Method):
    """K-skip. A block has at most `k` firings, and ends once the total rate has changed by more than the
    share `epsilon`. With `epsilon=0` the method is exact.
    """

    name = "k-skip"
    exact = False
    summary = "the exact sequence of firings, timed in blocks by one gamma variate each"

    epsilon: float = 0.01
    k: int = 10

    def __post_init__(self) -> None:
        if not 0 <= finite_number("epsilon", self.epsilon) < 1:
            raise UsageError(f"epsilon must be at least 0 and below 1, not {self.epsilon!r}.")
        if whole_number("k", self.k, 1) > _MOST_K:
            raise UsageError(f"k must be at most {_MOST_K:,}, not {self.k!r}.")

    def _prepare(self, program: Program) -> Engine:
        new_table = search_list_maker(program)

        def new_state() -> _State:
            return _State(
                table=new_table(),
                number=Recycled(most_uses=self.k),
                epsilon=self.epsilon,
                replay_stream=empty_stream(),
                block=private_array(int(self.k), np.int32),
            )

        return Engine(_advance, new_state, ("uniforms", "blocks"))
