"""The composition-rejection method of Slepoy, Thompson and Plimpton (2008, doi:10.1063/1.2919546).

Its work a firing does not grow with the number of channels, as long as each firing affects few of them.
"""

import math
from dataclasses import dataclass

from sbml_ssa._compile.network import is_rate, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, Run, fire, may_go_on, outcome
from sbml_ssa._methods.affected import Influence, affected, influence_maker
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.bins import Bins, draw, new_bins, put_weight, rebuild, set_weight, total_weight
from sbml_ssa._methods.prefetch import (
    prefetch_affected,
    prefetch_entries,
    prefetch_lists,
    prefetch_operands,
)
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.random import exponential
from sbml_ssa._native.struct import Struct


class _State(Struct):
    bins: Bins
    influence: Influence
    next_time: float = math.nan
    trials: int = 0
    moves: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    bins = state.bins
    if run.stale and not _restart(run, state):
        return BAD_PROPENSITY
    bins.trials = bins.moves = 0
    status = _fire_until_stop(run, state)
    state.trials += bins.trials
    state.moves += bins.moves
    return status


@inline
def _fire_until_stop(run: Run, state: _State) -> int:
    bins, network = state.bins, run.network
    while may_go_on(run):
        if math.isnan(state.next_time):
            total = total_weight(bins)
            if not total < math.inf:
                return BAD_PROPENSITY
            state.next_time = run.time + exponential(run.stream) / total
        if state.next_time > run.stop:
            run.time = run.stop
            return REACHED
        run.time, state.next_time = state.next_time, math.nan
        channel = draw(bins, run.stream)
        if state.influence.is_scattered:
            _prefetch(run, state, channel)
        is_watched = fire(run, channel)
        others = affected(state.influence, network, channel)
        run.budget -= 3 + len(others)
        for at in range(len(others)):
            rate = propensity(network, run.x, others[at])
            if not is_rate(rate):
                return outcome(run, is_watched, False)
            set_weight(bins, others[at], rate)
        if is_watched:
            return outcome(run, True, True)
    return PAUSED


@routine
def _prefetch(run: Run, state: _State, channel: int) -> None:
    """The channel is known only now, but its misses can still overlap."""
    prefetch_entries(run.network, state.influence, channel)
    prefetch_lists(run.network, state.influence, channel)
    prefetch_affected(run.network, state.influence, channel, run.x, state.bins.weights)
    prefetch_operands(run.network, state.influence, channel)


@routine
def _restart(run: Run, state: _State) -> bool:
    run.budget -= 2 + run.network.channels
    for channel in range(run.network.channels):
        rate = propensity(run.network, run.x, channel)
        if not is_rate(rate):
            return False
        put_weight(state.bins, channel, rate)
    rebuild(state.bins)
    run.stale, state.next_time = 0, math.nan
    return True


@dataclass(frozen=True)
class CompositionRejection(Method):
    name = "composition-rejection"
    exact = True
    summary = "draws from bins of like propensities; constant work a firing in large sparse networks"

    def _prepare(self, program: Program) -> Engine:
        channels, new_influence = program.network.channels, influence_maker(program)
        return Engine(
            _advance, lambda: _State(bins=new_bins(channels), influence=new_influence()), ("trials", "moves")
        )
