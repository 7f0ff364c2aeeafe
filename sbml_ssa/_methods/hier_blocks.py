"""Divides the channels into HiER-leap's blocks."""

from collections.abc import Sequence

import numpy as np

from sbml_ssa._compile.network import Graph
from sbml_ssa._compile.program import Program
from sbml_ssa._errors import UsageError, suggestion
from sbml_ssa._methods.leap_links import grouped, links_of, owners
from sbml_ssa._native.struct import Floats, Indices, Struct

# A leap bounds all channels of each block that it touches, so small blocks are the fastest.
_FEWEST_CHANNELS, _MOST_CHANNELS = 12, 48


class Blocks(Struct):
    count: int
    of_channel: Indices
    members: Graph
    slots: Graph  # that the block reads or changes
    gain: Floats  # for each item of `slots`: the most that one firing in the block adds, and takes
    loss: Floats


def blocks_of(program: Program, given: Sequence[Sequence[str]]) -> Blocks:
    """`given` lists the reactions of some blocks. All other channels get blocks from the reaction graph."""
    labels = _found_labels(program) + len(given)
    rows = _rows_by_reaction(program) if given else {}
    for label, reactions in enumerate(given):
        for reaction in reactions:
            if reaction not in rows:
                raise UsageError(
                    f"`blocks` names {reaction!r}, which is no reaction. {suggestion(reaction, rows)}"
                )
            labels[rows[reaction]] = label
    distinct, of_channel = np.unique(labels, return_inverse=True)
    return _tables(program, of_channel.astype(np.int32), len(distinct))


def _rows_by_reaction(program: Program) -> dict[str, list[int]]:
    """A reaction on a grid is known by its id, and each of its copies as `R[7]`."""
    rows: dict[str, list[int]] = {}
    names = [channel.reaction for channel in program.channels]
    names += [f"{array.template.reaction}[{copy}]" for array in program.arrays for copy in range(array.size)]
    for row, name in enumerate(names):
        for key in {name, name.partition("[")[0]}:
            rows.setdefault(key, []).append(row)
    return rows


def _found_labels(program: Program) -> Indices:
    """Species that one rate reads together form a group, such as a cell of a grid.

    A channel joins the group that it reads, or else one that it changes. Large groups are cut, and small ones
    joined.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    network, reads = program.bare_network, links_of(program).reads
    home = np.zeros(network.channels, np.int32)
    home[owners(network.change_start)] = network.change_slot
    reading = owners(reads.start)
    home[reading] = reads.items
    pairs = coo_array((np.ones(len(reading), bool), (home[reading], reads.items)), (network.dynamic_end,) * 2)
    group = connected_components(pairs, directed=False)[1][home]
    order = np.lexsort((home, group))
    first = np.searchsorted(group[order], group[order])
    piece = (np.arange(len(order)) - first) // _MOST_CHANNELS
    labels = np.empty(len(order), np.int32)
    labels[order] = (first + piece * _MOST_CHANNELS) // _FEWEST_CHANNELS
    return labels


def _tables(program: Program, of_channel: Indices, count: int) -> Blocks:
    network, links = program.bare_network, links_of(program)
    channels = np.concatenate([links.writers.items, links.readers.items])
    slots = np.concatenate([owners(links.writers.start), owners(links.readers.start)])
    pairs, entry = np.unique(
        of_channel[channels].astype(np.int64) * network.dynamic_end + slots, return_inverse=True
    )
    gain, loss = np.zeros((2, len(pairs)))
    np.maximum.at(gain, entry[: len(links.written)], links.written)
    np.maximum.at(loss, entry[: len(links.written)], -links.written)
    return Blocks(
        count=count,
        of_channel=of_channel,
        members=grouped(of_channel, np.arange(network.channels, dtype=np.int32), count),
        slots=grouped(*np.divmod(pairs, network.dynamic_end), count),
        gain=gain,
        loss=loss,
    )
