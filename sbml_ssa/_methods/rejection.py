"""The rejection SSA of Thanh, Priami and Zunino, over composition-rejection bins.

Candidates are drawn by upper bounds that hold while the state stays in a box, and accepted by their true
propensity. Most firings thus update nothing, however many channels read the species that they change. It wins
on large networks, above all with shared species. It gains least where most counts are 0 or 1.
"""

from dataclasses import dataclass

from sbml_ssa._compile.network import ASSIGNS, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, Run, fire, may_go_on, outcome
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.candidates import (
    Candidates,
    draw_more,
    find_due,
    forget,
    new_candidates,
    time_reached,
)
from sbml_ssa._methods.envelope import Envelope, enclose, envelope_maker, follow, is_outside, review
from sbml_ssa._methods.plain_trials import LEFT_BOX, NOT_PLAIN, PlainChannels, plain_channels, try_plain
from sbml_ssa._native.jit import inline, kernel
from sbml_ssa._native.struct import Struct


class _State(Struct):
    envelope: Envelope
    candidates: Candidates
    plain: PlainChannels
    trials: int = 0
    bounds: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    envelope = state.envelope
    envelope.bounds = 0
    status = _fire_until_stop(run, state)
    run.time = run.stop if status == REACHED else max(run.time, time_reached(state.candidates))
    state.bounds += envelope.bounds
    run.budget -= envelope.bounds >> 1
    return status


@inline
def _fire_until_stop(run: Run, state: _State) -> int:
    envelope, candidates = state.envelope, state.candidates
    if run.stale:
        forget(candidates, run.time)
        if not enclose(envelope, run.x):
            return BAD_PROPENSITY
        run.stale = 0
    find_due(candidates, run.stop)
    while may_go_on(run) and envelope.bounds >> 1 < run.budget:
        is_spent = envelope.has_risen or candidates.tried == candidates.drawn
        if is_spent and not _renew(run, envelope, candidates):
            return outcome(run, False, False)
        first = candidates.tried
        if first == candidates.due:
            return REACHED
        reason, is_watched = try_plain(run, state.plain, candidates, envelope.high), False
        state.trials += candidates.tried - first
        run.budget -= 1 + candidates.tried - first
        channel, has_left = candidates.channels[candidates.tried - 1], reason == LEFT_BOX
        if reason == NOT_PLAIN and _accepts(run, envelope, channel, candidates.heights[candidates.tried - 1]):
            if run.network.flags[channel] & ASSIGNS:
                run.time = time_reached(candidates)
            is_watched = fire(run, channel)
            has_left = _has_left_box(run, envelope, channel)
        is_valid = not has_left or follow(envelope, run.x, channel)
        if is_watched or not is_valid:
            return outcome(run, is_watched, is_valid)
    return PAUSED


@inline
def _renew(run: Run, envelope: Envelope, candidates: Candidates) -> bool:
    """First review the latest candidates, back to one that would be accepted: many, if most are in vain."""
    for at in range(candidates.tried - 1, -1, -1):
        channel, height = candidates.channels[at], candidates.heights[at]
        rate = propensity(run.network, run.x, channel)
        if height < rate:
            break
        if height < envelope.ceilings.of_item[channel] and not review(envelope, run.x, channel, rate):
            return False
    draw_more(candidates, envelope.ceilings, run.stream)
    find_due(candidates, run.stop)
    envelope.has_risen = 0
    return True


@inline
def _accepts(run: Run, envelope: Envelope, channel: int, height: float) -> bool:
    return height < envelope.floors[channel] or height < propensity(run.network, run.x, channel)


@inline
def _has_left_box(run: Run, envelope: Envelope, channel: int) -> bool:
    network, has_left = run.network, False
    for change in range(network.change_start[channel], network.change_start[channel + 1]):
        has_left |= is_outside(envelope, run.x, network.change_slot[change])
    return has_left


@dataclass(frozen=True)
class Rejection(Method):
    name = "rejection"
    exact = True
    summary = "draws by bounds of the propensities, which few firings change; for large networks"

    def _prepare(self, program: Program) -> Engine:
        new_envelope, has_lower_edge = envelope_maker(program)
        plain = plain_channels(program.network, has_lower_edge)
        return Engine(
            _advance,
            lambda: _State(envelope=new_envelope(), candidates=new_candidates(), plain=plain),
            ("trials", "bounds"),
        )
