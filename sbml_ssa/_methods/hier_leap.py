"""HiER-leap (chapter 4 of Orendorff's thesis), in a form that is exact.

L firings are shared among blocks of channels, under a ceiling on each block's rate. Knowing the shares gives
tight bounds within each block, from which its channels are drawn. Three things differ from the thesis, each
of which is biased there: any rejection draws the whole leap again, not one block; all blocks are replayed
together; and where a block's bounds exceed its ceiling, the firings are drawn one by one rather than the
acceptance probability clipped. Either way a path is accepted with its true density times one constant.

A leap costs time only for the blocks that it touches, so it beats `er-leap` by more the larger the network
is, twofold from a few thousand channels. It does not beat `rejection` there, because L stays far below the
number of channels; `window-leap` does. On a small network it is as fast as `er-leap`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, Run
from sbml_ssa._errors import UsageError
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.hier_blocks import blocks_of
from sbml_ssa._methods.hier_ceilings import (
    Ceilings,
    block_ceiling,
    expected_loss,
    follow,
    new_ceilings,
    raise_ceilings,
    total_bounds,
)
from sbml_ssa._methods.hier_draws import Draws, new_draws, share_out
from sbml_ssa._methods.hier_halves import FEWEST_BLOCKS, Half, assist, draw_channels, new_half
from sbml_ssa._methods.leap_box import bound, hold_rare, hold_slow, reach, survey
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
    new_proposal,
    next_in_order,
    replay,
    take,
    take_back,
    waiting_penalty,
)
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.random import exponential, uniform
from sbml_ssa._native.samplers import gamma
from sbml_ssa._native.struct import Struct
from sbml_ssa._numbers import check_whole

_REJECTED = -1
_OLDEST = 2**20  # updates, beyond 16 a channel, after which the sums of rates are made anew


class _State(Struct):
    ceilings: Ceilings
    draws: Draws
    proposal: Proposal
    half: Half
    length: int  # the user's, or 0


@kernel
def _leap(run: Run, pace: Pace, state: _State) -> int:
    status = _make_ready(run, pace, state)
    if status != PAUSED:
        return status
    share_out(run, state.ceilings, state.draws, state.proposal.length)
    replays = pace.replays
    status = _attempt(run, pace, state)
    _tidy(run, state, pace.replays > replays)
    pace.rejections += status == _REJECTED
    return PAUSED if status == _REJECTED else status


@routine
def _make_ready(run: Run, pace: Pace, state: _State) -> int:
    """PAUSED once there are ceilings for a leap of `proposal.length`."""
    ceilings, box = state.ceilings, state.ceilings.box
    is_old = pace.leap_stale or box.is_spent or ceilings.age > _OLDEST + 16 * run.network.channels
    if is_old or not ceilings.length or expected_loss(ceilings) > _most_loss(state):
        pace.leap_stale = ceilings.length = 0
        if not survey(run, box):
            return BAD_PROPENSITY
        if box.total == 0 or run.time == run.stop:
            run.time = run.stop
            return REACHED
        if not _fit(run, pace, state):
            ceilings.length = 0
            return DECLINED
        for channel in range(run.network.channels):
            state.proposal.rates[channel] = box.rates[channel]
    state.proposal.length = min(ceilings.length, run.firing_limit - run.firings)
    if run.time == run.stop:
        return REACHED
    return PAUSED if state.proposal.length > 1 else DECLINED


@inline
def _most_loss(state: _State) -> float:
    return MOST_FORCED_LOSS if state.length else MOST_LOSS


@inline
def _fit(run: Run, pace: Pace, state: _State) -> bool:
    """Choose L and find its ceilings. False for single firings."""
    ceilings, box = state.ceilings, state.ceilings.box
    length, shortest, may_refit = float(state.length), 2.0, not state.length
    if not state.length:
        hold_rare(run, box, 1.0)
        length, shortest = np.floor(max(pace.length, SHORTEST)), SHORTEST
    while shortest <= length and shortest <= run.firing_limit - run.firings:
        reach(run, box, 2 * length)
        is_proved = bound(run, box)
        if not is_proved and hold_slow(run, box, length / box.total):
            continue
        loss = math.inf
        if is_proved and box.apart_total * shortest <= box.total:
            raise_ceilings(run, ceilings, int(length), not state.length)
            loss = expected_loss(ceilings)
        if loss > _most_loss(state):
            pace.length = length = np.floor(0.7 * length)
            may_refit = False
            continue
        pace.length = _best_length(run, ceilings, length, loss)
        if not may_refit or 0.7 * length < pace.length < 1.4 * length:
            return pace.length >= shortest or state.length > 0
        length, may_refit = np.floor(pace.length), False
    return False


@inline
def _best_length(run: Run, ceilings: Ceilings, length: float, loss: float) -> float:
    """A longer leap saves the work on a block only where it gives that block several firings."""
    best = length
    while True:
        crowding = (best / ceilings.blocks.count) ** 2
        cost = 10.0 + 0.5 * run.network.channels * crowding / (2 + crowding)
        last, best = best, better_length(best, loss * (best / length) ** 2, cost)
        if abs(best - last) <= 0.05 * last:
            return best


@inline
def _attempt(run: Run, pace: Pace, state: _State) -> int:
    ceilings, draws, proposal, box = state.ceilings, state.draws, state.proposal, state.ceilings.box
    lower_total, upper_total = total_bounds(ceilings)
    proposal.duration = gamma(run.stream, float(proposal.length)) / lower_total
    allowance, excess = exponential(run.stream), ceilings.total - lower_total
    coarse_penalty = draw_channels(run, state.half, draws, proposal)
    if math.isnan(coarse_penalty):
        pace.replays += 1
        is_accepted = _draw_in_order(run, state, excess, allowance)
    else:
        allowance -= coarse_penalty
        if allowance <= 0:
            return _REJECTED
        if draws.penalty + proposal.duration * (upper_total - lower_total) < allowance:
            return accept_early(run, box, proposal)
        pace.replays += 1
        begin_replay(proposal, excess)
        is_accepted = replay(run, box, proposal, draws.upper, allowance)
    return accept_late(run, box, proposal) if is_accepted else _REJECTED


@routine
def _draw_in_order(run: Run, state: _State, excess: float, allowance: float) -> bool:
    """Shuffle the blocks' firings. Each picks a channel by its rate over the ceiling; the rest rejects."""
    ceilings, draws, proposal, box = state.ceilings, state.draws, state.proposal, state.ceilings.box
    members = ceilings.blocks.members
    proposal.size = 0
    for each in range(draws.size):
        add_firings(proposal, draws.occupied[each], draws.shares[draws.occupied[each]])
    begin_replay(proposal, excess)
    left = -1.0
    while left < 0 and proposal.taken < proposal.length:
        block = next_in_order(run, proposal)
        left = uniform(run.stream) * block_ceiling(ceilings, block)
        for at in range(members.start[block], members.start[block + 1]):
            left -= 0.0 if box.is_apart[members.items[at]] else proposal.rates[members.items[at]]
            if left < 0:
                take(run, box, proposal, members.items[at])
                break
    if left < 0 and waiting_penalty(proposal) < allowance:
        return True
    take_back(run, proposal, 0)
    return False


