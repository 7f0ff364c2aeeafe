"""Draws an item in proportion to its weight in constant time, while weights change.

Bin e holds the items whose weight has the binary exponent e. A draw picks a bin by the bins' sums, then
members at random until one is accepted, which each is with a probability of at least a half.

Use: `put_weight` for every item and then `rebuild`; after that `set_weight`, `total_weight` and `draw`.
Weights must be finite and not negative. Those under 2^-1022 count as 0.
"""

import numpy as np

from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import random_word, uniform
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct, Words, private_array

_BINS = 2048  # bin 0 stays empty
_SPARE = 4  # room in a bin beyond twice its members
_MOST_WEAR = 2.0**20  # keeps the total's relative error under 2^-33
_FRACTION = 2**52 - 1


class Bins(Struct):
    # Two views of one record for each item, so that its weight and place share a cache line.
    weights: Floats  # at 2 * item
    places: Ints  # at 2 * item + 1: where it is among the members of its bin
    members: Indices  # bin e has count[e] of them from start[e] on, and room for room[e]
    start: Ints
    count: Ints
    room: Ints
    sums: Floats
    used: int = 0  # of `members`
    lowest: int = _BINS  # no bin outside lowest to highest has had room since the last rebuild
    highest: int = 0
    top: int = 0  # no bin above has members
    total: float = 0.0
    wear: float = 0.0  # the sum of the values that `total` has had since it was added up
    draws_left: int = 0  # until the bins' sums are added up anew
    trials: int = 0  # counted for statistics, as are the moves between bins
    moves: int = 0


def new_bins(items: int) -> Bins:
    records = private_array(2 * items)
    return Bins(
        weights=records,
        places=records.view(np.int64),
        members=private_array(4 * items + 2 * _SPARE * min(items, _BINS), np.int32),
        sums=private_array(_BINS),
        start=private_array(_BINS, np.int64),
        count=private_array(_BINS, np.int64),
        room=private_array(_BINS, np.int64),
    )


@inline
def weight_of(bins: Bins, item: int) -> float:
    return bins.weights[2 * item]


@inline
def put_weight(bins: Bins, item: int, weight: float) -> None:
    """Only stores it: `rebuild` must follow."""
    bins.weights[2 * item] = weight if _bin_of(weight) else 0.0


@routine
def rebuild(bins: Bins) -> None:
    """Sort all items into bins. The outcome depends on the weights alone."""
    items, count = len(bins.weights) // 2, bins.count
    for each in range(bins.lowest, bins.highest + 1):
        count[each], bins.room[each], bins.sums[each] = 0, 0, 0.0
    lowest, highest = _BINS, 0
    for item in range(items):
        each = _bin_of(weight_of(bins, item))
        if each:
            count[each] += 1
            lowest, highest = min(lowest, each), max(highest, each)
    used = 0
    for each in range(lowest, highest + 1):
        if count[each]:
            bins.start[each], bins.room[each], count[each] = used, 2 * count[each] + _SPARE, 0
            used += bins.room[each]
    for item in range(items):
        each = _bin_of(weight_of(bins, item))
        if each:
            _append(bins, each, item, weight_of(bins, item))
    bins.lowest, bins.highest, bins.top, bins.used = lowest, highest, highest, used
    bins.draws_left = 2**16 + 16 * items
    _add_up_total(bins)


@inline
def set_weight(bins: Bins, item: int, weight: float) -> None:
    old = weight_of(bins, item)
    put_weight(bins, item, weight)
    weight = weight_of(bins, item)
    source, target = _bin_of(old), _bin_of(weight)
    bins.wear += abs(bins.total)
    bins.total += weight - old
    if source == target:
        bins.sums[source] += weight - old
        return
    bins.moves += 1
    if source:
        _remove(bins, source, item, old)
    if target:
        if bins.count[target] == bins.room[target] and not _make_room(bins, target):
            rebuild(bins)
            return
        _append(bins, target, item, weight)
        bins.top = max(bins.top, target)


