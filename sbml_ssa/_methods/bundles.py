"""Factored bounds for the rejection method, for mass-action networks of many rare species.

Each channel belongs to the bundle of its owner, the reactant that fewer channels read; the other is its
partner. A bundle's bound is a bound of the owner times the sum of its channels' bounds for one molecule of
it. So a rare species that comes or goes moves one item in the bins, instead of one for each of its channels.
The price is a search within the bundle at every draw.
"""

import math
from collections.abc import Callable

import numpy as np

from sbml_ssa._compile.network import FIRST_SHAPE, ROW, Graph, Network, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._compile.tape import starts
from sbml_ssa._methods.candidates import MOST_CANDIDATES, Candidates
from sbml_ssa._methods.ceilings import Ceilings, needs_sorting, new_ceilings, set_bound, sort_into_bins
from sbml_ssa._methods.envelope import LARGEST_BOUND, count_margin, listed
from sbml_ssa._methods.prefetch import prefetch
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Floats, Indices, Struct, private_array
from sbml_ssa._native.vectors import count_at_most

SMALLEST_MEAN_SIZE, _LARGEST_SIZE = 8, 256
_BLOCK = 16  # entries that one step of the search covers
_ENTRIES_A_REVIEW = 64  # a review costs about as much as summing so many


class Layout(Struct):
    """Bundle s has the entries from first[s] on: one for each channel, one for their sum, and padding."""

    network: Network
    first: Indices
    sizes: Indices
    channels: Indices  # by entry
    partners: Indices  # by channel
    users: Graph  # by slot: the bundles in which it is a partner
    patience: Indices  # by slot: how many reviews cost as much as summing its users anew


class Bundles(Struct):
    """Functions that return False have met a bound that only the unfactored form can deal with."""

    layout: Layout
    high: Floats  # the lesser of the two bounds of a slot
    as_owner: Floats
    as_partner: Floats
    blame: Indices  # as a partner
    drawn: Indices  # by candidate: its bundle
    sums: Floats  # by entry: of the earlier ones in its bundle
    ceilings: Ceilings
    bounds: int = 0


def bundles_maker(program: Program) -> Callable[[Floats], Bundles]:
    """From the upper edges that a thread's trials check. Where bundles cannot help they have no entries."""
    layout = _layout(program)
    slots = len(layout.sizes)
    return lambda high: Bundles(
        layout=layout,
        high=high,
        as_owner=private_array(slots),
        as_partner=private_array(slots),
        blame=private_array(slots, np.int32),
        drawn=private_array(MOST_CANDIDATES, np.int32),
        sums=np.full(len(layout.channels), np.inf),
        ceilings=new_ceilings(slots),
    )


def _owners_and_partners(program: Program) -> tuple[Indices, Indices] | None:
    network = program.bare_network
    _, a, b, tags = network.rows.reshape(-1, ROW)[: network.channels].T
    is_mass_action = not len(network.assignment) and (tags < FIRST_SHAPE).all()
    if not is_mass_action or network.channels < SMALLEST_MEAN_SIZE * network.dynamic_end:
        return None
    readers = np.diff(program.readers.start)
    readers[0] = network.channels + 1  # the slot of 1 owns only what has no reactant
    owners, partners = np.where(readers[a] <= readers[b], (a, b), (b, a))
    return (owners, partners) if np.bincount(owners).max() <= _LARGEST_SIZE else None


