"""The hashing-leaping method of Li and Hu, "A fast exact simulation method for a class of Markov jump
processes" (2015).

It is the next reaction method with a bucket sort in place of the heap, so its work a firing does not grow
with the number of channels. The step and the buckets change only the speed, never the path.
"""

import math
from dataclasses import dataclass

from sbml_ssa._compile.network import is_rate, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, Run, fire, may_go_on, outcome
from sbml_ssa._errors import UsageError
from sbml_ssa._methods.affected import Influence, affected, influence_maker
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.buckets import Buckets, distribute, earliest, move, new_buckets, seek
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
from sbml_ssa._methods.lookahead import Lookahead, look_ahead, new_lookahead
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.struct import Struct
from sbml_ssa._numbers import finite_number, whole_number

_LOAD = 2.0  # firings a bucket
_SHARE, _FEWEST_FIRINGS = 1 / 8, 32  # a step has so many firings for each channel, and so many more
_MOST_BUCKETS = 2**27
_LEAST, _MOST = 1e-300, 1e300  # keep the density of buckets positive and finite


class _State(Struct):
    clocks: Clocks
    buckets: Buckets
    influence: Influence
    lookahead: Lookahead
    step: float  # as set, or 0
    count: int  # of buckets, as set, or 0
    room: int  # for so many buckets
    total: float = 0.0  # of the rates, when the step began
    patience: float = 0.0  # the count of comparisons at which the step is cut short
    comparisons: int = 0
    moves: int = 0
    relinks: int = 0
    steps: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    buckets = state.buckets
    if run.stale:
        if not wind_all(state.clocks, run):
            return BAD_PROPENSITY
        run.stale, state.total = 0, 0.0
        _begin_step(run, state, state.clocks.now)
    comparisons, relinks = buckets.comparisons, buckets.relinks
    status = _fire_until_stop(run, state)
    state.comparisons += buckets.comparisons - comparisons
    state.relinks += buckets.relinks - relinks
    return status


@inline
def _fire_until_stop(run: Run, state: _State) -> int:
    clocks, buckets, network = state.clocks, state.buckets, run.network
    while may_go_on(run):
        if not (seek(buckets) or _leap(run, state)):
            run.time = run.stop
            return REACHED
        if state.influence.is_scattered:
            look_ahead(state.lookahead, run, buckets, clocks, state.influence)
        fired = earliest(buckets, clocks)
        now = time_of(clocks, fired)
        if clocks.origin + now > run.stop:
            run.time = run.stop
            return REACHED
        clocks.now, run.time = now, clocks.origin + now
        is_watched = fire(run, fired)
        rate = propensity(network, run.x, fired)
        if is_too_fast(clocks, rate) and not _make_way(run, state, rate):
            return outcome(run, is_watched, False)
        old_time = time_of(clocks, fired)
        move(buckets, fired, old_time, wind(clocks, run.stream, fired, rate))
        others, moves = affected(state.influence, network, fired), 1
        for at in range(len(others)):
            other = others[at]
            if other == fired:
                continue
            rate = propensity(network, run.x, other)
            if rate != rate_of(clocks, other):
                if is_too_fast(clocks, rate) and not _make_way(run, state, rate):
                    return outcome(run, is_watched, False)
                old_time = time_of(clocks, other)
                move(buckets, other, old_time, rescale(clocks, run.stream, other, rate))
                moves += 1
        state.moves += moves
        run.budget -= 4 + len(others)
        if buckets.comparisons > state.patience:
            _begin_step(run, state, state.clocks.now)
        if is_watched:
            return outcome(run, True, True)
    return PAUSED


@routine
def _make_way(run: Run, state: _State, rate: float) -> bool:
    """False if the rate is bad."""
    move_origin(state.clocks, run)
    _begin_step(run, state, 0.0)
    return is_rate(rate)


@routine
def _leap(run: Run, state: _State) -> bool:
    """Go to the next step that has a firing. False if there will never be one."""
    _begin_step(run, state, state.clocks.now)
    if seek(state.buckets):
        return True
    start = math.inf
    for channel in range(run.network.channels):
        start = min(start, time_of(state.clocks, channel))
    if start < math.inf:
        _begin_step(run, state, start)
    return seek(state.buckets)


@routine
def _begin_step(run: Run, state: _State, start: float) -> None:
    """Plan it for the total rate of the last step, and once more if the rate has become far from that."""
    while True:
        assumed = state.total
        density, count, firings = _plan(state, assumed)
        state.total = distribute(state.buckets, state.clocks, start, density, count)
        run.budget -= 1 + ((run.network.channels + count) >> 3)
        if state.total / 2 <= assumed <= 2 * state.total or (state.step and state.count):
            break
    state.steps += 1
    state.lookahead.bucket = 0
    # Rates that rise within the step crowd its buckets. Then a new one soon costs less than the searches.
    expected = math.inf if state.step and state.count else firings * (1 + firings / count)
    state.patience = state.buckets.comparisons + run.network.channels + 4 * (expected + 1)


@inline
def _plan(state: _State, total: float) -> tuple[float, int, float]:
    """Buckets to a unit of time, buckets in the step, and the firings expected in it."""
    count, total = state.count, min(max(total, _LEAST), _MOST)
    if state.step:
        firings = total * state.step
        count = count or int(min(1 + firings / _LOAD, state.room))
        return min(count / state.step, _MOST), count, firings
    count = count or state.room
    # With few buckets, the searches balance the pass over all clocks at this many firings.
    firings = max(_LOAD * count, math.sqrt(_SHARE * state.buckets.channels * count))
    return total * (count / firings), count, firings


@dataclass(frozen=True)
class HashingLeaping(Method):
    """Hashing-leaping with the length of a `step` and its number of `buckets`.

    One that is left as None is chosen anew at each step from the total rate. Neither changes the result.
    """

    name = "hashing-leaping"
    exact = True
    summary = "sorts firing times into buckets; constant work a firing in large sparse networks"

    step: float | None = None
    buckets: int | None = None

    def __post_init__(self) -> None:
        if self.step is not None and finite_number("step", self.step) <= 0:
            raise UsageError(f"step must be above 0, not {self.step!r}. Leave it out to have it chosen.")
        if self.buckets is not None and whole_number("buckets", self.buckets, 1) > _MOST_BUCKETS:
            raise UsageError(
                f"buckets must be at most {_MOST_BUCKETS:,}, not {self.buckets!r}. "
                "Leave it out to have it chosen."
            )

    def _prepare(self, program: Program) -> Engine:
        channels, new_influence = program.network.channels, influence_maker(program)
        firings = _FEWEST_FIRINGS + channels * (4 if self.step else _SHARE)
        room = int(self.buckets or min(firings / _LOAD, _MOST_BUCKETS))

        def new_state() -> _State:
            return _State(
                clocks=new_clocks(channels),
                buckets=new_buckets(channels, room),
                influence=new_influence(),
                lookahead=new_lookahead(),
                step=self.step or 0.0,
                count=int(self.buckets or 0),
                room=room,
            )

        return Engine(_advance, new_state, ("comparisons", "moves", "relinks", "steps"))