@routine
def _tidy(run: Run, state: _State, was_replayed: bool) -> None:
    """Clear the shares, and bring the rates up to date."""
    ceilings, draws, slots = state.ceilings, state.draws, state.ceilings.blocks.slots
    for each in range(draws.size):
        block = draws.occupied[each]
        draws.shares[block] = 0
        for entry in range(slots.start[block], slots.start[block + 1]):
            slot = slots.items[entry]
            was_tried = was_replayed and draws.gained[slot] + draws.lost[slot] > 0
            if was_tried or run.x[slot] != ceilings.seen[slot]:
                follow(run, ceilings, slot, state.proposal.rates)
            draws.gained[slot] = draws.lost[slot] = 0.0
    draws.size = 0


def _checked_blocks(blocks: object) -> tuple[tuple[str, ...], ...]:
    def items(group: object) -> tuple:
        if isinstance(group, str) or not isinstance(group, Iterable):
            raise UsageError(
                f'blocks must be lists of reaction ids, as in [["J0", "J1"], ["J2"]], not {group!r}.'
            )
        return tuple(group)

    checked, seen = tuple(map(items, items(blocks))), set()
    for reaction in (reaction for block in checked for reaction in block):
        if not isinstance(reaction, str):
            raise UsageError(f"blocks holds {reaction!r}. Give the id of a reaction.")
        if reaction in seen:
            raise UsageError(f"blocks names {reaction!r} twice. Put each reaction in one block.")
        seen.add(reaction)
    return checked


@dataclass(frozen=True)
class HierLeap(Method):
    """length: the firings L of each leap. By default it adapts, and low counts get single firings.

    blocks: lists of reaction ids. Reactions that are in none get blocks from the reaction graph.
    """

    name = "hier-leap"
    exact = True
    summary = "exact leaps of L firings, drawn block by block; er-leap for larger networks"

    length: int | None = None
    blocks: Sequence[Sequence[str]] = ()

    def __post_init__(self) -> None:
        if self.length is not None:
            check_whole("length", self.length, LONGEST)
        object.__setattr__(self, "blocks", _checked_blocks(self.blocks))

    def _prepare(self, program: Program) -> Engine:
        blocks = blocks_of(program, self.blocks)

        def new_state() -> _State:
            ceilings, draws = new_ceilings(program, blocks), new_draws(program, blocks)
            return _State(
                ceilings=ceilings,
                draws=draws,
                half=new_half(program, ceilings, draws),
                proposal=new_proposal(program),
                length=int(self.length or 0),
            )

        engine = leap_engine(program, _leap, new_state, ("replays", "rejections"), self.length is not None)
        if blocks.count < FEWEST_BLOCKS:
            return engine
        return replace(engine, assist=lambda pace: assist(pace.leap_state.half))