def _layout(program: Program) -> Layout:
    network = program.bare_network
    owners, partners = _owners_and_partners(program) or np.zeros((2, 0), np.int32)
    slots = network.dynamic_end if len(owners) else 0
    sizes = np.bincount(owners, minlength=slots)
    first = starts((sizes // _BLOCK + 1) * _BLOCK)
    order, channels = np.argsort(owners, kind="stable"), np.zeros(first[-1], np.int32)
    channels[np.arange(len(order)) + (first - starts(sizes))[owners[order]]] = order
    used, users = np.divmod(np.unique(partners.astype(np.int64) * slots + owners), max(slots, 1))
    return Layout(
        network=network,
        first=first,
        sizes=sizes.astype(np.int32),
        channels=channels,
        partners=partners,
        users=Graph(start=starts(np.bincount(used, minlength=slots)), items=users),
        patience=np.bincount(used, sizes[users], minlength=slots).astype(np.int32) // _ENTRIES_A_REVIEW,
    )


@routine
def bundle_up(bundles: Bundles, x: Floats) -> bool:
    """Start anew from a state."""
    for slot in range(len(bundles.as_owner)):
        edge = x[slot] + count_margin(x[slot])
        bundles.high[slot] = bundles.as_owner[slot] = bundles.as_partner[slot] = edge
        bundles.blame[slot] = 0
    is_valid = True
    for owner in range(len(bundles.as_owner)):
        is_valid &= _sum_up(bundles, x, owner)
    return is_valid and _sort(bundles)


@inline
def find_channels(bundles: Bundles, items: Indices, heights: Floats) -> None:
    """Turn bundles and heights under their ceilings into channels and heights under their bounds."""
    layout, sums = bundles.layout, bundles.sums
    for at in range(len(heights)):
        owner = bundles.drawn[at] = items[at]
        scale, first = bundles.as_owner[owner], layout.first[owner]
        prefetch(layout.channels, first)
        rest, entry, last = heights[at] / scale, first, first + layout.sizes[owner]
        while entry + _BLOCK <= last and sums[entry + _BLOCK] <= rest:
            entry += _BLOCK
        entry = min(entry + max(count_at_most(sums[entry:], _BLOCK, rest) - 1, 0), last)
        items[at] = layout.channels[entry]
        heights[at] = (rest - sums[entry]) * scale if entry < last else math.inf


@inline
def follow_bundled(bundles: Bundles, x: Floats, written: Indices) -> bool:
    """Raise the bounds that a firing has passed."""
    is_valid = True
    for at in range(len(written)):
        slot = written[at]
        if x[slot] > bundles.high[slot]:
            edge = x[slot] + count_margin(x[slot])
            if x[slot] > bundles.as_partner[slot]:
                is_valid &= _set_as_partner(bundles, x, slot, edge)
            if x[slot] > bundles.as_owner[slot]:
                is_valid &= _set_as_owner(bundles, slot, edge)
    return is_valid and _keep_sorted(bundles)


@inline
def review_bundled(bundles: Bundles, x: Floats, candidates: Candidates) -> bool:
    """Lower the bounds of the owners just tried, which is cheap. Partners wait until rejections add up."""
    for at in range(candidates.tried):
        owner = bundles.drawn[at]
        if bundles.as_owner[owner] > min(2 * x[owner], 1.1 * x[owner] + 8):
            _set_as_owner(bundles, owner, min(x[owner] + count_margin(x[owner]), bundles.as_owner[owner]))
    if candidates.tried == candidates.drawn:
        for at in range(candidates.tried - 1, -1, -1):
            channel, height = candidates.channels[at], candidates.heights[at]
            if height < math.inf:
                rate = propensity(bundles.layout.network, x, channel)
                if height < rate:
                    break
                _blame(bundles, x, bundles.layout.partners[channel], 2 * rate < height)
    return _keep_sorted(bundles)


@routine
def _blame(bundles: Bundles, x: Floats, partner: int, is_loose: bool) -> None:
    edge = x[partner] + count_margin(x[partner])
    if is_loose:
        edge = min(edge, np.floor((x[partner] + bundles.as_partner[partner]) / 2))
    if edge < bundles.as_partner[partner]:
        bundles.blame[partner] += 1
        if bundles.blame[partner] > bundles.layout.patience[partner]:
            _set_as_partner(bundles, x, partner, edge)


@inline
def _set_as_owner(bundles: Bundles, slot: int, edge: float) -> bool:
    bundles.as_owner[slot] = edge
    bundles.high[slot] = min(edge, bundles.as_partner[slot])
    return _file(bundles, slot)


@routine
def _set_as_partner(bundles: Bundles, x: Floats, slot: int, edge: float) -> bool:
    bundles.as_partner[slot], bundles.blame[slot] = edge, 0
    bundles.high[slot] = min(edge, bundles.as_owner[slot])
    users, is_valid = listed(bundles.layout.users, slot), True
    for at in range(len(users)):
        is_valid &= _sum_up(bundles, x, users[at]) and _file(bundles, users[at])
    return is_valid


@inline
def _sum_up(bundles: Bundles, x: Floats, owner: int) -> bool:
    layout, rows = bundles.layout, bundles.layout.network.rows
    first, total, least = layout.first[owner], 0.0, 0.0
    for entry in range(first, first + layout.sizes[owner]):
        channel = layout.channels[entry]
        k, partners = x[rows[ROW * channel]], bundles.as_partner[layout.partners[channel]]
        bundles.sums[entry] = total
        total, least = total + k * max(partners - rows[ROW * channel + 3], 0.0), min(least, k)
    bundles.sums[first + layout.sizes[owner]] = total
    bundles.bounds += layout.sizes[owner]
    return least >= 0 and total * max(bundles.as_owner[owner], 1.0) < LARGEST_BOUND


@inline
def _bound(bundles: Bundles, owner: int) -> float:
    return bundles.as_owner[owner] * bundles.sums[bundles.layout.first[owner] + bundles.layout.sizes[owner]]


@inline
def _file(bundles: Bundles, owner: int) -> bool:
    bound = _bound(bundles, owner)
    bundles.bounds += 1
    set_bound(bundles.ceilings, owner, bound)
    return bound < LARGEST_BOUND


@inline
def _keep_sorted(bundles: Bundles) -> bool:
    return _sort(bundles) if needs_sorting(bundles.ceilings) else True


@routine
def _sort(bundles: Bundles) -> bool:
    for owner in range(len(bundles.as_owner)):
        bundles.ceilings.of_item[owner] = _bound(bundles, owner)
    sort_into_bins(bundles.ceilings)
    bundles.bounds += len(bundles.as_owner)
    return bundles.ceilings.total < math.inf
