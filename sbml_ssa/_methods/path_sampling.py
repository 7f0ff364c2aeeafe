"""Path sampling (Milios and Gilmore 2013, "Markov chain simulation with fewer random samples").

It is the optimised direct method with geometric waits in place of exponential ones, so that one uniform
number can serve several waits, and another several choices of channel. The sequence of firings is exact and
so is the mean of each wait; its variance is too small by the share p.
"""

import math
from dataclasses import dataclass

import numpy as np

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, NEW_RUN, PAUSED, REACHED, Run, fire, may_go_on, outcome
from sbml_ssa._errors import UsageError
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.recycling import LEAST_WIDTH, Recycled, choose, discard, give_back, take
from sbml_ssa._methods.search_list import SearchList, refill, search_list_maker, update
from sbml_ssa._native.jit import inline, kernel
from sbml_ssa._native.struct import Floats, Indices, Struct, Words
from sbml_ssa._numbers import finite_number, whole_number

_LEAST_P = 1e-4  # the table has 14 / p entries
_TIE = 2.0**-20  # of a tick. Waits are whole ticks, so firings fall on output times, give or take rounding


class _Geometric(Struct):
    """The number of ticks in a wait."""

    p: float
    survival: Floats  # the probability of more than n ticks, down to LEAST_WIDTH; then 0
    guide: Indices  # for equal cells of (0, 1), the least count that a number in the cell gives


class _State(Struct):
    table: SearchList
    geometric: _Geometric
    for_waits: Recycled
    for_channels: Recycled
    wait: float = math.nan  # for the next firing, at a total rate of 1
    since: float = 0.0
    uniforms: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    if run.stale:
        if run.stale == NEW_RUN:
            state.wait = math.nan
            discard(state.for_waits)
            discard(state.for_channels)
        elif state.wait > 0:
            # A geometric wait has memory: drawn anew at each change of the rates, it might never end.
            state.wait = max(state.wait - (run.time - state.since) * state.table.total, _TIE**2)
        state.since = run.time
        if not refill(state.table, run):
            return BAD_PROPENSITY
        run.stale = 0
    state.for_waits.draws = state.for_channels.draws = 0
    status = _fire_until_stop(run, state)
    state.uniforms += state.for_waits.draws + state.for_channels.draws
    return status


@inline
def _fire_until_stop(run: Run, state: _State) -> int:
    table, p = state.table, state.geometric.p
    while may_go_on(run):
        if math.isnan(state.wait):
            state.wait = p * _ticks(state.geometric, state.for_waits, run.stream)
        time = state.since + state.wait / table.total
        if time > run.stop and not (time - run.stop) * table.total < _TIE * p:
            run.time = run.stop
            return REACHED
        run.time, state.since, state.wait = min(time, run.stop), time, math.nan
        place = choose(table, state.for_channels, run.stream)
        is_watched = fire(run, table.channels[place])
        is_valid = update(table, run, place)
        if is_watched or not is_valid:
            return outcome(run, is_watched, is_valid)
    return PAUSED


@inline
def _ticks(geometric: _Geometric, number: Recycled, stream: Words) -> int:
    if geometric.p == 1:
        return 1
    survival, passed = geometric.survival, 0
    while True:
        value = take(number, stream)
        ticks = np.int64(geometric.guide[np.int64(value * len(geometric.guide))])
        ticks += value <= survival[ticks]
        while value <= survival[ticks]:
            ticks += 1
        if survival[ticks] > 0:
            probability = survival[ticks - 1] - survival[ticks]
            give_back(number, (value - survival[ticks]) / probability, probability)
            return passed + ticks
        passed += ticks - 1  # beyond the table, the law starts over
        discard(number)


def _geometric(p: float) -> _Geometric:
    length = 1 if p == 1 else math.ceil(math.log(LEAST_WIDTH) / math.log1p(-p))
    survival = np.append((1 - p) ** np.arange(length + 1), 0.0)
    cells = 2 ** math.ceil(math.log2(16 / p))
    guide = np.searchsorted(-survival, -np.arange(1, cells + 1) / cells, "right")
    return _Geometric(p=p, survival=survival, guide=guide.astype(np.int32))


@dataclass(frozen=True)
class PathSampling(Method):
    """Path sampling. A wait is a geometric number of ticks, each `p` times the mean wait, so its variance is
    too small by the share `p`. One uniform number serves at most `k` firings.
    """

    name = "path-sampling"
    exact = False
    summary = "the exact sequence of firings with geometric waits, from fewer random numbers"

    p: float = 0.005
    k: int = 10

    def __post_init__(self) -> None:
        if not _LEAST_P <= finite_number("p", self.p) <= 1:
            raise UsageError(
                f"p must be from {_LEAST_P} to 1, not {self.p!r}. For exact waits, use 'optimized-direct'."
            )
        whole_number("k", self.k, 1)

    def _prepare(self, program: Program) -> Engine:
        new_table, geometric, uses = search_list_maker(program), _geometric(float(self.p)), min(self.k, 2**62)

        def new_state() -> _State:
            return _State(
                table=new_table(),
                geometric=geometric,
                for_waits=Recycled(most_uses=uses),
                for_channels=Recycled(most_uses=uses),
            )

        return Engine(_advance, new_state, ("uniforms",))