@inline
def total_weight(bins: Bins) -> float:
    """Exactly 0 if all weights are. It may be infinite, and then `draw` must not be called."""
    if not bins.wear < _MOST_WEAR * bins.total < np.inf:
        _add_up_total(bins)
    return bins.total


@inline
def draw(bins: Bins, stream: Words) -> int:
    """An item. `total_weight` must have been called since the last change, and be positive."""
    chosen = _draw_bin(bins, stream)
    first, count = bins.start[chosen], float(bins.count[chosen])
    while True:  # two trials at once overlap their cache misses, and make the exit easier to predict
        one = bins.members[first + np.int64(uniform(stream) * count)]
        two = bins.members[first + np.int64(uniform(stream) * count)]
        takes_one, takes_two = _accepts(bins, stream, one), _accepts(bins, stream, two)
        bins.trials += 2 - takes_one
        if takes_one | takes_two:
            return two ^ ((one ^ two) & -np.int64(takes_one))


@inline
def _accepts(bins: Bins, stream: Words, item: int) -> bool:
    significand = (_bits(weight_of(bins, item)) & _FRACTION) + _FRACTION + 1
    return np.int64(random_word(stream) >> np.uint64(11)) < significand  # type: ignore[return-value]


@inline
def _draw_bin(bins: Bins, stream: Words) -> int:
    bins.draws_left -= 1
    if bins.draws_left < 0:
        rebuild(bins)
    while True:
        rest = uniform(stream) * bins.total
        for each in range(bins.top, bins.lowest - 1, -1):
            rest -= bins.sums[each]
            if rest < 0:
                return each
        _add_up_total(bins)  # rounding had left it above the sum


@inline
def _bits(value: float) -> int:
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@inline
def _bin_of(weight: float) -> int:
    return (_bits(weight) >> 52) & (_BINS - 1)  # the mask is for -0.0


@inline
def _append(bins: Bins, each: int, item: int, weight: float) -> None:
    place = bins.count[each]
    bins.members[bins.start[each] + place] = item
    bins.places[2 * item + 1] = place
    bins.count[each] = place + 1
    bins.sums[each] += weight


@inline
def _remove(bins: Bins, each: int, item: int, weight: float) -> None:
    first, left, place = bins.start[each], bins.count[each] - 1, bins.places[2 * item + 1]
    last = bins.members[first + left]
    bins.members[first + place] = last
    bins.places[2 * last + 1] = place
    bins.count[each] = left
    bins.sums[each] = bins.sums[each] - weight if left else 0.0
    if bins.room[each] > 64 * (left + _SPARE):
        _shrink(bins, each)


@routine
def _shrink(bins: Bins, each: int) -> None:
    """The sum of a bin that was far fuller carries the rounding errors of that time."""
    total = 0.0
    for at in range(bins.start[each], bins.start[each] + bins.count[each]):
        total += weight_of(bins, bins.members[at])
    bins.sums[each], bins.room[each] = total, 2 * bins.count[each] + _SPARE


@routine
def _make_room(bins: Bins, each: int) -> bool:
    """Move a full bin to the free end of `members`, if it fits."""
    room = 2 * bins.count[each] + _SPARE
    if bins.used + room > len(bins.members):
        return False
    for place in range(bins.count[each]):
        bins.members[bins.used + place] = bins.members[bins.start[each] + place]
    bins.start[each], bins.room[each] = bins.used, room
    bins.used += room
    bins.lowest, bins.highest = min(bins.lowest, each), max(bins.highest, each)
    return True


@routine
def _add_up_total(bins: Bins) -> None:
    total, top = 0.0, 0
    for each in range(bins.lowest, bins.top + 1):
        if bins.count[each]:
            total, top = total + bins.sums[each], each
    bins.total, bins.top, bins.wear = total, top, 0.0
