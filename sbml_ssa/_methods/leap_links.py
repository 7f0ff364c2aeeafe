"""Which channels change and read each slot, as the leaps need it."""

import numpy as np

from sbml_ssa._compile.network import ASSIGNS, Graph
from sbml_ssa._compile.program import Program
from sbml_ssa._compile.slots import DOUBT
from sbml_ssa._native.struct import Flags, Floats, Indices, Struct


class Links(Struct):
    readers: Graph  # by slot
    reads: Graph  # by channel
    writers: Graph  # by slot; like the three below, without the channels that are never leapt
    written: Floats  # the amount, for each item of `writers`
    largest_gain: Floats  # by slot, in one firing
    largest_loss: Floats
    never_leapt: Flags  # by channel: it assigns, or the driver must judge each firing


def owners(start: Indices) -> Indices:
    """For each item of a graph, the number of its list."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def grouped(keys: Indices, items: Indices, size: int) -> Graph:
    """For each key below `size` its items, in their given order."""
    start = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=size))])
    return Graph(start=start, items=items[np.argsort(keys, kind="stable")])


def links_of(program: Program) -> Links:
    return program.kept(Links, lambda: _links(program))


def _links(program: Program) -> Links:
    network, readers = program.bare_network, program.readers
    channels, slots, amounts = owners(network.change_start), network.change_slot, network.change_amount
    never_leapt = (network.flags & ASSIGNS) != 0
    never_leapt[channels[slots == program.slots.of(DOUBT.value)]] = True
    leapt = ~never_leapt[channels]
    channels, slots, amounts = channels[leapt], slots[leapt], amounts[leapt]
    gain, loss = np.zeros((2, network.dynamic_end))
    np.maximum.at(gain, slots, amounts)
    np.maximum.at(loss, slots, -amounts)
    return Links(
        readers=readers,
        reads=grouped(readers.items, owners(readers.start), network.channels),
        writers=grouped(slots, channels, network.dynamic_end),
        written=amounts[np.argsort(slots, kind="stable")],
        largest_gain=gain,
        largest_loss=loss,
        never_leapt=never_leapt.view(np.uint8),
    )
