"""The rejection SSA of Thanh, Priami and Zunino, over composition-rejection bins.

Candidates are drawn by upper bounds that hold while the state stays in a box, and accepted by their true
propensity. Most firings thus update nothing, however many channels read the species that they change. It wins
on large networks, above all with shared species. It gains least where most counts are 0 or 1.
"""

from dataclasses import dataclass

from sbml_ssa._compile.network import ASSIGNS, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.course import UNLIMITED
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, Run, fire, may_go_on, outcome
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.bundles import (
    Bundles,
    bundle_up,
    bundles_maker,
    find_channels,
    follow_bundled,
    review_bundled,
)
from sbml_ssa._methods.candidates import (
    Candidates,
    draw_more,
    find_due,
    forget,
    new_candidates,
    time_reached,
)
from sbml_ssa._methods.envelope import Envelope, enclose, envelope_maker, follow, is_outside, review
from sbml_ssa._methods.plain_trials import (
    LEFT_BOX,
    NOT_PLAIN,
    PlainChannels,
    plain_channels,
    try_plain,
    written_by,
)
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.struct import Indices, Struct

# Bounds are factored once one trial in so many leaves the box, and until far fewer do.
TRIALS_AN_EXIT, _HYSTERESIS = 25, 4
_FEWEST, _FEWEST_BUNDLED = 8, 4  # candidates drawn after a bound has risen
SHORTEST_SPELL = 4096  # in trials; at least one for each channel too, to pay for the change


class _State(Struct):
    envelope: Envelope
    bundles: Bundles  # serve in the envelope's place while `is_bundled`, and share its upper edges
    is_bundled: int = 0
    spell: int  # trials between two looks at the exits
    trials_an_exit: int
    spell_trials: int = 0
    spell_exits: int = 0
    candidates: Candidates
    plain: PlainChannels
    trials: int = 0
    bounds: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    state.envelope.bounds = state.bundles.bounds = 0
    status = _fire_until_stop(run, state)
    run.time = run.stop if status == REACHED else max(run.time, time_reached(state.candidates))
    state.bounds += _bounds_computed(state)
    run.budget -= _bounds_computed(state) >> 1
    return status


@inline
def _bounds_computed(state: _State) -> int:
    return state.envelope.bounds + state.bundles.bounds


@inline
def _fire_until_stop(run: Run, state: _State) -> int:
    envelope, candidates = state.envelope, state.candidates
    if run.stale:
        forget(candidates, run.time)
        state.spell_trials = state.spell_exits = 0
        if not _unbundle(run, state):
            return BAD_PROPENSITY
        run.stale = 0
    find_due(candidates, run.stop)
    while may_go_on(run) and _bounds_computed(state) >> 1 < run.budget:
        is_spent = envelope.has_risen or candidates.tried == candidates.drawn
        if is_spent and not _renew(run, state):
            return outcome(run, False, False)
        first = candidates.tried
        if first == candidates.due:
            return REACHED
        reason, is_watched = try_plain(run, state.plain, candidates, envelope.high), False
        state.trials += candidates.tried - first
        run.budget -= 1 + candidates.tried - first
        channel, has_left = candidates.channels[candidates.tried - 1], reason == LEFT_BOX
        written = written_by(state.plain, channel)
        if reason == NOT_PLAIN and _accepts(run, envelope, channel, candidates.heights[candidates.tried - 1]):
            if run.network.flags[channel] & ASSIGNS:
                run.time = time_reached(candidates)
            is_watched = fire(run, channel)
            has_left = _has_left_box(run, envelope, written)
        is_valid = not has_left or _follow(run, state, written)
        if is_watched or not is_valid:
            return outcome(run, is_watched, is_valid)
    return PAUSED


@inline
def _follow(run: Run, state: _State, written: Indices) -> bool:
    state.spell_exits += 1
    if not state.is_bundled:
        return follow(state.envelope, run.x, written)
    state.envelope.has_risen = 1
    return follow_bundled(state.bundles, run.x, written) or _unbundle(run, state)


@inline
def _renew(run: Run, state: _State) -> bool:
    candidates = state.candidates
    state.spell_trials += candidates.tried
    if not _review_latest(run, state) or (state.spell_trials >= state.spell and not _choose_form(run, state)):
        return False
    if state.is_bundled:
        draw_more(candidates, state.bundles.ceilings, run.stream, _FEWEST_BUNDLED)
        find_channels(state.bundles, candidates.channels, candidates.heights[: candidates.drawn])
    else:
        draw_more(candidates, state.envelope.ceilings, run.stream, _FEWEST)
    find_due(candidates, run.stop)
    state.envelope.has_risen = 0
    return True


@inline
def _review_latest(run: Run, state: _State) -> bool:
    """Back to a candidate that would be accepted: so many are reviewed only if most are drawn in vain."""
    envelope, candidates = state.envelope, state.candidates
    if state.is_bundled:
        return review_bundled(state.bundles, run.x, candidates) or _unbundle(run, state)
    for at in range(candidates.tried - 1, -1, -1):
        channel, height = candidates.channels[at], candidates.heights[at]
        rate = propensity(run.network, run.x, channel)
        if height < rate:
            break
        if height < envelope.ceilings.of_item[channel] and not review(envelope, run.x, channel, rate):
            return False
    return True


@routine
def _choose_form(run: Run, state: _State) -> bool:
    exits = state.spell_exits * (_HYSTERESIS if state.is_bundled else 1)
    is_restless = exits * state.trials_an_exit >= state.spell_trials
    state.spell_trials = state.spell_exits = 0
    if is_restless == state.is_bundled:
        return True
    state.is_bundled = is_restless and bundle_up(state.bundles, run.x)
    return state.is_bundled != 0 or _unbundle(run, state)


@inline
def _unbundle(run: Run, state: _State) -> bool:
    state.is_bundled = 0
    return enclose(state.envelope, run.x)


@inline
def _accepts(run: Run, envelope: Envelope, channel: int, height: float) -> bool:
    return height < envelope.floors[channel] or height < propensity(run.network, run.x, channel)


@inline
def _has_left_box(run: Run, envelope: Envelope, written: Indices) -> bool:
    has_left = False
    for at in range(len(written)):
        has_left |= is_outside(envelope, run.x, written[at])
    return has_left


@dataclass(frozen=True)
class Rejection(Method):
    name = "rejection"
    exact = True
    summary = "draws by bounds of the propensities, which few firings change; for large networks"

    def _prepare(self, program: Program) -> Engine:
        new_envelope, has_lower_edge = envelope_maker(program)
        plain = plain_channels(program.network, has_lower_edge)
        new_bundles, channels = bundles_maker(program), program.network.channels

        def new_state() -> _State:
            envelope = new_envelope()
            bundles = new_bundles(envelope.high)
            return _State(
                envelope=envelope,
                bundles=bundles,
                spell=max(SHORTEST_SPELL, channels) if len(bundles.sums) else UNLIMITED,
                trials_an_exit=TRIALS_AN_EXIT,
                candidates=new_candidates(),
                plain=plain,
            )

        return Engine(_advance, new_state, ("trials", "bounds"))
