"""The states of a set, and their factorisation."""

import heapq
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from sbml_ssa._errors import UsageError
from sbml_ssa._form.states import Bounds, States, TooManyStatesError, reachable, within
from sbml_ssa._native.struct import Floats
from sbml_ssa._stationary.elimination import Elimination, OversizedError, TrappedError
from sbml_ssa._stationary.network import Network

MOST_STATES = 300_000
_SEARCHED_STATES = 100_000
_BEAM = 32


class ClosedSetError(UsageError):
    """Some of a set's states are never left."""


class Block:
    """A metastable set, with its `peak` eliminated last: a walk through the hops is there when a path is."""

    def __init__(self, network: Network, states: Floats, name: str, peak: int | None = None) -> None:
        self.states = states
        self.rates, self.exits = network.links(states)
        try:
            self.peak = likeliest(self.rates) if peak is None else peak
            if not len(self.exits):
                raise TrappedError(self.peak)
            self.factors = Elimination(self.rates, self.peak)
        except OversizedError as error:
            raise OversizedError(f"{name} is too large: {error} Narrow its ranges.") from None
        except TrappedError as error:
            raise ClosedSetError(
                f"{name} is never left from the state {network.describe(states[error.state])}, or at a rate "
                "below 1e-290. Narrow it, or add a reaction that leads out of it."
            ) from None


def likeliest(rates: Any) -> int:
    """The state where a chain that starts anywhere spends most time before it leaves."""
    size = rates.shape[0]
    leak = np.full((size, 1), 1e-30 * (rates.max() or 1.0))  # keeps every pivot positive
    factors, law = Elimination(sparse.hstack([rates, leak])), np.ones(size)
    for _ in range(4):  # inverse iteration, towards the quasi-stationary law
        law = factors.occupancy(law / law.max())
    return int(np.argmax(law))


def blocks_of_boxes(network: Network, bounds: Sequence[Bounds], known: Floats) -> list[Block]:
    """`known` are reachable states, from which the search for each box sets out."""
    names = [f"Set {number}" for number in range(1, len(bounds) + 1)]
    members = [states_within(network, each, name, known) for each, name in zip(bounds, names, strict=True)]
    check_disjoint(network, members, bounds)
    return [Block(network, states, name) for states, name in zip(members, names, strict=True)]


def check_disjoint(network: Network, members: Sequence[Floats], bounds: Sequence[Bounds]) -> None:
    """By states and not by ranges, since a conservation law can keep overlapping ranges apart."""
    for one, other in itertools.permutations(range(len(members)), 2):
        shared = members[one][within(members[one], bounds[other])]
        if len(shared):
            raise UsageError(
                f"Sets {one + 1} and {other + 1} overlap: both hold the state {network.describe(shared[0])}. "
                "Narrow one of them; ranges include both ends."
            )


def states_within(network: Network, bounds: Bounds, name: str, known: Floats) -> Floats:
    """The reachable states of a box. Following reactions keeps every conservation law."""
    margin = np.abs(network.changes).max(axis=0)  # a thin box may hang together only through its rim
    starts = _way_in(network, bounds, name, known)
    try:
        found = reachable(network, starts, (bounds[0] - margin, bounds[1] + margin), MOST_STATES).rows
    except TooManyStatesError:
        free = [each for each, high in zip(network.names, bounds[1], strict=True) if high == np.inf]
        remedy = f"Give an upper limit for {', '.join(free)}" if free else "Narrow its ranges"
        raise OversizedError(f"{name} is too large: it has over {MOST_STATES:,} states. {remedy}.") from None
    found = found[within(found, bounds)]
    return found[np.lexsort(found.T[::-1])]


def _way_in(network: Network, bounds: Bounds, name: str, known: Floats) -> Floats:
    """Some reachable states of the box, by a search that goes on from the nearest found so far."""
    seen = States(known)
    new, ages = seen.rows, itertools.count()
    nearest: list[tuple[float, int, Floats]] = []
    while len(seen) < _SEARCHED_STATES:
        distances = np.abs(new - np.clip(new, *bounds)).sum(axis=1)
        if not distances.all():
            return new[distances == 0]
        for entry in zip(distances.tolist(), ages, new, strict=False):
            heapq.heappush(nearest, entry)
        if not nearest:
            break
        beam = np.array([heapq.heappop(nearest)[2] for _ in range(min(_BEAM, len(nearest)))])
        new = seen.add(network.jumps(beam, repeats=8).targets)
    raise UsageError(
        f"{name} holds no state that was found to be reachable from {network.describe(network.start)}. "
        "Check its ranges against the model's conservation laws."
    )
