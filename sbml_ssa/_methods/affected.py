"""Which propensities to compute anew after a firing."""

from collections.abc import Callable

import numpy as np

from sbml_ssa._compile.network import Graph, Network
from sbml_ssa._compile.program import Program
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Indices, Struct, private_array

# The lists of all channels may have so many entries, and so many more for each channel. Beyond that, a
# list is gathered at each firing.
MOST_LISTED, LISTED_A_CHANNEL = 2**24, 16
FEWEST_PREFETCHED = 2**14  # channels; the tables of fewer stay in the processor's cache


class Influence(Struct):
    graph: Graph  # by channel if `is_listed`, otherwise by slot
    is_listed: int
    is_scattered: int  # listed, sparse and large, so that prefetching pays
    gathered: Indices


def influence_maker(program: Program) -> Callable[[], Influence]:
    """Each thread needs an Influence of its own. They share the graph."""
    entries, longest = program.kept(_list_sizes, lambda: _list_sizes(program))
    channels = program.bare_network.channels
    is_listed = entries <= MOST_LISTED + LISTED_A_CHANNEL * channels
    is_scattered = is_listed and channels >= FEWEST_PREFETCHED and entries <= 4 * LISTED_A_CHANNEL * channels
    graph = program.dependents if is_listed else program.readers
    room = 0 if is_listed else longest
    return lambda: Influence(
        graph=graph, is_listed=is_listed, is_scattered=is_scattered, gathered=private_array(room, np.int32)
    )


def _list_sizes(program: Program) -> tuple[int, int]:
    """The sum and the largest of the lengths of the gathered lists."""
    network = program.bare_network
    before = np.zeros(len(network.change_slot) + 1, np.int64)
    before[1:] = np.diff(program.readers.start)[network.change_slot]
    np.cumsum(before, out=before)
    return int(before[-1]), int(np.diff(before[network.change_start]).max(initial=0))


@inline
def affected(influence: Influence, network: Network, channel: int) -> Indices:
    """The channels whose propensity a firing may change, some perhaps twice. Valid until the next call."""
    graph = influence.graph
    if influence.is_listed:
        return graph.items[graph.start[channel] : graph.start[channel + 1]]
    return influence.gathered[: _gather(influence, network, channel)]


@routine
def _gather(influence: Influence, network: Network, channel: int) -> int:
    readers, count = influence.graph, 0
    for change in range(network.change_start[channel], network.change_start[channel + 1]):
        slot = network.change_slot[change]
        for at in range(readers.start[slot], readers.start[slot + 1]):
            influence.gathered[count] = readers.items[at]
            count += 1
    return count
