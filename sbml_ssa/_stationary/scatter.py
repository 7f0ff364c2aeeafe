"""Starting states in as many basins as can be found, each reached from the model's start by reactions.

Walkers are thrown far along random channels, and then sink back in leaps of many firings. The leaps are
crude, but only choose where exact walks begin.
"""

import numpy as np

from sbml_ssa._errors import ModelError
from sbml_ssa._native.random import stream_key
from sbml_ssa._native.struct import Floats, Ints
from sbml_ssa._stationary.network import Network
from sbml_ssa._stationary.walk import WALKERS

_REACH = 10  # the longest throw, in units of the largest count that a run from the start shows
_LEAP = 1 / 16  # of the smallest count that a channel changes
_LARGEST_COUNT = 1e8
_MOST_FALLS = 8


def scattered_states(network: Network, seed: int) -> Floats:
    random = np.random.default_rng(stream_key(seed, "stationary/scatter"))
    states = _sink(network, np.tile(network.start, (WALKERS, 1)), random)
    reach = _REACH * max(states.max(), network.start.max(), 10) * np.geomspace(0.01, 1, WALKERS)
    unthrown = states[: WALKERS // 16].copy()
    for _ in range(min(2 * len(network.laws), 200)):
        channels = _choose(np.sign(network.rates(states)), random)
        states = _leap(network, states, channels, np.ceil(reach * random.random(WALKERS)))
    states = _sink(network, states, random)
    states[: len(unthrown)] = unthrown
    return random.permutation(states)


def _sink(network: Network, states: Floats, random: np.random.Generator) -> Floats:
    rounds = min(max(30 * len(network.laws), 150), 750)
    for _ in range(_MOST_FALLS):
        before = states.max(axis=0) + 10
        states = _leaps(network, states, np.full(rounds, _LEAP), random)
        if (np.abs(np.log2((states.max(axis=0) + 10) / before)) < 1).all():
            break
    # Long leaps are noisy enough to cross barriers, so they shrink towards the end.
    return _leaps(network, states, np.linspace(_LEAP, 0, rounds), random)


def _leaps(network: Network, states: Floats, shares: Floats, random: np.random.Generator) -> Floats:
    changed = [np.flatnonzero(change) for change in network.changes]
    for share in shares:
        smallest = np.column_stack([states[:, each].min(axis=1, initial=_LARGEST_COUNT) for each in changed])
        repeats = np.maximum(np.floor(smallest * share), 1)
        channels = _choose(network.rates(states) / repeats, random)
        states = _leap(network, states, channels, repeats[np.arange(len(states)), channels])
        if states.max() > _LARGEST_COUNT:
            name = network.names[np.argmax(states.max(axis=0))]
            raise ModelError(
                f"Species '{name}' can pass {_LARGEST_COUNT:.0e} molecules: it grows without bound, or has "
                "too many states to list. Limit its growth, or use a smaller scale."
            )
    return states


def _choose(weights: Floats, random: np.random.Generator) -> Ints:
    sums = np.cumsum(weights, axis=1)
    return np.argmax(sums > sums[:, -1:] * random.random((len(sums), 1)), axis=1)


def _leap(network: Network, states: Floats, channels: Ints, repeats: Floats) -> Floats:
    """Fire each state's channel up to `repeats` times: as long as molecules last and its law is positive."""
    changes = network.changes[channels]
    lasts = np.where(changes < 0, states // np.maximum(-changes, 1), np.inf).min(axis=1)
    repeats = np.minimum(repeats, lasts)
    doubtful = np.flatnonzero(repeats > 1)
    while len(doubtful):
        before_last = states[doubtful] + (repeats[doubtful, None] - 1) * changes[doubtful]
        laws = network._floored(network.laws, before_last, 0.0)
        is_sound = (laws[channels[doubtful], np.arange(len(doubtful))] > 0) & (laws < 1e100).all(axis=0)
        doubtful = doubtful[~is_sound]
        repeats[doubtful] //= 2
        doubtful = doubtful[repeats[doubtful] > 1]
    return states + repeats[:, None] * changes
