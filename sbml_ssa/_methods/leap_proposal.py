"""A proposed leap of L firings, as ER-leap and HiER-leap judge it and carry it out.

A proposal has a duration and a count for each channel. It is accepted if its penalty, minus the logarithm of
its acceptance probability, is below an exponential allowance. A bound of the penalty that needs no order
accepts most proposals early. The others are replayed, in a random order and with random spacings, against the
same allowance.

A leap that passes an output is cut there. One that was replayed keeps the order and spacings that passed; to
draw them again, or to drop the leap, would bias the state at the output.
"""

import math

import numpy as np

from sbml_ssa._compile.network import propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import PAUSED, WATCHED, Run, add_changes, watched_changed
from sbml_ssa._methods.affected import Influence, affected, influence_maker
from sbml_ssa._methods.leap_box import Box, arrive, first_candidate
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import exponential
from sbml_ssa._native.samplers import below, binomial
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct, private_array

SHORTEST, LONGEST = 12.0, 2**20  # below the first, single firings are faster
# A leap's loss is minus the logarithm of its acceptance rate. Beyond these it is shortened.
MOST_LOSS, MOST_FORCED_LOSS = 1.5, 3.0


class Proposal(Struct):
    influence: Influence
    channels: Indices  # those that fire; the first `size` count
    counts: Ints
    # Of a replay
    rates: Floats
    order: Indices
    clock: Floats  # the sum of the spacings up to each firing, in any unit
    size: int = 0
    length: int = 0
    duration: float = 0.0
    taken: int = 0
    excess: float = 0.0  # of the total rate over its lower bound
    exposure: float = 0.0  # the integral of the excess, by `clock`


def new_proposal(program: Program) -> Proposal:
    channels = program.bare_network.channels
    return Proposal(
        influence=influence_maker(program)(),
        channels=private_array(channels, np.int32),
        counts=private_array(channels, np.int64),
        rates=private_array(channels),
        order=np.empty(LONGEST, np.int32),
        clock=np.empty(LONGEST),
    )


@inline
def better_length(length: float, loss: float, leap_cost: float) -> float:
    """A step towards the cheapest length, where a leap without a replay costs `leap_cost` replayed firings.

    The loss grows as the square of the length, and about twice that share of proposals is replayed.
    """
    best_loss = leap_cost / (2 * leap_cost + 4 * length)
    return min(float(LONGEST), length * (1 + (2 / 3) * (best_loss - loss) / (best_loss + loss)))


@inline
def loss_of(length: float, lower_total: float, upper_total: float) -> float:
    if not lower_total > 0:
        return math.inf
    growth = max(0.0, upper_total - lower_total) / lower_total
    return length * (growth if growth < 0.01 else math.log1p(growth))


@inline
def add_firings(proposal: Proposal, channel: int, count: int) -> None:
    proposal.channels[proposal.size], proposal.counts[proposal.size] = channel, count
    proposal.size += 1


@inline
def penalty_bound(lower: float, upper: float) -> float:
    """At least ln(upper / rate), for one firing."""
    return (upper - lower) / abs(lower)  # a bound may be -0


@inline
def accept_early(run: Run, box: Box, proposal: Proposal) -> int:
    candidate = first_candidate(run, box.apart_total)
    horizon = min(candidate, run.stop)
    is_cut = run.time + proposal.duration > horizon
    if is_cut:
        _thin(run, proposal, min(1.0, (horizon - run.time) / proposal.duration))
    for entry in range(proposal.size):
        add_changes(run.network, run.x, proposal.channels[entry], float(proposal.counts[entry]))
        run.firings += proposal.counts[entry]
    return arrive(run, box, horizon, candidate) if is_cut else _complete(run, proposal)


@routine
def _thin(run: Run, proposal: Proposal, share: float) -> None:
    """Keep the firings in the first share of the leap. The last one is at its end; the others are uniform."""
    last = below(run.stream, proposal.length)
    for entry in range(proposal.size):
        count = proposal.counts[entry]
        proposal.counts[entry] = binomial(run.stream, count - (0 <= last < count), share)
        last -= count


@inline
def _complete(run: Run, proposal: Proposal) -> int:
    """The bounds hold before each firing, so the last one may have changed a trigger."""
    run.time += proposal.duration
    return WATCHED if len(run.network.watched_slot) and watched_changed(run.network, run.x) else PAUSED


@inline
def begin_replay(proposal: Proposal, excess: float) -> None:
    """Put each channel in `order` as often as it fires. `rates` must be those of the state."""
    at = 0
    for entry in range(proposal.size):
        for _ in range(proposal.counts[entry]):
            proposal.order[at] = proposal.channels[entry]
            at += 1
    proposal.taken, proposal.excess, proposal.exposure = 0, excess, 0.0


@inline
def next_in_order(run: Run, proposal: Proposal) -> int:
    """One step of a shuffle."""
    order, taken = proposal.order, proposal.taken
    pick = taken + below(run.stream, proposal.length - taken)
    chosen, order[pick] = order[pick], order[taken]
    return chosen


@inline
def take(run: Run, box: Box, proposal: Proposal, channel: int) -> None:
    """Wait a spacing, and fire on trial."""
    taken, spacing, excess = proposal.taken, exponential(run.stream), proposal.excess
    proposal.order[taken], proposal.taken = channel, taken + 1
    proposal.clock[taken] = spacing + (proposal.clock[taken - 1] if taken else 0.0)
    proposal.exposure += spacing * excess
    add_changes(run.network, run.x, channel, 1.0)
    others = affected(proposal.influence, run.network, channel)
    for at in range(len(others)):
        other = others[at]
        if not box.is_apart[other]:
            rate = propensity(run.network, run.x, other)
            excess += rate - proposal.rates[other]
            proposal.rates[other] = rate
    proposal.excess = excess
    run.budget -= 1 + (len(others) >> 1)


@inline
def waiting_penalty(proposal: Proposal) -> float:
    """Of a replay that has taken all its firings."""
    return proposal.exposure * proposal.duration / proposal.clock[proposal.length - 1]


@routine
def take_back(run: Run, proposal: Proposal, kept: int) -> None:
    for at in range(kept, proposal.taken):
        add_changes(run.network, run.x, proposal.order[at], -1.0)


@routine
def replay(run: Run, box: Box, proposal: Proposal, upper: Floats, allowance: float) -> bool:
    """Whether a proposal drawn by the bounds `upper` passes. If so, its firings stay made."""
    chance, least = 1.0, math.exp(-allowance)
    while proposal.taken < proposal.length and chance > least:
        channel = next_in_order(run, proposal)
        chance *= proposal.rates[channel] / upper[channel]
        take(run, box, proposal, channel)
    if chance > least and waiting_penalty(proposal) - math.log(chance) < allowance:
        return True
    take_back(run, proposal, 0)
    return False


@routine
def accept_late(run: Run, box: Box, proposal: Proposal) -> int:
    candidate = first_candidate(run, box.apart_total)
    horizon = min(candidate, run.stop)
    if run.time + proposal.duration <= horizon:
        run.firings += proposal.length
        return _complete(run, proposal)
    kept, reached = 0, proposal.clock[proposal.length - 1] * (horizon - run.time) / proposal.duration
    while kept < proposal.length - 1 and proposal.clock[kept] <= reached:
        kept += 1
    take_back(run, proposal, kept)
    run.firings += kept
    return arrive(run, box, horizon, candidate)
