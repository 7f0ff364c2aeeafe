"""What a method sees of a run, and the contract between it and the driver.

A method is a kernel `advance(run, state) -> int`. It fires channels from `run.time` on, keeps `run.time` at
the time of the last firing, and returns:

- REACHED once all firings up to and at `run.stop` are made, with `run.time = run.stop`;
- WATCHED straight after a firing for which `fire` returned True, or at any time to get a new window;
- PAUSED when `run.firings` reaches `run.firing_limit`, which it never passes, or `run.budget` is used up. It
  takes about 1 from the budget for each 10 ns of work. Where the budget ends must not change the result;
- BAD_PROPENSITY when a propensity is negative, infinite or NaN. The driver finds out which.

Rates are constant between firings: the driver deals with time, events and rules. If it has changed anything
in `run.x` it sets `run.stale`; the method then rebuilds its state, forgets pending firings and clears the
flag. NEW_RUN also asks it to forget all that it has adapted, so that a run depends on its stream alone.

An event may repair a bad propensity. So if one turns up after `fire` returned True, the method sets
`run.stale = CHANGED` and returns WATCHED; `outcome` does that.
"""

from sbml_ssa._compile.network import ASSIGNS, IS_WATCHED, Network, propensity
from sbml_ssa._native.calls import call_int
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import Stream
from sbml_ssa._native.struct import Floats, Struct, Words

REACHED, WATCHED, PAUSED, BAD_PROPENSITY = range(4)
CHANGED, NEW_RUN = 1, 2


class Run(Struct):
    network: Network
    x: Floats
    stream: Words
    source: Stream  # the same stream, for calls by address
    time: float = 0.0
    stop: float = 0.0
    firings: int = 0
    firing_limit: int = 0
    budget: int = 0
    stale: int = NEW_RUN
    failed_channel: int = -1  # one that assigned NaN


@inline
def add_changes(network: Network, x: Floats, channel: int, times: float) -> None:
    for at in range(network.change_start[channel], network.change_start[channel + 1]):
        x[network.change_slot[at]] += times * network.change_amount[at]


@inline
def fire(run: Run, channel: int) -> bool:
    """Fire once, at `run.time`. True if the driver must look."""
    run.firings += 1
    if run.network.flags[channel]:
        return _fire_flagged(run, channel)
    add_changes(run.network, run.x, channel, 1.0)
    return False


@routine
def _fire_flagged(run: Run, channel: int) -> bool:
    make_changes(run, channel)
    is_watched = (run.network.flags[channel] & IS_WATCHED) != 0
    return run.failed_channel >= 0 or (is_watched and watched_changed(run.network, run.x))


@inline
def make_changes(run: Run, channel: int) -> None:
    """What a firing does to the state, assignments included."""
    network, x = run.network, run.x
    if network.flags[channel] & ASSIGNS:
        x[network.clock] = run.time
        address = network.assignment_address[network.assignment[2 * channel]]
        if call_int(address, (x, network.arguments[network.assignment[2 * channel + 1] :], run.source)):
            run.failed_channel = channel
    add_changes(network, x, channel, 1.0)


@routine
def watched_changed(network: Network, x: Floats) -> bool:
    for each in range(len(network.watched_slot)):
        if propensity(network, x, network.channels + each) != x[network.watched_slot[each]]:
            return True
    return False


@inline
def outcome(run: Run, is_watched: bool, is_valid: bool) -> int:
    """What to return after a firing that was watched or left a bad propensity."""
    if not is_valid:
        run.stale = CHANGED
    return WATCHED if is_watched else BAD_PROPENSITY


@inline
def may_go_on(run: Run) -> bool:
    return (run.budget > 0) & (run.firings < run.firing_limit)
