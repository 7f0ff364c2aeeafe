"""ER-leap (Mjolsness, Orendorff, Chatelain and Koumoutsakos 2009; chapter 3 of Orendorff's thesis).

It proposes L firings at once from bounds of the rates over all states that L - 1 firings can reach, and
accepts them with the probability that makes the leap exact (see leap_proposal.py). Its cost grows as the
population to the power 2/3.

It beats the direct method on small networks whose busy species have some 10^5 molecules or more. Each leap
bounds every channel and L does not grow with the network, so it loses on large ones. `window-leap` is faster
on both.
"""

import math
from dataclasses import dataclass

import numpy as np

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, Run
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.leap_box import Box, bound, hold_rare, hold_slow, new_box, reach, survey
from sbml_ssa._methods.leap_pace import DECLINED, Pace, leap_engine
from sbml_ssa._methods.leap_proposal import (
    LONGEST,
    MOST_FORCED_LOSS,
    MOST_LOSS,
    SHORTEST,
    Proposal,
    accept_early,
    accept_late,
    add_firings,
    begin_replay,
    better_length,
    loss_of,
    new_proposal,
    penalty_bound,
    replay,
)
from sbml_ssa._native.jit import inline, kernel
from sbml_ssa._native.random import exponential
from sbml_ssa._native.samplers import gamma, multinomial
from sbml_ssa._native.struct import Ints, Struct, private_array
from sbml_ssa._numbers import check_whole

_ATTEMPTS = 8  # in one call, so that the budget is looked at


class _State(Struct):
    box: Box
    proposal: Proposal
    counts: Ints
    length: int  # the user's, or 0
    leap_cost: float  # in replayed firings


@kernel
def _leap(run: Run, pace: Pace, state: _State) -> int:
    box, proposal = state.box, state.proposal
    if not survey(run, box):
        return BAD_PROPENSITY
    if box.total == 0 or run.time == run.stop:
        run.time = run.stop
        return REACHED
    proposal.length = _fit(run, pace, state)
    if proposal.length == 0:
        return DECLINED
    for _ in range(_ATTEMPTS):
        allowance = exponential(run.stream)
        if _propose(run, state) < allowance:
            return accept_early(run, box, proposal)
        pace.replays += 1
        total = 0.0
        for channel in range(run.network.channels):
            proposal.rates[channel] = box.rates[channel]
            total += 0.0 if box.is_apart[channel] else box.rates[channel]
        begin_replay(proposal, total - box.lower_total)
        if replay(run, box, proposal, box.upper, allowance):
            return accept_late(run, box, proposal)
        pace.rejections += 1
    return PAUSED


@inline
def _fit(run: Run, pace: Pace, state: _State) -> int:
    """Choose L and bound the rates for it; 0 for single firings."""
    box = state.box
    wanted, shortest, most_loss = float(state.length), 2.0, MOST_FORCED_LOSS
    if not state.length:
        hold_rare(run, box, 1.0)
        pace.length = max(pace.length, SHORTEST)
        wanted = min(pace.length, 1.5 * (run.stop - run.time) * box.total)
        shortest, most_loss = SHORTEST, MOST_LOSS
    length = np.floor(min(wanted, float(run.firing_limit - run.firings)))
    while length >= shortest:
        reach(run, box, length - 1)
        is_proved = bound(run, box)
        if not is_proved and hold_slow(run, box, length / box.total):
            continue
        loss = loss_of(length, box.lower_total, box.upper_total) if is_proved else math.inf
        if loss <= most_loss and box.apart_total * shortest <= box.lower_total:
            pace.length = better_length(length, loss, state.leap_cost)
            return int(length) if pace.length >= shortest or state.length else 0
        pace.length = length = np.floor(0.7 * length)
    return 0


@inline
def _propose(run: Run, state: _State) -> float:
    """Draw a proposal, and return a bound of its penalty."""
    box, proposal = state.box, state.proposal
    proposal.duration, proposal.size = gamma(run.stream, float(proposal.length)) / box.lower_total, 0
    multinomial(run.stream, proposal.length, box.upper, state.counts)
    penalty = proposal.duration * (box.upper_total - box.lower_total)
    for channel in range(run.network.channels):
        if state.counts[channel]:
            add_firings(proposal, channel, state.counts[channel])
            penalty += state.counts[channel] * penalty_bound(box.lower[channel], box.upper[channel])
    run.budget -= 6 + run.network.channels
    return penalty


@dataclass(frozen=True)
class ERLeap(Method):
    """length: the firings L of each leap. By default it adapts, and low counts get single firings."""

    name = "er-leap"
    exact = True
    summary = "exact leaps of L firings, by rejection; for small networks with large counts"

    length: int | None = None

    def __post_init__(self) -> None:
        if self.length is not None:
            check_whole("length", self.length, LONGEST)

    def _prepare(self, program: Program) -> Engine:
        channels = program.bare_network.channels

        def new_state() -> _State:
            return _State(
                box=new_box(program),
                proposal=new_proposal(program),
                counts=private_array(channels, np.int64),
                length=int(self.length or 0),
                leap_cost=8.0 + 0.5 * channels,
            )

        return leap_engine(program, _leap, new_state, ("replays", "rejections"), self.length is not None)
